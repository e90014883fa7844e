"""One record's motion, as it was read or as it was processed."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from psycopg.rows import namedtuple_row

from archive.arrays import FloatArray
from archive.database.connection import Connection
from archive.errors import JibanError, UsageError
from archive.motion.baseline import correct_baselines
from archive.motion.record import filtered_motion
from archive.motion.review import Review
from archive.motion.settings import Processing
from archive.process.samples import Waveform, align, fetch_channels, whole_waveform

log = logging.getLogger(__name__)

# These have a corrected baseline in place of filters, and so keep the permanent displacement.
UNFILTERED = {
    "unfiltered_acceleration": "gal",
    "unfiltered_velocity": "cm/s",
    "unfiltered_displacement": "cm",
}
# What can be asked for, with its unit. `raw` is the acceleration with nothing removed.
QUANTITIES = {
    "acceleration": "gal",
    "velocity": "cm/s",
    "displacement": "cm",
    "raw": "gal",
    **UNFILTERED,
}


@dataclass(frozen=True)
class Motion:
    """The waveform's channels are in `units`."""

    record_id: int
    network: str
    station: str
    placement: str
    flags: list[str]
    units: str
    waveform: Waveform


def load_motion(connection: Connection, record_id: int, quantity: str = "acceleration") -> Motion:
    """Filtered with the record's stored corners and settings, over its time or its reviewed window."""
    return load_motions(connection, record_id, [quantity])[0]


def load_motions(connection: Connection, record_id: int, quantities: Sequence[str]) -> list[Motion]:
    """Several quantities of one record, from one reading and one filtering."""
    if unknown := set(quantities) - set(QUANTITIES):
        raise UsageError(f"the quantity is {min(unknown)!r}; use one of {', '.join(QUANTITIES)}")
    row: Any = (
        connection.cursor(row_factory=namedtuple_row)
        .execute(
            """select version_id, dataset, settings, corner_hz, corner_ud_hz, network, station, placement, flags,
                  result_id, noise_s,
                  coalesce(azimuth_deg, 0) as turned_deg
           from jiban_store.current_record left join jiban_store.processing using (processing_id)
           where record_id = %s""",
            [record_id],
        )
        .fetchone()
    )
    if row is None or row.dataset is not None:
        raise JibanError(
            f"record {record_id} {'has values and no waveform' if row else 'does not exist'}"
        )
    packed = fetch_channels(connection, [row.version_id])[row.version_id]
    waveforms = {"raw": whole_waveform(packed, row.turned_deg)} if "raw" in quantities else {}
    if set(quantities) != {"raw"}:
        if not (row.corner_hz or row.corner_ud_hz):
            raise JibanError(
                f"record {record_id} is not processed; run `jiban process`, or ask for raw"
            )
        waveform = align([channel.read() for channel in packed], row.turned_deg)
        made = _filtered(waveform, row, packed[0].review)
        if UNFILTERED.keys() & quantities:
            made |= _unfiltered(connection, record_id, waveform, row)
        for quantity, channels in made.items():
            waveforms[quantity] = replace(waveform, channels_gal=channels)
    known = (record_id, row.network, row.station, row.placement, row.flags)
    return [Motion(*known, QUANTITIES[q], waveforms[q]) for q in quantities]


def with_permanent_displacement(connection: Connection, record_ids: Sequence[int]) -> list[int]:
    """Those of the records that have the `UNFILTERED` quantities, with a warning of the rest."""
    rows = connection.execute(
        """select record_id from jiban.records
           where record_id = any(%s) and 'permanent_displacement' = any(flags) order by 1""",
        [list(record_ids)],
    ).fetchall()
    if not rows:
        raise JibanError(
            "none of these records has a permanent displacement; ask for a filtered quantity,"
            " or run `jiban process` if they were stored by an earlier release"
        )
    if n_left := len(record_ids) - len(rows):
        log.warning("left out %d records with no permanent displacement", n_left)
    return [record_id for (record_id,) in rows]


def _unfiltered(
    connection: Connection, record_id: int, waveform: Waveform, row: Any
) -> dict[str, dict[str, FloatArray]]:
    """By quantity and component, for the components that have a permanent displacement."""
    query = """select component, measure from jiban_store.measure
               where result_id = %s and measure in ('pgv', 'permanent_displacement')"""
    stored = set(connection.execute(query, [row.result_id]))
    live = {name: x for name, x in waveform.channels_gal.items() if (name, "pgv") in stored}
    kept = [name for name in live if (name, "permanent_displacement") in stored]
    corrected = correct_baselines(live, waveform.step_s, row.noise_s) if kept else {}
    if not corrected:
        why = (
            "its baseline cannot be corrected stably"
            if "unstable_baseline" in row.flags
            else "it is weak, shows no offset, or awaits `jiban process`"
        )
        raise JibanError(
            f"record {record_id} has no permanent displacement: {why}; ask for a filtered quantity"
        )
    if unstable := [name for name in live if name not in kept]:
        log.warning(
            "record %d: left out %s, where the baseline is unstable", record_id, ", ".join(unstable)
        )
    return {
        "unfiltered_acceleration": {name: corrected[name].acceleration_gal for name in kept},
        "unfiltered_velocity": {name: corrected[name].velocity_cm_s for name in kept},
        "unfiltered_displacement": {name: corrected[name].displacement_cm for name in kept},
    }


def _filtered(waveform: Waveform, row: Any, review: Review) -> dict[str, dict[str, FloatArray]]:
    """By quantity and component, without the filter's padding. A dead channel is left out."""
    settings = Processing.stored(row.settings)
    out: dict[str, dict[str, FloatArray]] = {"acceleration": {}, "velocity": {}, "displacement": {}}
    for name, samples in waveform.channels_gal.items():
        corner_hz = row.corner_ud_hz if name == "ud" else row.corner_hz
        # A channel that is faint but not constant is dead too, and may have been given no corner.
        if corner_hz and np.ptp(samples) > 0:
            own = review.applied(settings, "vertical" if name == "ud" else "horizontal")
            _, motion = filtered_motion(
                (samples - samples.mean())[None], waveform.step_s, corner_hz, own
            )
            series = motion.acceleration_gal, motion.velocity_cm_s, motion.displacement_cm
            for channels, [padded] in zip(out.values(), series, strict=True):
                channels[name] = padded[(len(padded) - len(samples)) // 2 :][: len(samples)]
    return out
