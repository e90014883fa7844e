"""Rows as CSV or JSON. Both stream."""

import csv
import json
import math
import re
import unicodedata
from datetime import date, time
from decimal import Decimal
from itertools import chain, islice
from typing import Any, TextIO

from archive.rows import Rows

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def jsonable(value: Any) -> Any:
    """The value in JSON's types: times in ISO form, geometry as WKT, and NaN as null."""
    if type(value) is float:  # the most common, so it is asked first
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        return int(value)
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, date | time):
        return value.isoformat()
    return "\\x" + value.hex() if isinstance(value, bytes) else str(value)


def as_text(value: Any) -> str:
    if isinstance(value, float | Decimal):
        return str(value)
    plain = jsonable(value)
    if plain is None or isinstance(plain, str):
        return plain or ""
    return json.dumps(plain, ensure_ascii=False)


def printable(text: str) -> str:
    """Text from files must not steer the terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cf", "Cs") else c for c in text
    )


def write_json(table: Rows, out: TextIO) -> None:
    separator, encode = "[\n", json.JSONEncoder(ensure_ascii=False).encode
    for row in table.rows:
        record = dict(zip(table.columns, map(jsonable, row), strict=True))
        out.write(separator + encode(record))
        separator = ",\n"
    out.write("\n]\n" if separator == ",\n" else "[]\n")


def write_csv(table: Rows, out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    rows = iter(table.rows)
    first = list(islice(rows, 1))  # so that a query that fails at once prints no header
    writer.writerows(map(_csv_cell, row) for row in chain([table.columns], first, rows))


def _csv_cell(value: Any) -> Any:
    if type(value) in (float, int):
        return value
    if value is None:
        return ""
    text = value if type(value) is str else as_text(value)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # A spreadsheet would run it as a formula.
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return "'" + text if risky else text


WRITERS = {"csv": write_csv, "json": write_json}
