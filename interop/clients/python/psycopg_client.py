import psycopg
from commands import PARAMETER_SETS, perform, show, show_pages, soon, with_placeholders


class Client:
    def __init__(self):
        self.connection = psycopg.connect()

    def version(self):
        print(psycopg.__version__)

    def query(self, sql):
        for binary in (False, True):
            show(self.connection.execute(sql, binary=binary))

    def parameters(self, sql):
        for values in PARAMETER_SETS:
            show(self.connection.execute(with_placeholders(sql, "%s"), values))

    def page(self, sql):
        with self.connection.cursor(name="pages") as cursor:
            show_pages(cursor.execute(sql))

    def recover(self, sql, following):
        try:
            with self.connection.transaction(), self.connection.transaction():
                self.connection.execute(sql)
        except psycopg.Error as error:
            print(error.sqlstate)
        self.query(following)

    def cancel(self, sql, following):
        soon(self.connection.cancel_safe)
        self.recover(sql, following)


perform(Client())
