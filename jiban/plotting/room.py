"""Find room on a panel for symbols and labels, so that none hides another. Lengths are in points."""

import math
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

Place = tuple[float, float]
_DOTS_PER_PT = 3
# A symbol is moved by at most this many of its own widths.
_MOST_WIDTHS = 3


class Room:
    """What is taken of a panel, as a fine raster."""

    def __init__(self, width: float, height: float) -> None:
        self._taken = np.zeros([math.ceil(side * _DOTS_PER_PT) for side in (width, height)], bool)

    def _box(self, x: float, y: float, width: float, height: float) -> tuple[slice, slice]:
        left, bottom = round((x - width / 2) * _DOTS_PER_PT), round((y - height / 2) * _DOTS_PER_PT)
        right, top = round((x + width / 2) * _DOTS_PER_PT), round((y + height / 2) * _DOTS_PER_PT)
        return slice(max(left, 0), max(right, 0)), slice(max(bottom, 0), max(top, 0))

    def take(self, x: float, y: float, width: float, height: float) -> None:
        """A box, by its centre, whether it is free or not."""
        self._taken[self._box(x, y, width, height)] = True

    def claim(self, places: Iterable[Place], width: float, height: float) -> Place | None:
        """Take the first of these centres at which the box is free and wholly on the panel."""
        right, top = (side / _DOTS_PER_PT for side in self._taken.shape)
        for x, y in places:
            if width / 2 <= x <= right - width / 2 and height / 2 <= y <= top - height / 2:
                box = self._taken[self._box(x, y, width, height)]
                if not box.any():
                    box[:] = True
                    return x, y
        return None

    def for_symbol(self, x: float, y: float, width: float) -> Place | None:
        """Its own place if that is free, else the nearest that is; None in a crowd."""
        near = ((x + east * width, y + north * width) for east, north in _steps())
        return self.claim(near, width, width)

    def for_label(
        self, x: float, y: float, width: float, height: float, gaps: Iterable[float]
    ) -> Place | None:
        """The centre of a label beside a place, at the first of these gaps that leaves room."""
        return self.claim(_beside(x, y, width, height, gaps), width, height)


@cache
def _steps() -> list[Place]:
    """Shifts in a symbol's widths, the shortest first."""
    halves = [n / 2 for n in range(-2 * _MOST_WIDTHS, 2 * _MOST_WIDTHS + 1)]
    steps = [(east, north) for east in halves for north in halves]
    near = [step for step in steps if math.hypot(*step) <= _MOST_WIDTHS]
    return sorted(near, key=lambda step: math.hypot(*step))


def _beside(
    x: float, y: float, width: float, height: float, gaps: Iterable[float]
) -> Iterator[Place]:
    for gap in gaps:
        for east, north in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)):
            off = gap / math.hypot(east, north)
            yield x + east * (off + width / 2), y + north * (off + height / 2)
