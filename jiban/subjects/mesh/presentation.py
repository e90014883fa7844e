"""How mesh runs are shown."""

from analysis.grid.arrays import StoredLayer
from analysis.mesh.run import KIND
from analysis.mesh.stored import bands
from analysis.mesh.tables import mesh_tile
from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.plotting import scales
from jiban.plotting.scales import Scale
from jiban.presentation import AT_POINT, Cells, Chapter, Figure, Listing, rows_of, run_rows
from jiban.subjects.mesh import figures
from jiban.subjects.mesh.cell_figure import plot_cell
from jiban.subjects.mesh.findings import findings
from jiban.subjects.site_factors.presentation import BY_CLASS


def _layers(_: Connection, run: Run) -> dict[str, tuple[Scale, StoredLayer]]:
    return {
        name: (scale, StoredLayer(mesh_tile, run.run_id, name, "geology"))
        for name, scale in scales.MESH.items()
    }


CHAPTER = Chapter(
    kind=KIND,
    title="Amplification mesh",
    method="Each cell starts from its geology class, or from a ground model, and is drawn toward the stations near it.",
    findings=findings,
    rows=rows_of("""select run_id, geology_class, n_stations, source, t1_s, gp, pga_factor, pgv_factor,
                  si_factor, intensity_factor
           from jiban.mesh_classes where run_id = %(id)s order by geology_class"""),
    figures={
        "main": Figure("T1, Gp and the other factors.", figures.plot_mesh),
        "classes": BY_CLASS,
    },
    listings={
        **run_rows(
            "mesh_classes",
            "Classes",
            "geology_class, n_stations, source, t1_s, gp, pga_factor, pgv_factor, intensity_factor",
            "1",
        ),
    },
    cells=Cells(
        view="mesh",
        bands=bands,
        layers=_layers,
        listings={
            "cell-mesh": Listing(
                "Cell",
                f"select mesh_code, geology_class, t1_s, gp, pga_factor, pgv_factor, si_factor, intensity_factor"
                f" from mesh\n{AT_POINT} limit 1",
            ),
        },
        draw=plot_cell,
    ),
)
