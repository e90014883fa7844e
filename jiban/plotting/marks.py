"""A map's symbols and names. They are placed as it is drawn, when its size on the page is known."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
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
from jiban.plotting.room import Place, Room
from jiban.plotting.text_widths import text_width

HALO = [patheffects.withStroke(linewidth=2, foreground="white")]
_POINTER = {"color": "0.1", "linewidth": 0.45}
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
        """Points, in the frame's coordinates, that no name may cover."""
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
            self._arranged = size, sorted(self.arrange(*size), key=Artist.get_zorder)
        for artist in self._arranged[1]:
            artist.set_figure(self._panel.figure)
            artist.draw(renderer)

    def arrange(self, width: float, height: float) -> Iterator[Artist]:
        """All that is to be drawn on a panel of this size, in points."""
        room, pointers = Room(width, height), list[tuple[Place, Place]]()
        low, high = np.reshape(self.frame[1:], (2, 2))

        def on_panel(xy: Any) -> Any:
            return (xy - low) / (high - low) * (width, height)

        for place, face in self._stars:
            room.take(*on_panel(place), 0.8 * _STAR_PT, 0.8 * _STAR_PT)
            yield self._drawn([on_panel(place)], face, "*", _STAR_PT)
        crowd = sum(len(each.xy) for each in self._symbols)
        fitting_pt = max(math.sqrt(_COVER * width * height / max(crowd, 1)), 2.4)
        names, left_out = list[tuple[str, Place, float]](), 0
        for each in self._symbols:
            size_pt = each.most_pt if each.names else min(each.most_pt, fitting_pt)
            own = on_panel(each.xy).tolist()
            found = [room.for_symbol(x, y, size_pt + 0.3) for x, y in own]
            placed = {n: place for n, place in enumerate(found) if place}
            left_out += len(own) - len(placed)
            pointers += [(own[n], place) for n, place in placed.items() if list(place) != own[n]]
            names += [
                (name, placed[n], size_pt) for n, name in enumerate(each.names) if n in placed
            ]
            yield self._drawn(list(placed.values()), each.faces[list(placed)], each.marker, size_pt)
        for points in self._avoided:
            for x, y in np.unique(on_panel(points).round(), axis=0).tolist():
                room.take(x, y, 2, 2)
        for name, place, size_pt in names:
            yield from self._named(room, pointers, name, place, size_pt, "k")
        if left_out:
            remark = say("{count} symbols found no room", count=left_out)
            yield from self._in_corner(room, remark, width, height)
        yield from self._scale_bar(room, width, height)
        if self._name_towns:
            yield from self._towns(room, pointers, on_panel, _TOWNS_APART * max(width, height))
        yield LineCollection(pointers, transform=self._to_page, zorder=0, **_POINTER)

    def _towns(self, room: Room, pointers: Any, on_panel: Any, apart: float) -> Iterator[Artist]:
        named: list[Place] = []
        for town in towns(self.frame.bounds_deg(), reader().language, 80):
            xy = self.frame.xy(town.latitude, town.longitude)
            x, y = on_panel(np.array(xy))
            if self.frame.holds(*xy) and all(math.dist((x, y), other) > apart for other in named):
                # Where a symbol stands on the town, the name alone marks it.
                dot = room.claim([(x, y)], _TOWN_PT, _TOWN_PT)
                if label := list(self._named(room, pointers, town.name, (x, y), _TOWN_PT, "0.2")):
                    named.append((x, y))
                    yield from [*label, self._drawn([dot] if dot else [], "k", "o", _TOWN_PT)]
            if len(named) == _MOST_TOWNS:
                break

    def _named(
        self, room: Room, pointers: Any, name: str, place: Place, symbol_pt: float, colour: str
    ) -> Iterator[Artist]:
        half = np.array([text_width(name, _LETTERS_PT) + 1, _LETTERS_PT + 2]) / 2
        gaps = symbol_pt / 2 + np.array([1, 4, 8, 13, 19, 26, 34])
        if centre := room.for_label(*place, *2 * half, gaps):
            edge = np.clip(place, centre - half, centre + half)
            if math.dist(edge, place) > gaps[0] + 1:
                pointers.append((place, tuple(edge)))
            yield self._text(name, centre, colour)

    def _in_corner(self, room: Room, text: str, width: float, height: float) -> Iterator[Artist]:
        """In a free corner, or else under the panel's title: it must be said."""
        length = text_width(text, _LETTERS_PT)
        free = room.claim(_corners(width, height, length, 9), length, 9)
        yield self._text(text, free or (width / 2, height + 3), "k")

    def _scale_bar(self, room: Room, width: float, height: float) -> Iterator[Artist]:
        if self.frame.width_km > 2500:  # no one scale holds
            return
        decade = 10 ** math.floor(math.log10(self.frame.width_km / 4))
        km = max(n * decade for n in (1, 2, 5) if n * decade <= self.frame.width_km / 4)
        length = km / self.frame.width_km * width
        if centre := room.claim(_corners(width, height, length, 13), length, 13):
            x, y = centre
            bar = [(x - length / 2, y - 5), (x + length / 2, y - 5)]
            yield LineCollection([bar], transform=self._to_page, color="k", path_effects=HALO)
            yield self._text(f"{km:g} km", (x, y + 1.5), "k")

    def _text(self, text: str, centre: Place, colour: str) -> Text:
        style: Any = {"ha": "center", "va": "center", "path_effects": HALO, "parse_math": False}
        return Text(*centre, text, color=colour, size=_LETTERS_PT, transform=self._to_page, **style)

    def _drawn(self, places: Sequence[Place], faces: Any, marker: str, size_pt: float) -> Artist:
        shape = MarkerStyle(marker)
        symbols = PathCollection(
            [shape.get_path().transformed(shape.get_transform())],
            sizes=[size_pt**2],
            offsets=np.reshape(places, (-1, 2)),
            offset_transform=self._to_page,
            facecolors=faces,
            edgecolors="k",
            linewidths=min(0.6, size_pt / 10),
        )
        symbols.set_transform(IdentityTransform())
        return symbols


def _corners(width: float, height: float, box_width: float, box_height: float) -> Iterator[Place]:
    """Centres for a box, from the corners inward."""
    for gap in (5, 18, 31):
        for y in (gap + box_height / 2, height - gap - box_height / 2):
            yield from ((width - 6 - box_width / 2, y), (6 + box_width / 2, y))
