"""Pictures of ground models."""

from itertools import groupby
from operator import itemgetter

import numpy as np
from matplotlib import colors, ticker

from analysis.ground_model.section import Section, cut
from analysis.ground_model.stored import boring_positions, model_bands
from analysis.runs.store import Run
from analysis.site_response.profile import BEDROCK_VS_M_S
from archive.arrays import FloatArray
from archive.database.connection import Connection
from jiban.language.phrases import say
from jiban.plotting import scales
from jiban.plotting.basemap import draw_base
from jiban.plotting.maps import add_bar, colours_for, draw_cells, frame_of
from jiban.plotting.sheet import Caption, map_sheet, run_line, run_warnings
from jiban.plotting.style import Destination, picture


def plot_model(connection: Connection, run: Run, path: Destination) -> None:
    """Maps of six indices, with the borings on the last."""
    bands, given = model_bands(connection, run, list(scales.MODEL)[:6]), run.parameters
    frame = frame_of(bands[0]).well_shaped()
    title = say("Ground model on a {size} m mesh", size=given["size_m"])
    response = say(
        "Amplification is the {method} response to {pga} gal on Vs 400 m/s.",
        method=say(given["method"]),
        pga=f"{given['input_motion']['pga']:.0f}",
    )
    caption = Caption(
        f"{title}: {frame.place()}", [response, run_line(run)], run_warnings(connection, run)
    )
    with map_sheet(path, frame, caption, len(bands), 2) as panels:
        for axes, band in zip(panels, bands, strict=True):
            scale = scales.MODEL[band.name]
            shades = colours_for(scale, band.values)
            draw_base(axes, frame, name_towns=axes is panels[0])
            draw_cells(axes, frame, band, shades, at_sea=bool(given.get("sea")))
            add_bar(axes, scale, shades)
        x, y = frame.xy(*np.reshape(boring_positions(connection, run), (-1, 2)).T)
        size = min(9, 4000 / max(len(x), 1))
        axes.scatter(x, y, s=size, c="k", marker="+", linewidths=0.5, rasterized=True, zorder=3)
        axes.plot([], [], "k+", markersize=4, label=say("boring, on the last panel"))


def plot_middle(connection: Connection, run: Run, path: Destination) -> None:
    """The section from west to east through the middle of the model."""
    west, south, east, north = run.parameters["bounds"]
    middle = (south + north) / 2
    plot_section(cut(connection, run, [middle, west, middle, east], "corrected"), None, path)


def _as_image(section: Section, depth_m: float | None) -> tuple[FloatArray, FloatArray, float]:
    """Vs [depth, point], the bedrock's depth [point], and the image's. NaN outside the model."""
    layers = {  # [top or Vs, layer], by the point's number
        round(km / section.step_km - 0.5): np.array([(r["top_m"], r["vs_m_s"]) for r in rows]).T
        for km, rows in groupby(section.layers, itemgetter("distance_km"))
    }
    bedrock_m = np.full(max(layers) + 1, np.nan)
    for point, (top_m, vs_m_s) in layers.items():
        bedrock_m[point] = top_m[vs_m_s >= BEDROCK_VS_M_S][0]
    depths_m = np.linspace(0, depth_m or max(20, 1.3 * np.nanmax(bedrock_m)), 500)
    image = np.full((len(depths_m), len(bedrock_m)), np.nan)
    for point, (top_m, vs_m_s) in layers.items():
        image[:, point] = vs_m_s[np.searchsorted(top_m, depths_m, "right") - 1]
    return image, bedrock_m, depths_m[-1]


def plot_section(section: Section, depth_m: float | None, path: Destination) -> None:
    """Vs along a section, down to `depth_m`, or else to somewhat under the bedrock."""
    vs_m_s, bedrock_m, bottom_m = _as_image(section, depth_m)
    edges_km = np.arange(len(bedrock_m) + 1) * section.step_km
    with picture(path, 10, 4) as figure:
        axes = figure.add_subplot(
            title=section.title, xlabel="Distance (km)", ylabel="Depth below the ground (m)"
        )
        extent = (0, edges_km[-1], bottom_m, 0)
        shown = axes.imshow(
            vs_m_s, extent=extent, aspect="auto", norm=colors.LogNorm(), interpolation="nearest"
        )
        axes.autoscale(enable=False)
        axes.stairs(bedrock_m, edges_km, baseline=None, color="r", label="engineering bedrock")
        axes.legend(loc="lower right")
        ticks = ticker.LogLocator(subs=(1, 1.5, 2, 3, 4, 6))
        figure.colorbar(shown, label="Vs (m/s)", format="{x:g}", ticks=ticks).minorticks_off()
