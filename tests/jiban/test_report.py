"""What a report says first."""

import re
from statistics import median

import lxml.html
import pytest

from analysis.runs import store
from jiban.language.reader import Reader, reading_as
from jiban.report.write import write_report
from tests.support.fits import fit
from tests.support.planted import plant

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
    with reading_as(Reader("ja")):
        assert "6 地震、5 センサーの 30 記録" in list(written(factors).values())[1][0]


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
    assert standing(published) == f"not published; run {second.run_id} is"
