"""The viewer as a real process, in a real browser."""

import csv
import io
import itertools
import json
import math
import re
from datetime import date

import matplotlib
import numpy as np
import pytest
import requests
import shapely
from PIL import Image

from analysis.ground_model.request import Request
from analysis.ground_model.run import build_model
from analysis.mesh import run as mesh
from analysis.runs.kinds import all_kinds
from jiban.demo.borings import boring_table
from jiban.demo.network import BOX, geology, plant_quakes, plant_stations
from jiban.demo.show import write_downloads
from jiban.plotting.scales import JMA_CLASSES
from jiban.presentation import chapters, pages
from jiban.report.listings import LISTINGS
from jiban.web.search import search_values
from tests.jiban.web.conftest import browsing, serving
from tests.support.fits import fit
from tests.support.ground import store_ground
from tests.support.samples import rows_of

NAME = "<script>alert(1)</script>"
STATIONS = plant_stations(6, 1)


def pixel_of(latitude, longitude, z):
    x, y = (longitude + 180) / 360, (1 - math.asinh(math.tan(math.radians(latitude))) / math.pi) / 2
    (x, across), (y, down) = (divmod(int(v * 2**z * 256), 256) for v in (x, y))
    return f"{z}/{x}/{y}", (across, down)


def colour_at(url, latitude, longitude, z):
    tile, pixel = pixel_of(latitude, longitude, z)
    return (
        Image.open(io.BytesIO(requests.get(f"{url}/{tile}.png").content))
        .convert("RGBA")
        .getpixel(pixel)
    )


def test_a_walk_through_the_archive(db, jiban, tmp_path):
    (folder := tmp_path / "files").mkdir()
    write_downloads(folder, plant_quakes(5, 1), STATIONS)
    site = STATIONS[1].site
    (folder / "names.csv").write_text(
        f"network,station,name,latitude,longitude\nK-NET,{site.station},{NAME}千葉,{site.latitude},{site.longitude}\n"
    )
    (folder / "holes.csv").write_text(boring_table(20, 0).replace("SYN-B0-0", "=1+1"))
    (folder / "outline.geojson").write_text(json.dumps(geology()))
    [summary] = jiban.json(
        "analyze", folder, "--reference", "SYNH01:borehole", "--periods", "0.1,0.2,0.3,0.5,1,2"
    )
    assert rows_of(db, "select parameters ->> 'layer_used' from runs where kind = 'mesh'") == [
        (None,)
    ]
    build_model(db, Request(1000, shapely.box(*BOX)))
    jiban("map", "latest", "--measure", "jma_intensity", "--method", "idw", "--name", NAME)
    with serving(jiban) as url:
        with browsing(url) as page:
            walk(page, url, site)
        (tmp_path / "sites.csv").write_text("name,latitude,longitude\nplant,35.65,139.7\n")
        jiban("map", "latest", "--sites", tmp_path / "sites.csv", "--threshold", "pga>50")
        jiban("records", "review", 1, "--highpass", 0.3, "--reason", NAME)
        check_every_table(url, db)
        [(file_id, path)] = rows_of(db, "select file_id, path from record_files order by 1 limit 1")
        assert requests.get(f"{url}/api/files/{file_id}").content == (folder / path).read_bytes()
        [(file_id,)] = rows_of(db, "select file_id from files where path like '%holes.csv'")
        assert requests.get(f"{url}/api/files/{file_id}").status_code == 404
        [(value, latitude, longitude)] = rows_of(
            db,
            "select value, ST_Y(ST_Centroid(geom)), ST_X(ST_Centroid(geom)) from shaking where run_id = 6 order by 1 desc limit 1",
        )
        expected = [colour for _, start, colour in JMA_CLASSES if round(value, 2) >= start][-1]
        assert (
            bytes(colour_at(f"{url}/tiles/runs/6/jma_intensity", latitude, longitude, 14)[:3]).hex()
            == expected[1:]
        )
    report = tmp_path / summary["report"]
    with browsing(report.as_uri()) as page:
        page.goto(report.as_uri())
        assert page.locator("h1").all_inner_texts() == [
            "Shaking map, run 4",
            "Amplification mesh, run 3",
            "Site factors, run 2",
            "Attenuation, run 1",
        ]
        assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 8
    jiban("report", 5, "--output", "model.html", "--figures", "figures")
    assert sorted(path.name for path in (tmp_path / "figures").iterdir()) == [
        "run-5-model-main.svg",
        "run-5-model-section.svg",
    ]


def drawn(page):
    page.wait_for_load_state("load")
    assert page.evaluate("[...document.images].every(image => image.naturalHeight > 200)"), page.url
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def walk(page, url, site):
    page.goto(f"{url}/?run=3#12/{site.latitude}/{site.longitude}")
    page.wait_for_selector("body[data-drawn]")
    assert "T1 (s)" in page.inner_text("#legend")
    page.select_option("[name=layer]", "gp")
    page.click("#map", position={"x": 330, "y": 300})
    page.wait_for_selector("#cell img")
    facts = page.inner_text("#cell dl")
    page.reload()
    page.wait_for_selector("body[data-drawn]")
    assert (page.inner_text("#cell dl"), page.input_value("[name=layer]")) == (facts, "gp")
    page.hover("#map")
    label, value = page.inner_text(".maplibregl-popup").splitlines()
    assert (label, value[:3]) == (f"{site.station} {NAME}千葉", "Gp ")
    for target, heading in (
        ("#map", re.escape(f"{site.station} {NAME}千葉")),
        ("#station-records a[href^='/records/']", f"Record \\d+: {site.station}, surface"),
        ("dd a[href^='/events/']", r"Synthetic: Mj \d\.\d, .+, 2001-.+ JST"),
        ("nav a[href='/runs']", "Runs"),
        ("a[href='/runs/6']", "Shaking map, run 6"),
        ("button:text('Compare')", "Runs 6 and 4"),
        ("nav a[href='/boreholes']", "Borings"),
        ("td a:text('=1+1')", "Boring =1\\+1"),
        ("nav a[href='/operations']", "Operations"),
    ):
        with page.expect_navigation():
            page.click(target)
        drawn(page)
        assert re.fullmatch(heading, page.inner_text("h1"))
    page.set_viewport_size({"width": 380, "height": 700})
    for text, links in (("千葉", ["/stations/"] * 2), ("2001年2月", ["/events/"] * 2), ("%", [])):
        with page.expect_navigation():
            page.fill("[name=q]", text)
            page.press("[name=q]", "Enter")
        drawn(page)
        targets = [link.get_attribute("href") for link in page.locator("tbody a").all()]
        assert [target.rstrip("0123456789") for target in targets] == links
        assert page.locator("tbody tr").count() == len(set(targets))
        assert ("Nothing was found" in page.inner_text("main")) == (not links)
    page.goto(f"{url}/docs")
    page.wait_for_selector("text=Table As Csv")


def check_every_table(url, db):
    """Runs 1 to 7 are of attenuation, site factors, a mesh, a map, a model, a map, and sites."""
    filled = set()
    for name, key in itertools.product(LISTINGS, range(1, 8)):
        if name in filled or (key > 1 and "%(id)s" not in LISTINGS[name].query):
            continue
        given = {"id": key, "other": 2, "q": "syn", "latitude": 35.65, "longitude": 139.7}
        table = requests.get(f"{url}/api/tables/{name}", given).json()
        header, *rows = csv.reader(
            io.StringIO(requests.get(f"{url}/api/tables/{name}.csv", given).text)
        )
        cursor = db.execute(table["sql"])
        count = cursor.rowcount
        assert header == table["columns"] == [column.name for column in cursor.description]
        assert (len(rows), len(table["rows"]), table["more"]) == (count, min(count, 50), count > 50)
        if count:
            filled.add(name)
    shown = [chapters()[kind] for kind in ("attenuation", "site-factors", "mesh", "map", "model")]
    wanted = {name for chapter in shown for name in chapter.listings} - {"q_fits"}
    wanted |= {name for chapter in shown if chapter.cells for name in chapter.cells.listings}
    wanted |= {
        name for key in ("event", "record", "borehole") for name in (key, *pages()[key].tables)
    }
    assert wanted | {"found-stations", "found-boreholes", "run-differences", "run-data"} <= filled
    assert (
        requests.get(f"{url}/api/tables/found-stations", {"q": "' or true;--"}).json()["rows"] == []
    )
    assert ",'=1+1," in requests.get(f"{url}/api/tables/boreholes.csv").text


def test_tiles_show_each_cell_in_the_legends_colour_at_any_zoom(db, jiban, tmp_path):
    store_ground(db, tmp_path, n_sites=30, n_events=5)
    run = mesh.build_mesh(db, mesh.Request(250, shapely.box(*BOX), blend=False), fit(db)[1])
    [(low, high)] = rows_of(db, "select min(t1_s), max(t1_s) from mesh")
    with serving(jiban) as url:
        ticks = requests.get(f"{url}/api/runs/{run.run_id}/layers").json()["layers"]["t1_s"][
            "ticks"
        ]
        assert [float(ticks[0]), float(ticks[-1])] == pytest.approx([low, high], rel=0.01)
        for z in (6, 9, 16):
            hill, delta, sea = (
                colour_at(f"{url}/tiles/runs/{run.run_id}/t1_s", 35.65, x, z)
                for x in (139.55, 139.7, 139.96)
            )
            assert (
                np.abs(
                    np.subtract(
                        [hill, delta], matplotlib.colormaps["viridis"]([0.0, 1.0], bytes=True)
                    )
                ).max()
                < 4
            )
            assert sea[3] == 0


def test_an_empty_archive_guides_and_every_guard_holds(db, jiban):
    with serving(jiban, "--timeout", 0.5, "--allow-host", "archive.example") as url:
        assert url.startswith("http://127.0.0.1:")
        assert "jiban analyze" in requests.get(url).text
        for host, status in (
            ("archive.example:80", 200),
            ("localhost", 200),
            ("other.example", 400),
            ("localhost.other.example:1", 400),
        ):
            assert requests.get(url, headers={"Host": host}).status_code == status
        for path, status in (
            ("/stations/1", 404), ("/runs/99999999999", 422), ("/api/tables/pg_user", 404), ("/api/tables/event", 400),
            ("/search?q=%00", 422), ("/static/..%2fapp.py", 404), ("/tiles/stations/1/2/0.mvt", 404), ("/cell?id=1", 404),
            ("/figures/record/1/waveforms.png", 404), ("/events?events=²", 200), ("/api/coastline", 200), ("/search", 200),
        ):  # fmt: skip
            assert requests.get(url + path).status_code == status, path
        assert requests.post(f"{url}/api/tables/events").status_code == 405
        with db.transaction():
            db.execute("lock jiban_store.event")
            assert "time limit" in requests.get(f"{url}/events").text
        db.execute(
            "select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()"
        )
        assert requests.get(f"{url}/events").status_code == 200
        assert "another --port" in jiban("serve", "--port", url.rpartition(":")[2], status=1).stderr
    assert "permission denied" in jiban("sql", "select zstd from jiban_store.file", status=1).stderr


@pytest.mark.parametrize(
    ("text", "day", "days"),
    [
        ("２０２４－０６－２３", date(2024, 6, 23), 1),
        ("20240623", date(2024, 6, 23), 1),
        ("2024/2", date(2024, 2, 1), 29),
        ("2024-02-30", None, 0),
        ("CHB", None, 0),
    ],
)
def test_dates_are_found_however_they_are_typed(text, day, days):
    assert list(search_values(text).values())[1:] == [day, days]


def test_every_kind_of_run_has_a_chapter():
    assert set(chapters()) == set(all_kinds())
    assert {name for page in pages().values() for name in (page.name, *page.tables)} <= set(
        LISTINGS
    )
