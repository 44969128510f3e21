"""Usage: compare_answers.py FOLDER

Reads each table with PyIceberg and through the gateway that the PG* variables name. Prints the differences as JSON.
"""

import json
import operator
import sys

import psycopg
from psycopg import sql
from sample import NAMESPACE, open_catalog

COMPARISONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
SHOWN_DIFFERENCES = 3


def filters_on(column, rows):
    """Yields conditions with the ids that they keep. Python judges them, so that two prunings cannot be wrong alike."""
    name = sql.Identifier(column)
    present = {row["id"]: row[column] for row in rows if row[column] is not None}
    yield sql.SQL("{} is null").format(name), [row["id"] for row in rows if row["id"] not in present]
    yield sql.SQL("{} is not null").format(name), list(present)
    values = sorted(set(present.values()))
    for value in values:
        for symbol, holds in COMPARISONS.items():
            kept = [id for id, other in present.items() if holds(other, value)]
            yield sql.SQL("{} {} {}").format(name, sql.SQL(symbol), value), kept
    if values:
        ends = (values[0], values[-1])
        yield sql.SQL("{} in ({}, {})").format(name, *ends), [id for id, other in present.items() if other in ends]


def cases_of(table):
    """Yields queries with their answers."""
    source = sql.Identifier(table.name()[-1])
    fields = table.schema().fields
    rows = sorted(table.scan().to_arrow().to_pylist(maps_as_pydicts="strict"), key=lambda row: row["id"])

    yield sql.SQL("select count(*) from {}").format(source), [(len(rows),)]
    names = sql.SQL("select attname from pg_attribute where attrelid = {}::regclass and attnum > 0 order by attnum")
    yield names.format(source.as_string()), [(field.name,) for field in fields]
    for field in fields:
        output = sql.SQL("{}" if field.field_type.is_primitive else "to_jsonb({})").format(sql.Identifier(field.name))
        yield sql.SQL("select {} from {} order by id").format(output, source), [(row[field.name],) for row in rows]
        if field.name != "id" and field.field_type.is_primitive:
            for condition, ids in filters_on(field.name, rows):
                yield sql.SQL("select id from {} where {} order by id").format(source, condition), [(id,) for id in ids]


def difference(gateway, query, expected):
    try:
        actual = gateway.execute(query).fetchall()
    except psycopg.Error as error:
        actual = f"{error.sqlstate} {error}"
    return None if actual == expected else f"{query.as_string(gateway)}\n  PyIceberg: {expected}\n  gateway:   {actual}"


def report_on(table, gateway):
    outcomes = [difference(gateway, query, expected) for query, expected in cases_of(table)]
    differences = [outcome for outcome in outcomes if outcome]
    return {"table": table.name()[-1], "queries": len(outcomes), "differences": differences[:SHOWN_DIFFERENCES]}


def main(folder):
    catalog = open_catalog(folder)
    with psycopg.connect(autocommit=True, options="-c statement_timeout=60s") as gateway:
        print(json.dumps([report_on(catalog.load_table(name), gateway) for name in catalog.list_tables(NAMESPACE)]))


if __name__ == "__main__":
    main(*sys.argv[1:])
