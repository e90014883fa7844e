"""The bands of gridded runs, as picture tiles. Zoomed out, only four cells in a hundred are read."""

import io
import math
from functools import lru_cache
from typing import Any

import matplotlib
import numpy as np
from PIL import Image

from analysis.grid.arrays import StoredLayer
from analysis.grid.tiles import Grid
from analysis.runs.store import Run
from archive.arrays import FloatArray
from archive.database.connection import Connection
from jiban.plotting import scales
from jiban.plotting.scales import Scale

_PIXELS = 256
_COARSE_FROM_CELLS = 2.5
_EQUATOR_M = 40_075_017


def limits_of(
    connection: Connection, scale: Scale, layer: StoredLayer, n_cells: int
) -> tuple[float, float] | None:
    """The ends of its colours; in a large run, from a sample of the cells. None if the layer is empty."""
    found = layer.value_range(connection, coarse=n_cells > 200_000)
    return found and widened(scale, *found)


def widened(scale: Scale, low: float, high: float) -> tuple[float, float]:
    """A little, so that a layer of one value has a scale too."""
    return (low / 1.001, high * 1.001) if scale.logarithmic else (low - 1e-4, high + 1e-4)


@lru_cache
def _palette(name: str) -> Any:
    """255 colours, then a clear one."""
    if name == "jma":
        colours = np.array(
            [list(bytes.fromhex(colour[1:])) for *_, colour in scales.JMA_CLASSES], np.uint8
        )
        return np.resize(colours, (256, 3))
    return matplotlib.colormaps[name](np.linspace(0, 1, 255).tolist() + [0], bytes=True)[:, :3]  # noqa: RUF005


def legend(scale: Scale, limits: tuple[float, float]) -> dict[str, Any]:
    """Colours and their labels, evenly spaced."""
    if scale.colours == "jma":
        names, _, colours = zip(*scales.JMA_CLASSES, strict=True)
        return {"label": scale.label, "stepped": True, "colours": colours, "ticks": names}
    ticks = (np.geomspace if scale.logarithmic else np.linspace)(*limits, 5)
    shades = [
        "#" + bytes(colour).hex()
        for colour in _palette(scale.colours)[np.linspace(0, 254, 9).astype(int)]
    ]
    return {
        "label": scale.label,
        "stepped": False,
        "colours": shades,
        "ticks": [f"{float(f'{x:.3g}'):g}" for x in ticks.round(4)],
    }


def draw_tile(
    connection: Connection,
    run: Run,
    scale: Scale,
    stored: StoredLayer,
    limits: tuple[float, float],
    z: int,
    x: int,
    y: int,
) -> bytes:
    """A PNG in web Mercator, in which each pixel has the colour of the cell at its centre."""
    grid = Grid(run.parameters["srid"], run.parameters["size_m"])
    shades = np.full((_PIXELS, _PIXELS), 255, np.uint8)
    across, down = ((n + (np.arange(_PIXELS) + 0.5) / _PIXELS) / 2**z for n in (x, y))
    longitude, latitude = np.meshgrid(
        across * 360 - 180, np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * down))))
    )
    west, south, east, north = run.parameters["bounds"]
    near = (np.abs(longitude - (west + east) / 2) < (east - west) / 2 + 0.1) & (
        np.abs(latitude - (south + north) / 2) < (north - south) / 2 + 0.1
    )
    if near.any():
        pixel_m = _EQUATOR_M * math.cos(math.radians((south + north) / 2)) / _PIXELS / 2**z
        coarse = pixel_m > _COARSE_FROM_CELLS * grid.size_m
        values = stored.values_at(connection, grid, latitude[near], longitude[near], coarse=coarse)
        shades[near] = _shades(values, scale, limits)
    image, out = Image.fromarray(shades), io.BytesIO()
    image.putpalette(_palette(scale.colours).tobytes())
    image.save(out, "PNG", transparency=255, compress_level=1)
    return out.getvalue()


def colours(values: FloatArray, scale: Scale, limits: tuple[float, float]) -> list[str | None]:
    """The colour that a cell of each value has; None for NaN."""
    palette = [f"#{bytes(colour).hex()}" for colour in _palette(scale.colours)[:255]] + [None]
    return [palette[shade] for shade in _shades(values, scale, limits).astype(int).tolist()]


def _shades(values: FloatArray, scale: Scale, limits: tuple[float, float]) -> Any:
    if scale.colours == "jma":
        shade = np.digitize(values, scales.JMA_EDGES[1:-1])
    else:
        scaled = (
            np.log(np.append(values, limits).clip(1e-30))
            if scale.logarithmic
            else np.append(values, limits)
        )
        shade = (254 * (scaled[:-2] - scaled[-2]) / (scaled[-1] - scaled[-2])).clip(0, 254).round()
    return np.where(np.isnan(values), 255, shade)
