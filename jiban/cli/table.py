"""Rows as a table for people: headings with units, sensible digits, and times in the reader's zone."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import chain, islice
from typing import Any, TextIO

from archive.rows import Rows
from archive.vocabulary import UNITS
from jiban.cli import digits
from jiban.export.text import as_text, printable
from jiban.language.headings import column_words, heading
from jiban.language.reader import shown_time

_SAMPLE_ROWS = 2000
_HEADING_LINES = 3
_NUMBERS = (int, float, Decimal)
# These are in the unit of their row's measure.
_MEASURED = ("value", "median", "minimum")
_UNITS = UNITS | {"fourier": "cm/s"}
_VIEWS_MEASURES = re.compile(rf"({'|'.join(UNITS)})(_\d+_\d+)?|\w+_(km|m|cm|s|hz|gal|deg)")


@dataclass
class _Column:
    """Numbers line up on their points: `tail` is the room for a point and what follows it."""

    word: Callable[[Any], str]
    numeric: bool
    tail: int = 0
    width: int = 0

    def cell(self, value: Any) -> str:
        text = self.word(value)
        return text + " " * (self.tail - _tail(text)) if self.numeric else text

    def pad(self, text: str) -> str:
        room = " " * (self.width - _width(text))
        return room + text if self.numeric else text + room


def write_table(table: Rows, out: TextIO, listing: str | None = "") -> None:
    """Columns are as wide as the first rows need; nothing is cut short.

    `listing` is as for `heading`. With None the columns keep their names, as a user's query wants.
    """
    if listing is not None:
        table = _with_units(_without_geometry(table))
    rows = iter(table.rows)
    sample = list(islice(rows, _SAMPLE_ROWS))
    columns, headings = [], []
    for n, name in enumerate(table.columns):
        values = [row[n] for row in sample if row[n] is not None]
        columns.append(column := _column(name, values, own_query=listing is None))
        words = printable(name) if listing is None else _heading(name, table.columns, listing)
        headings.append(
            _wrapped(words, column.width) if sample and listing is not None else [words]
        )
        column.width = max(column.width, *map(_width, headings[-1]))

    def write(texts: Sequence[str]) -> None:
        out.write("  ".join(map(_Column.pad, columns, texts)).rstrip() + "\n")

    height = max(map(len, headings), default=0)
    for line in zip(*([""] * (height - len(own)) + own for own in headings), strict=True):
        write(line)
    write(["-" * column.width for column in columns])
    for row in chain(sample, rows):
        write(list(map(_Column.cell, columns, row)))


def _heading(name: str, names: Sequence[str], listing: str) -> str:
    """A fitted term keeps its name, which a user's form may share with a column of another meaning."""
    if f"{name}_std_error" in names:
        return printable(name)
    if name.endswith("_std_error"):
        return printable(f"{heading('std_error')} ({name.removesuffix('_std_error')})")
    return printable(heading(name, listing))


def _without_geometry(table: Rows) -> Rows:
    """PostGIS writes it in hexadecimal, which only a program reads."""
    if "geom" not in table.columns:
        return table
    n = list(table.columns).index("geom")
    rows = ([*row[:n], *row[n + 1 :]] for row in table.rows)
    return Rows([name for name in table.columns if name != "geom"], rows)


def _with_units(table: Rows) -> Rows:
    """Rows of several measures say each one's unit, after the measure."""
    names = list(table.columns)
    if "measure" not in names or "unit" in names or not set(_MEASURED) & set(names):
        return table
    n = names.index("measure") + 1
    rows = ([*row[:n], _UNITS.get(row[n - 1]), *row[n:]] for row in table.rows)
    return Rows([*names[:n], "unit", *names[n:]], rows)


def _column(name: str, values: Sequence[Any], *, own_query: bool) -> _Column:
    numeric = all(type(value) in _NUMBERS for value in values)
    number: Callable[[digits.Number], str] = _as_given
    if numeric and any(type(value) is not int for value in values):
        known = not own_query or name in column_words() or _VIEWS_MEASURES.fullmatch(name)
        number = digits.writer(name, values, digits.USUAL if known else digits.UNKNOWN)
    column = _Column(lambda x: number(x) if type(x) in _NUMBERS else _worded(x), numeric)
    if numeric:
        column.tail = max((_tail(column.word(value)) for value in values), default=0)
    column.width = max((_width(column.cell(value)) for value in values), default=0)
    return column


def _as_given(value: digits.Number) -> str:
    """For a number among text, such as a run's parameter."""
    return f"{value:.{digits.UNKNOWN}g}" if isinstance(value, float) else str(value)


def _worded(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime) and value.tzinfo:
        return shown_time(value)
    if isinstance(value, list) and all(isinstance(item, str | int) for item in value):
        value = ", ".join(map(str, value))
    return printable(as_text(value))


def _wrapped(words: str, width: int) -> list[str]:
    """A heading in a few lines, so that it widens its column little."""
    width = max(width, *map(len, words.split(" ")), 1)
    while len(lines := textwrap.wrap(words, width, break_on_hyphens=False)) > _HEADING_LINES:
        width += 1
    return lines or [""]


def _tail(number: str) -> int:
    return len(number) - number.index(".") if "." in number else 0


def _width(text: str) -> int:
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide
