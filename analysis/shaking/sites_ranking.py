"""A map's sites as a list: in the file's order, or ranked by the probability of exceeding thresholds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from analysis.runs.store import Run
from analysis.shaking.sites import Sites, worst_points
from analysis.shaking.sites_stored import SiteBand, site_bands, stored_sites
from analysis.shaking.sites_thresholds import Threshold
from archive.arrays import FloatArray, IntArray
from archive.database.connection import Connection
from archive.errors import JibanError, UsageError
from archive.rows import Rows

_COLUMNS = ("site", "measure", "period_s", "value", "sigma")


def site_rows(connection: Connection, run: Run, thresholds: Sequence[Threshold] = ()) -> Rows:
    """A row per site and band, in the file's order. A line or an area is judged by its worst point.

    With thresholds, each one's sites come ranked, and then the bands that have no threshold.
    """
    if (sites := stored_sites(connection, run)) is None:
        raise JibanError(f"run {run.run_id} has no sites; `jiban map --sites` makes one that has")
    bands = site_bands(connection, run)
    rows: list[tuple[Any, ...]] = []
    for threshold in thresholds:
        band = band_of(threshold, bands, run)
        ranked, probability = ranked_points(sites, band, threshold)
        verdict = [
            [threshold.value] * len(ranked),
            _listed(probability, 6),
            list(range(1, len(ranked) + 1)),
        ]
        rows += _rows(sites, band, ranked, verdict)
    judged = {(threshold.measure, threshold.period_s) for threshold in thresholds}
    blanks: list[list[Any]] = [[None] * sites.n_sites] * (3 if thresholds else 0)
    others = [
        _rows(sites, band, worst_points(sites.site_number, band.value), blanks)
        for band in bands
        if (band.measure, band.period_s) not in judged
    ]
    rows += [row for of_site in zip(*others, strict=True) for row in of_site]
    verdicts = ("threshold", "probability", "rank") if thresholds else ()
    return Rows([*_COLUMNS, *verdicts, *_whereabouts(sites, np.arange(0))], rows)


def ranked_points(
    sites: Sites, band: SiteBand, threshold: Threshold
) -> tuple[IntArray, FloatArray]:
    """Each site's worst point, the most exposed first, and its probability of exceeding the threshold."""
    # The probability rounds to 1 at many sites, and the score still tells them apart.
    score = threshold.score(band.value, band.sigma)
    ranked = ranked_by(sites, score)
    return ranked, ndtr(score[ranked])


def ranked_by(sites: Sites, score: FloatArray) -> IntArray:
    """Each site's point of the highest score, the highest first."""
    worst = worst_points(sites.site_number, score)
    return worst[np.argsort(-score[worst], kind="stable")]


def band_of(threshold: Threshold, bands: Sequence[SiteBand], run: Run) -> SiteBand:
    """The band of the threshold's measure and period, or an error."""
    for band in bands:
        if (band.measure, band.period_s) == (threshold.measure, threshold.period_s):
            return band
    raise UsageError(
        f"run {run.run_id} has nothing to set against {threshold}; map again with that --threshold"
    )


def _rows(
    sites: Sites, band: SiteBand, points: IntArray, verdict: list[list[Any]]
) -> list[tuple[Any, ...]]:
    columns = [
        [sites.name[n] for n in points.tolist()],
        [band.measure] * len(points),
        [band.period_s] * len(points),
        _listed(band.value[points]),
        _listed(band.sigma[points]),
        *verdict,
        *_whereabouts(sites, points).values(),
    ]
    return list(zip(*columns, strict=True))


def _whereabouts(sites: Sites, points: IntArray) -> dict[str, list[Any]]:
    """The way along is told if any site is a line, and the set if there are several."""
    columns = {
        "latitude": _listed(sites.latitude[points], 7),
        "longitude": _listed(sites.longitude[points], 7),
    }
    if np.isfinite(sites.along_km).any():
        columns["along_km"] = _listed(sites.along_km[points], 3)
    if sites.site_set and len(sites.sets) > 1:
        columns["site_set"] = [sites.site_set[n] for n in points.tolist()]
    return columns


def _listed(values: FloatArray, decimals: int | None = None) -> list[Any]:
    cells = (values if decimals is None else values.round(decimals)).astype(object)
    cells[np.isnan(values)] = None
    return list(cells)
