"""Maps about the published models: with no mesh, with no records, and at sites."""

import json
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely

from analysis.mesh import run as mesh
from analysis.published_models.mean import published_mean
from analysis.published_models.setting import Setting
from analysis.runs import kinds, store
from analysis.runs.compare import compare_runs
from analysis.runs.observations import Quantity
from analysis.rupture.earthquake import describe
from analysis.shaking.defaults import choose_mesh, map_quantities
from analysis.shaking.events import find_event_to_map, map_of_event
from analysis.shaking.request import OwnGrid, Request
from analysis.shaking.run import make_map
from analysis.shaking.scenario import Scenario
from analysis.shaking.sites import Sites
from analysis.shaking.sites_sets import add_set, load_sets
from archive.errors import JibanError, UsageError
from archive.ingest.job import ingest
from archive.ingest.rupture_decisions import set_source
from archive.ruptures import Rupture
from jiban import pipeline
from jiban.demo.network import BOX
from tests.support.fits import SA, fit
from tests.support.ground import store_ground
from tests.support.samples import rows_of

PGA = Quantity("pga", "geomean")
# Upright, from the ground to 14 km, and 0.18° north and south of its centre.
FAULT = Rupture.plane(36, 139, 7, 0, 90, 40, 14)
QUAKE = describe(7, "Mw", 36, 139, 7, tectonic="crustal", rupture=FAULT)
# The first two lie 9.02 km east of the fault, by its middle and by its end.
SITES = Sites.of_points(["middle", "end", "far"], [36, 36.16, 36], [139.1, 139.1, 139.8], 300)
PATCH = OwnGrid(1000, shapely.box(139.0, 35.9, 139.2, 36.1))


def at_sites(db, run):
    query = f"select value from site_shaking where run_id = {run.run_id} order by id"
    return np.array(rows_of(db, query))[:, 0]


def store_event(db, folder, magnitude=6.5, name="catalogue.csv"):
    (path := folder / name).write_text(
        f"time,latitude,longitude,depth,magnitude\n2021-05-01T00:00Z,36,139,10,{magnitude}\n"
    )
    assert not ingest(db, [path], {}).rejected
    return find_event_to_map(db, "latest")


def test_an_empty_archive_gives_the_published_answer_along_the_whole_fault(db):
    run = make_map(db, Request([PGA], scenario=QUAKE, sites=SITES, cells=False), None)
    km = np.array([9.02, 9.0, 72.1])
    setting = Setting(7, 7, "crustal", km, km, np.full(3, 300.0), mechanism="unknown")
    expected = published_mean(setting, "pga", "geomean", None, in_japan=True)
    assert at_sites(db, run) == pytest.approx(10**expected.level, rel=0.02)
    assert rows_of(db, "select from shaking") == []
    assert rows_of(db, "select mw, tectonic, estimated from shaking_sources") == [
        (7, "crustal", False)
    ]


def test_a_map_with_its_own_area_and_sites_reruns_alike_and_can_be_deleted(db):
    run = make_map(db, Request([PGA], scenario=QUAKE, sites=SITES, grid=PATCH), None)
    assert not kinds.is_stale(db, run)
    again = kinds.rerun(db, run)
    assert compare_runs(db, run, again) == []
    [(cell,)] = rows_of(
        db, "select value from shaking where run_id = 1 and geom && ST_Point(139.101, 36.001, 4326)"
    )
    assert cell == pytest.approx(at_sites(db, run)[0], rel=0.2)
    weaker = make_map(
        db, Request([PGA], scenario=replace(QUAKE, mw=6.5), sites=SITES, grid=PATCH), None
    )
    differing = {row.item for row in compare_runs(db, run, weaker)}
    assert {"earthquake.mw", "shaking.value pga", "site_shaking.value pga"} <= differing
    store.delete_runs(db, [run.run_id, again.run_id, weaker.run_id])
    assert rows_of(db, "select from shaking_sources") == []


def _state_mw(db, folder):
    set_source(db, 1, mw=7.0)


def _state_type(db, folder):
    set_source(db, 1, tectonic="slab")


def _state_rupture(db, folder):
    set_source(db, 1, rupture=FAULT)


def _move_sites(db, folder):
    add_set(db, "plants", replace(SITES, longitude=SITES.longitude + 0.1), "b.csv", replace=True)


def _add_ground(db, folder):
    (path := folder / "vs30.csv").write_text("mesh_code,vs30\n54390008,150\n")
    assert not ingest(db, [path], {}).rejected


def _add_records(db, folder):
    store_ground(db, folder, n_sites=10, n_events=2)


@pytest.mark.parametrize(
    "change", [_state_mw, _state_type, _state_rupture, _move_sites, _add_ground, _add_records]
)
def test_a_map_goes_stale_with_what_it_took_and_a_rerun_takes_the_change(db, tmp_path, change):
    event_id = store_event(db, tmp_path)
    add_set(db, "plants", replace(SITES, vs30_m_s=np.full(3, np.nan)), "a.csv")
    request = Request([PGA], event_id=event_id, sites=load_sets(db), cells=False)
    run = make_map(db, request, None)
    assert not kinds.is_stale(db, run)
    change(db, tmp_path)
    assert kinds.is_stale(db, run)
    again = kinds.rerun(db, run)
    assert not kinds.is_stale(db, again)
    assert at_sites(db, again) != pytest.approx(at_sites(db, run), rel=1e-3)


def test_one_earthquake_is_enough_for_the_main_job(db, tmp_path):
    store_ground(db, tmp_path, n_sites=30, n_events=1)
    runs = pipeline.fit_everything(db, pipeline.Plan(measures="pga"), None)
    assert list(runs) == ["map"]
    assert pipeline.fit_everything(db, pipeline.Plan(measures="pga"), None) == runs
    [(count, error)] = rows_of(
        db, "select count(*), avg(abs(log(predicted / observed))) from shaking_stations"
    )
    assert count >= 29
    assert error < 0.1
    make_map(db, Request([PGA], event_id=1, sites=SITES, cells=False), None)
    assert map_of_event(db, 1) == runs["map"]

    add_set(db, "plants", SITES, "plants.csv")
    with_sites = pipeline.fit_everything(db, pipeline.Plan(measures="pga"), None)["map"]
    assert with_sites.has_cells
    assert len(at_sites(db, with_sites)) == 3


def test_the_mesh_is_mapped_unless_the_earthquake_has_no_bearing_on_it(db, tmp_path):
    planted = store_ground(db, tmp_path, n_sites=30, n_events=6)
    cells = mesh.build_mesh(db, mesh.Request(1000, shapely.box(*BOX)), fit(db)[1])
    kobe = Request([SA], scenario=Scenario(7, 34.6, 135, 15))
    assert choose_mesh(db, kobe) is None
    assert choose_mesh(db, kobe, cells.run_id) == cells
    assert choose_mesh(db, replace(kobe, scenario=QUAKE)) == cells
    far = [
        row | {"event": "far", "origin_time": "2021-01-01T00:00", "latitude": 42.0}
        for row in planted.rows[:30]
    ]
    planted.store(db, tmp_path, far, "far.csv")
    assert choose_mesh(db, Request([SA], event_id=find_event_to_map(db, "latest"))) == cells

    asked = Request([], [0.3], event_id=6)
    quantities = map_quantities(db, asked, "sa,si")
    assert quantities == [SA, Quantity("si", "vector")]
    run = make_map(db, replace(asked, quantities=quantities), cells)
    counts = rows_of(db, "select count(*) from shaking group by measure")
    assert (run.built_on, counts) == ([cells.run_id], [(cells.parameters["n_cells"],)] * 2)
    assert rows_of(db, "select distinct measure from shaking_stations") == [("sa",)]
    assert any("si" in note and "no station" in note for note in run.notes)


def test_what_no_published_model_gives_falls_to_the_archive(db):
    request = Request([Quantity("sv", "geomean", 0.05)], scenario=Scenario(6, 36, 139, 10))
    assert request.parameters()["mean"] == "archive"
    with pytest.raises(JibanError, match=r"no published model gives sv 0\.5 s .* needs a mesh"):
        make_map(db, request, None)


@pytest.mark.parametrize(
    "given",
    [
        {"method": "idw", "sites": SITES},
        {"method": "idw", "mean": "published"},
        {"mean": "archive", "scenario": QUAKE},
        {"mean": "archive", "tectonic": "slab"},
        {"mean": "archive", "grid": PATCH},
    ],
)
def test_the_archives_mean_refuses_what_it_would_ignore(given):
    with pytest.raises(UsageError, match="cannot go with"):
        Request([PGA], **given)


def test_scenarios_from_the_command_line_to_a_ranking_a_report_and_a_raster(jiban, db, tmp_path):
    (tmp_path / "sites.csv").write_text(
        "name,latitude,longitude,vs30\nfar,36,139.8,300\n$near,36,139.1,300\n"
    )
    plane = "--centre 36,139,7 --strike 0 --dip 90 --length 40 --width 14 --magnitude 7".split()  # noqa: SIM905
    [band] = jiban.json(
        "map", *plane, "--measure", "pga", "--area", "139,35.9,139.2,36.1", "--size", 1000
    )
    assert band["cells"] == 24 * 16

    corners = FAULT.corners[0, [0, 1, 2, 3, 0]][:, [1, 0, 2]].tolist()
    shape = {"type": "MultiPolygon", "coordinates": [[corners]]}
    (tmp_path / "fault.json").write_text(
        json.dumps(
            {
                "type": "FeatureCollection",
                "metadata": {"mag": 7, "lat": 36, "lon": 139, "depth": 7, "reference": "a test"},
                "features": [{"type": "Feature", "properties": {}, "geometry": shape}],
            }
        )
    )
    rows = jiban.json(
        "map", "--rupture", "fault.json", "--sites", "sites.csv", "--threshold", "pga>300"
    )
    assert [(row["site"], row["measure"], row["rank"]) for row in rows] == [
        ("$near", "pga", 1),
        ("far", "pga", 2),
    ]
    assert band["minimum"] < rows[0]["value"] < band["maximum"]
    jiban("report", 2, "--output", "sites.html")
    assert "<img" in (tmp_path / "sites.html").read_text()
    assert (
        "run 1" in jiban("export", "shaking", "--output", "map.tif").stderr
    )  # the newest with cells
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert raster.shape == (24, 16)
    assert "also needs --dip" in jiban("map", *plane[:4], status=2).stderr
