"""Figures of meshes."""

import numpy as np

from analysis.mesh.classes import PARAMETERS
from analysis.mesh.stored import bands, load_stations
from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.language.phrases import say
from jiban.plotting import scales
from jiban.plotting.basemap import draw_base
from jiban.plotting.maps import add_bar, colours_for, draw_cells, frame_of
from jiban.plotting.sheet import Caption, map_sheet, run_line, run_warnings
from jiban.plotting.style import Destination


def plot_mesh(connection: Connection, run: Run, path: Destination) -> None:
    """A panel for each parameter that has values, with each station in the colour of its own."""
    shown = [band for band in bands(connection, run) if np.isfinite(band.values).any()]
    stations, given = load_stations(connection, run), run.parameters
    frame = frame_of(shown[0]).well_shaped()
    seen = frame.holds(*frame.xy(stations.latitude, stations.longitude))
    title = say("Site amplification on a {size} m mesh", size=given["size_m"])
    reference = say("Relative to {reference}.", reference=given["relative_to"])
    caption = Caption(
        f"{title}: {frame.place()}", [reference, run_line(run)], run_warnings(connection, run)
    )
    with map_sheet(path, frame, caption, len(shown), 2) as panels:
        for axes, band in zip(panels, shown, strict=True):
            scale, levels = scales.MESH[band.name], stations.levels[:, PARAMETERS.index(band.name)]
            known = seen & np.isfinite(levels)
            values = 10 ** levels[known] if scale.logarithmic else levels[known]
            shades = colours_for(scale, band.values, values)
            marks = draw_base(axes, frame, name_towns=axes is panels[0])
            draw_cells(axes, frame, band, shades, at_sea=bool(given.get("sea")))
            add_bar(axes, scale, shades)
            places = stations.latitude[known], stations.longitude[known]
            marks.add(*places, shades.to_rgba(values), say("station, by its own value"), most_pt=5)
