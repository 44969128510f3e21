import adbc_driver_postgresql
from adbc_driver_postgresql import dbapi
from commands import PARAMETER_SETS, perform, show, soon


def show_batches(reader):
    for batch in reader:
        show(row.values() for row in batch.to_pylist())


class Client:
    def __init__(self):
        self.connection = dbapi.connect("postgresql://")
        self.cursor = self.connection.cursor()

    def described_schemas(self, depth, **filters):
        (catalog,) = (
            self.connection.adbc_get_objects(depth=depth, catalog_filter="lake", **filters).read_all().to_pylist()
        )
        return catalog["catalog_db_schemas"]

    def version(self):
        print(adbc_driver_postgresql.__version__)

    def schemas(self):
        print(sorted(schema["db_schema_name"] for schema in self.described_schemas("db_schemas")))

    def tables(self):
        (sales,) = self.described_schemas("tables", db_schema_filter="sales")
        show(sorted((table["table_name"], table["table_type"]) for table in sales["db_schema_tables"]))

    def columns(self):
        (sales,) = self.described_schemas("all", db_schema_filter="sales", table_name_filter="orders")
        (orders,) = sales["db_schema_tables"]
        show(
            sorted(
                (column["ordinal_position"], column["column_name"], column["remarks"])
                for column in orders["table_columns"]
            )
        )
        schema = self.connection.adbc_get_table_schema("orders", db_schema_filter="sales")
        show((field.name, str(field.type)) for field in schema)

    def query(self, sql, values=None):
        self.cursor.execute(sql, values)
        show_batches(self.cursor.fetch_record_batch())

    def parameters(self, sql):
        for values in PARAMETER_SETS:
            self.query(sql, values)

    def page(self, sql):
        self.cursor.adbc_statement.set_options(**{"adbc.postgresql.batch_size_hint_bytes": 50_000})
        self.query(sql)

    def recover(self, sql, following):
        try:
            self.cursor.execute(sql)
            self.cursor.fetch_arrow_table()
        except dbapi.Error as error:
            print(error.sqlstate)
            self.connection.rollback()
        self.query(following)

    def cancel(self, sql, following):
        soon(self.connection.adbc_cancel)
        self.recover(sql, following)


client = Client()
with client.connection, client.cursor:
    perform(client)
