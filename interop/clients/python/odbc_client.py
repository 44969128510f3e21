"""psqlODBC, through unixODBC and pyodbc."""

import os

import pyodbc
from commands import PAGE_ROWS, PARAMETER_SETS, perform, show, show_pages, soon, with_placeholders

SERVER = "Driver=PostgreSQL Unicode;Server={PGHOST};Port={PGPORT};Database={PGDATABASE};Uid={PGUSER}".format_map(
    os.environ
)


class Client:
    def __init__(self):
        self.connection = pyodbc.connect(SERVER)
        self.cursor = self.connection.cursor()

    def version(self):
        print(f"{self.connection.getinfo(pyodbc.SQL_DRIVER_VER)}, pyodbc {pyodbc.version}")

    def schemas(self):
        show(self.cursor.tables(catalog="", schema="%", table=""))

    def tables(self):
        show(self.cursor.tables(schema="sales"))

    def columns(self):
        # The later fields are psqlODBC's own, and hold the table's OID.
        standard_fields = 18
        show(column[:standard_fields] for column in self.cursor.columns(schema="sales", table="orders"))
        show(self.cursor.primaryKeys(schema="sales", table="orders"))

    def query(self, sql):
        show(self.cursor.execute(sql))

    def parameters(self, sql):
        for values in PARAMETER_SETS:
            show(self.cursor.execute(with_placeholders(sql, "?"), values))

    def page(self, sql):
        show_pages(pyodbc.connect(f"{SERVER};UseDeclareFetch=1;Fetch={PAGE_ROWS}").execute(sql))

    def recover(self, sql, following):
        try:
            self.cursor.execute(sql)
        except pyodbc.Error as error:
            print(error.args[0])
            self.connection.rollback()
        self.query(following)

    def cancel(self, sql, following):
        soon(self.cursor.cancel)
        self.recover(sql, following)


perform(Client())
