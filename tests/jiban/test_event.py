"""An event's first lines and its plot against distance, on a flatfile of known truth."""

import numpy as np
import pytest

from analysis.attenuation.run import load_relations
from analysis.published_models.predict import predict_site
from analysis.residuals import one_event
from analysis.runs.observations import Quantity
from archive.ingest.job import ingest
from jiban.findings import amount, digits
from jiban.language.reader import Reader, reading_as
from jiban.report.tables import fetch, with_places
from jiban.subjects.records.event_distances import plot_distances
from jiban.subjects.records.event_levels import observed
from jiban.subjects.records.event_summary import event_context
from tests.support.fits import fit
from tests.support.planted import TERMS, plant
from tests.support.samples import COLUMN_MAP, rows_of, write_csv

PGA = Quantity("pga", "geomean")
PLANTED = plant(n_events=6, n_sites=6)
IN_BOREHOLES = ("S00", "S01")


def store(db, folder, rows, **columns):
    """Returns the id of the first event."""
    rows = [row | {"below": 100 if row["station"] in IN_BOREHOLES else 0} for row in rows]
    columns = COLUMN_MAP["columns"] | {"sensor_depth_m": "below"} | columns
    path = write_csv(folder / "planted.csv", rows)
    assert not ingest(db, [path], {"column_map": COLUMN_MAP | {"columns": columns}}).rejected
    return rows_of(db, "select event_id from events order by origin_time")[0][0]


def test_each_placement_lies_about_its_own_curve(db, tmp_path):
    event_id = store(db, tmp_path, PLANTED.rows)
    run, _ = fit(db, [PGA], "S00:borehole")
    [relation], seen = load_relations(db, run), next(observed(db, event_id, 0.3, [PGA]))
    km, first = one_event.event_distances(db, seen.records).km, PLANTED.rows[0]
    for at_surface in (True, False):
        among = seen.at_surface == at_surface
        records = seen.records.where(among)
        curve = one_event.fitted_curve(db, run.run_id, relation, records, km[among], None)
        x = np.sort(records.hypocentral_km)
        on_rock = TERMS["a"] * first["magnitude"] + TERMS["b"] * x - np.log10(x)
        on_rock += TERMS["c"] * first["depth_km"] + TERMS["d"]
        terms = [
            np.log10(gp) / 2
            for name, (_, gp) in PLANTED.sites.items()
            if (name in IN_BOREHOLES) != at_surface
        ]
        assert curve.level == pytest.approx(on_rock + np.mean(terms), abs=1e-4)
        assert curve.sigma == pytest.approx(np.std(terms), abs=1e-4)

    plot_distances(db, event_id, tmp_path / "plot.svg")
    drawn = (tmp_path / "plot.svg").read_text()
    assert [drawn.count(text) for text in ("at the surface (4)", "in boreholes (2)")] == [2, 2]
    # Both measures have a model at the surface and none below. Only PGA was fitted.
    assert [drawn.count(text) for text in ("± 1σ, Vs30", "for these sensors")] == [2, 2]


def test_the_published_model_is_at_the_distance_to_the_rupture(db, tmp_path):
    large = {"magnitude": 7.0, "depth_km": 10, "latitude": 37.5, "longitude": 137.2}
    rows = [row | large | {"rupture": row["distance"] - 30} for row in PLANTED.rows[:6]]
    event_id = store(db, tmp_path, rows, rupture_km="rupture")
    seen = next(observed(db, event_id, 0.3, []))
    distances = one_event.event_distances(db, seen.records)
    assert distances.to == "rupture"
    assert sorted(distances.km) == pytest.approx(sorted(row["rupture"] for row in rows))

    found = one_event.published_curve(distances, seen.at_surface, PGA, None)
    assert found.model == "morikawa-fujiwara-2013"
    ground = {"tectonic": "crustal", "vs30_m_s": found.vs30_m_s, "component": "geomean"}
    for n in (0, -1):
        asked, _ = predict_site(
            found.model, distances.earthquake.mw, found.curve.km[n], 10, **ground
        )
        [row] = [row for row in asked if row["measure"] == "pga"]
        assert (10 ** found.curve.level[n], found.curve.sigma[n]) == pytest.approx(
            (row["value"], row["sigma"])
        )
    assert (
        one_event.published_curve(distances, seen.at_surface, Quantity("pga", "ud"), None) is None
    )


def test_it_leads_with_place_local_time_and_the_highest_intensity_at_the_surface(db, tmp_path):
    values = {"S00": 6.9, "S02": 5.46, "S03": 5.2, "S04": 5.8}
    near_chiba = {"magnitude": 6.1, "latitude": 35.6, "longitude": 140.12}
    rows = [
        row | near_chiba | {"intensity": values.get(row["station"], 3)} for row in PLANTED.rows[:6]
    ]
    rows = [row | {"elevation": -1500 if row["station"] == "S04" else 10} for row in rows]
    page = event_context(db, event_id := store(db, tmp_path, rows, elevation_m="elevation"))
    assert page["named"] == "M 6.1, near Chiba, 2020-01-02 05:00 JST"
    assert page["lines"][0].startswith(
        "Highest JMA intensity among its records: 5.4 (class 5-upper), at S02"
    )
    assert (
        "S04 is left out as sea_floor. It has JMA intensity 5.8 (class 6-lower)"
        in page["lines"][-1]
    )
    assert page["unmapped"]
    with reading_as(Reader("ja")):
        assert "5.4（震度5強）" in event_context(db, event_id)["lines"][0]
        assert with_places(fetch(db, "events", {})).rows[0]["place"] == "千葉付近"
    assert event_context(db, event_id + 1) == {}


def test_the_highest_is_said_with_the_records_that_lack_the_measure(db, tmp_path):
    known = {
        "S02": 5.0,
        "S03": 4.0,
        "S04": 3.0,
    }  # of those that lack it, only S05 is at the surface
    rows = [row | {"intensity": known.get(row["station"], "")} for row in PLANTED.rows[:6]]
    lines = event_context(db, store(db, tmp_path, rows))["lines"]
    assert "Surface records with no JMA intensity: 1. They may have shaken harder." in lines


@pytest.mark.parametrize(
    ("value", "said"),
    [
        (4.494, "4.4 (class 4)"),
        (4.496, "4.5 (class 5-lower)"),
        (6.0, "6.0 (class 6-upper)"),
        (6.67, "6.6 (class 7)"),
        (0.49, "0.4 (class 0)"),
    ],
)
def test_an_intensity_is_rounded_and_then_cut_as_jma_does(value, said):
    assert amount("jma_intensity", value) == said


def test_digits_have_no_exponent():
    assert [digits(x) for x in (0.000123, 0.996, 9.96, 2699.6)] == ["0.00012", "1.0", "10", "2,700"]
