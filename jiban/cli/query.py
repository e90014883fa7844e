"""`jiban sql`."""

import sys
from typing import Annotated

import typer

from archive.formats.parsing.text import decode
from jiban.cli import flags, terminal
from jiban.cli.flags import Format, TextFormat
from jiban.progress import hush, step

Query = Annotated[
    str, typer.Argument(help="One query, a view's name, or - to read standard input.")
]


def sql(context: typer.Context, query: Query, format: Format = TextFormat.table) -> None:
    """Run a read-only query on the views."""
    print_rows(context, query, format, listing=None)


def print_rows(context: typer.Context, query: str, format: str, listing: str | None = "") -> None:
    from archive.database.query import run_query

    location, text = flags.settings_of(context).location, query_text(query)
    with step("Running the query"), run_query(location, text) as table:
        terminal.show(table, format, listing)


def query_text(query: str) -> str:
    if query != "-":
        return query
    hush()
    return decode(sys.stdin.buffer.read())
