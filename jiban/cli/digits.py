"""How many digits a table for people shows. CSV and JSON keep them all."""

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal

Number = int | float | Decimal

USUAL = 3
# Where a user's own query computes a column, nothing says what it holds.
UNKNOWN = 7
# Neighbours on a fine axis must differ, and so must the two sides of a difference.
_FINER = {"period_s": 4, "frequency_hz": 4, "along_km": 5, "distance_km": 5}
_FINER |= {"first": UNKNOWN, "second": UNKNOWN}
_COORDINATE = re.compile(r"(^|_)(lat|latitude|lon|lng|longitude|st_x|st_y|x_m|y_m)($|_)", re.I)
_COORDINATE_DECIMALS = 7
_LARGEST_PLAIN = 1e12


def writer(column: str, sample: Sequence[Number], digits: int) -> Callable[[Number], str]:
    """What writes a column's numbers, chosen by its name and its first values."""
    if column == "probability":
        return _probability
    if _COORDINATE.search(column):
        places = max((_places(_position(x)) for x in _finite(sample)), default=0)
        return lambda x: _in_full(_position(x), places)
    digits = _FINER.get(column, digits)
    if all(map(_is_short, sample)):
        places = max(map(_places, _finite(sample)), default=0)
        return lambda x: _in_full(x, places) if _is_short(x) else significant(x, digits)
    return lambda x: significant(x, digits)


def significant(value: Number, digits: int) -> str:
    """To that many digits, but with every digit before the point, as a year or a count needs."""
    if isinstance(value, int) or not math.isfinite(value) or value == 0:
        return str(value) if value else "0"
    rounded = f"{float(value):.{digits - 1}e}"
    if not 1e-4 <= abs(float(rounded)) < _LARGEST_PLAIN:
        return rounded
    return f"{value:.{max(0, digits - 1 - int(rounded.partition('e')[2]))}f}"


def _is_short(value: Number) -> bool:
    """Whether it is whole, or has so few digits that someone typed it or rounded it."""
    if isinstance(value, int) or not math.isfinite(value):
        return True
    if isinstance(value, Decimal):  # as round() and extract() give in SQL
        return _places(value) <= 6
    if value.is_integer():
        return abs(value) < _LARGEST_PLAIN
    return _places(value) <= 4 and float(f"{value:.5g}") == value


def _position(value: Number) -> float:
    return round(float(value), _COORDINATE_DECIMALS)


def _finite(sample: Sequence[Number]) -> list[Number]:
    return [x for x in sample if math.isfinite(x)]


def _places(value: Number) -> int:
    """The decimals that write it exactly."""
    return len(f"{Decimal(str(value)):f}".partition(".")[2].rstrip("0"))


def _in_full(value: Number, places: int) -> str:
    if isinstance(value, int) or not math.isfinite(value):
        return str(value)
    return f"{value:.{max(places, _places(value))}f}"


def _probability(value: Number) -> str:
    """No estimate is certain, so none is rounded to 0 or 1."""
    if 0 <= float(value) < 0.001:
        return "<0.001"
    return ">0.999" if 0.999 < float(value) <= 1 else f"{value:.3f}"
