"""A record's motion as it is drawn, in the browser and in a figure alike."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from archive.arrays import FloatArray
from archive.database.connection import Connection
from archive.process.marks import Marks, load_corners, load_marks
from archive.process.motion import Motion, load_motion, load_motions
from archive.process.samples import Waveform
from archive.vocabulary import CHANNELS
from jiban.language.phrases import say

COLOURS = {"ns": "#0072b2", "ew": "#b87400", "ud": "#00805d"}
_FILTERED = ("acceleration", "velocity", "displacement")


@dataclass(frozen=True)
class Panel:
    """One quantity by component, from `start_s`. `absent` is what to say of a component that it lacks.

    `cut_off` runs from 0 s, and is NaN wherever a review kept the samples.
    """

    quantity: str
    units: str
    start_s: float
    samples: dict[str, FloatArray]
    absent: str
    cut_off: dict[str, FloatArray] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return f"{quantity_name(self.quantity)} ({self.units})"


@dataclass(frozen=True)
class Traces:
    """Times are in s after the record's first sample, as a review's are. `labels` name the components."""

    step_s: float
    end_s: float
    labels: dict[str, str]
    panels: list[Panel]
    marks: Marks


def quantity_name(quantity: str) -> str:
    return {
        "acceleration": say("Acceleration"),
        "velocity": say("Velocity"),
        "displacement": say("Displacement"),
        "unfiltered_displacement": say("Displacement, with no filter"),
        "raw": say("Unprocessed acceleration"),
    }[quantity]


def component_labels(flags: Collection[str]) -> dict[str, str]:
    """A sensor of unknown direction has no north."""
    names = ("H1", "H2", "UD") if "azimuth_unknown" in flags else ("NS", "EW", "UD")
    return dict(zip(CHANNELS, names, strict=True))


def quantities_of(connection: Connection, record_id: int, flags: Collection[str]) -> list[str]:
    """Those that a record with a waveform can give: only `raw`, if it was not processed."""
    corners = load_corners(connection, record_id)
    if not (corners.highpass_hz or corners.highpass_ud_hz):
        return ["raw"]
    return [*_FILTERED, *(["unfiltered_displacement"] if "permanent_displacement" in flags else [])]


def load_traces(connection: Connection, record_id: int) -> Traces:
    raw = load_motion(connection, record_id, "raw")
    whole, quantities = raw.waveform, quantities_of(connection, record_id, raw.flags)
    labels = {
        n: label for n, label in component_labels(raw.flags).items() if n in whole.channels_gal
    }
    if quantities == ["raw"]:
        # A sensor's offset can be many times the shaking.
        centred = {name: x - np.median(x) for name, x in whole.channels_gal.items()}
        panel = Panel("raw", raw.units, 0.0, centred, "")
        return Traces(whole.step_s, _duration_s(whole), labels, [panel], Marks())
    motions = load_motions(connection, record_id, quantities)
    kept = motions[0].waveform
    labels = {
        name: label
        for name, label in component_labels(raw.flags).items()
        if name in labels or name in kept.channels_gal
    }
    start_s = (kept.start_time - whole.start_time).total_seconds()
    end_s = start_s + _duration_s(kept)
    cut_off = _outside(whole, start_s, end_s) if "reviewed" in raw.flags else {}
    panels = [_panel(q, m, start_s, cut_off) for q, m in zip(quantities, motions, strict=True)]
    marks = load_marks(connection, record_id, start_s, end_s)
    return Traces(whole.step_s, max(end_s, _duration_s(whole)), labels, panels, marks)


def _panel(quantity: str, motion: Motion, start_s: float, cut_off: dict[str, FloatArray]) -> Panel:
    return Panel(
        quantity,
        motion.units,
        start_s,
        motion.waveform.channels_gal,
        say("no signal") if quantity in _FILTERED else say("no stable baseline"),
        cut_off if quantity == "acceleration" else {},
    )


def _duration_s(waveform: Waveform) -> float:
    return max(map(len, waveform.channels_gal.values()), default=0) * waveform.step_s


def _outside(whole: Waveform, start_s: float, end_s: float) -> dict[str, FloatArray]:
    """What lies outside a reviewed window, so that the analyst sees what was left out."""
    out = {}
    for name, x in whole.channels_gal.items():
        middle_s = (np.arange(len(x)) + 0.5) * whole.step_s
        if (outside := (middle_s < start_s) | (middle_s > end_s)).any():
            out[name] = np.where(outside, x - np.median(x), np.nan)
    return out
