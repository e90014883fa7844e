"""Figures of shaking maps."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from analysis.grid.cells import Band
from analysis.runs import store
from analysis.runs.store import Run
from analysis.shaking import stored
from analysis.shaking.sites import Sites
from analysis.shaking.sites_ranking import band_of, ranked_points
from analysis.shaking.sites_stored import site_bands, stored_sites
from analysis.shaking.sites_thresholds import parse_thresholds
from archive.arrays import FloatArray
from archive.database.connection import Connection
from archive.errors import TooLittleDataError
from archive.vocabulary import UNITS
from jiban.findings import measure_name
from jiban.language.phrases import say
from jiban.plotting.basemap import draw_base
from jiban.plotting.frame import Frame
from jiban.plotting.maps import add_bar, colours_for, draw_cells, frame_of
from jiban.plotting.scales import DEVIATION, Scale
from jiban.plotting.sheet import Caption, map_sheet, run_line, run_warnings
from jiban.plotting.style import Destination, log_axis, picture, quantity_label
from jiban.subjects.shaking import overlays
from jiban.subjects.shaking.caption import map_basis, map_title
from jiban.subjects.shaking.findings import level_of
from jiban.subjects.shaking.source_marks import load_source_marks

_MOST_BANDS = 6


class _Panel(NamedTuple):
    """`stations` is as `overlays.draw_stations` takes them. Towns are named where there are `stations`, even none."""

    scale: Scale
    cells: Band | None
    at_sites: FloatArray
    stations: FloatArray | None = None


def plot_map(connection: Connection, run: Run, path: Destination) -> None:
    """Each measure with its stations and sites on the same colours, and its deviation beside it."""
    sites, source = stored_sites(connection, run), load_source_marks(connection, run)
    panels = _load_panels(connection, run)
    warnings = run_warnings(connection, run)
    if len(panels) > 2 * _MOST_BANDS:
        more = {"drawn": _MOST_BANDS, "count": len(panels) // 2}
        warnings.append(say("only the first {drawn} of its {count} measures are drawn", **more))
        panels = panels[: 2 * _MOST_BANDS]
    about = [map_basis(connection, run), run_line(run)]
    ranked = None
    if sites and sites.n_sites <= overlays.MOST_NAMES and run.parameters["thresholds"]:
        [threshold, *_] = parse_thresholds(run.parameters["thresholds"])
        band = band_of(threshold, site_bands(connection, run), run)
        ranked = overlays.Ranked(*ranked_points(sites, band, threshold))
        about.insert(
            1,
            say(
                "Sites are numbered by their chance, in brackets, that {measure} exceeds {level}.",
                measure=measure_name(band.measure, band.period_s),
                level=level_of(threshold),
            ),
        )
    caption = Caption(map_title(connection, run), about, warnings, bool(run.parameters["scenario"]))
    frame = overlays.with_source(_frame(panels[0].cells, sites), source).well_shaped()
    at_sea = _asked_for_sea(connection, run)
    with map_sheet(path, frame, caption, len(panels), 2) as all_axes:
        for axes, (scale, cells, at_sites, stations) in zip(all_axes, panels, strict=True):
            marks = draw_base(axes, frame, name_towns=stations is not None)
            recorded = np.empty(0) if stations is None else _in_view(frame, stations)
            shades = colours_for(scale, cells.values if cells else [], at_sites, recorded)
            add_bar(axes, scale, shades)
            if cells:
                draw_cells(axes, frame, cells, shades, at_sea=at_sea)
            overlays.draw_source(axes, marks, source)
            if sites:
                overlays.draw_sites(axes, marks, sites, shades, at_sites, ranked)
            if stations is not None:
                overlays.draw_stations(marks, shades, stations)


def _load_panels(connection: Connection, run: Run) -> list[_Panel]:
    """For each band, its median and then its deviation."""
    bands, of_sites = stored.bands(connection, run), site_bands(connection, run)
    observations = connection.execute(
        """select ST_Y(geom), ST_X(geom), observed, outlier, measure, period_s
           from jiban.shaking_stations where run_id = %s order by observed desc, sensor_id""",
        [run.run_id],
    ).fetchall()
    panels = []
    for n, (measure, period_s) in enumerate(stored.band_keys(connection, run).values()):
        label, logarithmic = quantity_label(measure, period_s), bool(UNITS[measure])
        deviation = f"Deviation ({'log10' if logarithmic else 'intensity'})"
        median, sigma = bands[2 * n : 2 * n + 2] or (None, None)
        at_sites = (of_sites[n].value, of_sites[n].sigma) if of_sites else np.empty((2, 0))
        own = [row[:4] for row in observations if row[4:] == (measure, period_s)]
        scale = Scale(label, "YlOrRd" if logarithmic else "jma", logarithmic)
        panels.append(_Panel(scale, median, at_sites[0], np.array(own, float).reshape(-1, 4).T))
        panels.append(_Panel(Scale(deviation, DEVIATION), sigma, at_sites[1]))
    return panels


def _frame(cells: Band | None, sites: Sites | None) -> Frame:
    if cells is None:
        assert sites
        return Frame.around(sites.latitude, sites.longitude)
    return frame_of(cells).taking_in(sites.latitude, sites.longitude) if sites else frame_of(cells)


def _in_view(frame: Frame, stations: FloatArray) -> FloatArray:
    """The values that the colours must span. An outlier would flatten all the rest."""
    latitude, longitude, value, outlier = stations
    return value[frame.holds(*frame.xy(latitude, longitude)) & (outlier == 0)]


def _asked_for_sea(connection: Connection, run: Run) -> bool:
    """By --sea, of the map or of its mesh."""
    grids = [mesh.parameters for mesh in store.runs_by_id(connection, run.built_on)]
    own = run.parameters.get("grid")
    return any(grid.get("sea") for grid in ([own] if own else grids))


def plot_estimates(connection: Connection, run: Run, path: Destination) -> None:
    """All stations by measure; and with several periods, the spectra of six from the weakest to the strongest."""
    rows = connection.execute(
        """select measure, period_s, sensor_id, station, observed, predicted, sigma from jiban.shaking_stations
           where run_id = %s and predicted is not null order by 1, 2, 3""",
        [run.run_id],
    ).fetchall()
    if not rows:
        raise TooLittleDataError("this map rests on no observation of its own")
    measure = next((row[0] for row in rows if row[1]), rows[0][0])
    bands: dict[str, list[Any]] = defaultdict(list)
    sites: dict[tuple[int, str], list[Any]] = defaultdict(list)
    for own, period_s, sensor_id, station, *values in rows:
        if own == measure:
            bands[measure_name(measure, period_s)].append(values[:2])
            sites[sensor_id, station].append([period_s, *values])
    ranked = sorted((key for key in sites if len(sites[key]) > 1), key=lambda key: sites[key][0][1])
    with picture(path, 11 if ranked else 5.5, 5) as figure:
        grid = figure.add_gridspec(2, 5 if ranked else 2)
        _draw_pairs(figure.add_subplot(grid[:, :2], box_aspect=1), measure, bands)
        for n, place in enumerate(np.linspace(0, len(ranked) - 1, min(6, len(ranked))).astype(int)):
            periods_s, observed, estimated, sigma = np.array(sites[ranked[place]], float).T
            row, column = divmod(n, 3)
            axes = figure.add_subplot(grid[row, 2 + column], title=ranked[place][1])
            axes.fill_between(periods_s, estimated / 10**sigma, estimated * 10**sigma, alpha=0.2)
            axes.plot(periods_s, estimated, label="estimated ± 1σ")
            axes.plot(periods_s, observed, "k.-", label="observed")
            log_axis(axes, "x", "Period (s)")
            log_axis(axes, "y", quantity_label(measure) if column == 0 else "")
            if n == 0:
                axes.legend(fontsize=7)
        title = say("Run {run}: {title}", run=run.run_id, title=map_title(connection, run))
        figure.suptitle(title, wrap=True)


def _draw_pairs(axes: Any, measure: str, bands: dict[str, list[Any]]) -> None:
    """Each band's pairs of observed and estimated values, about the line where they are equal."""
    for name, pairs in bands.items():
        axes.plot(*np.array(pairs).T, ".", markersize=4, label=name)
    ends = np.quantile(np.concatenate(list(bands.values())), [0, 1])
    axes.plot(ends, ends, "k", linewidth=0.7, label=say("estimated = observed"))
    axes.set_xlabel(f"Observed {quantity_label(measure)}")
    axes.set_ylabel("Estimated from the other stations")
    if measure != "jma_intensity":
        log_axis(axes, "x", axes.get_xlabel())
        log_axis(axes, "y", axes.get_ylabel())
    axes.legend()
