"""A column's name as words with a unit, for people. CSV, JSON and SQL keep the name."""

import tomllib
from functools import cache
from pathlib import Path

from archive.vocabulary import SPECTRAL_UNITS
from jiban.language.phrases import say

# Longer endings first: `_m_s` also ends in `_s`.
_ENDINGS = {
    "_g_cm3": "g/cm³",
    "_km_s": "km/s",
    "_cm_s": "cm/s",
    "_m_s": "m/s",
    "_mpa": "MPa",
    "_kpa": "kPa",
    "_gal": "gal",
    "_deg": "°",
    "_km": "km",
    "_cm": "cm",
    "_hz": "Hz",
    "_m": "m",
    "_s": "s",
}
# Of the columns whose names do not carry theirs.
_UNITS = {
    "latitude": "°N",
    "longitude": "°E",
    "delta_si": "cm/s",
    **SPECTRAL_UNITS,
    **dict.fromkeys(("input_pga", "output_pga"), "gal"),
    "area_km2": "km²",
    "moment_n_m": "N m",
    "memory_gib": "GiB",
    # These end like a unit, and are ratios.
    **dict.fromkeys(
        ("damping_at_1_hz", "rayleigh_to_love_under_2_s", "rayleigh_to_love_over_2_s"), ""
    ),
    "avs30_sigma": "log10",
    **dict.fromkeys(("llh", "llh_over_best", "event_llh_over_best"), "bit"),
}


@cache
def column_words() -> dict[str, str]:
    """In English, by `column` or by `listing.column`."""
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def heading(column: str, listing: str = "") -> str:
    """Such as "Hypocentral distance (km)", in the reader's language.

    A column that headings.toml lacks keeps its name: it may be a user's own, and no unit is guessed.
    """
    words = column_words().get(f"{listing}.{column}") or column_words().get(column)
    if not words:
        return column
    unit = _UNITS.get(column, next((u for e, u in _ENDINGS.items() if column.endswith(e)), ""))
    return f"{say(words)} ({unit})" if unit else say(words)
