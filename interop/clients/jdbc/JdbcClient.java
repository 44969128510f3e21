import java.math.BigDecimal;
import java.sql.Array;
import java.sql.Connection;
import java.sql.DatabaseMetaData;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.ResultSetMetaData;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.LocalDate;
import java.util.Arrays;
import java.util.StringJoiner;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** ../steps.js describes the commands. */
public class JdbcClient {
  private final Connection connection;
  private final Statement statement;
  private final StringBuilder output = new StringBuilder();

  JdbcClient(Connection connection) throws SQLException {
    this.connection = connection;
    this.statement = connection.createStatement();
  }

  public static void main(String[] command) throws SQLException {
    var env = System.getenv();
    var url = "jdbc:postgresql://%s:%s/%s".formatted(env.get("PGHOST"), env.get("PGPORT"), env.get("PGDATABASE"));
    try (var connection = DriverManager.getConnection(url + "?" + env.getOrDefault("JDBC_OPTIONS", ""), env.get("PGUSER"), "")) {
      var client = new JdbcClient(connection);
      client.perform(command);
      System.out.print(client.output);
    }
  }

  void perform(String[] command) throws SQLException {
    DatabaseMetaData catalog = connection.getMetaData();
    switch (command[0]) {
      case "version" -> output.append(catalog.getDriverVersion());
      case "schemas" -> show(catalog.getSchemas());
      case "tables" -> show(catalog.getTables(null, "sales", "%", null));
      case "columns" -> {
        show(catalog.getColumns(null, "sales", "orders", "%"));
        show(catalog.getPrimaryKeys(null, "sales", "parcels"));
        show(catalog.getImportedKeys(null, "sales", "parcels"));
        show(catalog.getIndexInfo(null, "sales", "orders", false, true));
        describe("select * from sales.orders");
      }
      case "query" -> show(statement.executeQuery(command[1]));
      case "parameters" -> parameters(command[1]);
      case "page" -> page(command[1]);
      case "recover" -> recover(command[1], command[2]);
      case "cancel" -> {
        CompletableFuture.delayedExecutor(1, TimeUnit.SECONDS).execute(this::cancel);
        recover(command[1], command[2]);
      }
      default -> throw new IllegalArgumentException(command[0]);
    }
  }

  /** Nullability is looked up in the catalog, by the table and column numbers that describe the result. */
  void describe(String sql) throws SQLException {
    ResultSetMetaData columns = connection.prepareStatement(sql).getMetaData();
    for (int i = 1; i <= columns.getColumnCount(); i++) {
      output.append("%s.%s %s(%d, %d) nullable=%d%n".formatted(columns.getTableName(i), columns.getColumnName(i),
          columns.getColumnTypeName(i), columns.getPrecision(i), columns.getScale(i), columns.isNullable(i)));
    }
  }

  /** After the fifth run, the driver names the statement and asks for binary results. */
  void parameters(String sql) throws SQLException {
    PreparedStatement lookup = connection.prepareStatement(sql.replaceAll("\\$\\d", "?"));
    for (int run = 1; run <= 7; run++) {
      lookup.setLong(1, run * 1000);
      lookup.setString(2, "Zürich");
      lookup.setObject(3, LocalDate.of(2024, 3, 1));
      lookup.setBigDecimal(4, new BigDecimal("500.25"));
      show(lookup.executeQuery());
    }
  }

  void page(String sql) throws SQLException {
    connection.setAutoCommit(false);
    connection.setReadOnly(true);
    statement.setFetchSize(1000);
    show(statement.executeQuery(sql));
    connection.commit();
  }

  void recover(String sql, String next) throws SQLException {
    try {
      statement.executeQuery(sql);
    } catch (SQLException error) {
      output.append(error.getSQLState()).append('\n');
    }
    show(statement.executeQuery(next));
  }

  void cancel() {
    try {
      statement.cancel();
    } catch (SQLException error) {
      error.printStackTrace();
    }
  }

  void show(ResultSet rows) throws SQLException {
    int width = rows.getMetaData().getColumnCount();
    while (rows.next()) {
      var line = new StringJoiner("|", "", "\n");
      for (int i = 1; i <= width; i++) line.add(text(rows.getObject(i)));
      output.append(line);
    }
  }

  static String text(Object value) throws SQLException {
    if (value instanceof byte[] bytes) return Arrays.toString(bytes);
    if (value instanceof Array array) return Arrays.toString((Object[]) array.getArray());
    return String.valueOf(value);
  }
}
