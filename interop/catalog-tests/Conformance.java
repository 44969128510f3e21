import static org.junit.platform.engine.discovery.DiscoverySelectors.selectClass;

import java.util.HashMap;
import java.util.Map;
import java.util.UUID;
import org.apache.hadoop.conf.Configuration;
import org.apache.iceberg.catalog.Catalog;
import org.apache.iceberg.catalog.CatalogTests;
import org.apache.iceberg.catalog.Namespace;
import org.apache.iceberg.catalog.TableIdentifier;
import org.apache.iceberg.rest.RESTCatalog;
import org.apache.iceberg.view.ViewCatalogTests;
import org.junit.jupiter.api.BeforeEach;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/** Usage: Conformance URI WAREHOUSE. Runs Iceberg's tests of a catalog, and prints each one's name, outcome and failure. */
public class Conformance {
  static String uri;
  static String warehouse;
  static RESTCatalog shared;

  public static void main(String[] args) {
    uri = args[0];
    warehouse = args[1];
    shared = open("tested", Map.of());
    var request = LauncherDiscoveryRequestBuilder.request().selectors(selectClass(Tables.class), selectClass(Views.class));
    LauncherFactory.create().execute(request.build(), new TestExecutionListener() {
      @Override
      public void executionFinished(TestIdentifier test, TestExecutionResult result) {
        if (!test.isTest()) return;
        MethodSource source = (MethodSource) test.getSource().orElseThrow();
        String variant = test.getDisplayName().startsWith("[") ? test.getDisplayName().split(" ")[0] : "";
        String failure = result.getThrowable().map(Throwable::toString).orElse("").replaceAll("\\s+", " ");
        String name = source.getJavaClass().getSimpleName() + "." + source.getMethodName() + variant;
        System.out.println(String.join("\t", name, result.getStatus().name(), failure));
      }
    });
    System.exit(0);
  }

  /** The tests expect the client to be configured with these defaults and overrides. */
  static RESTCatalog open(String name, Map<String, String> more) {
    Map<String, String> properties = new HashMap<>(more);
    properties.put("uri", uri);
    properties.put("io-impl", "org.apache.iceberg.hadoop.HadoopFileIO");
    for (String kind : new String[] {"table", "view"}) {
      String prefix = kind.equals("table") ? "default-key" : "key";
      for (int i = 1; i <= 2; i++) properties.put(kind + "-default." + prefix + i, "catalog-default-key" + i);
      prefix = kind.equals("table") ? "override-key" : "key";
      properties.put(kind + "-default." + prefix + 3, "catalog-default-key3");
      for (int i = 3; i <= 4; i++) properties.put(kind + "-override." + prefix + i, "catalog-override-key" + i);
    }
    RESTCatalog catalog = new RESTCatalog();
    catalog.setConf(new Configuration());
    catalog.initialize(name, properties);
    return catalog;
  }

  static void empty(Namespace parent) {
    for (Namespace namespace : shared.listNamespaces(parent)) {
      if (namespace.equals(Namespace.of("public"))) continue;
      empty(namespace);
      shared.listViews(namespace).forEach(shared::dropView);
      shared.listTables(namespace).forEach(table -> shared.dropTable(table, true));
      shared.dropNamespace(namespace);
    }
  }

  static class Tables extends CatalogTests<RESTCatalog> {
    private final String suffix = UUID.randomUUID().toString();

    @BeforeEach void clear() { empty(Namespace.empty()); }
    @Override protected RESTCatalog catalog() { return shared; }
    @Override protected RESTCatalog initCatalog(String name, Map<String, String> more) { return open(name, more); }
    @Override protected boolean requiresNamespaceCreate() { return true; }
    @Override protected boolean supportsNestedNamespaces() { return true; }
    @Override protected boolean supportsServerSideRetry() { return true; }
    @Override protected boolean supportsVariant() { return true; }

    @Override
    protected String baseTableLocation(TableIdentifier table) {
      return "file://" + warehouse + "/" + table.namespace() + "/" + table.name() + "-" + suffix;
    }
  }

  static class Views extends ViewCatalogTests<RESTCatalog> {
    @BeforeEach void clear() { empty(Namespace.empty()); }
    @Override protected RESTCatalog catalog() { return shared; }
    @Override protected Catalog tableCatalog() { return shared; }
    @Override protected boolean requiresNamespaceCreate() { return true; }
    @Override protected boolean supportsServerSideRetry() { return true; }
    @Override protected String viewLocation(String... path) { return "file://" + warehouse + "/_views/" + String.join("/", path); }
  }
}
