"""What lies under and over every map: the sea, the land, borders and towns."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from matplotlib import ticker
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from analysis.grid.land import land_within, open_sea
from analysis.places.outlines import borders
from jiban.language.phrases import say
from jiban.plotting.frame import Frame
from jiban.plotting.marks import Marks

SEA, LAND = "#cfe3f0", "#e9e7e2"
_SHORE = {"color": "#4a6f8a", "linewidth": 0.5}
_COUNTRY = {"color": "0.2", "linewidth": 0.8, "linestyle": (0, (5, 1.5, 1, 1.5))}
_PROVINCE = {"color": "0.4", "linewidth": 0.5, "linestyle": (0, (2.5, 1.2))}
# Finer than this share of the map, a shore's turns cannot be seen.
_DETAIL = 1 / 1200


def draw_base(axes: Any, frame: Frame, *, name_towns: bool = True) -> Marks:
    """Make the axes a map of the frame. Stations and other symbols are added to what it returns.

    Images lie between the land and its lines. `sheet.add_caption` draws the legend and the credit.
    """
    axes.set(xlim=(frame.west, frame.east), ylim=(frame.south, frame.north), aspect=frame.aspect)
    axes.set_facecolor(SEA)
    axes.autoscale(enable=False)
    _number_edges(axes, frame)
    land, shores, countries, provinces = _outlines(frame)
    _explain_area(axes, SEA, say("sea"))
    axes.add_artist(PathPatch(land, facecolor=LAND, linewidth=0, zorder=-1, in_layout=False))
    for lines, label, style in (
        (shores, say("shore"), _SHORE),
        (provinces, say("prefecture or state"), _PROVINCE),
        (countries, say("country"), _COUNTRY),
    ):
        if lines:
            axes.add_collection(LineCollection(lines, label=label, zorder=2, **style), False)
    return Marks(axes, frame, name_towns=name_towns)


def fade_at_sea(axes: Any, frame: Frame, x: Any, y: Any) -> None:
    """If any of these cells lie in the open sea, as a geology layer may put them, the sea is laid over them."""
    sea, path = _open_sea(frame)
    if shapely.intersects_xy(sea, x, y).mean() > 0.005:
        axes.add_artist(PathPatch(path, fc=SEA, alpha=0.85, lw=0, zorder=1, in_layout=False))
        _explain_area(axes, "#dcdcd8", say("cells at sea, faded"))


def _explain_area(axes: Any, colour: str, label: str) -> None:
    axes.add_artist(Rectangle((0, 0), 0, 0, facecolor=colour, label=label, in_layout=False))


def _number_edges(axes: Any, frame: Frame) -> None:
    axes.tick_params(labelsize=7.5, length=2.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    if frame.in_degrees:
        axes.xaxis.set_major_formatter(lambda x, _: _degrees((x + 180) % 360 - 180, "EW"))
        axes.yaxis.set_major_formatter(lambda y, _: _degrees(y, "NS"))
    else:
        axes.set_xlabel(say("Easting (km, EPSG:{srid})", srid=frame.grid.srid))
        axes.set_ylabel(say("Northing (km)"))
        axes.ticklabel_format(useOffset=False)


def _degrees(value: float, sides: str) -> str:
    return f"{round(abs(value), 4):.7g}°{sides[bool(value < 0)]}"


@lru_cache(4)
def _outlines(frame: Frame) -> tuple[Path, list[Any], list[Any], list[Any]]:
    """The land, and the lines of shores, countries and provinces, in the frame's coordinates."""
    bounds = _beyond(frame)
    land = _projected(frame, land_within(bounds, _DETAIL))
    shores = [shapely.get_coordinates(ring) for ring in shapely.get_rings(land)]
    countries, provinces = (
        [line for line in (_xy(frame, each) for each in lines) if frame.holds(*line.T).any()]
        for lines in borders(bounds)
    )
    seen = [line for line in shores if frame.holds(*line.T).any()]
    return _path(land), seen, countries, provinces


@lru_cache(4)
def _open_sea(frame: Frame) -> tuple[Any, Path]:
    sea = _projected(frame, open_sea(_beyond(frame), _DETAIL))
    shapely.prepare(sea)
    return sea, _path(shapely.get_parts(sea))


def _beyond(frame: Frame) -> tuple[float, float, float, float]:
    """A little more than the frame, so that the edge where the land is cut is not seen."""
    west, south, east, north = frame.bounds_deg()
    margin = 0.05 * max(east - west, north - south)
    return west - margin, max(south - margin, -90), east + margin, min(north + margin, 90)


def _xy(frame: Frame, points: Any) -> Any:
    return points if frame.in_degrees else np.column_stack(frame.xy(*points.T[::-1]))


def _projected(frame: Frame, shapes: Any) -> Any:
    """A long straight edge in degrees is curved in UTM."""
    fine = shapes if frame.in_degrees else shapely.segmentize(shapes, 0.2)
    return shapely.transform(fine, lambda points: _xy(frame, points))


def _path(polygons: Any) -> Path:
    """Matplotlib leaves a hole where a ring turns the other way."""
    rings = shapely.get_rings(shapely.orient_polygons(polygons))
    parts = [Path(shapely.get_coordinates(ring), closed=True) for ring in rings]
    return Path.make_compound_path(*parts)
