"""Fetch a page of a listing, and word its cells."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from typing import Any

import psycopg

from archive.database.connection import Connection
from archive.errors import UsageError
from jiban.export.text import as_text, printable
from jiban.language.matching import translated
from jiban.language.phrases import say
from jiban.language.reader import shown_time
from jiban.report.listings import LISTINGS

PAGE_ROWS = 50
_LONGEST_TEXT = 300
_EXACT = ("latitude", "longitude")
# Columns that hold jiban's own words. What users named, and flags' names, are never translated.
_OWN_WORDS = ("placement", "tectonic", "soil_class", "status", "stage", "vs30_source", "extent")


@dataclass(frozen=True)
class Table:
    """`notes` are the columns' comments, with their units. `more` says that another page follows."""

    name: str
    title: str
    sql: str
    columns: list[str]
    notes: list[str]
    rows: list[dict[str, Any]]
    page: int
    more: bool


def statement(connection: Connection, name: str, values: Mapping[str, Any]) -> str:
    """As an analyst could paste it. The driver quotes each value."""
    try:
        return psycopg.ClientCursor(connection).mogrify(LISTINGS[name].query, values)
    except psycopg.ProgrammingError as error:
        raise UsageError(f"the table {name}: {error}") from error


def fetch(
    connection: Connection,
    name: str,
    values: Mapping[str, Any],
    page: int = 1,
    size: int = PAGE_ROWS,
) -> Table:
    text = statement(connection, name, values)
    cursor = connection.execute(
        f"select * from ({text}) listed limit {size + 1:d} offset {(page - 1) * size:d}"
    )
    columns = [column.name for column in cursor.description or ()]
    rows = [dict(zip(columns, row, strict=True)) for row in cursor]
    result: Any = cursor.pgresult
    origins = [[get(n) for n in range(len(columns))] for get in (result.ftable, result.ftablecol)]
    notes = connection.execute(
        "select coalesce(col_description(t, c), '') from unnest(%s::oid[], %s::int[]) u (t, c)",
        origins,
    )
    return Table(
        name,
        LISTINGS[name].title,
        text,
        columns,
        [row[0] for row in notes],
        rows[:size],
        page,
        len(rows) > size,
    )


def with_places(table: Table) -> Table:
    """As a page shows it: with each row's place after its id and time, if its listing finds one."""
    if not (place := LISTINGS[table.name].place):
        return table
    return replace(
        table,
        columns=[*table.columns[:2], "place", *table.columns[2:]],
        notes=[
            *table.notes[:2],
            "From a town near it, by GeoNames. Not in the CSV.",
            *table.notes[2:],
        ],
        rows=[row | {"place": place(row)} for row in table.rows],
    )


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def worded(value: Any, column: str = "") -> str:
    """For reading; CSV and JSON keep every digit."""
    if isinstance(value, bool):
        return say("yes") if value else say("no")
    if isinstance(value, float | Decimal) and math.isfinite(value):
        if column in _EXACT:
            return f"{value:.4f}"
        if column.endswith(("magnitude", "mw")) and value == round(value):
            return f"{value:.1f}"
        return f"{value:.0f}" if 100 <= abs(float(value)) < 1e7 else f"{value:.3g}"
    if isinstance(value, datetime):
        return shown_time(value)
    if isinstance(value, str) and column in _OWN_WORDS:
        value = translated(value)
    text = printable(", ".join(map(str, value)) if isinstance(value, list) else as_text(value))
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"
