"""Figures of site factors: by sensor, and by class of ground."""

import math
from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np

from analysis.grid.geology import Geology, choose_layer, layer_parts
from analysis.runs import store
from analysis.runs.store import Run
from analysis.site_factors.run import KIND
from analysis.site_factors.shape import amplification
from archive.arrays import FloatArray
from archive.database.connection import Connection
from archive.errors import TooLittleDataError, UsageError
from jiban.language.phrases import say
from jiban.plotting.curves import PERIOD
from jiban.plotting.style import Destination, log_axis, picture

_MOST_CLASSES, _MOST_CURVES = 12, 60
# The Japan Road Association's ground types, for an archive with no geology layer.
_TYPES = ("T1 under 0.2 s", "T1 0.2 to 0.6 s", "T1 over 0.6 s")


def plot_classes(connection: Connection, run: Run, path: Destination) -> None:
    """The surface sites' factors and their geometric mean, in a panel for each class of ground."""
    factors = run if run.kind == KIND.name else store.parent_of(connection, run, KIND)
    rows = connection.execute(
        """select latitude, longitude, t1_s, array_agg(array[period_s, factor] order by period_s)
           from jiban.site_factors join jiban.site_shapes s using (run_id, sensor_id, measure, component)
           join jiban.sensors using (sensor_id) join jiban.stations using (station_id)
           where run_id = %s and s.placement = 'surface' and t1_s is not null group by sensor_id, 1, 2, 3
           order by sensor_id""",
        [factors.run_id],
    ).fetchall()
    if not rows:
        raise TooLittleDataError("no surface site has spectral factors")
    latitude, longitude, t1_s = np.array([row[:3] for row in rows], float).T
    geology = _geology(connection, run)
    numbers = geology.at_points(np.nan_to_num(latitude), np.nan_to_num(longitude))
    names = [geology.names[n] or "no class" for n in numbers]
    if set(names) == {"no class"}:
        names = [_TYPES[n] for n in np.digitize(t1_s, [0.2, 0.6])]
    classes = defaultdict(list)
    for name, row in zip(names, rows, strict=True):
        classes[name].append(np.array(row[3]))
    shown = sorted(classes, key=lambda name: -len(classes[name]))[:_MOST_CLASSES]
    n_rows, n_columns = math.ceil(len(shown) / 3), min(3, len(shown))
    with picture(path, 1 + 3.4 * n_columns, 0.4 + 2.9 * n_rows) as figure:
        panels = figure.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False).ravel()
        for axes, name in zip(panels, shown, strict=False):
            for curve in classes[name][:_MOST_CURVES]:
                axes.plot(*curve.T, color="0.7", linewidth=0.6)
            axes.plot(*_geometric_mean(classes[name]), "C0", linewidth=2)
            axes.set_title(say("{name} ({count:d} sites)", name=name, count=len(classes[name])))
        for axes in panels:
            log_axis(axes, "x", "Period (s)")
            log_axis(axes, "y", "Factor")
        for axes in panels[len(shown) :]:
            axes.remove()


def _geology(connection: Connection, run: Run) -> Geology:
    """The layer that the run used, else the only one stored. With several, there is none."""
    if "layer_parts" in run.parameters:
        return Geology(connection, run.parameters["layer_parts"])
    try:
        return Geology(connection, layer_parts(connection, choose_layer(connection, None)))
    except UsageError:
        return Geology(connection, [])


def _geometric_mean(curves: list[FloatArray]) -> tuple[FloatArray, FloatArray]:
    """Periods and mean factors of curves [point, (period, factor)], where half or more have one."""
    every_s, factors = np.concatenate(curves).T
    periods_s, place, count = np.unique(every_s, return_inverse=True, return_counts=True)
    mean = np.exp(np.bincount(place, np.log(factors)) / count)
    common = count >= count.max() / 2
    return periods_s[common], mean[common]


def _draw_curves(axes: Any, curves: dict[int, list[Any]]) -> None:
    lines = {}
    for rows in curves.values():
        _, periods_s, factors, placements = zip(*rows, strict=True)
        colour = "C0" if placements[0] == "surface" else "C1"
        [lines[placements[0]]] = axes.plot(periods_s, factors, colour, alpha=0.5, lw=0.8)
    axes.legend(lines.values(), lines.keys())
    log_axis(axes, "x", PERIOD)
    log_axis(axes, "y", "Factor")


def plot_site_factors(connection: Connection, run: Run, path: Destination) -> None:
    """Every sensor's factors, and Eq. 2 beside them for sites across the range of T1."""
    quantity = run.first_spectrum or run.quantities[0]
    rows = connection.execute(
        """select sensor_id, period_s, factor, placement from jiban.site_factors
           where run_id = %s and measure = %s and component = %s order by 1, 2""",
        [run.run_id, quantity.measure, quantity.component],
    ).fetchall()
    curves = {key: list(part) for key, part in groupby(rows, lambda row: row[0])}
    shapes = connection.execute(
        """select sensor_id, station, t1_s, gp from jiban.site_shapes
           where run_id = %s and placement = 'surface' and t1_s is not null order by t1_s""",
        [run.run_id],
    ).fetchall()
    with picture(path, 11, 6) as figure:
        grid = figure.add_gridspec(3, 4)
        axes = figure.add_subplot(grid[:, :2], title=f"{len(curves)} sensors")
        if rows[0][1] is None:
            axes.hist([row[2] for row in rows], bins=30)
            axes.set(xlabel=f"Factor of {run.quantities[0].measure}", ylabel="Sensors")
        else:
            _draw_curves(axes, curves)
        for n, place in enumerate(np.linspace(0, len(shapes) - 1, min(6, len(shapes))).astype(int)):
            sensor_id, station, t1_s, gp = shapes[place]
            axes = figure.add_subplot(grid[n // 2, 2 + n % 2])
            observed = np.array([row[1:3] for row in curves[sensor_id]]).T
            axes.plot(*observed)
            axes.plot(observed[0], amplification(observed[0], t1_s, gp), "k--", linewidth=1)
            axes.set_title(f"{station}: T1 {t1_s:.2f} s, Gp {gp:.1f}", fontsize=9)
            log_axis(axes, "x", PERIOD if n > 3 else "")
            log_axis(axes, "y", "")
        figure.suptitle(
            f"Run {run.run_id}: site factors, relative to {run.parameters['relative_to']}"
        )
