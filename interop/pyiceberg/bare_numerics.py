"""Usage: bare_numerics.py URI CREDENTIAL

Prints the amounts of public.amounts as JSON, and then changes the table without knowing of the companion column.
"""

import json
import sys
from decimal import Decimal

import pyarrow as pa
from pyiceberg.catalog.rest import RestCatalog

uri, credential = sys.argv[1:]
catalog = RestCatalog("lake", uri=uri, credential=credential, **{"oauth2-server-uri": f"{uri}/v1/oauth/tokens"})
table = catalog.load_table("public.amounts")
rows = table.scan().to_arrow().sort_by("id")
print(json.dumps([f"{row['amount']:f}" for row in rows.to_pylist()]))

own_columns = table.schema().select("id", "amount").as_arrow()
table.append(pa.Table.from_pylist([{"id": 5, "amount": Decimal("2.25")}], own_columns))

# These rows keep whatever their other columns hold.
changed = [{**row, "amount": Decimal("3.125")} for row in rows.to_pylist() if row["id"] in (1, 2)]
table.overwrite(pa.Table.from_pylist(changed, table.schema().as_arrow()), "id in (1, 2)")
