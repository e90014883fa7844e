"""Figures of surface-wave modes, microtremor curves and their inversion."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.microtremor.quick import direct_conversion
from analysis.site_response.profile import Profile
from archive.formats.surveys.curve_table import Curve
from archive.rows import Rows
from jiban.language.phrases import say
from jiban.plotting.curves import FREQUENCY
from jiban.plotting.style import log_axis, picture

if TYPE_CHECKING:
    from analysis.runs.store import Run
    from archive.database.connection import Connection

_LABELS = {"phase_velocity": "Phase velocity (m/s)", "hv": "H/V", "rv": "R/V"}


def plot_dispersion(modes: Rows, ratios: Rows, title: str, path: Path) -> None:
    """Draw the modes' phase velocities, and their H/V beside the fundamental's ellipticity."""
    with picture(path, 11, 4.5) as figure:
        left, right = figure.subplots(1, 2)
        for (wave, mode), rows in groupby(modes.rows, lambda row: tuple(row[:2])):
            f, velocity, ellipticity = np.array(sorted(tuple(row[2:5]) for row in rows), float).T
            style: dict[str, Any] = {"color": f"C{mode}", "marker": "." if len(f) < 20 else ""}
            line = "--" if wave == "love" else "-"
            left.plot(f, velocity, linestyle=line, label=f"{wave.title()} {mode}", **style)
            if (wave, mode) == ("rayleigh", 0):
                right.plot(f, np.abs(ellipticity), label="ellipticity of Rayleigh 0", **style)
        right.plot(*np.array(sorted(map(tuple, ratios.rows)), float).T, "k", label="all modes")
        left.set_ylabel(_LABELS["phase_velocity"])
        log_axis(right, "y", "H/V")
        for axes in (left, right):
            log_axis(axes, "x", FREQUENCY)
            axes.legend(ncols=2, fontsize=7)
        figure.suptitle(title)


def _observed(axes: Any, kind: str, curve: Curve) -> None:
    f, factor = curve.frequency_hz, 10**curve.sigma
    axes.fill_between(f, curve.value / factor, curve.value * factor, color="0.85")
    label = "observed ± 1σ" if np.isfinite(factor).any() else "observed"
    axes.plot(f, curve.value, "k." if len(f) < 100 else "k", label=label)
    axes.set_ylabel(_LABELS[kind])
    log_axis(axes, "x", FREQUENCY)


def plot_curves(curves: Mapping[tuple[str, str], Curve], title: str, path: Path) -> None:
    """Draw curves, given by kind and array. A phase velocity gets its direct conversion beside it."""
    kinds = [kind for kind in _LABELS if (kind, "") in curves]
    count = len(kinds) + 1 if "phase_velocity" in kinds else len(kinds)
    with picture(path, 2 + 4 * count, 4.5) as figure:
        panels = figure.subplots(1, count, squeeze=False)[0]
        for axes, kind in zip(panels, kinds, strict=False):
            _observed(axes, kind, curves[kind, ""])
            for (own, name), curve in curves.items():
                if own == kind and name:
                    axes.plot(
                        curve.frequency_hz,
                        curve.value,
                        linewidth=1,
                        label=say("array {name}", name=name),
                    )
            axes.set_ylim(bottom=0)
            axes.legend()
        if count > len(kinds):
            depth_m, vs_m_s = direct_conversion(curves["phase_velocity", ""])
            panels[-1].plot(vs_m_s, depth_m, "k.")
            panels[-1].set(xlabel="Vs by direct conversion (m/s)", xlim=(0, None))
            panels[-1].set(ylabel="Depth (m)", ylim=(1.05 * depth_m[-1], 0))
            panels[-1].grid(visible=True)
        figure.suptitle(title)


def plot_inversion(connection: "Connection", run: "Run", path: Path) -> None:
    """Draw the observed, initial and fitted curves, and the profiles."""
    curves = connection.execute(
        """select kind, array_agg(array[frequency_hz, observed, sigma, initial, fitted] order by frequency_hz)
           from jiban.microtremor_curves where run_id = %s group by 1 order by kind <> 'phase_velocity'""",
        [run.run_id],
    ).fetchall()
    query = "select depth_m, vs_m_s, vs_low_m_s, vs_high_m_s from jiban.microtremor_spread where run_id = %s order by 1"
    depth_m, best, low, high = np.array(connection.execute(query, [run.run_id]).fetchall()).T
    with picture(path, 4 * len(curves) + 4, 4.5) as figure:
        *panels, axes = figure.subplots(1, len(curves) + 1)
        for panel, (kind, rows) in zip(panels, curves, strict=True):
            f, observed, sigma, *models = np.array(rows, float).T
            if kind == "rv":  # Senna's Eq. 3 compares shapes
                models = [x * observed.max() / np.nan_to_num(x, nan=1e-9).max() for x in models]
            _observed(panel, kind, Curve(f, observed, sigma))
            panel.plot(f, models[0], "C0--", label="initial")
            panel.plot(f, models[1], "C1", label="fitted")
            panel.set_ylim(0, 1.6 * observed.max())
            panel.legend()
        band = {"color": "C1", "alpha": 0.25, "step": "mid"}
        axes.fill_betweenx(depth_m, low, high, label="about as good", **band)
        initial = Profile.of(run.parameters["initial_profile"])
        axes.step(initial.vs_at(depth_m), depth_m, "C0--", label="initial")
        axes.step(best, depth_m, "C1", label="best")
        axes.set(xlabel="Vs (m/s)", xlim=(0, None), ylim=(depth_m[-1], depth_m[0]))
        log_axis(axes, "y", "Depth (m)")
        axes.legend()
        figure.suptitle(run.name)
