"""From the Kanto downloads to stored spectra, beside a script of ObsPy and pyrotd."""

import multiprocessing
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import obspy

from archive.motion.settings import DEFAULT_PERIODS_S
from archive.parallel import core_count
from benchmarks.archives import archive, command
from benchmarks.harness import Row
from benchmarks.inputs import real_data, unpack_records

with warnings.catch_warnings(action="ignore"):  # it imports the deprecated pkg_resources
    import pyrotd

_PERIODS_S = np.array(DEFAULT_PERIODS_S)
_CHECKED_S = 0.3
# The script runs on every third record.
_EVERY = 3


def run() -> Iterator[Row]:
    if (root := real_data()) is None:
        yield Row("the main job", "skipped", accuracy="it needs data/kanto in JIBAN_TEST_DATA")
        return
    with tempfile.TemporaryDirectory() as name:
        records = unpack_records(root / "data/kanto", Path(name))
        _ours(root / "data/kanto")  # compiles
        # Each peer runs between two runs of jiban, so that a busy machine slows both alike.
        (ours_s, psa_gal), sample = _ours(root / "data/kanto"), records[::_EVERY]
        with multiprocessing.get_context("spawn").Pool(core_count()) as pool:
            pool.map(_script, records[: core_count()], 1)  # its imports are not timed
            for what, kinds, target in (
                ("PSA alone", ["psa"], None),
                ("all spectra", ["sv", "sa", "psa"], 10),
            ):
                start_s = time.perf_counter()
                peer_gal = pool.map(partial(_script, kinds=kinds), sample, 2)
                peer_s = (time.perf_counter() - start_s) * len(records) / len(sample)
                before_s, ours_s = ours_s, _ours(root / "data/kanto")[0]
                error = np.median(np.abs(np.divide(peer_gal, psa_gal[::_EVERY]) - 1))
                accuracy = f"RotD50 at {_CHECKED_S} s differs by {error:.1%}"
                yield _row(
                    f"ObsPy and pyrotd, {what}", (before_s + ours_s) / 2, peer_s, target, accuracy
                )


def _row(peer: str, ours_s: float, peer_s: float, target: float | None, accuracy: str = "") -> Row:
    ratio, times = peer_s / ours_s, (f"{ours_s:.1f} s", f"{peer_s:.1f} s")
    verdict = (f"{target:g} times", ratio >= target) if target else ("", None)
    return Row(f"Kanto, against {peer}", *times, ratio, *verdict, accuracy)


def _ours(downloads: Path) -> tuple[float, list[float]]:
    with archive() as (folder, connection):
        time_s, _ = command(folder, "ingest", downloads)
        query = """select value from spectra join record_files f using (record_id)
                   where (measure, spectra.component, period_s, f.component) = ('psa', 'rotd50', %s, 'ew')
                   order by regexp_replace(path, '.*/', '') collate "C" """
        return time_s, [row[0] for row in connection.execute(query, [_CHECKED_S])]


def _script(paths: list[Path], kinds: Sequence[str] = ("psa",)) -> float:
    """Peaks, and spectra of five components and RotD. jiban also picks corners, and stores intensity, SI and more."""
    pyrotd.processes = 1
    stream = obspy.Stream([obspy.read(path, "KNET")[0] for path in paths])
    for trace in stream:
        trace.data = trace.data * trace.stats.calib * 100
    stream.detrend("demean").taper(0.05, max_length=2).filter("highpass", freq=0.1, zerophase=True)
    velocity = stream.copy().integrate()
    for each in (stream, velocity, velocity.copy().integrate()):
        each.max()
    (east, north, up), step_s = (trace.data for trace in stream), stream[0].stats.delta
    for kind in kinds:
        for component in (east, north, up, (east + north) / 2**0.5, (east - north) / 2**0.5):
            pyrotd.calc_spec_accels(step_s, component, 1 / _PERIODS_S, osc_type=kind)
        if kind != "sv":
            rotated = pyrotd.calc_rotated_spec_accels(
                step_s, north, east, 1 / _PERIODS_S, percentiles=[50, 100], osc_type=kind
            )
    return float(rotated.spec_accel[2 * DEFAULT_PERIODS_S.index(_CHECKED_S)])
