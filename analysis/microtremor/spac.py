"""Rayleigh phase velocity from an array's verticals: SPAC, and noise-compensated CCA."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import j0, jv

from analysis.microtremor.windows import TRANSIENT, Aligned, align, quiet_windows, smoothing
from archive.arrays import BoolArray, ComplexArray, FloatArray
from archive.errors import JibanError, TooLittleDataError, UsageError
from archive.formats.surveys.ambient import Recording, name_key
from archive.formats.surveys.curve_table import Curve

METHODS = ("auto", "spac", "cca")
# All arrays share these, so that their curves can be joined.
GRID_HZ = np.round(10 ** (np.arange(-40, 81) / 40), 4)
_BLOCKS = 8
_MINIATURE_M = 2.5
_VELOCITIES_M_S = (40.0, 4500.0)
_MOST_SIGMA, _LEAST_SIGMA = 0.05, 0.005
_LEAST_POINTS = 4
# Sensors and their seating differ, which no repetition in time shows.
_COHERENCE_ERROR = 0.002
# Wavenumber times spacing. Past the first, J0 turns back and a third of the velocity fits too.
_ALIASED_KR, _LEAST_KR = 2.7, 0.9

# From coherence [frequency, sensor, sensor]: wavenumbers in rad/m, and whether each is resolved.
Estimator = Callable[[FloatArray], tuple[FloatArray, BoolArray]]


def place(
    recordings: Sequence[Recording], coordinates_m: Mapping[str, Sequence[float]]
) -> dict[str, list[Recording]]:
    """Each sensor's recordings, by its name among the coordinates."""
    names = {name_key(name): name for name in coordinates_m}
    out: dict[str, list[Recording]] = {}
    for recording in recordings:
        known = [names[key] for key in recording.keys if key in names]
        if not known:
            listed = ", ".join(list(coordinates_m)[:12])
            raise JibanError(f"{recording.label} has no coordinates; they name {listed}")
        out.setdefault(known[0], []).append(recording)
    return out


def check_limits(method: str, window_s: float | None, transient: float) -> None:
    """Refuse what `measure_array` cannot take."""
    limits = {
        f"--method is one of {', '.join(METHODS)}": method in METHODS,
        "--window is from 2 to 3,600 s": window_s is None or 2 <= window_s <= 3600,
        "--transient is over 1": transient > 1,
    }
    UsageError.unless(limits)


def measure_array(
    sensors: Mapping[str, Sequence[Recording]],
    coordinates_m: Mapping[str, Sequence[float]],
    method: str = "auto",
    window_s: float | None = None,
    transient: float = TRANSIENT,
) -> tuple[Curve, str]:
    """Phase velocity in m/s, with its deviation in log10, in the band that is resolved; and the method used."""
    check_limits(method, window_s, transient)
    verticals = _verticals(sensors)
    points = np.array([complex(*coordinates_m[name][:2]) for name in verticals])
    apart_m = np.abs(points[:, None] - points)[np.triu_indices(len(points), 1)]
    if apart_m.min() < 0.05:
        raise JibanError("two sensors are under 5 cm apart; coordinates must be in metres")
    method, estimate = _estimator(method, points, apart_m)
    window_s = window_s or float(np.clip(apart_m.max() / 2.5, 10.24, 81.92))
    frequencies_hz, blocks = _cross_spectra(align(list(verticals.values())), window_s, transient)
    coherence = _coherence(blocks.sum(axis=0))
    _require_same_wavefield(coherence, list(verticals))
    wavenumber, resolved = estimate(coherence)
    # Error in the coherence matters most for long waves: J0(kr) is about 1 - (kr / 2)².
    of_sensors = 2 * _COHERENCE_ERROR / (wavenumber * apart_m.max()) ** 2 / np.log(10)
    sigma = np.hypot(_jackknife_sigma(estimate, blocks), of_sensors)
    velocity_m_s = 2 * np.pi * frequencies_hz / wavenumber
    likely = (velocity_m_s > _VELOCITIES_M_S[0]) & (velocity_m_s < _VELOCITIES_M_S[1])
    kept = _one_branch(wavenumber, np.flatnonzero(resolved & likely & (sigma < _MOST_SIGMA)))
    if len(kept) < _LEAST_POINTS:
        advice = "check its coordinates, clocks and rate"
        raise TooLittleDataError(f"the array resolves no band; {advice}")
    return Curve(frequencies_hz[kept], velocity_m_s[kept], sigma[kept]), method


def _verticals(sensors: Mapping[str, Sequence[Recording]]) -> dict[str, list[Recording]]:
    found = {n: [r for r in own if r.component in ("ud", None)] for n, own in sensors.items()}
    if lacking := [name for name, own in found.items() if not own]:
        raise JibanError(f"{lacking[0]} has no vertical component")
    if len(found) < 3:
        raise TooLittleDataError(f"an array needs three sensors, and the files hold {len(found)}")
    return found


def _estimator(method: str, points: ComplexArray, apart_m: FloatArray) -> tuple[str, Estimator]:
    """`auto` is CCA for a miniature ring, and otherwise SPAC. Points are x + iy, in m."""
    centre = _centre_of_ring(points)
    miniature_ring = centre is not None and apart_m.max() <= 2 * _MINIATURE_M
    if method == "spac" or (method == "auto" and not miniature_ring):
        return "spac", partial(_spac, apart_m, centre is not None)
    if centre is None:
        raise UsageError("CCA needs a centre and an evenly spaced ring of three or more; use spac")
    return "cca", partial(_cca, points - points[centre], centre)


def _jackknife_sigma(estimate: Estimator, blocks: FloatArray) -> FloatArray:
    """The standard error of log10 wavenumber [frequency], from leaving out each block of time in turn."""
    whole = blocks.sum(axis=0)
    without = np.log10([estimate(_coherence(whole - block))[0] for block in blocks])
    return np.maximum(without.std(axis=0) * np.sqrt(len(blocks) - 1), _LEAST_SIGMA)


def join(curves: Sequence[Curve]) -> tuple[Curve, float]:
    """One curve from several arrays', weighted by precision in log10; and their disagreement.

    That is the largest median factor between two of them where they overlap.
    """
    frequencies_hz = np.unique(np.concatenate([curve.frequency_hz for curve in curves]))
    logs, weights = np.zeros((2, len(curves), len(frequencies_hz)))
    for n, curve in enumerate(curves):
        at = np.searchsorted(frequencies_hz, curve.frequency_hz)
        logs[n, at], weights[n, at] = np.log10(curve.value), curve.sigma**-2
    total = weights.sum(axis=0)
    mean = (weights * logs).sum(axis=0) / total
    variance = (1 + (weights * (logs - mean) ** 2).sum(axis=0)) / total
    gaps = []
    for a, b in combinations(range(len(curves)), 2):
        both = weights[a] * weights[b] > 0
        if both.any():
            gaps.append(np.median(np.abs(logs[a] - logs[b])[both]))
    return Curve(frequencies_hz, 10**mean, np.sqrt(variance)), float(10 ** max(gaps, default=0))


def _cross_spectra(
    aligned: Aligned, window_s: float, transient: float
) -> tuple[FloatArray, FloatArray]:
    """Frequencies in Hz, and the real parts of the cross spectra [block of time, frequency, sensor, sensor]."""
    windows, _ = quiet_windows(aligned, window_s, 0.5, transient)
    if (count := windows.shape[1]) < _BLOCKS:
        message = f"only {count} quiet windows of {window_s:g} s, and {_BLOCKS} are needed"
        raise TooLittleDataError(message)
    raw_hz = np.fft.rfftfreq(windows.shape[2], 1 / aligned.sampling_hz).astype(float)
    centres_hz = GRID_HZ[(5 / window_s <= GRID_HZ) & (0.4 * aligned.sampling_hz >= GRID_HZ)]
    weights = smoothing(raw_hz, centres_hz, "konno-ohmachi", 50.0)
    fourier = np.fft.rfft(windows * np.hanning(windows.shape[2]))
    fourier *= np.exp(-2j * np.pi * aligned.late_s[:, None, None] * raw_hz)
    # Loud windows are turned down, so that one lorry does not decide. Scaling every window to one
    # level would favour nodes of the wavefield, and halve a small array's velocities.
    power = np.abs(fourier) ** 2
    usual = convolve1d(np.median(power, axis=1, keepdims=True), np.full(5, 0.2))
    loudness = convolve1d((power / usual).mean(axis=0), np.full(21, 1 / 21))
    fourier /= np.sqrt(usual.mean(axis=0) * np.maximum(loudness / 3, 1))
    blocks = []
    for part in np.array_split(fourier.transpose(2, 0, 1), _BLOCKS, axis=2):
        cross = (part @ part.conj().transpose(0, 2, 1)).real
        blocks.append((weights.T @ cross.reshape(len(raw_hz), -1)).reshape(-1, *cross.shape[1:]))
    return centres_hz, np.array(blocks)


def _coherence(cross: FloatArray) -> FloatArray:
    level = np.sqrt(np.einsum("fii->fi", cross))
    return cross / level[:, :, None] / level[:, None, :]


def _require_same_wavefield(coherence: FloatArray, names: Sequence[str]) -> None:
    """At some frequency the waves are long, and a sound sensor moves with most others."""
    for n, name in enumerate(names):
        likeness = np.median(np.delete(coherence[:, n], n, axis=1), axis=1)
        if likeness.max() < 0.4 or likeness.min() < -0.85:
            advice = "check its clock and polarity"
            raise JibanError(f"{name} does not move with the other sensors; {advice}")


def _spac(apart_m: FloatArray, ring: bool, coherence: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Aki's (1957) spatial autocorrelation: the k for which gain·J0(k·r) best fits all pairs' coherence.

    A grid of k is tried, each with its least-squares gain. Arrays are [frequency, k] or [k, pair].
    """
    observed = coherence[:, *np.triu_indices(coherence.shape[1], 1)]
    tried = np.geomspace(0.1 / apart_m.max(), 3.8 / apart_m.min(), 1500)
    shapes = j0(tried[:, None] * apart_m)
    fit, norm = observed @ shapes.T, (shapes**2).sum(axis=1)
    # Noise lowers every pair's coherence alike, which unequal spacings tell from wavelength.
    unequal = apart_m.max() > 1.3 * apart_m.min()
    gain = np.clip(fit / norm, 0.5 if unequal else 1, 1)
    error = (observed**2).sum(axis=1, keepdims=True) - 2 * gain * fit + gain**2 * norm
    best = error.argmin(axis=1)
    k, rows = tried[best], np.arange(len(best))
    fits = (error[rows, best] < 0.5 * (observed**2).sum(axis=1)) & (gain[rows, best] > 0.5)
    if unequal and not ring:
        # Only a ring averages directions out. Other shapes measure waves much longer than
        # themselves only if the pairs follow J0 closely, as they do when waves come from all sides.
        isotropic = error[rows, best] < 0.1 * len(apart_m) * shapes[best].var(axis=1)
        fits &= isotropic | (k * apart_m.max() > _ALIASED_KR)
    return k, fits & (k * apart_m.min() < _ALIASED_KR) & (k * apart_m.max() > _LEAST_KR)


def _centre_of_ring(points: ComplexArray) -> int | None:
    """The index of a sensor around which three or more others are evenly spaced, if there is one."""
    centre = int(np.abs(points - points.mean()).argmin())
    ring = np.delete(points, centre) - points[centre]
    angles = np.sort(np.angle(ring))
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    even = np.ptp(np.abs(ring)) < 0.1 * np.abs(ring).mean() and np.ptp(gaps) < 0.2
    return centre if even and len(ring) >= 3 else None


def _cca(points: ComplexArray, centre: int, coherence: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Noise-compensated CCA (Tada, Cho and Shinozaki, 2007).

    Around a ring, the power of the zeroth azimuthal order over the first is J0²(kr) / J1²(kr).
    Noise adds to both; its share follows from how far the coherence with the centre is under J0.
    """
    others = np.delete(np.arange(len(points)), centre)
    ring, n = coherence[:, others][:, :, others], len(others)
    angles = np.angle(points[others])
    zeroth = np.maximum(ring.mean(axis=(1, 2)), 1e-12)
    first = np.maximum((ring * np.cos(angles[:, None] - angles)).mean(axis=(1, 2)), 1e-12)
    with_centre = coherence[:, centre, others].mean(axis=1)
    kr = np.geomspace(0.01, 2.0, 2000)
    # A ring of n cannot tell orders that differ by n.
    aliases = np.array([[-n], [0], [n]])
    power0, power1 = ((jv(order + aliases, kr) ** 2).sum(axis=0) for order in (0, 1))
    signal = np.clip(with_centre[:, None] / j0(kr), 1e-3, 1)
    noise = (1 - signal) / n
    expected = (signal * power0 + noise) / (signal * power1 + noise)
    error = np.abs(np.log(expected * first[:, None] / zeroth[:, None]))
    best, rows = error.argmin(axis=1), np.arange(len(error))
    above_noise = noise[rows, best] < signal[rows, best] * power1[best]
    resolved = (error[rows, best] < 0.02) & above_noise & (kr[best] > 0.03) & (kr[best] < 1.8)
    return kr[best] / np.abs(points[others]).mean(), resolved


def _one_branch(wavenumber: FloatArray, candidates: np.ndarray) -> list[int]:
    """The longest chain of near neighbours along which the velocity changes as a mode's can."""
    step = np.log(GRID_HZ[-1] / GRID_HZ[-2])

    def follows(at: int, last: int) -> bool:
        """k rises with frequency, and no faster than f^3.5, give or take 4 %."""
        gap = at - last
        return (
            gap <= 3 and -0.04 < np.log(wavenumber[at] / wavenumber[last]) < 0.04 + 3.5 * gap * step
        )

    chains: list[list[int]] = []
    for at in candidates.tolist():
        before = [chain for chain in chains if follows(at, chain[-1])]
        chains.append([*max(before, key=len, default=[]), at])
    return max(chains, key=len, default=[])
