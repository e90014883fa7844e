"""Find room on a panel for symbols and labels, so that none hides another. Lengths are in points."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np

Place = tuple[float, float]
_DOTS_PER_PT = 3
# A symbol is moved by at most this many of its own widths.
_MOST_WIDTHS = 3


class Room:
    """What is taken of a panel, and what labels should leave in sight, as fine rasters."""

    def __init__(self, width: float, height: float) -> None:
        self._taken = np.zeros([math.ceil(side * _DOTS_PER_PT) for side in (width, height)], bool)
        self._spared = self._taken.copy()

    def _box(self, x: float, y: float, width: float, height: float) -> tuple[slice, slice]:
        left, bottom = round((x - width / 2) * _DOTS_PER_PT), round((y - height / 2) * _DOTS_PER_PT)
        right, top = round((x + width / 2) * _DOTS_PER_PT), round((y + height / 2) * _DOTS_PER_PT)
        return slice(max(left, 0), max(right, 0)), slice(max(bottom, 0), max(top, 0))

    def take(self, x: float, y: float, width: float, height: float) -> None:
        """A box, by its centre, whether it is free or not."""
        self._taken[self._box(x, y, width, height)] = True

    def spare(self, places: Iterable[Place], width: float) -> None:
        """Squares that symbols may take, but labels should not."""
        for x, y in places:
            self._spared[self._box(x, y, width, width)] = True

    def claim(
        self, places: Iterable[Place], width: float, height: float, *, sparing: bool = False
    ) -> Place | None:
        """Take the first of these centres at which the box is free and wholly on the panel."""
        right, top = (side / _DOTS_PER_PT for side in self._taken.shape)
        for x, y in places:
            if width / 2 <= x <= right - width / 2 and height / 2 <= y <= top - height / 2:
                box = self._box(x, y, width, height)
                if not (self._taken[box].any() or (sparing and self._spared[box].any())):
                    self._taken[box] = True
                    return x, y
        return None

    def for_symbols(self, places: Sequence[Place], width: float) -> list[Place | None]:
        """Each one's own place if that is free, else the nearest that is; None in a crowd."""
        # All that can stay do so first, or one that steps aside would push the next.
        stayed = [self.claim([place], width, width) for place in places]
        return [
            own or self.claim(((x + e * width, y + n * width) for e, n in _steps()), width, width)
            for own, (x, y) in zip(stayed, places, strict=True)
        ]


@cache
def _steps() -> list[Place]:
    """Shifts in a symbol's widths, the shortest first."""
    halves = [n / 2 for n in range(-2 * _MOST_WIDTHS, 2 * _MOST_WIDTHS + 1)]
    steps = [(east, north) for east in halves for north in halves]
    near = [step for step in steps if math.hypot(*step) <= _MOST_WIDTHS]
    return sorted(near, key=lambda step: math.hypot(*step))


def beside(
    x: float, y: float, width: float, height: float, gaps: Iterable[float]
) -> Iterator[Place]:
    """Centres for a label by a place, at each of these gaps in turn."""
    for gap in gaps:
        for east, north in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)):
            off = gap / math.hypot(east, north)
            yield x + east * (off + width / 2), y + north * (off + height / 2)
