"""Values on a map: cells, their colours and the colour bar."""

from typing import Any

import numpy as np
from matplotlib import cm, colors, ticker

from analysis.grid.arrays import image
from analysis.grid.cells import Band
from analysis.grid.tiles import WGS84
from jiban.plotting import scales
from jiban.plotting.basemap import mark_sea
from jiban.plotting.frame import Frame
from jiban.plotting.scales import Scale
from jiban.plotting.style import plain_bar

_MOST_TRIED_AT_SEA = 3000


def frame_of(band: Band) -> Frame:
    """The box of the cells that have a value, or of all if none has."""
    grid, (row, column) = band.tiles.grid, band.tiles.cells()
    if (present := np.isfinite(band.values)).any():
        row, column = row[present], column[present]
    width, height, west = grid.steps
    x = west + np.array([column.min(), column.max() + 1]) * width
    y = np.array([row.min(), row.max() + 1]) * height
    per_unit = 1 if grid.srid == WGS84 else 1000
    return Frame(grid, *np.array([x[0], y[0], x[1], y[1]]) / per_unit)


def colours_for(scale: Scale, values: Any, *exact: Any) -> Any:
    """Colours that span `values` but for their rarest, and all of `exact`, such as what stations recorded."""
    if scale.colours == "jma":
        classes = [colour for _, _, colour in scales.JMA_CLASSES]
        palette, steps = colors.from_levels_and_colors(scales.JMA_EDGES, classes)
        return cm.ScalarMappable(steps, palette)
    known = np.asarray(values)[np.isfinite(values)]
    ends = np.hstack([np.quantile(known, [0.001, 0.999]) if known.size else [], *exact])
    ends = ends[ends > 0 if scale.logarithmic else np.isfinite(ends)]
    low, high = (ends.min(), ends.max()) if ends.size else (1, 2)
    if scale.logarithmic:
        return cm.ScalarMappable(colors.LogNorm(low / 1.01, high * 1.01), scale.colours)
    return cm.ScalarMappable(colors.Normalize(low - 0.005, high + 0.005), scale.colours)


def draw_cells(axes: Any, frame: Frame, band: Band, shades: Any, *, at_sea: bool = False) -> None:
    """On the axes of `draw_base`. `at_sea` says that cells there were asked for, and are shown as they are."""
    values, edges = image(band)
    west, south, east, north = np.array(edges) / (1 if frame.in_degrees else 1000)
    style = {"cmap": shades.cmap, "norm": shades.norm, "interpolation": "nearest"}
    axes.imshow(values, extent=(west, east, south, north), aspect=frame.aspect, **style)
    # A sample of the cells tells whether any lie at sea.
    present = np.flatnonzero(np.isfinite(values))
    row, column = np.divmod(present[:: len(present) // _MOST_TRIED_AT_SEA | 1], values.shape[1])
    if len(row) and not at_sea:
        x = west + (column + 0.5) / values.shape[1] * (east - west)
        mark_sea(axes, frame, x, north - (row + 0.5) / len(values) * (north - south))


def add_bar(axes: Any, scale: Scale, shades: Any) -> None:
    """The colour bar beside a map, and what it measures above."""
    axes.set_title(scale.label, fontsize=10)
    beside = axes.inset_axes((1.025, 0, 0.04, 1))
    bar = axes.figure.colorbar(shades, cax=beside, format="{x:g}")
    beside.tick_params(labelsize=8)
    if scale.logarithmic and bar.vmax > 8 * bar.vmin:
        plain_bar(bar)
    elif scale.colours == "jma":
        edges = np.array(scales.JMA_EDGES)
        bar.set_ticks((edges[1:] + edges[:-1]) / 2, labels=scales.jma_class_names())
        bar.minorticks_off()
    else:
        bar.locator = ticker.MaxNLocator(6, steps=[1, 2, 5, 10])
        bar.minorticks_off()
