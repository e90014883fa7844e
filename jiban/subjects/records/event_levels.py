"""What an event's figures show of its records."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from analysis.runs import observations
from analysis.runs.observations import Quantity, Records
from analysis.runs.selection import Selection
from archive.arrays import BoolArray, FloatArray
from archive.database.connection import Connection, one
from archive.errors import TooLittleDataError


class Observed(NamedTuple):
    """`levels` are log10, or intensity. They and `at_surface` are [record]."""

    quantity: Quantity
    period_s: float | None
    records: Records
    levels: FloatArray
    at_surface: BoolArray


def observed(
    connection: Connection, event_id: int, period_s: float, preferred: Sequence[Quantity]
) -> Iterator[Observed]:
    """A measure with no period, then a spectrum at the period nearest to this one; each if the event has one."""
    selection, found = Selection(only_event=event_id), False
    for spectral, usual in ((False, ("pga", "jma_intensity")), (True, ("psa", "sa"))):
        choices = [q for q in preferred if (q.damping is not None) == spectral]
        quantity = next(
            (q for q in choices if observations.is_observed(connection, selection, q)), None
        )
        for name in usual:
            quantity = quantity or observations.find_quantity(connection, selection, name)
        if quantity:
            found = True
            yield _levels(connection, selection, quantity, period_s)
    if not found:
        raise TooLittleDataError("it has no processed record")


def _levels(
    connection: Connection, selection: Selection, quantity: Quantity, period_s: float
) -> Observed:
    records = observations.select_records(connection, selection, [quantity])
    series = observations.load_series(connection, records, quantity)
    column = int(np.nan_to_num(np.abs(np.log(series.periods_s / period_s))).argmin())
    surface = "select array(select sensor_id from jiban.sensors where placement = 'surface')"
    return Observed(
        quantity,
        None if quantity.damping is None else float(series.periods_s[column]),
        records,
        series.levels[:, column],
        np.isin(records.sensor_id, one(connection, surface)),
    )
