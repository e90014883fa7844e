"""A map's symbols and names. They are placed as it is drawn, when its size on the page is known."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib import colors, patheffects
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.markers import MarkerStyle
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, IdentityTransform

from analysis.places.outlines import towns
from jiban.language.phrases import say
from jiban.language.reader import reader
from jiban.plotting.frame import Frame
from jiban.plotting.room import Place, Room, beside
from jiban.plotting.text_widths import text_width

HALO = [patheffects.withStroke(linewidth=2, foreground="white")]
_POINTER = {"color": "0.1", "linewidth": 0.55}
_LETTERS_PT, _TOWN_PT, _STAR_PT = 7, 2.6, 13
_MOST_TOWNS = 8
# Named towns keep this share of the panel apart, so that they do not all lie round the capital.
_TOWNS_APART = 0.16
# A crowd of symbols is made small enough to cover about this share of the panel.
_COVER = 0.05


@dataclass(frozen=True)
class _Symbols:
    """`xy` is [symbol, x or y] in the frame's coordinates, the most important first."""

    xy: Any
    faces: Any
    marker: str
    most_pt: float
    names: Sequence[str]


class Marks(Artist):
    """What is added first has first claim to its place. A later symbol steps aside, with a line back to its own."""

    def __init__(self, axes: Any, frame: Frame, *, name_towns: bool = True) -> None:
        super().__init__()
        self.frame, self._panel, self._name_towns = frame, axes, name_towns
        self._symbols: list[_Symbols] = []
        self._stars: list[tuple[Any, str]] = []
        self._avoided: list[Any] = []
        self._arranged: tuple[Any, list[Artist]] = None, []
        self._to_page = Affine2D()  # from points on the panel
        self.set(zorder=6, in_layout=False)
        axes.add_artist(self)
        if name_towns:
            self._explain(say("town"), "o", _TOWN_PT, "k")

    def add(
        self,
        latitude: Any,
        longitude: Any,
        faces: Any,
        label: str,
        marker: str = "o",
        most_pt: float = 6,
        names: Sequence[str] = (),
    ) -> None:
        """Symbols at places in degrees, the most important first. Those off the map are not drawn."""
        xy = np.column_stack(self.frame.xy(latitude, longitude))
        if not (seen := self.frame.holds(*xy.T)).any():
            return
        rgba = np.broadcast_to(colors.to_rgba_array(faces), (len(xy), 4))
        named = [name for name, shown in zip(names, seen, strict=False) if shown]
        self._symbols.append(_Symbols(xy[seen], rgba[seen], marker, most_pt, named))
        self._explain(label, marker, most_pt, faces if isinstance(faces, str) else "white")

    def add_epicentre(self, latitude: float, longitude: float) -> None:
        """Off the map, it is drawn white, where the way to it from the middle leaves the map."""
        place = np.array(self.frame.xy(latitude, longitude), float)
        if not np.isfinite(place).all():  # far outside a UTM zone
            return
        low, high = np.reshape(self.frame[1:], (2, 2))
        middle, inside = (low + high) / 2, self.frame.holds(*place)
        if not inside:
            place = (
                middle + (place - middle) * 0.96 / np.abs((place - middle) / (high - middle)).max()
            )
        label, face = (say("epicentre"), "cyan") if inside else (say("toward the epicentre"), "w")
        self._stars.append((place, face))
        self._explain(label, "*", _STAR_PT, face)

    def keep_clear(self, x: Any, y: Any) -> None:
        """Points, in the frame's coordinates, that names should not cover."""
        self._avoided.append(np.column_stack([x, y]))

    def _explain(self, label: str, marker: str, size_pt: float, face: str) -> None:
        """An entry for the legend."""
        style = {"markersize": size_pt, "markerfacecolor": face, "markeredgewidth": 0.6}
        self._panel.plot([], [], marker, color="k", label=label, **style)
        if self._symbols:
            self._panel.plot([], [], label=say("points to the true place"), **_POINTER)

    def draw(self, renderer: Any) -> None:
        box, pixels = self._panel.bbox, self._panel.figure.dpi / 72
        self._to_page.clear().scale(pixels).translate(box.x0, box.y0)
        size = round(box.width / pixels, 1), round(box.height / pixels, 1)
        if self._arranged[0] != size:  # the same in each file that it is saved to
            self._arranged = size, self.arrange(*size)
        for artist in self._arranged[1]:
            artist.set_figure(self._panel.figure)
            artist.draw(renderer)

    def arrange(self, width: float, height: float) -> list[Artist]:
        """All that is to be drawn on a panel of this size, in points."""
        page = _Page(self.frame, width, height, self._to_page)
        for place, face in self._stars:
            page.put_star(place, face)
        crowd = sum(len(each.xy) for each in self._symbols)
        fitting_pt = max(math.sqrt(_COVER * width * height / max(crowd, 1)), 2.4)
        for points in [*self._avoided, *(each.xy for each in self._symbols)]:
            page.room.spare(page.at(points).tolist(), min(fitting_pt, 4))
        for each in self._symbols:
            page.put_symbols(each, each.most_pt if each.names else min(each.most_pt, fitting_pt))
        page.put_left_out()
        page.put_scale_bar()
        if self._name_towns:
            page.put_towns()
        return page.finished()


class _Page:
    """One arrangement of a panel, in points from its lower left corner."""

    def __init__(self, frame: Frame, width: float, height: float, to_page: Affine2D) -> None:
        self.room = Room(width, height)
        self._frame, self._width, self._height, self._to_page = frame, width, height, to_page
        self._artists: list[Artist] = []
        self._pointers: list[tuple[Place, Place]] = []
        self._left_out = 0
        # Boxes of the symbols that have names, and of the names. A pointer across one would mislead.
        self._named: list[Any] = []
        self._names: list[Any] = []

    def at(self, xy: Any) -> Any:
        low, high = np.reshape(self._frame[1:], (2, 2))
        return (xy - low) / (high - low) * (self._width, self._height)

    def finished(self) -> list[Artist]:
        styles: Any = {"color": "w", "linewidth": 1.2, "alpha": 0.6}, _POINTER
        lines = [LineCollection(self._pointers, transform=self._to_page, **s) for s in styles]
        return [*lines, *self._artists]

    def put_star(self, xy: Any, face: str) -> None:
        x, y = self.at(xy)
        self.room.take(x, y, 0.8 * _STAR_PT, 0.8 * _STAR_PT)
        self._draw([(x, y)], face, "*", _STAR_PT)

    def put_symbols(self, symbols: _Symbols, size_pt: float) -> None:
        own = [(x, y) for x, y in self.at(symbols.xy).tolist()]
        found = self.room.for_symbols(own, size_pt + 0.3)
        placed = {n: place for n, place in enumerate(found) if place}
        self._left_out += len(own) - len(placed)
        self._pointers += [(own[n], place) for n, place in placed.items() if place != own[n]]
        self._draw(list(placed.values()), symbols.faces[list(placed)], symbols.marker, size_pt)
        named = [pair for pair in zip(symbols.names, found, strict=False) if pair[1]]
        self._named += [shapely.Point(place).buffer(size_pt / 2, 1) for _, place in named]
        for name, place in named:
            self._left_out += not (place and self._put_name(name, place, size_pt, needed=True))

    def put_left_out(self) -> None:
        """In a free corner, or else on the panel's upper edge: it must be said."""
        if self._left_out:
            text = say("marks with no room: {count}", count=self._left_out)
            corner = self._corner(text_width(text, _LETTERS_PT), 9)
            self._write(text, corner or (self._width / 2, self._height + 3), "k")

    def put_scale_bar(self) -> None:
        if (width_km := self._frame.width_km) > 2500:  # no one scale holds
            return
        decade = 10 ** math.floor(math.log10(width_km / 4))
        km = max(n * decade for n in (1, 2, 5) if n * decade <= width_km / 4)
        length = km / width_km * self._width
        if centre := self._corner(length, 13):
            x, y = centre
            bar = [(x - length / 2, y - 5), (x + length / 2, y - 5)]
            style: Any = {"transform": self._to_page, "color": "k", "path_effects": HALO}
            self._artists.append(LineCollection([bar], **style))
            self._write(f"{km:g} km", (x, y + 1.5), "k")

    def put_towns(self) -> None:
        tried: list[Place] = []  # no lesser town stands in for one whose name found no room
        count, apart = 0, _TOWNS_APART * max(self._width, self._height)
        for town in towns(self._frame.bounds_deg(), reader().language, 80):
            x, y = self.at(np.array(self._frame.xy(town.latitude, town.longitude)))
            inside = min(x, y, self._width - x, self._height - y) > _TOWN_PT
            if not inside or any(math.dist((x, y), other) < apart for other in tried):
                continue
            tried.append((x, y))
            # Where a symbol stands on the town, the name alone marks it.
            dot = self.room.claim([(x, y)], _TOWN_PT, _TOWN_PT)
            if self._put_name(town.name, (x, y), _TOWN_PT, needed=False):
                self._draw([dot] if dot else [], "k", "o", _TOWN_PT)
                if (count := count + 1) == _MOST_TOWNS:
                    break

    def _put_name(self, name: str, place: Place, symbol_pt: float, *, needed: bool) -> bool:
        """One that is `needed` may push stations aside, and its pointer may cross what else is named."""
        width, height = text_width(name, _LETTERS_PT) + 1, _LETTERS_PT + 2
        gaps = [symbol_pt / 2 + gap for gap in (1, 4, 8, 13, 19, 26, 34, 44)]
        centres = np.array(list(beside(*place, width, height, gaps)))
        half = np.array([width, height]) / 2
        ends = np.clip(place, centres - half, centres + half)
        pointers = shapely.linestrings(np.stack([np.broadcast_to(place, ends.shape), ends], 1))
        others = [box for box in self._named if not shapely.intersects_xy(box, *place)]
        crossed = shapely.GeometryCollection([*others, *self._names])
        clear = centres[~shapely.intersects(pointers, crossed)].tolist()
        # Among stations a long pointer is hard to follow, so a needed name tries only the nearest.
        centre = self.room.claim(clear[:16] if needed else clear, width, height, sparing=True)
        if needed and not centre:
            centre = self.room.claim([*clear, *centres.tolist()], width, height)
        if not centre:
            return False
        self._names.append(shapely.box(*(centre - half), *(centre + half)))
        x, y = np.clip(place, centre - half + 1, centre + half - 1)
        if math.dist((x, y), place) > gaps[0] + 2:
            self._pointers.append((place, (x, y)))
            for along in np.linspace(place, (x, y), 30).tolist():
                self.room.take(along[0], along[1], 1, 1)
        self._write(name, centre, "k" if needed else "0.3")
        return True

    def _corner(self, width: float, height: float) -> Place | None:
        centres = _corners(self._width, self._height, width, height)
        return self.room.claim(centres, width, height, sparing=True)

    def _write(self, text: str, centre: Place, colour: str) -> None:
        style: Any = {"ha": "center", "va": "center", "path_effects": HALO, "parse_math": False}
        self._artists.append(
            Text(*centre, text, color=colour, size=_LETTERS_PT, transform=self._to_page, **style)
        )

    def _draw(self, places: Sequence[Place], faces: Any, marker: str, size_pt: float) -> None:
        """With a black edge, and a white one round that, so that it shows on any colour."""
        shape, edge_pt = MarkerStyle(marker), min(0.6, size_pt / 10)
        symbols = PathCollection(
            [shape.get_path().transformed(shape.get_transform())],
            sizes=[size_pt**2],
            offsets=np.reshape(places, (-1, 2)),
            offset_transform=self._to_page,
            transform=IdentityTransform(),
            facecolors=faces,
            edgecolors="k",
            linewidths=edge_pt,
        )
        if size_pt > 4 or len(places) == 1:  # a crowd has no room for it
            rim = copy(symbols)
            rim.set(edgecolor="w", linewidth=edge_pt + 1)
            self._artists.insert(0, rim)
        self._artists.append(symbols)


def _corners(width: float, height: float, box_width: float, box_height: float) -> Iterator[Place]:
    """Centres for a box, from the corners inward."""
    for gap in (5, 18, 31):
        for y in (gap + box_height / 2, height - gap - box_height / 2):
            yield from ((width - 6 - box_width / 2, y), (6 + box_width / 2, y))
