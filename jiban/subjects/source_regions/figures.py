"""Figures of source regions and of predictions."""

from collections.abc import Sequence
from itertools import cycle, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from analysis.runs.observations import Quantity
from analysis.runs.store import Run
from archive.database.connection import Connection
from archive.vocabulary import UNITS
from jiban.language.phrases import say
from jiban.plotting.basemap import draw_base
from jiban.plotting.curves import PERIOD, curves_of
from jiban.plotting.frame import Frame
from jiban.plotting.sheet import Caption, add_caption, run_line, run_warnings
from jiban.plotting.style import Destination, log_axis, picture

_LEGEND_LIMIT = 12


def plot_regions(connection: Connection, run: Run, path: Destination) -> None:
    """A map of the regions and their events, their ratios, and any residual spectra."""
    quantity = run.quantities[0]
    query = """select region, period_s, ratio from jiban.region_ratios
               where run_id = %s and measure = %s and component = %s order by 1, 2"""
    ratios = dict(curves_of(connection, query, run.run_id, quantity.measure, quantity.component))
    query = "select region, period_s, residual, fitted from jiban.region_residuals where run_id = %s order by 1, 2"
    spectra = dict(curves_of(connection, query, run.run_id))
    regions = connection.execute(
        """select region, ST_AsBinary(r.geom), (select array_agg(array[longitude, latitude])
           from jiban.events where event_id = any(event_ids))
           from jiban.region_summaries r where run_id = %s order by 1""",
        [run.run_id],
    ).fetchall()
    colours = {name: f"C{n % 10}" for n, (name, _, _) in enumerate(regions)}
    n_panels = 3 if spectra else 2
    with picture(path, 1 + 4 * n_panels, 4.8) as figure:
        panels = figure.subplots(1, n_panels)
        _draw_map(panels[0], regions, colours)
        _draw_ratios(panels[1], quantity, ratios, colours)
        for name, (periods_s, residual, fitted) in spectra.items():
            panels[2].plot(periods_s, residual, ".", color=colours[name])
            panels[2].plot(periods_s, fitted, colours[name])
        if spectra:
            log_axis(panels[2], "x", PERIOD)
            log_axis(panels[2], "y", "Residual spectrum")
            panels[2].plot([], [], "k.", label=say("residual"))
            panels[2].plot([], [], "k", label=say("fitted residual"))
        title = say("Source regions of {regions}", regions=run.parameters["regions"])
        add_caption(figure, Caption(title, [run_line(run)], run_warnings(connection, run)))


def _draw_map(axes: Any, regions: Sequence[Any], colours: dict[str, str]) -> None:
    outlines = [shapely.from_wkb(wkb) for _, wkb, _ in regions]
    epicentres = [np.reshape(places or [], (-1, 2)) for _, _, places in regions]
    frame = Frame.around(*np.vstack([shapely.get_coordinates(outlines), *epicentres]).T[::-1])
    marks = draw_base(axes, frame)
    # Regions at different depths may share an outline, and then show through one another.
    dashes = cycle(["-", "--", ":"])
    for (name, _, _), outline, own, dash in zip(
        regions, outlines, epicentres, dashes, strict=False
    ):
        # A label that starts with "_" would be left out of the legend.
        label = f" {name}" if len(regions) <= _LEGEND_LIMIT else None
        for ring in shapely.get_rings(shapely.get_parts(outline)):
            x, y = frame.xy(*shapely.get_coordinates(ring).T[::-1])
            axes.plot(x, y, color=colours[name], ls=dash, lw=1.4, zorder=3, label=label)
        east, north = own.T
        marks.add(north, east, [colours[name]], say("event, in its region's colour"), most_pt=4)
    if len(regions) > _LEGEND_LIMIT:
        axes.plot([], [], "C0", linewidth=1.2, label=say("a source region"))


def _draw_ratios(
    axes: Any, quantity: Quantity, ratios: dict[str, Any], colours: dict[str, str]
) -> None:
    axes.set_title(f"Observed {'less' if quantity.additive else 'over'} calculated, {quantity}")
    for name, (periods_s, ratio) in ratios.items():
        if quantity.damping:
            axes.plot(periods_s, ratio, colours[name])
        else:
            axes.plot(ratio, [name], "o", color=colours[name])
    if not ratios:
        axes.text(0.5, 0.5, "No region has enough events.", ha="center")
        axes.set_axis_off()
    elif quantity.damping:
        log_axis(axes, "x", PERIOD)
        log_axis(axes, "y", "Ratio")


def plot_prediction(rows: Sequence[dict[str, Any]], title: str, path: Path) -> None:
    """Each predicted spectrum with its band, and a level line for a measure without a period."""
    with picture(path, 7, 4.5) as figure:
        axes = figure.add_subplot(title=title)
        parts = groupby(rows, itemgetter("measure", "component"))
        for n, ((measure, component), part) in enumerate(parts):
            table = list(map(itemgetter("period_s", "value", "low", "high"), part))
            periods_s, value, low, high = np.array(table, float).T
            label = f"{measure} {component} ({UNITS.get(measure, 'cm/s') or 'intensity'})"
            if np.isnan(periods_s).all():
                axes.axhline(value[0], color=f"C{n}", linestyle=":", label=label)
            else:
                axes.plot(periods_s, value, color=f"C{n}", label=f"{label} ± 1σ")
                axes.fill_between(periods_s, low, high, facecolor=f"C{n}", alpha=0.2)
        log_axis(axes, "x", PERIOD)
        log_axis(axes, "y", "")
        axes.legend()
