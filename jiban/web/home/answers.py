"""The lists beside the map: the user's sites, and the stations and towns where it shook hardest."""

import shlex
from typing import Any

import numpy as np

from analysis.grid.tiles import Grid
from analysis.places.names import place_name
from analysis.places.outlines import towns
from analysis.runs.store import Run
from analysis.shaking.sites_sets import set_names
from analysis.shaking.sites_thresholds import Threshold
from archive.database.connection import Connection
from archive.vocabulary import VECTOR_MEASURES
from jiban.findings import amount, measure_name
from jiban.language.reader import reader
from jiban.subjects.shaking.findings import level_of, percent
from jiban.web.api import cells_of
from jiban.web.home.shown import Layer, Shown
from jiban.web.home.sites import Exposure, Ranking
from jiban.web.home.stations import Recorded

_LISTED_SITES = 10
_LISTED = 5
_MOST_TOWNS = 2000


def site_lists(exposure: Exposure) -> list[dict[str, Any]]:
    """The first sites of each ranking."""
    return [_site_list(exposure, ranking) for ranking in exposure.rankings]


def _site_list(exposure: Exposure, ranking: Ranking) -> dict[str, Any]:
    sites, (band, points, threshold, probability) = exposure.sites, ranking
    rows = [
        {
            "name": sites.name[n],
            "along_km": None if np.isnan(sites.along_km[n]) else f"{sites.along_km[n]:.1f}",
            "place": (float(sites.latitude[n]), float(sites.longitude[n])),
            "value": amount(band.measure, band.value[n]) if np.isfinite(band.value[n]) else None,
            "chance": None if probability is None else percent(probability[rank]),
        }
        for rank, n in enumerate(points[:_LISTED_SITES].tolist())
    ]
    return {
        "measure": measure_name(band.measure, band.period_s),
        "level": threshold and level_of(threshold),
        "rows": rows,
    }


def example_threshold(exposure: Exposure) -> str:
    """One that this run can answer, near its first site's median."""
    band, points, *_ = exposure.rankings[0]
    level = float(f"{band.value[points[0]]:.1g}")
    return str(Threshold(band.measure, band.period_s, level)).removesuffix(".0")


def command_for_sites(connection: Connection, shown: Shown) -> str:
    """What would rank the user's sites in this earthquake."""
    sites = shlex.quote(next(iter(set_names(connection)), "sites.csv"))
    return f'jiban map {shown.event_id} --sites {sites} --threshold "pga>200"'


def strongest_stations(records: Recorded) -> dict[str, Any] | None:
    """By intensity, or by what most records have in its place."""
    if not (measures := records.measures()):
        return None
    measure = measures[0]
    ranked = records.strongest(measure)
    rows = [
        row
        | {
            "value": amount(measure, row[measure]),
            "place": row["latitude"] is not None
            and place_name(row["latitude"], row["longitude"], reader().language),
        }
        for row in ranked[:_LISTED]
    ]
    return {
        "measure": measure_name(measure),
        "rows": rows,
        "horizontal": measure not in VECTOR_MEASURES,
        "count": len(ranked),
        "n_unmeasured": sum(row[measure] is None for row in records.rows),
    }


def strongest_towns(connection: Connection, run: Run, layer: Layer) -> dict[str, Any] | None:
    """By the median in the cell of each town's centre."""
    if not (layer.cells and layer.band):
        return None
    given = cells_of(run).grid_run(connection, run).parameters
    if not (within := towns(given["bounds"], reader().language, _MOST_TOWNS)):
        return None
    latitude, longitude = np.array([(town.latitude, town.longitude) for town in within]).T
    grid = Grid(given["srid"], given["size_m"])
    values = layer.cells.values_at(connection, grid, latitude, longitude, coarse=False)
    rows = [
        {
            "name": within[n].name,
            "place": (within[n].latitude, within[n].longitude),
            "value": amount(layer.band[0], values[n]),
        }
        for n in np.argsort(-values, kind="stable")[:_LISTED].tolist()
        if np.isfinite(values[n])
    ]
    return {"measure": measure_name(*layer.band), "rows": rows} if rows else None
