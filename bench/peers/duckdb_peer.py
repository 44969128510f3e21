"""Usage: duckdb_peer.py parquet|iceberg FOLDER

DuckDB over a benchmark's tables. Prints its version, and then for each line of input, a query as a JSON string, the
number of rows in the answer.
"""

import json
import sys
from importlib.resources import files
from pathlib import Path

import duckdb


def load(connection, extension):
    """Takes the extension from its Python package, so that nothing is downloaded."""
    package = Path(str(files(f"duckdb_extension_{extension}")))
    connection.execute(f"load '{next(package.rglob('*.duckdb_extension'))}'")


def main(mode, folder):
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.execute("set enable_progress_bar = false; set global parquet_metadata_cache = true")
    if mode == "iceberg":
        load(connection, "avro")
        load(connection, "iceberg")
    for name, paths in json.loads(Path(folder, "tables.json").read_text()).items():
        metadata = max(Path(folder, "warehouse", name, "metadata").glob("*.metadata.json"))
        source = f"iceberg_scan('{metadata}')" if mode == "iceberg" else f"read_parquet({paths})"
        connection.execute(f"create view {name} as from {source}")
    print(duckdb.__version__, flush=True)
    for line in sys.stdin:
        print(len(connection.execute(json.loads(line)).fetchall()), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
