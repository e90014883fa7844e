"""The part of the Earth that a map shows."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from analysis.grid.tiles import WGS84, Grid
from analysis.places.names import place_name
from analysis.places.outlines import towns
from jiban.language.phrases import say
from jiban.language.reader import reader

# On this grid, a figure's coordinates are longitude and latitude.
DEGREES = Grid(WGS84, 1000)
KM_PER_DEG = 111.2
_LEAST_MARGIN_DEG = 0.05
# A panel's height over its width.
_FLATTEST, _TALLEST = 0.6, 1.35


class Frame(NamedTuple):
    """Its edges, in a figure's coordinates: degrees for JIS cells, and km in UTM."""

    grid: Grid
    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, latitude: Any, longitude: Any) -> Self:
        """Places in degrees, with a margin. Those on both sides of 180° stay together."""
        north, east = np.ravel(latitude), np.ravel(longitude)
        if np.ptp(east % 360) < np.ptp(east) - 1e-6:
            east = east % 360
        middle = cls(DEGREES, east.min(), north.min(), east.max(), north.max())
        margin = max(0.07 * max(np.ptp(east) / middle.aspect, np.ptp(north)), _LEAST_MARGIN_DEG)
        return middle._grown(margin * middle.aspect, margin).well_shaped()

    @property
    def in_degrees(self) -> bool:
        return self.grid.srid == WGS84

    @property
    def aspect(self) -> float:
        """How much longer a unit is to the north than to the east."""
        latitude = min(abs(self.south + self.north) / 2, 80)
        return 1 / math.cos(math.radians(latitude)) if self.in_degrees else 1

    @property
    def tallness(self) -> float:
        return (self.north - self.south) * self.aspect / (self.east - self.west)

    @property
    def width_km(self) -> float:
        """Through its middle."""
        return (self.east - self.west) * (KM_PER_DEG / self.aspect if self.in_degrees else 1)

    def xy(self, latitude: Any, longitude: Any) -> tuple[Any, Any]:
        """Places in degrees, in its coordinates. A longitude takes the turn nearest to the frame."""
        if self.in_degrees:
            middle = (self.west + self.east) / 2
            east = np.asarray(longitude, float)
            return east - 360 * np.round((east - middle) / 360), np.asarray(latitude, float)
        row, column = self.grid.index(latitude, longitude)
        return column * self.grid.size_m / 1000, row * self.grid.size_m / 1000

    def bounds_deg(self) -> tuple[float, float, float, float]:
        """West, south, east and north of all that it shows. The east may be past 180°."""
        if self.in_degrees:
            return self.west, self.south, self.east, self.north
        x, y = np.meshgrid(np.linspace(self.west, self.east, 5), [self.south, self.north])
        cells_per_km = 1000 / self.grid.size_m
        latitude, longitude = self.grid.position(y * cells_per_km, x * cells_per_km)
        longitude = longitude % 360 if np.ptp(longitude) > 180 else longitude
        return longitude.min(), latitude.min(), longitude.max(), latitude.max()

    def place(self) -> str:
        """Where it is, in the reader's words: around its largest town, or else by its middle."""
        west, south, east, north = bounds = self.bounds_deg()
        if largest := towns(bounds, reader().language, 1):
            return say("around {town}", town=largest[0].name)
        return place_name((south + north) / 2, (west + east) / 2, reader().language)

    def holds(self, x: Any, y: Any) -> Any:
        return (self.west <= x) & (x <= self.east) & (self.south <= y) & (y <= self.north)

    def taking_in(self, latitude: Any, longitude: Any, most_growth: float = math.inf) -> Self:
        """Grown to show these places too, unless that would take more than `most_growth` times its size."""
        x, y = self.xy(latitude, longitude)
        if self.holds(x, y).all() or not np.isfinite([x, y]).all():
            return self
        low = np.minimum([self.west, self.south], [x.min(), y.min()])
        high = np.maximum([self.east, self.north], [x.max(), y.max()])
        size = max(self.east - self.west, self.north - self.south)
        if (high - low).max() > most_growth * size:
            return self
        return type(self)(self.grid, *low, *high)._grown(*0.03 * (high - low))

    def well_shaped(self) -> Self:
        """Widened or heightened, if it is too narrow a strip to read."""
        width, height = self.east - self.west, self.north - self.south
        wider = max(self.tallness / _TALLEST - 1, 0) * width / 2
        return self._grown(wider, max(_FLATTEST / self.tallness - 1, 0) * height / 2)

    def _grown(self, x: float, y: float) -> Self:
        south, north = self.south - y, self.north + y
        if self.in_degrees:
            south, north = max(south, -90), min(north, 90)
        return type(self)(self.grid, self.west - x, south, self.east + x, north)
