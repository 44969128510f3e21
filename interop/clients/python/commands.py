"""What the Python clients share. ../steps.js describes the commands."""

import re
import sys
from datetime import date
from decimal import Decimal
from threading import Timer

PAGE_ROWS = 1000
CANCEL_AFTER_SECONDS = 1
PARAMETER_SETS = [(run * 1000, "Zürich", date(2024, 3, 1), Decimal("500.25")) for run in range(1, 8)]


def with_placeholders(sql, placeholder):
    return re.sub(r"\$(\d)", placeholder, sql)


def show(rows):
    for row in rows:
        print(tuple(row))


def show_pages(cursor):
    while rows := cursor.fetchmany(PAGE_ROWS):
        show(rows)


def soon(cancel):
    Timer(CANCEL_AFTER_SECONDS, cancel).start()


def perform(client):
    """Calls the method that the command line names."""
    verb, *statements = sys.argv[1:]
    return getattr(client, verb)(*statements)
