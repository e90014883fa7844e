"""How model runs are shown."""

import numpy as np

from analysis.grid.arrays import StoredLayer
from analysis.ground_model.run import KIND
from analysis.ground_model.stored import model_bands
from analysis.ground_model.tables import model_tile
from analysis.runs.store import Run
from archive.database.connection import Connection
from archive.rows import Rows
from jiban.plotting import scales
from jiban.plotting.scales import Scale
from jiban.presentation import AT_POINT, Cells, Chapter, Figure, Listing
from jiban.subjects.ground_model import figures
from jiban.subjects.ground_model.findings import findings
from jiban.subjects.mesh.cell_figure import plot_cell


def _indices(connection: Connection, run: Run) -> Rows:
    """A row per index that has values; `overstrained` only if a cell is."""
    rows = []
    for band in model_bands(connection, run):
        values = band.values[np.isfinite(band.values)]
        if len(values) and (band.name != "overstrained" or values.any()):
            spread = [float(f"{x:.4g}") for x in np.quantile(values, [0, 0.5, 1])]
            rows.append([run.run_id, band.name, len(values), *spread])
    return Rows(["run_id", "quantity", "cells", "minimum", "median", "maximum"], rows)


def _layers(_: Connection, run: Run) -> dict[str, tuple[Scale, StoredLayer]]:
    return {
        name: (scale, StoredLayer(model_tile, run.run_id, name, "landform"))
        for name, scale in scales.MODEL.items()
    }


CHAPTER = Chapter(
    kind=KIND,
    title="Ground model",
    method="Borings are divided into strata, which are kriged within landform groups, joined to any deep model, and "
    "drawn toward measured profiles. Amplification is the one-dimensional response over Vs 400 m/s.",
    findings=findings,
    rows=_indices,
    figures={
        "main": Figure("The indices, and how well the bedrock is known.", figures.plot_model),
        "section": Figure("From west to east through the middle.", figures.plot_middle),
    },
    listings={
        "model-data": Listing(
            "Borings used",
            """select stratum, count(*) as borings_that_meet_it, count(bottom_m) as borings_that_pass_it,
           avg(top_m) as mean_top_m
from ground_model_borings where run_id = %(id)s group by 1 order by 4""",
        ),
        "model-summary": Listing(
            "Means by landform",
            """select landform, count(*) as cells, avg(avs30_m_s) as avs30_m_s, avg(bedrock_depth_m) as bedrock_depth_m,
       avg(t0_s) as t0_s, avg(delta_intensity) as delta_intensity, avg(pgv_factor) as pgv_factor,
       avg(delta_si) as delta_si
from ground_model where run_id = %(id)s group by 1 order by 1""",
        ),
    },
    cells=Cells(
        view="ground_model",
        bands=model_bands,
        layers=_layers,
        listings={
            "cell-model": Listing(
                "Cell",
                f"""select mesh_code, landform, avs30_m_s, avs30_sigma, bedrock_depth_m, bedrock_sigma_m, t0_s,
       delta_intensity, pgv_factor, delta_si, nearest_data_m from ground_model\n{AT_POINT} limit 1""",
            ),
            "cell-layers": Listing(
                "Layers",
                """select top_m, thickness_m, stratum, soil_class, n_value, vs_m_s, vp_m_s, density_g_cm3, qs, qp
from ground_profile(%(latitude)s, %(longitude)s, %(id)s) order by 1""",
            ),
        },
        draw=plot_cell,
    ),
)
