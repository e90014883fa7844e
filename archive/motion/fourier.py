"""S windows, and smoothed Fourier spectra of them and of the noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from archive.arrays import FloatArray
from archive.motion.filters import tapered

# The view fourier_spectra holds the same formula.
FREQUENCIES_HZ = np.round(10 ** (np.arange(-20, 29) / 20), 3)
BANDWIDTH = 30.0
MIN_SNR = 3.0
S_MARGIN_S = 1.5
_ONSET_SHARE, _END_SHARE = 0.05, 0.95
_SEARCH_S, _SHORTEST_S, _LONGEST_S = 20.48, 5.0, 60.0
_SHORTEST_NOISE_S, LONGEST_NOISE_S = 3.0, 10.0


@dataclass(frozen=True)
class Fourier:
    """Amplitudes in cm/s at FREQUENCIES_HZ, by component; `vector` is both horizontals.

    Noise is scaled to the window's length.
    Without noise before P, the record's end stands in, which holds coda too; without that, it is NaN.
    """

    start_s: float
    length_s: float
    noise_before: bool
    signal: dict[str, FloatArray]
    noise: dict[str, FloatArray]


def s_window_start_s(horizontals_gal: FloatArray, step_s: float, length_s: float) -> float:
    """When the S window of [component, sample] starts, in s from the first sample.

    It is just before the horizontals gain the first 5 % of the energy of their strongest `length_s`.
    """
    energy = np.append(0, np.cumsum((horizontals_gal**2).sum(axis=0)))
    n = min(round(length_s / step_s), len(energy) - 1)
    in_window = energy[n:] - energy[:-n]
    first = int(in_window.argmax())
    onset = np.searchsorted(energy, energy[first] + _ONSET_SHARE * in_window[first])
    return max(0.0, float(onset) * step_s - S_MARGIN_S)


def konno_ohmachi(
    frequencies_hz: FloatArray, centres_hz: FloatArray, bandwidth: float
) -> FloatArray:
    """Smoothing weights [frequency, centre], which sum to 1 for each centre.

    The window is the main lobe of (sin x / x)⁴, x = bandwidth·log10(f / centre) (Konno and Ohmachi, 1998).
    """
    x = bandwidth * np.log10(np.maximum(frequencies_hz[:, None], 1e-9) / centres_hz)
    weights = np.sinc(x / np.pi) ** 4 * (np.abs(x) < np.pi)
    # Where the lobe is narrower than the spacing, the nearest frequency stands in.
    weights[np.abs(x).argmin(axis=0), np.arange(len(centres_hz))] += 1e-9
    return weights / weights.sum(axis=0)


def fourier_spectra(
    channels_gal: Mapping[str, FloatArray], step_s: float, noise_s: float
) -> Fourier:
    """Smoothed spectra of the S window and of the noise, of a record that starts with `noise_s` of it."""
    names = list(channels_gal)
    samples = np.array(list(channels_gal.values()))
    horizontal = [n for n, name in enumerate(names) if name != "ud"]
    start, end = _s_window(samples[horizontal or [0]], step_s)
    window = samples[:, start:end]
    signal = _power(window, step_s)

    least, most = round(_SHORTEST_NOISE_S / step_s), round(LONGEST_NOISE_S / step_s)
    before = samples[:, : min(int(noise_s / step_s), start)]
    noise_before = before.shape[1] >= least
    quiet = before[:, -3 * most :] if noise_before else samples[:, end:][:, -most:]
    noise = np.full_like(signal, np.nan)
    if quiet.shape[1] >= least:
        noise = _power(quiet, step_s) * window.shape[1] / quiet.shape[1]

    def amplitudes(power: FloatArray) -> dict[str, FloatArray]:
        both = {"vector": np.sqrt(power[horizontal].sum(axis=0))} if len(horizontal) == 2 else {}
        return dict(zip(names, np.sqrt(power), strict=True)) | both

    length_s = window.shape[1] * step_s
    return Fourier(start * step_s, length_s, noise_before, amplitudes(signal), amplitudes(noise))


def _s_window(shaking_gal: FloatArray, step_s: float) -> tuple[int, int]:
    """First and last sample. It holds 95 % of the energy, so a distant, longer S loses none."""
    start = round(s_window_start_s(shaking_gal, step_s, _SEARCH_S) / step_s)
    longest = shaking_gal[:, start : start + round(_LONGEST_S / step_s)]
    energy = np.cumsum((longest**2).sum(axis=0))
    length = int(np.searchsorted(energy, _END_SHARE * energy[-1]) + 1 / step_s)
    return start, start + max(length, round(_SHORTEST_S / step_s))


def _power(samples_gal: FloatArray, step_s: float) -> FloatArray:
    """Smoothed amplitude² [component, frequency]; NaN over 0.8 of the Nyquist frequency."""
    # A power of two, of at least 40 s, so that the lowest frequencies have bins near them.
    n_fft = 1 << (max(samples_gal.shape[1], round(40 / step_s)) - 1).bit_length()
    weights = _weights(n_fft, step_s)
    taper = min(round(0.5 / step_s), samples_gal.shape[1] // 4)
    fourier = np.fft.rfft(tapered(samples_gal, taper), n_fft)[:, : len(weights)]
    power = np.abs(fourier * step_s) ** 2 @ weights
    return np.where(0.4 / step_s >= FREQUENCIES_HZ, power, np.nan)


@lru_cache(16)
def _weights(n_fft: int, step_s: float) -> FloatArray:
    f_hz = np.fft.rfftfreq(n_fft, step_s).astype(float)
    return konno_ohmachi(f_hz[f_hz < 1.3 * FREQUENCIES_HZ[-1]], FREQUENCIES_HZ, BANDWIDTH)
