"""Usage: write_tables.py FOLDER

Writes tables of every type, transform and kind of evolution into FOLDER/warehouse.
"""

import sys
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyiceberg import types
from sample import NAMESPACE, NESTED, PRIMITIVES, open_catalog, rows_of

# PyIceberg cannot write the identity of a uuid, or the bucket of a time.
TRANSFORM_SOURCES = {
    "identity": ["flag", "small", "big", "wide", "price", "label", "born", "alarm", "wall", "instant", "raw", "code"],
    "bucket[4]": ["small", "big", "price", "huge", "label", "born", "wall", "instant", "token", "raw", "code"],
    "truncate[10]": ["small", "big", "price"],
    "truncate[3]": ["label", "raw"],
    "year": ["born", "wall", "instant"],
    "month": ["born", "wall", "instant"],
    "day": ["born", "wall", "instant"],
    "hour": ["wall", "instant"],
    "void": ["small"],
}

folder = Path(sys.argv[1])
catalog = open_catalog(folder)


def create(name, schema, **properties):
    location = (folder / "warehouse" / name).as_uri()
    return catalog.create_table((NAMESPACE, name), schema, location, properties=properties)


def sample_of(*names, **options):
    return rows_of({name: PRIMITIVES[name] for name in names}, **options)


def write_types():
    for version in ("1", "2"):
        table = create(f"types_v{version}", rows_of(PRIMITIVES).schema, **{"format-version": version})
        # Files of one row have the tightest bounds.
        for row in range(8):
            table.append(rows_of(PRIMITIVES, [row]))
        table.append(rows_of(PRIMITIVES, range(8, 24)))
    create("nested", rows_of(NESTED).schema).append(rows_of(NESTED))
    create("never_written", sample_of("label").schema)


def write_transforms():
    for transform, sources in TRANSFORM_SOURCES.items():
        for source in sources:
            rows = sample_of(source)
            table = create(f"{transform.split('[')[0]}_of_{source}", rows.schema)
            table.update_spec().add_field(source, transform, "part").commit()
            table.append(rows)


def write_schema_evolution():
    rows = sample_of("small", "single", "price", "label", "born")
    table = create("evolved_schema", rows.schema)
    table.append(rows)
    with table.update_schema() as schema:
        schema.update_column("small", types.LongType())
        schema.update_column("single", types.DoubleType())
        schema.update_column("price", types.DecimalType(20, 2))
        schema.rename_column("label", "Old label")
        schema.delete_column("born")
    # These names come back with new field ids, and must not find the old columns.
    with table.update_schema() as schema:
        schema.add_column("born", types.DateType())
        schema.add_column("label", types.StringType())
        schema.move_first("label")
    later = {"id": 100, "small": 2**40, "single": 0.1, "price": Decimal("1e15"), "label": "new", "Old label": "old"}
    table.append(pa.Table.from_pylist([later], table.schema().as_arrow()))


def write_nested_evolution():
    rows = rows_of({name: NESTED[name] for name in ("spot", "route")})
    table = create("evolved_nested", rows.schema)
    table.append(rows)
    with table.update_schema() as schema:
        schema.rename_column("spot.name", "title")
        schema.update_column("spot.x", types.LongType())
        schema.add_column(("spot", "y"), types.IntegerType())
        schema.delete_column("route.element.x")
    later = {"id": 100, "spot": {"x": 2**40, "title": "new", "y": 5}, "route": [{"name": "end"}]}
    table.append(pa.Table.from_pylist([later], table.schema().as_arrow()))


def write_spec_evolution():
    for version in ("1", "2"):
        batches = [sample_of("instant", "label", ids=range(start, start + 8)) for start in (0, 8, 16)]
        table = create(f"evolved_spec_v{version}", batches[0].schema, **{"format-version": version})
        table.append(batches[0])
        table.update_spec().add_field("instant", "month", "by_month").commit()
        table.append(batches[1])
        table.update_spec().remove_field("by_month").add_field("label", "bucket[2]", "by_label").commit()
        table.append(batches[2])


def write_history():
    rows = sample_of("small", "label")
    table = create("overwritten", rows.schema, **{"commit.manifest-merge.enabled": "true"})
    table.append(rows)
    table.append(sample_of("small", "label", ids=range(24, 30)))
    table.delete("small < 0")
    table.overwrite(sample_of("small", "label", ids=[100]), overwrite_filter="id >= 24")

    table = create("rolled_back", rows.schema)
    table.append(rows)
    first = table.current_snapshot().snapshot_id
    table.append(rows)
    table.manage_snapshots().rollback_to_snapshot(first).commit()


def write_imported_file():
    """The file has no field ids, so it is read through the table's name mapping."""
    rows = sample_of("small", "label")
    table = create("imported", rows.schema)
    file = folder / "warehouse" / "imported" / "plain.parquet"
    pq.write_table(rows, file)
    table.add_files([file.as_uri()])
    table.update_schema().rename_column("label", "renamed").commit()


catalog.create_namespace(NAMESPACE)
write_types()
write_transforms()
write_schema_evolution()
write_nested_evolution()
write_spec_evolution()
write_history()
write_imported_file()
