"""The user's sites in a map, from the most exposed to the least."""

from typing import NamedTuple

from analysis.runs.store import Run
from analysis.shaking.sites import Sites
from analysis.shaking.sites_ranking import band_of, ranked_by, ranked_points
from analysis.shaking.sites_stored import SiteBand, site_bands, stored_sites
from analysis.shaking.sites_thresholds import Threshold, parse_thresholds
from archive.arrays import FloatArray, IntArray
from archive.database.connection import Connection
from archive.errors import UsageError
from jiban.web.home.shown import Band


class Ranking(NamedTuple):
    """Each site's worst point, in order. With no `threshold`, the order is that of the medians."""

    band: SiteBand
    points: IntArray
    threshold: Threshold | None = None
    probability: FloatArray | None = None


class Exposure(NamedTuple):
    """`refusal` says why a threshold that the reader typed was not taken."""

    sites: Sites
    bands: dict[Band, SiteBand]
    rankings: list[Ranking]
    refusal: str | None


def exposure(connection: Connection, run: Run, shown: Band | None, typed: str | None) -> Exposure:
    """By the thresholds typed, else by the run's own, else by the median of the band shown."""
    sites, bands = stored_sites(connection, run), site_bands(connection, run)
    assert sites

    def ranked(thresholds: list[Threshold]) -> list[Ranking]:
        rankings = []
        for threshold in thresholds:
            band = band_of(threshold, bands, run)
            points, probability = ranked_points(sites, band, threshold)
            rankings.append(Ranking(band, points, threshold, probability))
        return rankings

    try:
        rankings, refusal = ranked(parse_thresholds(typed.strip() or None) if typed else []), None
    except UsageError as error:
        rankings, refusal = [], str(error)
    rankings = rankings or ranked(parse_thresholds(run.parameters["thresholds"]))
    by_band = {(band.measure, band.period_s): band for band in bands}
    if not rankings:
        band = by_band[shown] if shown in by_band else bands[0]
        rankings = [Ranking(band, ranked_by(sites, band.value))]
    return Exposure(sites, by_band, rankings, refusal)
