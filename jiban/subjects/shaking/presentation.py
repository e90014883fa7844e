"""How map runs are shown."""

from typing import Any

from analysis.grid.arrays import StoredLayer
from analysis.mesh.run import KIND as MESH
from analysis.runs.store import Run, parent_of
from analysis.shaking import summary
from analysis.shaking.run import KIND
from analysis.shaking.sites_ranking import site_rows
from analysis.shaking.sites_thresholds import parse_thresholds
from analysis.shaking.source import load_source
from analysis.shaking.stored import bands
from archive.database.connection import Connection
from archive.rows import Rows
from jiban.plotting.scales import DEVIATION, Scale
from jiban.plotting.style import quantity_label
from jiban.presentation import AT_POINT, UNIT, Cells, Chapter, Figure, Listing, run_rows
from jiban.subjects.mesh.cell_figure import plot_cell
from jiban.subjects.shaking import figures
from jiban.subjects.shaking.findings import findings
from jiban.subjects.shaking.site_listings import SITE_LISTINGS


def band_scales(measure: str, period_s: float | None) -> dict[str, Scale]:
    """A band's colours and then its deviation's, by the names of the viewer's layers."""
    name = f"{measure}_{period_s:g}" if period_s else measure
    label = quantity_label(measure, period_s)
    intensity = measure == "jma_intensity"
    deviation = f"Deviation of {label.split(' (')[0]} ({'intensity' if intensity else 'log10'})"
    return {
        name: Scale(label, "jma" if intensity else "YlOrRd", not intensity),
        f"{name}_sigma": Scale(deviation, DEVIATION),
    }


def _layers(connection: Connection, run: Run) -> dict[str, tuple[Scale, StoredLayer]]:
    """Each measure, and then its deviation."""
    return {
        name: (scale, layer)
        for measure, period_s, *both in summary.layers(connection, run)
        for (name, scale), layer in zip(band_scales(measure, period_s).items(), both, strict=True)
    }


def _grid_run(connection: Connection, run: Run) -> Run:
    """A map on a grid of its own describes that itself."""
    return run if "srid" in run.parameters else parent_of(connection, run, MESH)


def _draw_cell(connection: Connection, run: Run, *where: Any) -> None:
    plot_cell(connection, _grid_run(connection, run), *where)


def _rows(connection: Connection, run: Run) -> Rows:
    """Its sites if it has any, else a summary of each band."""
    if run.parameters.get("sites"):
        return site_rows(connection, run, parse_thresholds(run.parameters["thresholds"]))
    return Rows.of(summary.summarise(connection, run))


def _remarks(connection: Connection, run: Run) -> list[str]:
    if not (source := load_source(connection, run)):
        return []
    quake = source.earthquake
    said = [f"the mean is that of published models, for Mw {quake.mw:.1f}, {quake.tectonic}"]
    if not any(source.extent in note for note in run.notes):
        said.append(source.extent)
    if "srid" in run.parameters:
        bounds = ",".join(f"{edge:g}" for edge in run.parameters["bounds"])
        said.append(
            f"its own grid has {run.parameters['n_cells']:,} cells of {run.parameters['size_m']} m in {bounds}"
        )
    return said


CHAPTER = Chapter(
    kind=KIND,
    title="Shaking map",
    method="Published models give the mean, from the earthquake's rupture and each place's ground. The archive's "
    "site and path terms, and the event's own records, are kriged as departures from it. Where the parameter "
    "'mean' is 'archive' or absent, the archive's own relation from a point takes their place, or inverse distance.",
    findings=findings,
    rows=_rows,
    remarks=_remarks,
    figures={
        "main": Figure("The median motion, and its deviation.", figures.plot_map),
        "stations": Figure(
            "Observed beside estimated, with each station left out of its own estimate.",
            figures.plot_estimates,
        ),
    },
    listings={
        **run_rows(
            "shaking_sources",
            "Earthquake",
            "mw, tectonic, latitude, longitude, depth_km, extent",
            "1",
        ),
        **SITE_LISTINGS,
        **run_rows(
            "shaking_stations",
            "Stations",
            "station, measure, period_s, observed, predicted, sigma, outlier",
            "1, 2, 3, sensor_id",
        ),
    },
    cells=Cells(
        view="shaking",
        bands=bands,
        layers=_layers,
        listings={
            "cell-map": Listing(
                "Cell",
                f"select measure, period_s, value, {UNIT}, sigma, mesh_code from shaking\n{AT_POINT} order by 1, 2",
            ),
        },
        draw=_draw_cell,
        grid_run=_grid_run,
    ),
)
