"""The demo: write synthetic downloads, run the main job on them, and compare with the truth."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import shapely

from analysis.ground_model.request import Request
from analysis.ground_model.run import KIND, build_model
from analysis.runs import kinds, store
from analysis.shaking.sites_thresholds import parse_thresholds
from archive.database.connection import Connection, connect
from archive.ingest.job import ingest
from archive.parallel import Progress, no_progress, ordered_map
from archive.rows import Rows
from archive.vocabulary import KIKNET
from jiban import loading, pipeline
from jiban.demo.borings import boring_table
from jiban.demo.helper import Helper
from jiban.demo.network import (
    Quake,
    Station,
    geology,
    plant_quakes,
    plant_stations,
    record_quake,
)
from jiban.demo.nied_writer import file_name, nied_bytes
from jiban.demo.scenario import map_scenario, store_sites
from jiban.progress import step
from jiban.settings import Settings
from jiban.summary import summarise

EVENTS, STATIONS, BORINGS, SEED = 12, 40, 400, 1
LATEST_THRESHOLD = "sa 0.5>100"
DEEP = "top_m,vs_m_s\n60,700\n400,1500\n2000,3000\n"


def write_downloads(
    folder: Path,
    quakes: Sequence[Quake],
    stations: Sequence[Station],
    progress: Progress = no_progress,
) -> None:
    def write(quake: Quake) -> None:
        for channel in record_quake(quake, stations):
            (folder / file_name(channel)).write_bytes(nied_bytes(channel))

    for done, _ in enumerate(ordered_map(write, quakes, None), 1):
        progress(done, len(quakes))


def _model(connection: Connection, mesh: store.Run, progress: Progress) -> store.Run:
    request = Request(500, shapely.box(*mesh.parameters["bounds"]), spt_scale=1)
    run = kinds.find_fresh(connection, KIND, store.DEFAULT_NAME, request.parameters(), [])
    run = run or build_model(connection, request, progress=progress)
    return store.publish(connection, run.run_id)


def run_demo(
    settings: Settings, helper: Helper
) -> tuple[dict[str, Any], list[dict[str, Any]], Rows]:
    """The main job's summary, each station's planted and recovered shape, and a scenario's ranked sites."""
    stations = plant_stations(STATIONS, SEED)
    rock = ",".join(f"{s.site.station}:borehole" for s in stations if s.site.network == KIKNET)
    try:
        with connect(settings.location) as connection:
            with tempfile.TemporaryDirectory(prefix="jiban-synthetic-") as name:
                with step("Simulating earthquakes") as progress:
                    write_downloads(Path(name), plant_quakes(EVENTS, SEED), stations, progress)
                Path(name, "synthetic.geojson").write_text(json.dumps(geology()))
                Path(name, "synthetic-borings.csv").write_text(boring_table(BORINGS, SEED))
                Path(name, "synthetic-deep.csv").write_text(DEEP)
                with step("Reading files") as progress:
                    helper.await_kernels("reading")
                    ingested = ingest(connection, [Path(name)], {}, settings.threads, progress)
            with step("Compiling, on the first run only"):
                helper.await_kernels("processing")
            outcome = loading.load_files(connection, settings, [], {}, any_settings=True)
            outcome.ingested = ingested
            store_sites(connection)
            plan = pipeline.Plan(publish=True, thresholds=parse_thresholds(LATEST_THRESHOLD))
            helper.await_kernels("mesh")
            fitted, quantities = pipeline.fit_ground(connection, plan, rock)
            helper.draw(settings.location, *(run.run_id for run in fitted.values()))
            with step("Building the ground model") as progress:
                helper.await_kernels("model")
                model = _model(connection, fitted["mesh"], progress)
            helper.await_kernels("maps")
            # Maps come after the ground model, whose Vs30 they take.
            outcome.runs = pipeline.map_latest(connection, plan, fitted, quantities)
            scenario, ranked = map_scenario(connection, outcome.runs["mesh"])
            summary = summarise(connection, outcome) | {
                "scenario_run": scenario.run_id,
                "model_run": model.run_id,
                "model_cells": model.parameters["n_cells"],
            }
            summary["report"] = pipeline.report_on(
                connection,
                outcome,
                scenario,
                model,
                path=Path("jiban-demo.html"),
                drawn=helper.figures,
            )
            rows = connection.execute(
                "select station, t1_s, gp from jiban.site_shapes"
                " where run_id = %s and placement = 'surface'",
                [summary["site_factors_run"]],
            ).fetchall()
    finally:
        settings.location.cluster.stop()  # any command on it starts it again
    recovered = {station: (t1_s, gp) for station, t1_s, gp in rows}
    shapes = [
        {
            "station": s.site.station,
            "planted_t1_s": s.t1_s,
            "recovered_t1_s": round(recovered[s.site.station][0], 2),
            "planted_gp": s.gp,
            "recovered_gp": round(recovered[s.site.station][1], 1),
        }
        for s in sorted(stations, key=lambda s: s.t1_s)
    ]
    return summary, shapes, ranked
