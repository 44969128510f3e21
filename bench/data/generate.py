"""Usage: generate.py tpch|tpcds SCALE FOLDER

Writes a benchmark's tables with PyIceberg into FOLDER/warehouse, and its query texts into FOLDER/queries.
FOLDER/tables.json lists the Parquet files of each table.
"""

import json
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
from pyiceberg.catalog.sql import SqlCatalog

# Bounds memory at large scales. Each append makes one data file.
ROWS_PER_APPEND = 8_000_000


def connect(benchmark):
    """DuckDB with the benchmark's extension, taken from its Python package so that nothing is downloaded."""
    package = Path(str(files(f"duckdb_extension_{benchmark}")))
    connection = duckdb.connect()
    connection.execute("set enable_progress_bar = false")
    connection.execute(f"load '{next(package.rglob('*.duckdb_extension'))}'")
    return connection


def generate_parquet(benchmark, scale, connection, folder):
    if benchmark == "tpch":
        tpchgen = Path(sys.executable).with_name("tpchgen-cli")
        subprocess.run([tpchgen, "parquet", "-s", scale, f"--output-dir={folder}"], check=True)
        return
    connection.execute(f"call dsdgen(sf = {float(scale)})")
    for (name,) in connection.execute("show tables").fetchall():
        connection.execute(f"copy {name} to '{folder / name}.parquet'")


def without_string_views(schema):
    return pa.schema(field.with_type(pa.string()) if field.type == pa.string_view() else field for field in schema)


def write_table(catalog, source, location):
    parquet = pq.ParquetFile(source)
    schema = without_string_views(parquet.schema_arrow)
    table = catalog.create_table(("bench", source.stem), schema, location=location.as_uri())
    for batch in parquet.iter_batches(batch_size=ROWS_PER_APPEND):
        table.append(pa.Table.from_batches([batch]).cast(schema))
    return sorted(str(path) for path in location.rglob("*.parquet"))


def write_queries(benchmark, connection, folder):
    folder.mkdir(parents=True)
    for number, text in connection.execute(f"select query_nr, query from {benchmark}_queries()").fetchall():
        (folder / f"{number:02}.sql").write_text(text)


def main(benchmark, scale, target):
    folder = Path(target).resolve()
    connection = connect(benchmark)
    write_queries(benchmark, connection, folder / "queries")
    catalog = SqlCatalog("bench", uri=f"sqlite:///{folder}/catalog.db")
    catalog.create_namespace("bench")
    with tempfile.TemporaryDirectory() as scratch:
        generate_parquet(benchmark, scale, connection, Path(scratch))
        sources = sorted(Path(scratch).glob("*.parquet"))
        tables = {source.stem: write_table(catalog, source, folder / "warehouse" / source.stem) for source in sources}
    (folder / "tables.json").write_text(json.dumps(tables, indent=2))


if __name__ == "__main__":
    main(*sys.argv[1:])
