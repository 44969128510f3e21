"""Usage: write_sample.py WAREHOUSE

Copies the tables of sample.sql from the PostgreSQL that the PG* variables name into Iceberg tables.
"""

import sys
from pathlib import Path

import psycopg
import pyarrow as pa
from psycopg.rows import dict_row
from pyiceberg.catalog.memory import InMemoryCatalog

ORDERS = [
    pa.field("id", pa.int64(), nullable=False),
    ("customer_id", pa.int32()),
    ("region", pa.string()),
    pa.field("amount", pa.decimal128(12, 2), metadata={"doc": "In euros, with tax"}),
    ("weight", pa.float64()),
    ("discount", pa.float32()),
    ("paid", pa.bool_()),
    ("ordered_on", pa.date32()),
    ("cutoff", pa.time64("us")),
    ("packed_at", pa.timestamp("us")),
    ("shipped_at", pa.timestamp("us", "UTC")),
    ("token", pa.uuid()),
    ("signature", pa.binary()),
    ("tags", pa.list_(pa.string())),
]
REGIONS = [("Name", pa.string()), ("Opened on", pa.date32())]
CUSTOMERS = [
    ("id", pa.int32()),
    ("address", pa.struct([("city", pa.string()), ("floor", pa.int32())])),
    ("scores", pa.map_(pa.string(), pa.int32())),
]


def main(warehouse):
    catalog = InMemoryCatalog("sample")
    catalog.create_namespace("sample")
    postgres = psycopg.connect(row_factory=dict_row)

    def copy(folder, fields, query, **properties):
        location = Path(warehouse, folder)
        rows = pa.Table.from_pylist(postgres.execute(query).fetchall(), pa.schema(fields))
        table = catalog.create_table(("sample", location.name), rows.schema, location.as_uri(), properties=properties)
        table.append(rows)

    copy("sales/orders", ORDERS, "table sales.orders", comment="One row for each order")
    copy("sales/Regions", REGIONS, 'table sales."Regions"')
    copy("customers", CUSTOMERS, "select id, to_jsonb(address) as address, scores from customers")


if __name__ == "__main__":
    main(*sys.argv[1:])
