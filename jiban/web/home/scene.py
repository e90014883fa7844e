"""All that the map draws besides tiles: stations, sites, the earthquake's source, and the legend."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from analysis.grid.arrays import StoredLayer
from analysis.grid.land import open_sea
from analysis.grid.tiles import Grid
from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.findings import amount, digits, measure_name
from jiban.language.matching import translated
from jiban.language.phrases import say
from jiban.plotting.scales import jma_class_names
from jiban.subjects.shaking.source_marks import event_source_marks, load_source_marks
from jiban.web import layers
from jiban.web.home.shown import Layer, Shown
from jiban.web.home.sites import Exposure
from jiban.web.home.stations import Station

Limits = tuple[float, float]
MOST_SITES = 2000
_MOST_POINTS = 10_000
_FRAMED_STATIONS = 100
_MANY_CELLS = 200_000
# Fewer cells than this at sea are land that the shoreline lacks, such as a port's.
_SHARE_AT_SEA = 0.005
_M_PER_DEG = 111_200
# The view grows by at most these factors to take in the source, and the sites beyond the cells.
_GROWTH_FOR_SOURCE, _GROWTH_FOR_SITES = 3, 1.5


def _point(latitude: float, longitude: float, **properties: Any) -> dict[str, Any]:
    place = [round(float(longitude), 6), round(float(latitude), 6)]
    geometry = {"type": "Point", "coordinates": place}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def site_values(exposure: Exposure | None, layer: Layer | None) -> Any:
    """The layer's value at every point of the sites; None if their run does not have it."""
    band = exposure.bands.get(layer.band) if exposure and layer and layer.band else None
    return band and layer and (band.sigma if layer.deviation else band.value)


def own_limits(layer: Layer, stations: list[Station], at_sites: Any) -> Limits | None:
    """With no cells, the colours span the stations and the sites."""
    recorded = [] if layer.deviation else [station.value for station in stations]
    values = np.concatenate([np.array(recorded, float), [] if at_sites is None else at_sites])
    values = values[np.isfinite(values) & ((values > 0) | (not layer.scale.logarithmic))]
    return layers.widened(layer.scale, values.min(), values.max()) if len(values) else None


def legend(layer: Layer, limits: Limits, stations: list[Station], at_sites: Any) -> dict[str, Any]:
    """Where stations or sites pass an end of the cells' scale, that end says so."""
    found = layers.legend(layer.scale, limits)
    found["label"] = translated(layer.scale.label)
    if found["stepped"]:
        found["ticks"] = jma_class_names()
    elif own := own_limits(layer, stations, at_sites):
        ticks = found["ticks"]
        ticks[0] = f"≤ {ticks[0]}" if own[0] < limits[0] else ticks[0]
        ticks[-1] = f"≥ {ticks[-1]}" if own[1] > limits[1] else ticks[-1]
    return found


def _colours(values: Any, layer: Layer | None, limits: Limits | None) -> list[str | None]:
    if layer is None or limits is None:
        return [None] * len(values)
    return layers.colours(np.array(values, float), layer.scale, limits)


def _value(layer: Layer, value: float) -> str:
    if layer.band is None:
        return f"{translated(layer.scale.label)} {digits(value, 3)}"
    return f"{measure_name(*layer.band)} {amount(layer.band[0], value)}"


def station_marks(stations: list[Station], layer: Layer, limits: Limits | None) -> list[Any]:
    """A station has no deviation, so over that layer it has no colour."""
    colours = _colours([s.value for s in stations], None if layer.deviation else layer, limits)
    return [
        _point(
            station.latitude,
            station.longitude,
            rank=rank,
            colour=colour,
            outlier=station.outlier,
            label=station.label,
            value=None if station.value is None else _value(layer, station.value),
            link=f"/stations/{station.station_id}",
        )
        for rank, (station, colour) in enumerate(zip(stations, colours, strict=True), 1)
    ]


def site_marks(exposure: Exposure, layer: Layer | None, limits: Limits | None) -> dict[str, Any]:
    """The most exposed sites at their worst points; and the points along lines and over areas."""
    sites, values = exposure.sites, site_values(exposure, layer)
    if values is None:
        values = np.full(len(sites), np.nan)
    worst = exposure.rankings[0].points[:MOST_SITES]
    spread = np.flatnonzero(np.bincount(sites.site_number)[sites.site_number] > 1)
    spread = spread[:: 1 + len(spread) // _MOST_POINTS]

    def value(n: int) -> str | None:
        known = layer and not layer.deviation and np.isfinite(values[n])
        return _value(layer, values[n]) if layer and known else None

    def marks(points: Any) -> list[Any]:
        colours = _colours(values[points], layer, limits)
        return [
            _point(
                sites.latitude[n],
                sites.longitude[n],
                rank=rank,
                colour=colour,
                label=sites.name[n],
                value=value(n),
            )
            for rank, (n, colour) in enumerate(zip(points.tolist(), colours, strict=True), 1)
        ]

    return {"sites": marks(worst), "site_points": marks(spread)}


def source_marks(connection: Connection, shown: Shown) -> dict[str, Any]:
    """The epicentre and the rupture as the run took them; with no run, as the archive has them."""
    if shown.run and shown.shaking:
        place, outline, estimated = load_source_marks(connection, shown.run)
    elif shown.event_id is not None:
        place, outline, estimated = event_source_marks(connection, shown.event_id)
    else:
        place, outline, estimated = None, None, False
    link = shown.event_id and f"/events/{shown.event_id}"
    found: dict[str, Any] = {"epicentre": [], "rupture": []}
    if place:
        found["epicentre"] = [_point(*place, label=say("Epicentre"), link=link)]
    if outline is not None:
        geometry, properties = shapely.geometry.mapping(outline), {"estimated": estimated}
        found["rupture"] = [{"type": "Feature", "geometry": geometry, "properties": properties}]
    return found


def flooded(connection: Connection, grid_run: Run, cells: StoredLayer) -> list[Any]:
    """The open sea as a feature, if cells lie in it, as `--sea` or a geology layer may put them."""
    west, south, east, north = given = tuple(grid_run.parameters["bounds"])
    sea = _open_sea(given)
    x, y = (
        a.ravel() for a in np.meshgrid(np.linspace(west, east, 60), np.linspace(south, north, 60))
    )
    grid = Grid(grid_run.parameters["srid"], grid_run.parameters["size_m"])
    coarse = grid_run.parameters["n_cells"] > _MANY_CELLS
    filled = np.isfinite(cells.values_at(connection, grid, y, x, coarse=coarse))
    wet = filled & shapely.intersects_xy(sea, x, y)
    # A cell on the shore reaches out to sea by its own size, and a coarse sample by five times that.
    reach_deg = (5 if coarse else 1) * grid.size_m / _M_PER_DEG
    offshore = shapely.distance(sea.boundary, shapely.points(x[wet], y[wet])) > reach_deg
    if offshore.sum() <= _SHARE_AT_SEA * filled.sum():
        return []
    return [{"type": "Feature", "geometry": shapely.geometry.mapping(sea), "properties": {}}]


@lru_cache(8)
def _open_sea(bounds: tuple[float, ...]) -> Any:
    west, south, east, north = bounds
    # The cells at the edge reach past the bounds.
    return open_sea((west - 0.02, south - 0.02, east + 0.02, north + 0.02), (east - west) / 2000)


def frame(cells: list[float] | None, marks: dict[str, list[Any]]) -> list[float] | None:
    """West, south, east and north of the first view: the cells, or else the sites and strongest stations."""

    def places(features: list[Any]) -> Any:
        return shapely.get_coordinates([shapely.geometry.shape(f["geometry"]) for f in features])

    sites, stations = places(marks["sites"]), places(marks["stations"][:_FRAMED_STATIONS])
    source = places(marks["epicentre"] + marks["rupture"])
    held = np.reshape(cells, (2, 2)) if cells else np.vstack([sites, stations])
    if not len(held := held if len(held) else source):
        return None
    # Counted from the first place, longitudes do not jump at 180°.
    middle = held[0, 0]

    def box(points: Any) -> Any:
        x = (points[:, 0] - middle + 180) % 360 - 180 + middle
        return np.array([[x.min(), points[:, 1].min()], [x.max(), points[:, 1].max()]])

    view = box(held)
    side_deg = max(np.ptp(view, axis=0).max(), 0.5)
    for more, growth in ((source, _GROWTH_FOR_SOURCE), (sites, _GROWTH_FOR_SITES)):
        if np.ptp(wider := box(np.vstack([view, more])), axis=0).max() <= growth * side_deg:
            view = wider
    return list(view.ravel().tolist())
