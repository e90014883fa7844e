from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from analysis.site_response.profiles import station_profile
from analysis.vertical_array.ratios import to_north
from tests.support.layers import ARRAY_GROUND, motion_at
from tests.support.samples import ORIGIN, SURFACE, channels, rows_of, write_nied

GUESS = "thickness_m,vs_m_s,density_g_cm3\n10,180,1.6\n20,210,1.8\n30,560,1.9\n,800,2.1\n"


TURNED = {0: 0, 30: 35, 60: 200}


@pytest.fixture
def array(jiban, tmp_path):
    """Five earthquakes at three depths, with noise of a twentieth of the shaking."""
    rng, files = np.random.default_rng(0), []
    for n in range(5):
        origin = replace(
            ORIGIN,
            time=ORIGIN.time + timedelta(days=n),
            latitude=35.91,
            longitude=140.2,
            depth_km=8.0,
        )
        for depth_m, azimuth_deg in TURNED.items():
            pair = to_north(motion_at(depth_m, n), -azimuth_deg)
            pair += rng.normal(0, 0.05 * pair.std(), pair.shape)
            site = replace(
                SURFACE, placement="borehole" if depth_m else "surface", elevation_m=30 - depth_m
            )
            made = [
                replace(c, samples_gal=x)
                for c, x in zip(channels(site, origin, ("ns", "ew")), pair, strict=True)
            ]
            files += write_nied(tmp_path / f"at{depth_m}", made)
    (tmp_path / "guess.csv").write_text(GUESS)
    jiban("ingest", *files, "--periods", "0.1,0.5,1")
    jiban("ingest", "guess.csv", "--station", "TSTH01")
    return jiban


def test_a_planted_array_is_recovered_and_used(array, db, tmp_path):
    [run] = array.json(
        "fit",
        "vertical-array",
        "--all",
        "--keep-flag",
        "noisy",
        "--hold-out",
        5,
        JIBAN_PERIODS="0.1,0.5,1",
    )
    assert run["identified_held_out_misfit"] < run["initial_held_out_misfit"] / 4
    layers = np.array(
        rows_of(
            db,
            "select top_m, vs_m_s, damping_a * 4 ^ damping_b from profile_layers join profiles using (profile_id) where origin = 'run'",
        )
    )
    np.testing.assert_allclose(
        layers[:, 1], ARRAY_GROUND.split_at(layers[:, 0])[0].vs_m_s, rtol=0.05
    )
    assert np.median(layers[:, 2]) == pytest.approx(0.05 * 4**-0.6, rel=0.3)
    assert [
        row[0] for row in rows_of(db, "select azimuth_deg from sensor_azimuths order by 1")
    ] == pytest.approx([35, 200], abs=2)
    assert rows_of(db, "select bool_and(oriented) from spectra") == [(True,)]
    assert rows_of(
        db, "select count(distinct (upper_depth_m, lower_depth_m)) from vertical_array_ratios"
    ) == [(3,)]
    assert rows_of(
        db,
        "select ratio > 3 from vertical_array_response_ratios where depth_m = 0 and period_s = 0.5 and (measure, component) = ('sa', 'geomean')",
    ) == [(True,)]

    # The deepest record, turned to north and carried up, is the surface's.
    deep, top = (
        rows_of(db, "select min(record_id) from flatfile where sensor_depth_m = %s", depth_m)[0][0]
        for depth_m in (60, 0)
    )
    array("propagate", deep, "--output", "up.csv", "--plot", "up.png")
    carried = np.loadtxt(tmp_path / "up.csv", delimiter=",", skiprows=1)[:, 1]
    assert np.corrcoef(carried, motion_at(0, 0)[0])[0, 1] > 0.9
    [down] = array.json("propagate", top, "--method", "equivalent-linear")
    assert (down["to"], down["converged"]) == ("60:incident", True)
    assert down["output_pga"] == pytest.approx(4 * (15 / 50) ** 0.5, rel=0.3)  # white, up to 15 Hz

    assert rows_of(
        db, "select min(resolution) > 0.8 from vertical_array_parameters where parameter = 'vs_m_s'"
    ) == [(True,)]
    peaks_hz = rows_of(db, "select observed_peak_hz, predicted_peak_hz from vertical_array_peaks")
    np.testing.assert_allclose(peaks_hz, np.full((5, 2), run["observed_peak_hz"]), rtol=0.08)
    array("report", run["run_id"], "--output", "array.html")
    assert (tmp_path / "array.html").read_text("utf-8").count("<img") == 2

    array("runs", "show", run["run_id"], "--plot", "array.png")
    assert not array.json("runs", "list")[0]["stale"]
    array("pick", top, 8.25)
    assert array.json("runs", "list")[0]["stale"]
    array("fit", "vertical-array", "TSTH01", "--direction", "ew", "--no-refine")
    assert (
        rows_of(
            db,
            "select extract(epoch from w.start_time - r.start_time)::float from vertical_array_windows w join records r using (record_id) where picked",
        )
        == [(8.25,)] * 3
    )


def test_a_run_at_its_bounds_is_no_default_even_if_published(array, db):
    line = "fit vertical-array TSTH01 --no-refine --vs-range 1.1 --publish"
    array(*line.split(), JIBAN_PERIODS="0.1,0.5,1")
    [(notes,)] = rows_of(db, "select notes from runs")
    assert "ended at a bound, so the profile is not the station's default" in notes[0]
    [(station_id, at_bound)] = rows_of(
        db, "select station_id, at_bound from profiles where origin = 'run'"
    )
    assert at_bound
    assert station_profile(db, station_id, identified=True).vs_m_s.tolist() == [180, 210, 560, 800]


def test_fksh11_moves_to_its_observed_peak(jiban, shared, request):
    sidecar = request.config.rootpath / "docs/examples/sidecar.toml"
    jiban("ingest", shared / "data/vertical-array", "--sidecar", sidecar, "--periods", 1)
    profile = shared / "tables/profiles/kik-fksh11.csv"
    # Kurita's objective alone: the prior holds the peak nearer to the log's (docs/benchmarks.md).
    line = "fit vertical-array FKSH11 --hold-out 2 --no-prior"
    [run] = jiban.json(*line.split(), "--profile", profile, JIBAN_PERIODS="1")
    assert run["initial_peak_hz"] == pytest.approx(1.18, abs=0.015)
    assert run["identified_peak_hz"] == pytest.approx(1.37, rel=0.05)
    assert run["identified_held_out_misfit"] < run["initial_held_out_misfit"] / 2
