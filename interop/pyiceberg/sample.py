"""The columns and rows that the tables are made of, and the catalog that holds them."""

from datetime import UTC, date, datetime, time
from decimal import Decimal
from uuid import UUID

import pyarrow as pa
from pyiceberg.catalog.sql import SqlCatalog

NAMESPACE = "public"

# The values sit on both sides of zero, of the epoch and of the edges of years, months, days and hours, where transforms
# go wrong. The longest strings share more than the sixteen characters that Iceberg keeps of a bound.
MOMENTS = [
    datetime(1969, 12, 31, 23, 59, 59, 999999),
    datetime(1970, 1, 1),
    datetime(1900, 2, 28, 12),
    datetime(2023, 12, 31, 23, 59, 59, 999999),
    datetime(2024, 1, 1),
    datetime(2024, 2, 29, 1, 30),
]
PRIMITIVES = {
    "flag": (pa.bool_(), [True, False]),
    "small": (pa.int32(), [-2_000_000_000, -11, -1, 0, 10, 2**31 - 1]),
    "big": (pa.int64(), [-(2**62), -10, 0, 9, 2**53 + 1, 2**63 - 1]),
    "single": (pa.float32(), [-1.5, 0.0, 0.25, 1024.0]),
    "wide": (pa.float64(), [-1e300, -0.1, 0.0, 5e-324, 2.5]),
    "price": (pa.decimal128(9, 2), [Decimal(text) for text in ("-9999.99", "-0.01", "0.00", "1.28", "10.65")]),
    "huge": (pa.decimal128(38, 10), [Decimal("-1.0000000001"), Decimal("12345678901234567.0123456789")]),
    "label": (
        pa.string(),
        ["", "a/b=c d", "ice", "iceberg tables, the first", "iceberg tables, the last", "氷山🧊です"],
    ),
    "born": (pa.date32(), [moment.date() for moment in MOMENTS] + [date(9999, 12, 31)]),
    "alarm": (pa.time64("us"), [time(0), time(12, 0, 0, 1), time(23, 59, 59, 999999)]),
    "wall": (pa.timestamp("us"), MOMENTS),
    "instant": (pa.timestamp("us", "UTC"), [moment.replace(tzinfo=UTC) for moment in MOMENTS]),
    "token": (pa.uuid(), [UUID(int=0), UUID(int=2**127), UUID("f79c3e09-677c-4bbd-a479-3f349cb785e7")]),
    "raw": (pa.binary(), [b"", b"\x00\x01\x02\x03", b"\xff" * 20]),
    "code": (pa.binary(3), [b"\x00\x00\x00", b"abc", b"\xff\x80\x7f"]),
}

POINT = pa.struct([("x", pa.int32()), ("name", pa.string())])
NESTED = {
    "spot": (POINT, [{"x": 1, "name": 'a "b", c'}, {"x": None, "name": None}]),
    "numbers": (pa.list_(pa.int64()), [[], [1, None, 2**63 - 1]]),
    "route": (pa.list_(POINT), [[], [{"x": 1, "name": "start"}, None]]),
    "grid": (pa.list_(pa.list_(pa.int32())), [[], [[1], [], None, [2, 3]]]),
    "counts": (pa.map_(pa.string(), pa.int32()), [{}, {"a": 1, "é": None}]),
    "outer": (pa.struct([("inner", POINT), ("tags", pa.list_(pa.string()))]), [{"inner": {"x": 2}, "tags": ["", "{"]}]),
}


def rows_of(columns, ids=range(24)):
    """Each column goes round its values and a null."""
    arrays = {"id": pa.array(ids, pa.int64())}
    for name, (arrow_type, values) in columns.items():
        cycle = [*values, None]
        arrays[name] = pa.array([cycle[i % len(cycle)] for i in ids], arrow_type)
    return pa.table(arrays)


def open_catalog(folder):
    return SqlCatalog("interop", uri=f"sqlite:///{folder}/catalog.db")
