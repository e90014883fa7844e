"""Queries, exports, settings and the commands that need no database."""

import csv
import io
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest
import shapely

from archive.errors import UsageError
from archive.rows import Rows
from jiban.cli.table import write_table
from jiban.export.text import write_csv, write_json
from jiban.settings import load_settings
from tests.support.planted import plant
from tests.support.samples import channels, rows_of, write_nied


def written(write, *row):
    out = io.StringIO()
    write(Rows([f"c{n}" for n in range(len(row))], [row]), out)
    return out.getvalue()


def test_text_stays_text_in_spreadsheets_and_terminals():
    _, row = csv.reader(io.StringIO(written(write_csv, "=1+1", "@x", "-5", -5.5, None, "a\rb")))
    assert row == ["'=1+1", "'@x", "-5", "-5.5", "", "a\nb"]
    assert "\x1b" not in written(write_table, "\x1b[2J")
    assert json.loads(written(write_json, float("nan"), "千葉")) == [{"c0": None, "c1": "千葉"}]


def test_sql_cannot_write(jiban, db, tmp_path):
    plant(2, 2).store(db, tmp_path)
    for query in (
        "delete from jiban_store.measure returning 1",
        "commit; delete from jiban_store.measure",
        "select 1 into copy_of_it",
    ):
        assert jiban("sql", query, status=1).stdout == ""
    assert rows_of(db, "select count(*) from measures") == [(8,)]
    assert jiban.json("sql", "select '100%' as a, 1.5 as a where ':x' <> '%s';") == [
        {"a": "100%", "a_2": 1.5}
    ]
    assert jiban.json("sql", "rejected_files") == []


def test_export_keeps_types_and_leaves_no_half_file(jiban, db, tmp_path):
    plant(2, 2).store(db, tmp_path)
    jiban("export", "events", "--output", "e.parquet")
    table = pq.read_table(tmp_path / "e.parquet")
    assert table["origin_time"].to_pylist() == [
        row[0] for row in rows_of(db, "select origin_time from events")
    ]
    assert shapely.from_wkb(table["geom"][0].as_py()).wkt == "POINT (140 35)"
    assert json.loads(table.schema.metadata[b"geo"])["primary_column"] == "geom"
    jiban("export", "select * from records where false", "none.parquet")
    assert "flags" in pq.read_table(tmp_path / "none.parquet").column_names
    jiban("export", "select station, geom from stations order by 1 limit 1", "s.csv")
    jiban("export", "select 1 / (5000 - n) from generate_series(1, 9000) n", "s.csv", status=1)
    assert (tmp_path / "s.csv").read_text() == "station,geom\nS00,POINT (139 36)\n"
    assert not list(tmp_path.glob(".jiban-*"))


def test_spectra_of_a_resonant_sine_need_no_database(offline, tmp_path):
    [channel] = channels(components=["ew"])
    sine = replace(channel, samples_gal=7 + 10 * np.sin(2 * np.pi * np.arange(6000) / 100))
    [path] = write_nied(tmp_path, [sine])
    [row] = offline.json("spectra", path, "--periods", "1", "--plot", "s.png")
    assert (row["file"], row["component"], row["period_s"]) == (path.name, "ew", 1)
    assert (row["psa"], row["sa"]) == pytest.approx((100, 100 * 1.01**0.5), rel=2e-3)
    assert not (tmp_path / "home").exists()
    offline("spectra", path, tmp_path / "s.png", __file__, status=3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("spectra x --periods 0,1", "a period must be"),
        ("spectra x --damping 5", "0.05 is 5 %"),
        ("fit attenuation --since 23/06/2024", "2024-06-23"),
        ("fit attenuation --bbox 35,139,37,141", "west,south,east,north"),
        ("fit attenuation --form other", "suetomi"),
        ("fit site-factors --band 0.1,9", "up to 8 s"),
        ("export events out.txt", ".parquet"),
    ],
)
def test_wrong_usage_says_what_to_write_and_creates_nothing(offline, tmp_path, arguments, message):
    assert message in offline(*arguments.split(), status=2).stderr
    assert not list(tmp_path.iterdir())


def test_flags_outrank_variables_which_outrank_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "jiban.toml").write_text("periods = [1, 2]\ndampings = 0.02\nmin_snr = 4\n")
    monkeypatch.setenv("JIBAN_PERIODS", "3,4")
    monkeypatch.setenv("JIBAN_DAMPINGS", "0.1")
    found = load_settings().with_flags(periods="5", dampings=None).processing
    assert (found.periods_s, found.dampings, found.min_snr) == ((5,), (0.1,), 4)
    (tmp_path / "jiban.toml").write_text("period = [1]")
    with pytest.raises(UsageError, match="unknown key 'period'; did you mean periods"):
        load_settings()


def test_help_loads_nothing_heavy_even_beside_a_users_analysis_py(tmp_path):
    for name in ("analysis.py", "archive.py"):
        (tmp_path / name).write_text("raise SystemExit('the wrong module')")
    command = [sys.executable, "-X", "importtime", "-m", "jiban", "--help"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "sqlalchemy", "numba", "psycopg"}
