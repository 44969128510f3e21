import pandas
import sqlalchemy
from commands import PAGE_ROWS, PARAMETER_SETS, perform, show, soon, with_placeholders


def show_frame(frame):
    show(frame.itertuples(index=False))


class Client:
    def __init__(self):
        self.connection = sqlalchemy.create_engine("postgresql+psycopg://").connect()
        self.inspector = sqlalchemy.inspect(self.connection)

    def version(self):
        print(f"{sqlalchemy.__version__}, pandas {pandas.__version__}")

    def schemas(self):
        print(self.inspector.get_schema_names())

    def tables(self):
        metadata = sqlalchemy.MetaData()
        metadata.reflect(self.connection, schema="sales", views=True)
        show((table.name, table.comment) for table in metadata.sorted_tables)
        print("views", self.inspector.get_view_names("sales"))
        show_frame(pandas.read_sql_table("Regions", self.connection, schema="sales").sort_values("Name"))

    def columns(self):
        show(column.items() for column in self.inspector.get_columns("orders", schema="sales"))

    def query(self, sql):
        frame = pandas.read_sql(sqlalchemy.text(sql), self.connection)
        print(frame.dtypes.to_dict())
        show_frame(frame)

    def parameters(self, sql):
        statement = sqlalchemy.text(with_placeholders(sql, r":p\1"))
        for values in PARAMETER_SETS:
            named = {f"p{number}": value for number, value in enumerate(values, start=1)}
            show_frame(pandas.read_sql(statement, self.connection, params=named))

    def page(self, sql):
        streaming = self.connection.execution_options(stream_results=True)
        for frame in pandas.read_sql(sqlalchemy.text(sql), streaming, chunksize=PAGE_ROWS):
            show_frame(frame)

    def recover(self, sql, following):
        try:
            self.connection.execute(sqlalchemy.text(sql))
        except sqlalchemy.exc.DBAPIError as error:
            print(error.orig.sqlstate)
            self.connection.rollback()
        self.query(following)

    def cancel(self, sql, following):
        soon(self.connection.connection.driver_connection.cancel_safe)
        self.recover(sql, following)


perform(Client())
