"""The mean of the published models that suit an earthquake, and how far it can be trusted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from analysis.published_models import boore, morikawa_fujiwara, parker, si_midorikawa
from analysis.published_models.conversions import SPECTRAL, check_band, convert, neighbours
from analysis.published_models.models import MODELS, beyond_the_data, find_model, weights
from analysis.published_models.setting import LOG10_E, PGA, PGV, Band, Model, Setting, within
from archive.arrays import FloatArray
from archive.vocabulary import ADDITIVE_MEASURES

# Sites are taken this many at a time, so that the arrays stay in the processor's cache.
_BLOCK = 16_000
_OF_SITES = ("rupture_km", "joyner_boore_km", "vs30_m_s", "z1400_m", "hypocentral_km")
# The ground of a linear model's typical record, whose yielding its median already holds.
_TYPICAL_VS30_M_S = 350.0
# The soft site of `linear_share`, in the middle of NEHRP's class D.
_SOFT_VS30_M_S = 270.0
# Below about this `linear_share`, the mean on the softest ground falls under that on firmer ground.
_YIELDED_SHARE = 0.6
_YIELDED = (
    "some soft ground yields, so the models may shake it less than firmer ground; "
    "it is no safer for that, since liquefaction is not modelled"
)
# No model's site term is carried beyond these.
_VS30_M_S = (150.0, 1500.0)
# Models that share their data agree too well: Al Atik and Youngs's (2014) least deviation.
_LEAST_EPISTEMIC = 0.083 * LOG10_E
# Judgements of what extrapolation adds, in log10: for each unit of Mw, and each factor of ten.
_GROWTH = {"mw": 0.1, "depth_km": 0.4, "rupture_km": 0.4, "joyner_boore_km": 0.4, "vs30_m_s": 0.4}
# Where the models together have data. Great earthquakes are those of the interface.
_LARGEST_MW = {"crustal": 7.9, "interface": 9.1, "slab": 8.0}
_RANGES = {"rupture_km": (0.0, 300.0), "depth_km": (0.0, 150.0), "vs30_m_s": _VS30_M_S}
_WORDS = {
    "mw": "Mw is",
    "rupture_km": "some distances in km are",
    "depth_km": "the depth in km is",
    "vs30_m_s": "some values of Vs30 in m/s are",
}


@dataclass(frozen=True)
class Mean:
    """At each site: the median, as log10 of gal or cm/s or as an intensity, and its deviations.

    `tau` is between events and `phi` within one. `epistemic` is what the models' disagreement,
    conversions and extrapolation add. `linear_share`, from 0 to 1, is how much of a soft site's
    weak-motion amplification survives this shaking.
    """

    level: FloatArray
    tau: FloatArray
    phi: FloatArray
    epistemic: FloatArray
    linear_share: FloatArray
    models: tuple[str, ...]
    notes: list[str]

    @property
    def sigma(self) -> FloatArray:
        """The three deviations together."""
        return np.sqrt(self.tau**2 + self.phi**2 + self.epistemic**2)


def published_mean(
    setting: Setting, measure: str, component: str, period_s: float | None, *, in_japan: bool
) -> Mean:
    """The weighted mean of the models for this place and type. Spectra are at 5 % damping.

    A model with linear ground, or with no basin term, borrows one. Japan takes its own path.
    """
    band = _band(measure, component, period_s)
    if in_japan or setting.in_japan:
        path = "italy-japan" if in_japan else setting.path_region
        setting = replace(setting, in_japan=in_japan, path_region=path)
    shares = weights(setting, band[1])
    ranges = {"mw": (4.0, _LARGEST_MW[setting.tectonic]), **_RANGES}
    unit = 2.0 if measure in ADDITIVE_MEASURES else 1.0

    def of_block(sites: Setting) -> tuple[FloatArray | float, ...]:
        extrapolated = _extrapolation(sites, ranges)
        if not within(sites.vs30_m_s, *_VS30_M_S):
            sites = replace(sites, vs30_m_s=np.clip(sites.vs30_m_s, *_VS30_M_S))
        rock_g = _rock_pga_g(sites)
        borrowed = _borrowed_terms(sites, rock_g)
        level, square, tau, phi = np.zeros((4, len(rock_g)))
        doubt = 0.0
        for name, share in shares.items():
            found = convert(MODELS[name], sites, band, component, partial(borrowed, MODELS[name]))
            level += share * found.level
            square += share * found.level**2
            tau += share * found.tau
            phi += share * found.phi
            doubt += share * found.doubt
        disagreement = np.maximum(square - level**2, 0)
        variance = disagreement + doubt**2 + unit**2 * (_LEAST_EPISTEMIC**2 + extrapolated)
        return level, tau, phi, np.sqrt(variance), _linear_share(rock_g, band)

    notes = [
        f"{_WORDS[name]} outside {low:g} to {high:g}, where the published models have data, "
        "so sigma is widened"
        for name, (low, high) in ranges.items()
        if not within(getattr(setting, name), low, high)
    ]
    mean = _gather(setting, of_block, tuple(shares), notes)
    yielded = (setting.vs30_m_s < _SOFT_VS30_M_S) & (mean.linear_share < _YIELDED_SHARE)
    return replace(mean, notes=[*notes, _YIELDED]) if yielded.any() else mean


def model_mean(
    name: str, setting: Setting, measure: str, component: str, period_s: float | None
) -> Mean:
    """One model as published, converted to this measure, component and period."""
    band, model = _band(measure, component, period_s), find_model(name, setting.tectonic)
    unit = 2.0 if measure in ADDITIVE_MEASURES else 1.0

    def of_block(sites: Setting) -> tuple[FloatArray | float, ...]:
        found = convert(model, sites, band, component)
        epistemic = np.sqrt(found.doubt**2 + unit**2 * _extrapolation(sites, dict(model.ranges)))
        return found.level, found.tau, found.phi, epistemic, _linear_share(_rock_pga_g(sites), band)

    return _gather(setting, of_block, (name,), beyond_the_data(model, setting))


def _band(measure: str, component: str, period_s: float | None) -> Band:
    check_band(measure, component, period_s)
    if measure in SPECTRAL and period_s is not None:
        # A period kept in single precision should still meet the table's.
        return measure, round(float(period_s), 6)
    return measure, None


def _gather(
    setting: Setting,
    of_block: Callable[[Setting], tuple[FloatArray | float, ...]],
    models: tuple[str, ...],
    notes: list[str],
) -> Mean:
    """`Mean`'s five arrays, block by block, in the shape of the sites."""
    given = {name: values for name in _OF_SITES if (values := getattr(setting, name)) is not None}
    arrays = np.broadcast_arrays(*given.values())
    found = np.empty((5, arrays[0].size))
    for block, sites in _blocks(setting, dict(zip(given, arrays, strict=True))):
        for row, values in zip(found, of_block(sites), strict=True):
            row[block] = values
    level, tau, phi, epistemic, linear_share = (row.reshape(arrays[0].shape) for row in found)
    return Mean(level, tau, phi, epistemic, linear_share, models, notes)


def _blocks(setting: Setting, arrays: dict[str, FloatArray]) -> Iterator[tuple[slice, Setting]]:
    flat = {name: np.asarray(values, float).ravel() for name, values in arrays.items()}
    for start in range(0, len(flat["rupture_km"]), _BLOCK):
        block = slice(start, start + _BLOCK)
        fields: dict[str, Any] = {name: values[block] for name, values in flat.items()}
        yield block, replace(setting, **fields)


def _rock_pga_g(sites: Setting) -> FloatArray:
    """The shaking that makes soft ground yield."""
    return (boore if sites.tectonic == "crustal" else parker).rock_pga_g(sites)


def _borrowed_terms(
    sites: Setting, rock_g: FloatArray
) -> Callable[[Model, Band], FloatArray | float]:
    """For each model, the site terms that it lacks, by band and in log10."""

    @cache
    def yielding(band: Band) -> FloatArray:
        here, typical = (
            _soil(vs30_m_s, rock_g, band)[1] for vs30_m_s in (sites.vs30_m_s, _TYPICAL_VS30_M_S)
        )
        return (here - typical) * LOG10_E

    @cache
    def basin(band: Band) -> FloatArray | float:
        parts = neighbours(morikawa_fujiwara.MODEL, band)
        return sum(share * morikawa_fujiwara.deeper_than_usual(sites, b) for b, share in parts)

    def lacking(model: Model, band: Band) -> FloatArray | float:
        if model is si_midorikawa.MODEL and band == PGA:
            # It is the same on all ground, so soft ground has no amplification to lose.
            return 0.0
        term = 0.0 if model.nonlinear else yielding(band)
        return term if "z1400_m" in model.uses else term + basin(band)

    return lacking


def _soil(
    vs30_m_s: FloatArray | float, rock_g: FloatArray, band: Band
) -> tuple[FloatArray, FloatArray]:
    """Boore and others' linear and nonlinear site terms, in natural logarithms, for any band."""
    if band[0] == "jma_intensity":
        parts = [(PGA, 0.5), (PGV, 0.5)]
    else:
        parts = neighbours(boore.MODEL, PGV if band[0] == "si" else band)
    if len(parts) == 1:
        return boore.site_term(vs30_m_s, rock_g, parts[0][0])
    (a, u), (b, v) = ((boore.site_term(vs30_m_s, rock_g, part), share) for part, share in parts)
    return u * a[0] + v * b[0], u * a[1] + v * b[1]


def _linear_share(rock_g: FloatArray, band: Band) -> FloatArray:
    linear, yielding = _soil(_SOFT_VS30_M_S, rock_g, band)
    return np.clip(1 + yielding / linear, 0, 1)


def _extrapolation(sites: Setting, ranges: dict[str, tuple[float, float]]) -> FloatArray | float:
    """The variance, in log10, that going outside these ranges adds."""
    variance: FloatArray | float = 0.0
    for name, (low, high) in ranges.items():
        if not within(values := getattr(sites, name), low, high):
            nearest = np.clip(values, low, high)
            outside = values - nearest if name == "mw" else np.log10((values + 1) / (nearest + 1))
            variance = variance + (_GROWTH[name] * outside) ** 2
    return variance
