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
# On a map narrower than this, the strip of cells along a shore is wide enough to mislead.
_CLOSE_KM = 120
_FEW = 0.005  # of the cells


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
    _explain_area(axes, LAND, say("land"))
    axes.add_artist(PathPatch(land, facecolor=LAND, linewidth=0, zorder=-1, in_layout=False))
    for lines, label, style in (
        (shores, say("shore"), _SHORE),
        (provinces, say("prefecture or state"), _PROVINCE),
        (countries, say("country"), _COUNTRY),
    ):
        if lines:
            pale = LineCollection(lines, color="w", alpha=0.4, linewidth=1.3, zorder=1.5)
            axes.add_collection(pale, False)  # so that it shows on dark cells too
            axes.add_collection(LineCollection(lines, label=label, zorder=2, **style), False)
    return Marks(axes, frame, name_towns=name_towns)


def mark_sea(axes: Any, frame: Frame, x: Any, y: Any) -> None:
    """Lay the sea over those of these cells that are not on land.

    Cells near the shore may be reclaimed land, where ports stand, so they keep their colours.
    """
    sea, path = _open_sea(frame)
    over: Any = {"linewidth": 0, "zorder": 1, "in_layout": False}
    if frame.width_km < _CLOSE_KM:
        water = shapely.box(*frame[1:]).difference(shapely.union_all(_land(frame)))
        if shapely.intersects_xy(water, x, y).mean() > _FEW:
            hatched: Any = {"hatch": "/////", "edgecolor": SEA, "hatch_linewidth": 0.9}
            axes.add_artist(PathPatch(_path(water), fill=False, **hatched, **over))
            _explain_area(axes, "0.55", say("cells off the shore"), linewidth=0, **hatched)
    # A geology layer can make cells of the open sea. So can an island that is too small for GSHHG.
    if shapely.intersects_xy(sea, x, y).mean() > _FEW:
        axes.add_artist(PathPatch(path, facecolor=SEA, alpha=0.9, **over))
        _explain_area(axes, "#cfdade", say("cells at sea, faded"))


def _explain_area(axes: Any, colour: str, label: str, **style: Any) -> None:
    swatch = Rectangle((0, 0), 0, 0, facecolor=colour, label=label, in_layout=False, **style)
    axes.add_artist(swatch)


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
    size = round(abs(value), 4)
    return f"{size:.7g}°{'' if size in (0, 180) else sides[bool(value < 0)]}"


@lru_cache(4)
def _land(frame: Frame) -> Any:
    return _projected(frame, land_within(_beyond(frame), _DETAIL))


@lru_cache(4)
def _outlines(frame: Frame) -> tuple[Path, list[Any], list[Any], list[Any]]:
    """The land, and the lines of shores, countries and provinces, in the frame's coordinates."""
    land = _land(frame)
    shores = [shapely.get_coordinates(ring) for ring in shapely.get_rings(land)]
    countries, provinces = (
        [line for line in (_xy(frame, each) for each in lines) if frame.holds(*line.T).any()]
        for lines in borders(_beyond(frame))
    )
    seen = [line for line in shores if frame.holds(*line.T).any()]
    return _path(land), seen, countries, provinces


@lru_cache(4)
def _open_sea(frame: Frame) -> tuple[Any, Path]:
    sea = _projected(frame, open_sea(_beyond(frame), _DETAIL))
    shapely.prepare(sea)
    return sea, _path(sea)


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
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(polygons)))
    parts = [Path(shapely.get_coordinates(ring), closed=True) for ring in rings]
    return Path.make_compound_path(*parts)
