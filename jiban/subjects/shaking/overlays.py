"""What a map's figure shows over its cells: the earthquake, the stations and the user's sites."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from analysis.shaking.sites import Sites
from archive.arrays import FloatArray, IntArray
from jiban.language.phrases import say
from jiban.plotting.frame import Frame
from jiban.plotting.marks import HALO, Marks
from jiban.subjects.shaking.findings import percent
from jiban.subjects.shaking.source_marks import SourceMarks

MOST_NAMES, _LONGEST_NAME = 12, 24
# More sites than this are drawn as cells are, each in its own place.
_MOST_SYMBOLS = 500
# The picture grows by at most this factor to take in the source.
_MOST_GROWTH = 2.5


class Ranked(NamedTuple):
    """Each site's worst point, the most exposed first, and its probability of exceeding the threshold."""

    points: IntArray
    probability: FloatArray


def with_source(frame: Frame, source: SourceMarks) -> Frame:
    """A source offshore lies outside the cells of land."""
    places = source.rings() + ([np.array([source.epicentre]).T] if source.epicentre else [])
    if not places:
        return frame
    latitude, longitude = np.hstack(places)
    return frame.taking_in(latitude, longitude, _MOST_GROWTH)


def draw_source(axes: Any, marks: Marks, source: SourceMarks) -> None:
    """The rupture from above, dashed if it is an estimate; and the epicentre."""
    label, dashes = (say("rupture, estimated"), "--") if source.estimated else (say("rupture"), "-")
    for ring in source.rings():
        x, y = marks.frame.xy(*ring)
        if np.isfinite([x, y]).all():
            line = shapely.LineString(np.column_stack([x, y]))
            step = (marks.frame.east - marks.frame.west) / 150
            seen = shapely.segmentize(shapely.clip_by_rect(line, *marks.frame[1:]), step)
            if not seen.is_empty:
                axes.plot(x, y, "k", ls=dashes, lw=1.2, path_effects=HALO, zorder=4, label=label)
                marks.keep_clear(*shapely.get_coordinates(seen).T)
    if source.epicentre:
        marks.add_epicentre(*source.epicentre)


def draw_stations(marks: Marks, shades: Any, stations: FloatArray) -> None:
    """`stations` is [latitude, longitude, value or whether an outlier; station], the strongest first."""
    wild = stations[3] == 1
    for own, label, marker in (
        (stations[:, wild], say("station, an outlier"), "^"),
        (stations[:, ~wild], say("station, as recorded"), "o"),
    ):
        if own.size:
            marks.add(own[0], own[1], shades.to_rgba(own[2]), label, marker)


def draw_sites(
    axes: Any, marks: Marks, sites: Sites, shades: Any, values: FloatArray, ranked: Ranked | None
) -> None:
    """Each point in its colour, the highest foremost. A few sites are named, a line at its highest or worst point."""
    order = np.argsort(-values, kind="stable")
    symbols = order[:0]
    if sites.n_sites <= _MOST_SYMBOLS:
        symbols = order[np.sort(np.unique(sites.site_number[order], return_index=True)[1])]
        names = [_shortened(sites.name[n]) for n in symbols] if len(symbols) <= MOST_NAMES else []
        if ranked:
            symbols = ranked.points
            names = [
                f"{rank}. {_shortened(sites.name[n])} ({percent(chance)})"
                for rank, (n, chance) in enumerate(zip(symbols, ranked.probability, strict=True), 1)
            ]
        places = sites.latitude[symbols], sites.longitude[symbols]
        marks.add(
            *places, shades.to_rgba(values[symbols]), say("site, as estimated"), "s", 6.5, names
        )
    if len(symbols) < len(sites):
        # On a dark edge that neighbours share, so that a line of them reads as a line.
        rising = order[::-1]
        x, y = marks.frame.xy(sites.latitude[rising], sites.longitude[rising])
        style = {"marker": "s", "linewidths": 0, "rasterized": len(sites) > 2000, "zorder": 4.5}
        axes.scatter(x, y, s=10, c="k", **style)
        axes.scatter(x, y, s=4, c=shades.to_rgba(values[rising]), **style)
        label = say("points of sites, the highest on top")
        axes.plot([], [], "s", color="k", markerfacecolor="w", markersize=3, label=label)


def _shortened(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
