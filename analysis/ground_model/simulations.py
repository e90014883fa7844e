"""Store the SAC files that OpenSWPC wrote for an earthquake, as spectra apart from the records."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.ground_model import tables
from analysis.ground_model.simulation_source import weakening
from analysis.runs.sensors import find_station
from archive.arrays import FloatArray
from archive.database.bulk import copy_rows
from archive.database.connection import Connection, writing
from archive.errors import FormatError, JibanError, UsageError
from archive.formats.waveforms.openswpc import Simulated, read_simulated
from archive.ingest import originals
from archive.ingest.unpack import Member, walk
from archive.motion.response import response_spectrum
from archive.motion.settings import DEFAULT_PERIODS_S
from archive.names import is_name

SHORTEST_S = 2.0
# The longest period that `simulation_scores` takes.
_LONGEST_SCORED_S = 10.0
_SAMPLES_PER_PERIOD = 5
_CYCLES = 3
_ByAxis = dict[str, tuple[Member, Simulated]]


@dataclass(frozen=True)
class Added:
    """How many stations were stored, why each other file was rejected, by path, and cautions."""

    stations: int
    rejected: dict[str, str]
    notes: tuple[str, ...] = ()


def add_simulation(
    connection: Connection,
    name: str,
    event_id: int,
    paths: Sequence[Path],
    shortest_s: float | None = None,
) -> Added:
    """Store each station's 5 % PSA in gal, the geometric mean of Vx and Vy, from SHORTEST_S up.

    Periods under `shortest_s`, or else under the one in the files' title, are left out.
    """
    if shortest_s is not None and not 0 < shortest_s <= _LONGEST_SCORED_S:
        raise UsageError(f"--shortest-period must be over 0 and at most {_LONGEST_SCORED_S:g} s")
    if not is_name(name):
        raise UsageError("--name has 1 to 200 printable characters")
    found, rejected = _read_horizontals(paths)
    if not (found or rejected):
        raise JibanError(
            "no file is one of OpenSWPC's Vx or Vy; run it with sw_wav_v = .true. and wav_format = 'sac'"
        )
    every = [trace for by_axis in found.values() for _, trace in by_axis.values()]
    periods_s, notes = _resolved_periods(every, shortest_s)
    notes += _cautions(every, periods_s)
    common = {"simulation": name, "event_id": event_id, "periods_s": periods_s}
    rows = []
    with writing(connection):
        for station, by_axis in sorted(found.items()):
            members, traces = zip(*by_axis.values(), strict=True)
            try:
                if len(traces) < 2:
                    raise FormatError("the other horizontal is missing")
                station_id = find_station(connection, station)
            except JibanError as error:
                rejected |= {member.path: str(error) for member in members}
                continue
            first, second = originals.store_originals(connection, list(map(_original, members)))
            x_gal, y_gal = (_psa_gal(trace, periods_s) for trace in traces)
            own = {"station_id": station_id, "psa_gal": np.sqrt(x_gal * y_gal)}
            rows.append(common | own | {"first_reading_id": first, "second_reading_id": second})
        copy_rows(connection, tables.simulated_record, rows)
    return Added(len(rows), rejected, tuple(notes) if rows else ())


def _resolved_periods(
    traces: list[Simulated], shortest_s: float | None
) -> tuple[FloatArray, list[str]]:
    """The periods that the simulation's grid carries, and what the user must know of the others."""
    notes = []
    titled_s = max((trace.shortest_s or 0 for trace in traces), default=0)
    if shortest_s is None:
        shortest_s = min(titled_s, _LONGEST_SCORED_S)
        if not all(trace.shortest_s for trace in traces):
            notes.append(
                f"the files do not tell their grid, which may not resolve the periods scored, from {SHORTEST_S:g} s; "
                "give --shortest-period: at least 5 cells over the slowest Vs, and the source's rise time"
            )
    elif shortest_s < titled_s and titled_s > SHORTEST_S:
        notes.append(
            f"the simulation was planned for {titled_s:g} s and over, and "
            "cannot resolve the shorter periods that are scored"
        )
    if shortest_s > SHORTEST_S:
        notes.append(
            f"the simulation cannot resolve periods under {shortest_s:g} s, so they are neither stored nor scored"
        )
    periods_s = np.array([t for t in DEFAULT_PERIODS_S if t >= max(SHORTEST_S, shortest_s)])
    if any(trace.widened for trace in traces) and periods_s[0] < 2 * titled_s:
        notes.append(f"the source's pulse was widened for the grid, which {weakening(titled_s)}")
    return periods_s, notes


def _cautions(traces: list[Simulated], periods_s: FloatArray) -> list[str]:
    """What the traces themselves show: too few samples, too few cycles, or an end in strong motion."""
    notes = []
    step_s = max((trace.step_s for trace in traces), default=0)
    if _SAMPLES_PER_PERIOD * step_s > periods_s[0]:
        notes.append(
            f"samples {step_s:.2g} s apart cannot resolve "
            f"periods under {_SAMPLES_PER_PERIOD * step_s:.2g} s; lower ntdec_w"
        )
    length_s = min((len(t.velocity_cm_s) * t.step_s for t in traces), default=np.inf)
    if length_s < _CYCLES * _LONGEST_SCORED_S:
        notes.append(
            f"{length_s:.0f} s of motion cannot resolve periods over {length_s / _CYCLES:.2g} s; raise nt"
        )
    speeds = ((trace.station, np.abs(trace.velocity_cm_s)) for trace in traces)
    if cut := {name for name, v in speeds if v[-len(v) // 10 :].max() > v.max() / 2}:
        notes.append(
            f"the motion ends at over half its peak at {len(cut)} of the stations, such as {min(cut)}: "
            "the run was too short, or diverged; raise nt, or set stabilize_pml"
        )
    return notes


def _read_horizontals(paths: Sequence[Path]) -> tuple[dict[str, _ByAxis], dict[str, str]]:
    """Vx and Vy by station, and the rejected files. Other components are passed over."""
    found: dict[str, _ByAxis] = {}
    rejected = {}
    for member in walk(paths):
        try:
            if member.fault:
                raise FormatError(member.fault)
            if member.data is None or not (trace := read_simulated(member.data)):
                continue
            by_axis = found.setdefault(trace.station, {})
            first, _ = by_axis.setdefault(trace.axis, (member, trace))
            if first.data != member.data:
                raise FormatError(f"{first.path} is the same channel; add one simulation at a time")
        except FormatError as error:
            rejected[member.path] = str(error)
    return found, rejected


def _original(member: Member) -> originals.Original:
    data = member.data or b""
    sha256, zstd = hashlib.sha256(data).digest(), originals.compress(data)
    return originals.Original(sha256, len(data), zstd, member.path, "simulation", {})


def _psa_gal(trace: Simulated, periods_s: FloatArray) -> FloatArray:
    """A simulation stops in motion, so its last 5 % is tapered before it is differentiated."""
    n = len(trace.velocity_cm_s)
    taper = np.sin(np.pi / 2 * np.minimum(np.arange(n)[::-1] / (0.05 * n), 1)) ** 2
    velocity = np.fft.rfft(trace.velocity_cm_s * taper, 2 * n)
    acceleration_gal = np.fft.irfft(velocity * 2j * np.pi * np.fft.rfftfreq(2 * n, trace.step_s))
    return response_spectrum(acceleration_gal, trace.step_s, periods_s, 0.05).psa_gal
