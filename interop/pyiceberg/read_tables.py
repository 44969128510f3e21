"""For each pair of a table's folder and a filter on standard input, prints the ids of the rows that pass."""

import json
import sys

from pyiceberg.table import StaticTable


def ids_in(folder, row_filter):
    try:
        rows = StaticTable.from_metadata(folder).scan(row_filter=row_filter).to_arrow()
        return sorted(rows["id"].to_pylist())
    except Exception as error:
        return repr(error)


print(json.dumps([ids_in(*scan) for scan in json.load(sys.stdin)]))
