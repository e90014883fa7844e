"""What the findings of every subject share: measures and their values, in the reader's words."""

import math
from typing import Any

import numpy as np
from psycopg.rows import namedtuple_row

from analysis.runs.store import Run
from archive.arrays import FloatArray
from archive.database.connection import Connection
from archive.vocabulary import ADDITIVE_MEASURES, UNITS
from jiban.language.phrases import say
from jiban.plotting.scales import JMA_CLASSES

_NAMES = {"sa": "Sa", "sv": "Sv", "sd": "Sd", "d5_95": "D5-95"}


def of_run(connection: Connection, run: Run, query: str, **values: object) -> list[Any]:
    """Rows with named fields, from a query that takes the run's `id`."""
    cursor = connection.cursor(row_factory=namedtuple_row)
    return cursor.execute(query, {"id": run.run_id} | values).fetchall()


def digits(value: float, significant: int = 2) -> str:
    """Never with an exponent, and with every digit before the point."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    rounded = float(f"{value:.{significant}g}")
    return f"{value:,.{max(significant - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def measure_name(measure: str, period_s: float | None = None) -> str:
    if measure == "jma_intensity":
        return say("JMA intensity")
    name = say("Arias intensity") if measure == "arias" else _NAMES.get(measure, measure.upper())
    return (
        say("{measure} at {period} s", measure=name, period=f"{period_s:g}") if period_s else name
    )


def amount(measure: str, value: float) -> str:
    """With its unit; an intensity with its class."""
    if measure != "jma_intensity":
        return f"{digits(value, 3)} {UNITS[measure]}"
    reported, name, _ = jma_reading(value)
    return say("{value} (class {name})", value=reported, name=name)


def jma_reading(intensity: float) -> tuple[str, str, str]:
    """The value as JMA reports it, the name of its class, and that class's colour."""
    # JMA rounds to two decimals and then cuts to one, so that 5.46 is 5.4 and in the lower class.
    reported = math.floor(round(intensity * 100) / 10) / 10
    name, _, colour = JMA_CLASSES[sum(reported >= start for _, start, _ in JMA_CLASSES[1:])]
    if name[1:]:
        name = (
            say("{step}-upper", step=name[0]) if "+" in name else say("{step}-lower", step=name[0])
        )
    return f"{reported:.1f}", name, colour


def scatter(measure: str, sigma: float) -> str:
    """A deviation, which is in log10 but for intensity."""
    if measure in ADDITIVE_MEASURES:
        return say("{sigma} in intensity", sigma=f"{sigma:.2f}")
    return say(
        "{sigma} in log10 (a factor of {factor})", sigma=f"{sigma:.2f}", factor=digits(10**sigma)
    )


def reference(run: Run) -> str:
    """What a run's levels are relative to. A long list of sensors is cut; the parameters have it whole."""
    first, *others = (named := run.parameters["relative_to"]).split(", ")
    return say("{sensor} and other sensors", sensor=first) if len(others) > 2 else say(named)


def spread(name: str, values: FloatArray, unit: str = "") -> list[str]:
    """A line on the cells that have a value, if any has."""
    if not len(known := values[np.isfinite(values)]):
        return []
    low, median, high = (digits(x) for x in np.quantile(known, [0.05, 0.5, 0.95]).tolist())
    if low == high:
        value = f"{median} {unit}".strip()
        return [say("{name} is {value} in nine cells out of ten or more.", name=name, value=value)]
    return [
        say(
            "{name} has a median of {median}, and is from {low} to {high} in nine cells out of ten.",
            name=name,
            median=f"{median} {unit}".strip(),
            low=low,
            high=f"{high} {unit}".strip(),
        )
    ]
