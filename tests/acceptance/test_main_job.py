"""The commands, as a user runs them."""

import signal
import time

import pytest

from jiban.demo.network import plant_quakes, plant_stations
from jiban.demo.show import write_downloads
from tests.support.command import Jiban
from tests.support.planted import plant
from tests.support.samples import channels, rows_of, write_nied


def test_analyze_goes_from_files_to_factors_and_repeats_nothing(jiban, tmp_path):
    stations = plant_stations(3, seed=5)
    (folder := tmp_path / "downloads").mkdir()
    write_downloads(folder, plant_quakes(5, seed=5), stations)
    (folder / "cut.NS").write_bytes(next(folder.iterdir()).read_bytes()[:900])
    done = jiban("analyze", folder, "--reference", "synh01:borehole", status=3)
    assert "too few events" in done.stderr
    assert "cut.NS: the file is cut off" in done.stderr
    assert "5 events, 3 stations, 4 sensors, 20 records" in done.stdout
    found = {
        row["station"]: row
        for row in jiban.json("sql", "select * from site_shapes where placement = 'surface'")
    }
    for station in stations:
        row = found[station.site.station]
        assert (row["t1_s"], row["gp"]) == pytest.approx((station.t1_s, station.gp), rel=0.25)
    runs = jiban.json("runs", "list")
    # Cold, for another hash seed: no digest may depend on the order of a set.
    [again] = jiban.json("analyze", "--reference", "synh01:borehole", "--no-report", cold=True)
    assert again["site_factors_run"] == 2
    assert jiban.json("runs", "list") == runs


def test_analyze_with_one_event_stores_it_and_says_what_is_missing(jiban, tmp_path):
    assert "jiban ingest" in jiban("analyze", status=1).stderr
    done = jiban("analyze", *write_nied(tmp_path, channels()))
    assert "no site factors yet" in done.stderr
    assert "1 records" in done.stdout


def test_fits_and_runs_from_the_command_line(jiban, db, tmp_path):
    planted = plant()
    planted.store(db, tmp_path)
    rows = jiban.json(
        "fit", "attenuation", "--form", "suetomi", "--method", "dummy", "--plot", "a.png"
    )
    assert [row["a"] for row in rows] == pytest.approx([0.5] * 31, abs=1e-5)
    assert len(jiban.json("fit", "site-factors", "--publish", "--plot", "b.svg")) == 8
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (tmp_path / "b.svg").read_text()
    planted.store(db, tmp_path, [planted.rows[0] | {"event": "new"}], "later.csv")
    jiban("runs", "rerun", 2, "--publish")
    states = [(run["stale"], run["published"]) for run in jiban.json("runs", "list")]
    assert states == [(True, False), (True, False), (False, False), (False, True)]
    assert "1 added" in jiban("runs", "diff", 1, 3).stdout
    assert jiban.json("runs", "show", 4)[0]["built_on"] == [3]
    assert "delete that first" in jiban("runs", "delete", 1, status=1).stderr
    assert "they have" in jiban("fit", "attenuation", "--measure", "sv", status=1).stderr


def test_processing_resumes_after_ctrl_c(jiban, db, tmp_path):
    (folder := tmp_path / "downloads").mkdir()
    write_downloads(folder, plant_quakes(4, seed=1), plant_stations(20, seed=1))
    jiban.variables["JIBAN_DAMPINGS"] = "0.02,0.05,0.1,0.2"  # so that there is time to interrupt
    running = jiban.start("ingest", folder, "--threads", 1)
    processed = "select count(processing_id), count(*) from records"
    while running.poll() is None and not rows_of(db, processed)[0][0]:
        time.sleep(0.02)
    running.send_signal(signal.SIGINT)
    assert "Traceback" not in running.communicate()[1]
    assert running.returncode == 130
    [(done, total)] = rows_of(db, processed)
    assert 0 < done < total == 96
    assert jiban.json("process")[0]["records_processed"] == total - done


def test_the_demo_recovers_what_it_planted_in_an_archive_of_its_own(
    open_folder, location, db, tmp_path
):
    jiban = Jiban(tmp_path, JIBAN_HOME=open_folder / "home", JIBAN_DATABASE_URL=location.url)
    sites = jiban.json("demo")
    assert len(sites) == 40
    for key in ("t1_s", "gp"):
        planted = [site[f"planted_{key}"] for site in sites]
        assert [site[f"recovered_{key}"] for site in sites] == pytest.approx(planted, rel=0.2)
    assert (tmp_path / "jiban-demo.html").read_text("utf-8").count("data:image/png") == 11
    assert rows_of(db, "select from records") == []
    assert jiban.json("--demo", "sql", "select count(*) from events") == [{"count": 12}]
    query = "select count(distinct site) as sites, mw from site_shaking join shaking_sources using (run_id) group by mw order by mw"
    latest, scenario = jiban.json("--demo", "sql", query)
    assert (latest["sites"], scenario) == (5, {"sites": 5, "mw": 6.9})


def test_the_kanto_downloads(jiban, shared):
    [summary] = jiban.json("analyze", shared / "data/kanto", "--reference", "CHBH10:borehole")
    keys = ("events", "stations", "sensors", "records", "rejected_files")
    assert [summary[key] for key in keys] == [4, 142, 187, 382, 0]
    query = "select count(*) from site_factors where period_s in (0.3, 1) group by period_s order by period_s"
    short, long = jiban.json("sql", query)
    assert short["count"] >= 50
    assert long["count"] >= 40
