"""The help, the lists, the warning of a newer run, and arguments that are refused at once."""

import re

import pytest
import typer

from jiban.cli.app import app
from jiban.cli.help import TASKS
from tests.support.planted import plant
from tests.support.samples import channels, rows_of, write_nied


def test_every_command_belongs_to_a_task():
    listed = typer.main.get_command(app).list_commands(None)
    assert listed == " ".join(TASKS.values()).split()


@pytest.mark.parametrize("words", ["", "sql", "map", "serve", "jobs", "runs delete", "model build"])
def test_help_names_no_python_type(offline, words):
    shown = offline(*words.split(), "--help").stdout
    assert "--help" in shown
    assert not re.search(r"<[a-z]|\{|\.{4}", shown)
    assert words or all(task in shown for task in TASKS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("analyze . --measure sa,pgaa", "the measure is 'pgaa'"),
        ("analyze . --component up", "the component is 'up'"),
        ("fit attenuation --plot-residuals a.jpg", "--plot-residuals is a.jpg"),
        ("mesh build --name=", "a run's name"),
        ("cross-validate --folds 1", "2 or more"),
        ("export waveforms --output w --quantity speed", "the quantity is 'speed'"),
        ("export waveforms --output w.txt", "not .txt"),
        ("events list --since yesterday", "cannot read the time"),
    ],
)
def test_a_wrong_argument_is_refused_before_an_archive_is_made(offline, arguments, message):
    assert message in offline(*arguments.split(), status=2).stderr
    assert not list(offline.folder.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("validate --train-until 2020-01-01 --predictions no/p.csv", "folder no does not exist"),
        ("report 1 --output .", "not a regular file"),
        ("export shaking --output no/map.tif", "folder no does not exist"),
        ("propagate 1 --output no/a.csv", "folder no does not exist"),
        ("db backup no/a.dump", "FILE is no/a.dump"),
    ],
)
def test_so_is_a_file_that_could_not_be_written(offline, arguments, message):
    assert message in offline(*arguments.split(), status=1).stderr
    assert not list(offline.folder.iterdir())


def test_wrong_ids_and_references_are_refused_before_the_work(jiban, db, tmp_path):
    paths = write_nied(tmp_path, channels())
    assert "no station 'NONE'" in jiban("analyze", *paths, "--reference", "NONE", status=1).stderr
    assert rows_of(db, "select processing_id from records") == [(None,)]
    words = ["export", "waveforms", "-o", "w", "--quantity", "raw", "--record", 1, "--record", 9]
    assert "record 9 does not exist" in jiban(*words, status=1).stderr
    assert "no run 9" in jiban("export", "site_factors", "f.csv", "--run", 9, status=1).stderr
    assert not (tmp_path / "w").exists()
    assert not (tmp_path / "f.csv").exists()


def test_events_and_stations_are_listed(jiban, db, tmp_path):
    plant(3, 2).store(db, tmp_path)
    events = jiban.json("events", "list", "--since", "2020-01-02", JIBAN_TIMEZONE="Asia/Tokyo")
    assert [(e["origin_time"], e["records"]) for e in events] == [
        ("2020-01-03T20:00:00+00:00", 2),
        ("2020-01-02T20:00:00+00:00", 2),
    ]
    table = jiban("events", "list", "--limit", 1, JIBAN_TIMEZONE="Asia/Tokyo")
    assert "2020-01-04 05:00:00 JST" in table.stdout
    assert events[0]["place"] in table.stdout
    assert "the first 1 of 3" in table.stderr
    assert jiban.json("events", "list", "--min-magnitude", 9) == []
    across_the_date_line = jiban.json("stations", "list", "--bbox", "139.05,30,-170,40")
    assert [(s["station"], s["surface_records"]) for s in across_the_date_line] == [("S01", 3)]


def test_taking_the_published_run_names_a_newer_one(jiban, db, tmp_path):
    plant(6, 4).store(db, tmp_path)
    jiban("fit", "attenuation", "--measure", "pga", "--publish")
    predict = ["predict", "--magnitude", 4, "--distance", 90, "--depth", 30]
    assert "newer" not in jiban(*predict).stderr
    jiban("fit", "attenuation", "--measure", "jma_intensity")
    done = jiban(*predict)
    assert "run 1 is taken because it is published, but run 2 is newer" in done.stderr
    assert "pga" in done.stdout
    assert "newer" not in jiban(*predict, "--run", 1).stderr
    jiban("runs", "publish", 2)
    assert "newer" not in jiban(*predict).stderr


def test_a_command_that_needs_no_archive_takes_the_language(offline, request):
    profile = request.config.rootpath / "docs/examples/valley/profile.csv"
    assert "周波数" in offline("transfer", profile, JIBAN_LANGUAGE="ja").stdout
    # It has no use for the database's settings, so a bad one does not stop it.
    assert "Frequency" in offline("transfer", profile, JIBAN_THREADS="many").stdout
