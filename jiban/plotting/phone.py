"""A finished figure, rearranged for a phone: its panels one above another, with lettering of the same size."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

WIDTH_IN = 4.3
_DOTS_PER_INCH = 170  # a phone's pixels are small
_PANEL_HEIGHTS_IN = (2.2, 3.2)
_PLOT_WIDTH_IN = 3.0  # what labels and a colour bar leave
_LINE_IN = 0.2


def fit_phone(figure: Figure) -> None:
    """A figure that is narrow already keeps its arrangement."""
    figure.set_dpi(_DOTS_PER_INCH)
    if figure.get_figwidth() <= 1.15 * WIDTH_IN:
        return
    panels: dict[Any, list[Any]] = {}  # twins share a place; colour bars have none
    for axes in figure.axes:
        if place := axes.get_subplotspec():
            panels.setdefault(place, []).append(axes)
    if any(place.get_gridspec().ncols > 1 for place in panels):
        _repeat_labels(panels)
        _stack(figure, panels)
    elif len(panels) == 1:
        [[axes, *_]] = panels.values()
        figure.set_figheight(_height_in(axes, figure.get_figheight()) + 0.6)
        if (legend := axes.get_legend()) and len(legend.texts) > 3:  # it would hide the curves
            labels = [text.get_text() for text in legend.texts]
            figure.legend(legend.legend_handles, labels, loc="outside lower center", fontsize=8)
            legend.remove()
            figure.set_figheight(figure.get_figheight() + _LINE_IN * len(labels))
    figure.set_figwidth(WIDTH_IN)


def _stack(figure: Figure, panels: dict[Any, list[Any]]) -> None:
    places = sorted(panels, key=lambda place: (place.rowspan.start, place.colspan.start))
    heights_in = [
        _height_in(panels[p][0], figure.get_figheight() * len(p.rowspan) / p.get_gridspec().nrows)
        for p in places
    ]
    column = figure.add_gridspec(len(places), 1, height_ratios=heights_in)
    for row, place in enumerate(places):
        for axes in panels[place]:
            axes.set_subplotspec(column[row])
    figure.set_figheight(sum(heights_in) + 0.6)


def _height_in(axes: Any, before_in: float) -> float:
    """With its labels. A map keeps its shape."""
    shape = axes.get_box_aspect()
    if shape is None and axes.get_aspect() != "auto":
        shape = axes.get_data_ratio() * axes.get_aspect()
    if shape is None:
        return float(np.clip(before_in, *_PANEL_HEIGHTS_IN))
    return _PLOT_WIDTH_IN * min(shape, 1.6) + 0.7


def _repeat_labels(panels: dict[Any, list[Any]]) -> None:
    """What stood once for a whole row or column must stand on each panel."""
    grid = {(p.rowspan.start, p.colspan.start): each[0] for p, each in panels.items()}
    titles = {key: axes.get_title() for key, axes in grid.items()}
    by_column = all(bool(title) == (row == 0) for (row, _), title in titles.items())
    for (row, column), axes in grid.items():
        beside = [other for (r, _), other in grid.items() if r == row]
        if level := [other for other in beside if axes.get_shared_y_axes().joined(axes, other)]:
            axes.tick_params(labelleft=True)
            axes.set_ylabel(axes.get_ylabel() or level[0].get_ylabel())
        if len(axes.get_shared_x_axes().get_siblings(axes)) > 1:
            axes.tick_params(labelbottom=True)
        lowest = grid[max(key for key in grid if key[1] == column)]
        if not axes.get_xlabel() and axes.get_xscale() == lowest.get_xscale():
            axes.set_xlabel(lowest.get_xlabel())
        in_row = [title for (r, _), title in titles.items() if r == row and title]
        if by_column and row:
            axes.set_title(titles.get((0, column), ""))
        elif level and len(in_row) == 1:
            axes.set_title(in_row[0])
