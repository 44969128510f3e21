"""Usage: to_sql.py CASE

Writes a frame to the server that the PG* variables name, and fails unless it reads back the same.
"""

import datetime
import sys

import pandas
import sqlalchemy

FRAME = pandas.DataFrame(
    {
        "id": range(2500),
        "small": pandas.Series(range(2500), dtype="int16"),
        "Price in €": [None if n % 7 == 0 else n / 3 for n in range(2500)],
        "name": [None if n % 5 == 0 else f"it's {n} 東京" for n in range(2500)],
        "paid": [n % 2 == 0 for n in range(2500)],
        "at": pandas.date_range("2024-03-30", periods=2500, freq="min", unit="us"),
        "zoned": pandas.date_range("2024-03-30", periods=2500, freq="h", unit="us", tz=datetime.UTC),
    }
)


def create(engine):
    FRAME.to_sql("create", engine)
    return FRAME.reset_index()


def append(engine):
    FRAME[:1000].to_sql("append", engine, index=False)
    FRAME[1000:].to_sql("append", engine, index=False, if_exists="append", method="multi", chunksize=500)
    return FRAME


def replace(engine):
    FRAME[["name"]].to_sql("replace", engine)
    FRAME.to_sql("replace", engine, index=False, if_exists="replace")
    return FRAME


def main(case):
    engine = sqlalchemy.create_engine("postgresql+psycopg://")
    expected = {"create": create, "append": append, "replace": replace}[case](engine)
    actual = pandas.read_sql_table(case, engine).sort_values("id", ignore_index=True)
    pandas.testing.assert_frame_equal(actual, expected, check_dtype=False, check_exact=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
