import math
from dataclasses import replace

import numpy as np
import pytest

from analysis.published_models.conversions import intensity_of_peaks
from analysis.published_models.mean import model_mean, published_mean
from analysis.published_models.models import MODELS, weights
from analysis.published_models.setting import TECTONIC_TYPES, Setting
from archive.errors import UsageError
from tests.analysis.published_models.test_models import setting

PGA, PGV = ("pga", "geomean", None), ("pgv", "geomean", None)
BANDS = [PGA, PGV, ("si", "vector", None), ("jma_intensity", "vector", None)]
BANDS += [("sa", "ns", 0.02), ("psa", "rotd100", 0.33), ("sa", "rotd50", 4.4), ("psa", "ew", 10.0)]
everywhere = pytest.mark.parametrize(
    ("tectonic", "in_japan"), [(name, japan) for name in TECTONIC_TYPES for japan in (True, False)]
)


def level(name, asked, *band):
    return model_mean(name, asked, *band).level[0]


def test_the_mean_is_the_weighted_mean_and_its_doubt_the_models_spread():
    # At 350 m/s and with no basin, no model borrows anything.
    asked = setting(7.0, 60.0, 350.0, tectonic="interface", depth_km=25.0)
    names, shares = ("parker-2022", "abrahamson-2016", "zhao-2006"), [0.4, 0.4, 0.2]
    levels = np.array([level(name, asked, *PGA) for name in names])
    found = published_mean(asked, *PGA, in_japan=False)
    assert (found.models, found.notes) == (names, [])
    assert found.level[0] == pytest.approx(levels @ shares)
    spread = (levels - levels @ shares) ** 2 @ shares
    assert found.epistemic[0] ** 2 == pytest.approx(spread + (0.083 / math.log(10)) ** 2)


@everywhere
@pytest.mark.parametrize("mw", [2.5, 5.0, 7.0, 9.3])
def test_every_band_is_finite_and_falls_with_distance(tectonic, in_japan, mw):
    asked = setting(mw, np.array([0, 30, 60, 120, 250, 600.0]), tectonic=tectonic, depth_km=30.0)
    for band in BANDS:
        found = published_mean(asked, *band, in_japan=in_japan)
        assert (np.diff(found.level) < 0).all(), band
        log10_sigma = found.sigma / (2 if band[0] == "jma_intensity" else 1)
        assert ((log10_sigma > 0.2) & (log10_sigma < 1.5)).all(), band
        assert (np.diff(found.linear_share) >= 0).all(), band


@everywhere
def test_the_mean_has_no_step_in_period_or_magnitude(tectonic, in_japan):
    asked = setting(8.0, 80.0, tectonic=tectonic, depth_km=30.0)

    def at(mw, period_s):
        moved = replace(asked, mw=mw)
        return published_mean(moved, "psa", "geomean", period_s, in_japan=in_japan).level[0]

    for period_s in (0.05, 0.5, 4.0, 5.0):
        assert at(8.0, period_s * 1.001) == pytest.approx(at(8.0, period_s * 0.999), abs=0.005)
    for mw in (5.0, 5.5, 6.0, 6.9, 8.3):
        assert at(mw + 0.001, 1.0) == pytest.approx(at(mw - 0.001, 1.0), abs=0.005)


@everywhere
def test_a_larger_earthquake_shakes_harder(tectonic, in_japan):
    asked = setting(distance_km=np.array([40, 150.0]), tectonic=tectonic, depth_km=30.0)
    for band in (PGA, PGV, ("jma_intensity", "vector", None)):
        larger = (replace(asked, mw=mw) for mw in np.arange(2, 8.6, 0.25))
        levels = [published_mean(each, *band, in_japan=in_japan).level for each in larger]
        assert (np.diff(levels, axis=0) > 0).all(), band


@everywhere
def test_soft_ground_amplifies_strong_shaking_less(tectonic, in_japan):
    asked = setting(7.8, np.array([[25.0], [280.0]]), np.array([180, 760.0]), tectonic=tectonic)
    found = published_mean(replace(asked, depth_km=25.0), *PGA, in_japan=in_japan)
    near, far = found.level[:, 0] - found.level[:, 1]
    assert far > 0.15
    assert near < far - 0.12
    assert found.linear_share[0, 0] < 0.7 < 0.85 < found.linear_share[1, 0]


def test_a_deep_basin_lifts_long_periods_and_an_unknown_one_does_nothing():
    asked = setting(distance_km=np.full(3, 50.0), vs30=250.0)
    deep = replace(asked, z1400_m=np.array([np.nan, 1000, 2000]))
    band = "sa", "geomean", 3.0
    none, found = (published_mean(s, *band, in_japan=True).level for s in (asked, deep))
    assert found[0] == none[0]
    # Morikawa and Fujiwara's own response to twice the depth, undiluted by the other models.
    own = MODELS["morikawa-fujiwara-2013"].estimate(deep, ("sa", 3.0)).level
    assert found[2] - found[1] == pytest.approx(own[2] - own[1], abs=0.002)
    assert found[1] > none[1] + 0.1


@pytest.mark.parametrize(
    "far_out", [{"mw": 9.5}, {"mw": 2.0}, {"distance_km": 1500.0}, {"vs30": 60.0}]
)
def test_extrapolation_widens_sigma_and_says_so(far_out):
    usual, found = (
        published_mean(setting(**given), *PGV, in_japan=False) for given in ({}, far_out)
    )
    assert found.epistemic[0] > usual.epistemic[0] + 0.08
    assert not usual.notes
    assert "sigma is widened" in found.notes[0]


def test_a_model_loses_weight_outside_its_magnitudes():
    small, large = (weights(setting(mw, in_japan=True), None) for mw in (4.0, 7.0))
    assert sum(small.values()) == pytest.approx(1)
    assert small["si-midorikawa-1999"] < large["si-midorikawa-1999"] / 4


def test_results_have_the_sites_shape_whatever_their_number():
    km, vs30 = np.random.default_rng(0).uniform([[[0]], [[150]]], [[[200]], [[900]]], (2, 130, 128))
    found = published_mean(Setting(7, 10, "crustal", km, km, vs30), *PGV, in_japan=True)
    last = published_mean(setting(7, km[-1], vs30[-1]), *PGV, in_japan=True)
    assert found.level.shape == found.tau.shape == km.shape
    assert found.level[-1] == pytest.approx(last.level)
    assert published_mean(setting(7, np.empty(0)), *PGV, in_japan=True).level.shape == (0,)


def test_periods_are_interpolated_in_their_logarithm():
    asked = setting()
    ends = [level("zhao-2006", asked, "psa", "geomean", period_s) for period_s in (3.0, 4.0)]
    assert level("zhao-2006", asked, "psa", "geomean", 12**0.5) == pytest.approx(np.mean(ends))
    assert level("zhao-2006", asked, "psa", "geomean", 0.01) == level("zhao-2006", asked, *PGA)


def test_components_follow_boore_and_kishida():
    asked, name = setting(), "morikawa-fujiwara-2013"
    found = {c: model_mean(name, asked, "pga", c, None) for c in ("vector", "geomean", "ns")}
    assert found["vector"].level == MODELS[name].estimate(asked, ("pga", None)).level
    assert 10 ** (found["vector"].level - found["geomean"].level) == pytest.approx(1.22, abs=0.005)
    assert found["ns"].level == found["geomean"].level
    assert found["ns"].phi ** 2 - found["geomean"].phi ** 2 == pytest.approx(0.07**2)


@pytest.mark.parametrize(("mw", "openquakes_cm_s"), [(6.0, 2.62297), (8.0, 23.00568)])
def test_pgv_follows_from_psa_where_a_model_has_none(mw, openquakes_cm_s):
    asked = setting(mw, 60.0, 250.0, tectonic="interface", depth_km=30.0)
    assert 10 ** level("zhao-2006", asked, "pgv", "rotd50", None) == pytest.approx(
        openquakes_cm_s, rel=1e-4
    )


def test_sa_exceeds_psa_by_the_dampers_force():
    asked = setting(5.0)
    sa, psa = (10 ** level("boore-2014", asked, name, "rotd50", 5.0) for name in ("sa", "psa"))
    pgv = 10 ** level("boore-2014", asked, "pgv", "rotd50", None)
    assert sa == pytest.approx(math.hypot(psa, 2 * 0.05 * (2 * math.pi / 5) * pgv))


def test_intensity_from_peaks_is_near_the_intensity_that_morikawa_fitted():
    asked = setting(6.8, np.array([5, 20, 60, 150.0]), 300.0)
    pga, pgv, fitted = (
        model_mean("morikawa-fujiwara-2013", asked, measure, "vector", None).level
        for measure in ("pga", "pgv", "jma_intensity")
    )
    larger = math.log10(1.08)
    assert intensity_of_peaks(6.8, pga - larger, pgv - larger) == pytest.approx(fitted, abs=0.2)


@pytest.mark.parametrize(
    ("name", "band", "words"),
    [
        ("boore-2014", ("pgd", "geomean", None), "no pgd"),
        ("boore-2014", ("pga", "ud", None), "no component ud"),
        ("boore-2014", ("psa", "geomean", 12.0), "from 0.01 to 10 s"),
        ("boore-2014", ("psa", "geomean", None), "from 0.01 to 10 s"),
        ("zhao-2006", ("psa", "geomean", 6.0), "ends at 5 s"),
        ("si-midorikawa-1999", ("sa", "geomean", 1.0), "no spectrum"),
        ("parker-2022", PGA, "not crustal"),
    ],
)
def test_what_a_model_cannot_give_is_refused(name, band, words):
    with pytest.raises(UsageError, match=words):
        model_mean(name, setting(), *band)


@pytest.mark.parametrize(("distance_km", "reversed_"), [(20.0, True), (150.0, False)])
def test_it_warns_where_soft_ground_gets_less_than_firm(distance_km, reversed_):
    def intensity(vs30):
        asked = setting(7.3, distance_km, vs30, tectonic="slab", depth_km=45.0)
        return published_mean(asked, "jma_intensity", "vector", None, in_japan=True)

    soft, firm = intensity(160.0), intensity(400.0)
    assert (soft.level[0] < firm.level[0]) == reversed_
    assert any("liquefaction" in note for note in soft.notes) == reversed_
    assert firm.notes == []
