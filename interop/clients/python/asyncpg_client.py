import asyncio

import asyncpg
from commands import CANCEL_AFTER_SECONDS, PAGE_ROWS, PARAMETER_SETS, perform, show


class Client:
    def __init__(self, connection):
        self.connection = connection

    async def version(self):
        print(asyncpg.__version__)

    async def query(self, sql):
        show(await self.connection.fetch(sql))

    async def parameters(self, sql):
        for values in PARAMETER_SETS:
            show(await self.connection.fetch(sql, *values))

    async def page(self, sql):
        async with self.connection.transaction():
            cursor = await self.connection.cursor(sql)
            while rows := await cursor.fetch(PAGE_ROWS):
                show(rows)

    async def recover(self, sql, following):
        try:
            await self.connection.fetch(sql)
        except asyncpg.PostgresError as error:
            print(error.sqlstate)
        await self.query(following)

    async def cancel(self, sql, following):
        try:
            await self.connection.fetch(sql, timeout=CANCEL_AFTER_SECONDS)
        except TimeoutError:
            print("cancelled")
        # asyncpg keeps the server's error to itself, but this waits until the server has ended the query.
        await self.query(following)


async def main():
    async with asyncpg.create_pool(min_size=1, max_size=1) as pool, pool.acquire() as connection:
        await perform(Client(connection))


asyncio.run(main())
