"""The page that the viewer opens on."""

import csv
import io
import math
from statistics import NormalDist

import pytest
import requests
import shapely
from matplotlib.text import Text

from analysis.runs import store
from analysis.runs.observations import Quantity
from analysis.shaking.request import OwnGrid, Request
from analysis.shaking.run import make_map
from analysis.shaking.scenario import Scenario
from analysis.shaking.sites import Sites
from analysis.shaking.sites_thresholds import parse_thresholds
from jiban.plotting.scales import JMA_CLASSES
from jiban.subjects.shaking.figures import plot_map
from jiban.subjects.shaking.findings import findings
from tests.jiban.web.conftest import browsing, serving
from tests.jiban.web.test_viewer import colour_at
from tests.support.samples import rows_of

PGA = [Quantity("pga", "geomean")]
GRID = OwnGrid(1000, shapely.box(139.6, 35.4, 140.3, 35.8))
NAME = "<b>plant</b>"
SITES = Sites.of_points(["far", NAME, "middle"], [36.5, 35.62, 35.75], [139.0, 140.2, 139.7])
# The borehole must not count as where it shook hardest.
RECORDS = """event,origin_time,latitude,longitude,depth_km,magnitude,station,sensor_depth_m,station_latitude,station_longitude,pga,jma
late,2021-10-07T13:41:00Z,35.59,140.10,30,6.0,WEAK,0,35.75,139.65,40,3.4
late,2021-10-07T13:41:00Z,35.59,140.10,30,6.0,HARD,0,35.5,140.22,300,5.46
late,2021-10-07T13:41:00Z,35.59,140.10,30,6.0,MID,0,35.72,139.98,120,4.5
late,2021-10-07T13:41:00Z,35.59,140.10,30,6.0,DEEP,200,35.7,140.2,900,6.6
early,2015-01-01T00:00:00Z,36.00,140.00,50,5.0,WEAK,0,35.75,139.65,10,2.0
"""
COLUMN_MAP = """values = [
    {column = "pga", measure = "pga", component = "geomean", unit = "gal"},
    {column = "jma", measure = "jma_intensity", component = "vector"},
]
[columns]
""" + "".join(f'{name} = "{name}"\n' for name in RECORDS.split(",")[:10])


@pytest.fixture
def latest(db, jiban, tmp_path):
    (tmp_path / "records.csv").write_text(RECORDS)
    (tmp_path / "map.toml").write_text(COLUMN_MAP)
    jiban("ingest", "records.csv", "--column-map", "map.toml")
    [(event_id,)] = rows_of(db, "select event_id from events where magnitude = 6")
    return event_id


def make_scenario(db, **more):
    return make_map(db, Request(PGA, scenario=Scenario(7.3, 35.69, 139.69, 20), **more), None)


def rows_in(page, table):
    return [row.split("\t") for row in page.locator(f"{table} tbody tr").all_inner_texts()]


def test_it_opens_on_the_latest_earthquake_and_names_a_scenario(db, jiban, latest):
    whole = make_map(db, Request(PGA, event_id=latest, grid=GRID), None)
    asked = {"sites": SITES, "thresholds": parse_thresholds("pga>150"), "cells": False}
    at_sites = make_map(db, Request(PGA, event_id=latest, **asked), None)
    store.publish(db, (scenario := make_scenario(db, grid=GRID)).run_id)
    chance = {
        site: NormalDist().cdf(math.log10(value / 150) / sigma)
        for site, value, sigma in rows_of(db, "select site, value, sigma from site_shaking")
    }
    with serving(jiban) as url, browsing(url) as page:
        page.goto(url)
        page.wait_for_selector("body[data-drawn]")
        assert page.inner_text("h1").startswith("M 6.0, ")
        assert page.inner_text("h1").endswith("Chiba, 2021-10-07 22:41 JST")
        for words in ("Latest earthquake", "PGA (gal)", "Run 1 (default), not published"):
            assert words in page.inner_text("#caption")
        warnings = page.inner_text("#warnings")
        assert whole.notes
        assert all(note.replace("`", "") in warnings for note in whole.notes + at_sites.notes)
        for words in ("your site, with its rank", "epicentre", "town", "prefecture", "sea"):
            assert words in page.inner_text("#key")
        assert "faded" not in page.inner_text("#key")
        ranked = rows_in(page, "#sites")
        assert [row[1] for row in ranked] == [NAME, "middle", "far"]
        assert (ranked[0][2], ranked[2][2]) == (f"{100 * chance[NAME]:.0f} %", "< 1 %")
        assert page.locator("#strongest-stations a").all_inner_texts() == ["HARD", "MID", "WEAK"]
        assert "5.4 (class 5-upper)" in page.inner_text("#strongest-stations")
        assert len(rows_in(page, "#strongest-towns")) == 5

        page.fill("[name=threshold]", "pga>0.1")
        page.press("[name=threshold]", "Enter")
        page.wait_for_selector("#sites caption:has-text('0.1 gal')")
        assert [row[2] for row in rows_in(page, "#sites")] == ["> 99 %"] * 3

        label = page.inner_text(f"[data-group=scenarios] [value='{scenario.run_id}']")
        assert label == "Scenario: Mw 7.3, near Tokyo · Run 3 (default), published"
        page.select_option("[name=run]", str(scenario.run_id))
        page.wait_for_selector("#hardest:has-text('would shake')")
        assert page.inner_text("h1") == "Scenario: Mw 7.3, near Tokyo"
        assert page.title().startswith("Scenario")
        assert "station" not in page.inner_text("#key")
        page.set_viewport_size({"width": 390, "height": 700})
        page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")


def test_what_is_drawn_with_no_map_with_cells_and_with_sites_alone(db, jiban, latest):
    scenario = make_scenario(db, grid=OwnGrid(1000, GRID.area, sea=True))
    with serving(jiban) as url:

        def get(path, language="en", **query):
            return requests.get(url + path, query, headers={"Accept-Language": language})

        def marks(scene, kind):
            return [(m["properties"], m["geometry"]["coordinates"]) for m in scene["marks"][kind]]

        scene = get("/api/map/scene").json()
        assert (scene["run_id"], scene["event_id"], scene["cells"]) == (None, latest, None)
        assert f"<code>jiban map {latest}</code>" in get("/map/summary").text
        colours = {name: colour for name, _, colour in JMA_CLASSES}
        assert [(own["label"], own["colour"]) for own, _ in marks(scene, "stations")] == [
            ("HARD", colours["5+"]),
            ("MID", colours["5−"]),
            ("WEAK", colours["3"]),
        ]
        said = get("/api/map/scene", "ja", run=scenario.run_id).json()["caption"]
        assert said["title"].startswith("想定地震")
        assert len(get("/api/map/sea", run=scenario.run_id).json()) == 1

        # A site has the colour of its cell, and the published map says that a newer one exists.
        whole = make_map(db, Request(PGA, event_id=latest, grid=GRID, sites=SITES), None)
        store.publish(db, whole.run_id)
        newer = make_map(db, Request(PGA, event_id=latest, grid=GRID), None)
        scene = get("/api/map/scene").json()
        assert scene["run_id"] == whole.run_id
        assert scene["caption"]["details"][-1]["link"] == f"/?run={newer.run_id}"
        (first, (x, y)), *_ = marks(scene, "sites")
        cell = colour_at(f"{url}/tiles/runs/{whole.run_id}/pga", y, x, 12)[:3]
        assert first["label"] == NAME
        assert list(bytes.fromhex(first["colour"][1:])) == pytest.approx(cell, abs=12)

        assert "By the median PGA" in get("/map/summary").text
        assert "nothing to set against si" in get("/map/summary", threshold="si>60").text
        listed = get(f"/api/runs/{whole.run_id}/sites.csv", threshold="pga>150").content.decode(
            "utf-8-sig"
        )
        assert [row["site"] for row in csv.DictReader(io.StringIO(listed))] == [
            NAME,
            "middle",
            "far",
        ]

        alone = make_scenario(db, sites=SITES, cells=False)
        scene = get("/api/map/scene", run=alone.run_id).json()
        assert (scene["cells"], scene["caption"]["scenario"]) == (None, True)
        assert all(own["colour"] for own, _ in marks(scene, "sites"))
        for query, status in (({"run": 99}, 404), ({"run": "x"}, 422), ({"event": 99}, 400)):
            assert get("/api/map/scene", **query).status_code == status


def test_a_threshold_is_answered_by_the_map_that_has_its_measure(db, jiban, latest):
    asked = {"event_id": latest, "sites": SITES, "cells": False}
    intensity = make_map(db, Request([Quantity("jma_intensity", "vector")], **asked), None)
    make_map(db, Request(PGA, **asked), None)
    with serving(jiban) as url:
        page = requests.get(f"{url}/map/summary", {"threshold": "震度5弱"}).text
        assert "JMA intensity exceeds 4.5 (class 5-lower or more)" in page
        assert (address := f"/api/runs/{intensity.run_id}/sites.csv") in page
        assert requests.get(url + address).content.startswith(b"\xef\xbb\xbfsite,")
        page = requests.get(f"{url}/map/summary", {"threshold": "si>60"}).text
        assert "nothing to set against" in page


def test_a_scenarios_picture_and_findings_rank_the_sites_and_own_to_a_guessed_type(
    db, tmp_path, monkeypatch
):
    run = make_scenario(db, sites=SITES, thresholds=parse_thresholds("pga>300"), cells=False)
    [(value, sigma)] = rows_of(db, "select value, sigma from site_shaking where site = 'middle'")
    chance = NormalDist().cdf(math.log10(value / 300) / sigma)
    drawn, draw = [], Text.draw
    monkeypatch.setattr(
        Text, "draw", lambda text, on: drawn.append(text.get_text()) or draw(text, on)
    )
    plot_map(db, run, tmp_path / "map.png")
    assert f"1. middle ({100 * chance:.0f} %)" in drawn
    assert "PGA exceeds 300 gal" in " ".join(drawn)
    assert findings(db, run)[-1].startswith("The type of earthquake was inferred")
