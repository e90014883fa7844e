"""What a report says first."""

import base64
import io
import re
from statistics import median

import lxml.html
import pytest
from fontTools.ttLib import TTFont

from analysis.published_models.predict import predict_site
from analysis.residuals.request import Request
from analysis.residuals.run import fit_residuals
from analysis.runs import store
from analysis.runs.observations import Quantity
from analysis.runs.selection import Selection
from analysis.site_conditions.ground import DEFAULT_VS30_M_S
from archive.ingest.job import ingest
from jiban.language.reader import Reader, reading_as
from jiban.presentation import chapters
from jiban.report.write import write_report
from tests.support.fits import fit
from tests.support.planted import plant
from tests.support.samples import COLUMN_MAP, write_csv

PLANTED = plant(n_events=6, n_sites=5)


def opening(path):
    """Each run's heading, and its lines."""
    section = lxml.html.parse(path).find(".//main")[0]
    return {
        " ".join(title.text_content().split()): [line.text for line in title.getnext()]
        for title in section.findall("h3")
    }


@pytest.fixture
def written(db, tmp_path):
    def write(run):
        undrawn = {each.run_id: list for each in store.list_runs(db)}
        write_report(db, [run], tmp_path / "report.html", drawn=undrawn)
        return opening(tmp_path / "report.html")

    PLANTED.store(db, tmp_path)
    return write


def test_it_opens_with_what_was_planted(db, written):
    _, factors = fit(db)
    of_sites, of_relation = written(factors).values()
    assert of_relation[0] == "The relation rests on 30 records of 6 earthquakes at 5 sensors."
    soft = {name: shape for name, shape in PLANTED.sites.items() if name != "S00"}
    top = max(soft, key=lambda name: soft[name][1])
    t1_s, gp = (median(each) for each in zip(*soft.values(), strict=True))
    assert f"{top} amplifies most" in of_sites[1]
    numbers = [float(x) for x in re.findall(r" (\d+\.\d+)", of_sites[1])]
    assert numbers == pytest.approx([t1_s, gp, *soft[top][::-1]], rel=0.05)


def test_one_in_japanese_carries_its_letters(db, written, tmp_path):
    relation, _ = fit(db)
    written(relation)
    assert "@font-face" not in (tmp_path / "report.html").read_text("utf-8")
    with reading_as(Reader("ja")):
        [lines] = written(relation).values()
    assert "6 地震、5 センサーの 30 記録" in lines[0]
    [data] = re.findall(r"font/woff;base64,([^)]+)", (tmp_path / "report.html").read_text("utf-8"))
    letters = set(map(chr, TTFont(io.BytesIO(base64.b64decode(data))).getBestCmap()))
    assert {letter for letter in "".join(lines) if not letter.isascii()} <= letters


def test_it_says_what_is_published_as_it_is_written(db, written):
    _, first = fit(db)
    _, second = fit(db)

    def standing(run):
        return re.sub(r"^Site factors, run \d | Warnings.*", "", next(iter(written(run))))

    assert standing(first) == "not published"
    published = store.publish(db, first.run_id)
    assert published == store.get_run(db, first.run_id)
    assert standing(first) == "published"
    store.publish(db, second.run_id)
    assert standing(published) == f"not published; the published one is run {second.run_id}"


def test_records_at_twice_a_published_model_are_said_to_be(db, tmp_path):
    model, rows = "morikawa-fujiwara-2013", []
    for row in PLANTED.rows:
        ground = {"tectonic": "crustal", "vs30_m_s": DEFAULT_VS30_M_S, "component": "geomean"}
        asked, _ = predict_site(model, 4.0, row["distance"], 10, **ground)
        [pga] = [each["value"] for each in asked if each["measure"] == "pga"]
        inland = {
            "magnitude": 4.0,
            "type": "Mw",
            "depth_km": 10,
            "latitude": 36.5,
            "longitude": 138,
        }
        rows.append(row | inland | {"pga": 2 * pga * 1.01 ** (len(rows) % 7 - 3)})
    columns = COLUMN_MAP["columns"] | {"magnitude_type": "type"}
    ingest(
        db,
        [write_csv(tmp_path / "twice.csv", rows)],
        {"column_map": COLUMN_MAP | {"columns": columns}},
    )
    run = fit_residuals(db, Request(Selection(), [Quantity("pga", "geomean")], [model]))
    assert chapters()["residuals"].findings(db, run) == [
        f"In 30 records of 6 crustal earthquakes, PGA is 2.0 times that of {model} on average."
    ]
