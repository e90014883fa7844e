"""Where the noise ends: the P wave's arrival, from the record alone.

Headers give an origin only to the minute, so travel times cannot place P.
"""

import numpy as np

from archive.arrays import FloatArray

_FRAME_S = 0.1
# An onset raises the power at least this many times.
_POWER_JUMP = 4.0
# S follows P by at least distance / 10 km/s; the usual figure is 8 km/s.
_LAG_KM_S = 10.0
P_MARGIN_S = 0.5


def noise_duration_s(
    components_gal: FloatArray, step_s: float, hypocentral_km: float | None
) -> float:
    """Seconds of noise before the first arrival in [component, sample]; 0 if it came earlier.

    Recorders often trigger on S. The quiet part before the strongest onset is then P's coda,
    so onsets are sought backwards until none is left, and only where P can be.
    """
    n_frame = max(1, round(_FRAME_S / step_s))
    frame_s = n_frame * step_s
    envelope = _envelope(components_gal, n_frame)
    energy = np.cumsum((components_gal**2).sum(axis=0))
    middle_s = float(np.searchsorted(energy, energy[-1] / 2)) * step_s
    latest_p_s = middle_s - (hypocentral_km or 0.0) / _LAG_KM_S

    end, onset = int(middle_s / frame_s) + 10, None
    while (earlier := _onset(envelope[:end])) is not None:
        end = onset = earlier
    if onset is None or onset * frame_s > latest_p_s + 2.0:
        return 0.0
    return max(0.0, onset * frame_s - P_MARGIN_S)


def _envelope(components_gal: FloatArray, n_frame: int) -> FloatArray:
    """The power [frame] of the samples' differences, which mute microseisms and drift."""
    steps = np.diff(components_gal, axis=1)
    n_frames = steps.shape[1] // n_frame
    frames = steps[:, : n_frames * n_frame].reshape(len(steps), n_frames, n_frame)
    power = np.einsum("cfs,cfs->cf", frames, frames)
    # The vertical shows P best and the horizontals S: weigh each by its own quiet level.
    floor = np.maximum(power.max(axis=1, keepdims=True) * 1e-12, np.finfo(float).tiny)
    quiet = np.maximum(np.quantile(power, 0.05, axis=1, keepdims=True), floor)
    return (np.maximum(power, floor) / quiet).mean(axis=0)


def _onset(power: FloatArray) -> int | None:
    """The frame that best splits `power` into quiet and loud by Akaike's criterion (Maeda, 1985), if any."""
    n = len(power)
    if n < 10:
        return None
    k = np.arange(3, n - 4)
    before = np.cumsum(power)[k - 1] / k
    after = np.cumsum(power[::-1])[::-1][k] / (n - k)
    criterion = np.where(after > before, k * np.log(before) + (n - k) * np.log(after), np.inf)
    best = int(np.argmin(criterion))
    return int(k[best]) if after[best] > _POWER_JUMP * before[best] else None
