"""Figures of one record."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from archive.arrays import FloatArray
from archive.database.connection import Connection, one
from archive.errors import TooLittleDataError
from archive.process.marks import Corners, Marks, load_corners
from jiban.language.phrases import say
from jiban.language.reader import reader
from jiban.plotting.curves import FREQUENCY, PERIOD, curves_of
from jiban.plotting.style import log_axis, picture, quantity_label
from jiban.subjects.records.traces import COLOURS, Panel, component_labels, load_traces


def plot_waveforms(connection: Connection, record_id: int, path: Path) -> None:
    traces = load_traces(connection, record_id)
    n_lanes = len(traces.labels)
    height_in = 1.2 + (0.35 + 0.6 * n_lanes) * len(traces.panels)
    with picture(path, 11, height_in) as figure:
        lanes = figure.subplots(n_lanes * len(traces.panels), sharex=True, squeeze=False)
        for own, panel in zip(lanes.reshape(-1, n_lanes), traces.panels, strict=True):
            own[0].set_title(panel.title, loc="left")
            for axes, (name, label) in zip(own, traces.labels.items(), strict=True):
                axes.sharey(own[0])
                axes.set(ylabel=label, xlim=(0, traces.end_s))
                _draw_marks(axes, traces.marks)
                _draw_trace(axes, panel, name, traces.step_s)
        lanes[-1, 0].set_xlabel(say("Time after the first sample (s)"))
        figure.suptitle(_name(connection, record_id))
        if lanes[0, 0].get_legend_handles_labels()[0]:
            figure.legend(
                *lanes[0, 0].get_legend_handles_labels(),
                loc="outside lower center",
                ncols=1 if reader().narrow else 3,
            )


def _name(connection: Connection, record_id: int) -> str:
    query = "select station, placement from jiban.records where record_id = %s"
    [(station, placement)] = connection.execute(query, [record_id])
    return say(
        "Record {record_id}: {station}, {placement}",
        record_id=record_id,
        station=station,
        placement=say(placement),
    )


def _draw_trace(axes: Axes, panel: Panel, name: str, step_s: float) -> None:
    if (cut_off := panel.cut_off.get(name)) is not None:
        label = say("Cut off by a review, unfiltered")
        axes.plot(np.arange(len(cut_off)) * step_s, cut_off, "0.7", linewidth=0.4, label=label)
    if (x := panel.samples.get(name)) is None:
        axes.text(0.5, 0.5, panel.absent, transform=axes.transAxes, ha="center")
        return
    axes.plot(panel.start_s + np.arange(len(x)) * step_s, x, COLOURS[name], linewidth=0.4)
    peak = np.format_float_positional(np.abs(x).max(), 4, fractional=False, trim="-")
    remark = say("peak {value}", value=peak)
    axes.text(0.995, 0.95, remark, transform=axes.transAxes, ha="right", va="top", fontsize=8)


def _draw_marks(axes: Axes, marks: Marks) -> None:
    for window_s, colour, label in (
        (marks.noise_s, "0.9", say("Noise before P")),
        (marks.s_window_s, "#fbf8cf", say("S window, for the Fourier spectra")),
        (marks.late_noise_s, "0.9", say("The record's end, taken as noise")),
    ):
        if window_s:
            axes.axvspan(*window_s, color=colour, linewidth=0, label=label)
    for time_s, style, label in (
        (marks.p_s, "--", f"P: {say('First arrival (automatic)')}"),
        (marks.s_s, "-", f"S: {say('Start of strong horizontal shaking (automatic)')}"),
    ):
        if time_s is not None:
            axes.axvline(time_s, color="k", linestyle=style, linewidth=0.7, label=label, zorder=1)


def plot_record_spectra(connection: Connection, record_id: int, path: Path) -> None:
    measure, damping = connection.execute(
        """select measure, damping from jiban.spectra where record_id = %s
           order by measure <> 'sa', measure, abs(damping - 0.05) limit 1""",
        [record_id],
    ).fetchone() or ("sa", 0.05)
    query = """select component, period_s, value, usable from jiban.spectra
               where (record_id, measure, damping) = (%s, %s, %s) and value > 0 order by 1, 2"""
    if not (spectra := dict(curves_of(connection, query, record_id, measure, damping))):
        raise TooLittleDataError("it has no spectra")
    query = """select component, frequency_hz, amplitude, noise from jiban.fourier_spectra
               where record_id = %s and component in ('ns', 'ew', 'ud') and amplitude > 0 order by 1, 2"""
    fourier = dict(curves_of(connection, query, record_id))
    query = "select flags from jiban.records where record_id = %s"
    labels = component_labels(one(connection, query, [record_id]))
    with picture(path, 11 if fourier else 7, 5) as figure:
        panels = figure.subplots(1, 1 + bool(fourier), squeeze=False)[0]
        figure.suptitle(_name(connection, record_id))
        _draw_response(panels[0], spectra, labels)
        panels[0].set_title(say("Response, at {percent:g} % damping", percent=100 * damping))
        log_axis(panels[0], "y", quantity_label(measure))
        if fourier:
            query = "select bool_or(noise_before) from jiban.fourier_spectra where record_id = %s"
            _draw_fourier(panels[1], fourier, labels, before=one(connection, query, [record_id]))
            _draw_corners(panels[1], load_corners(connection, record_id))
            log_axis(panels[1], "x", FREQUENCY)
            log_axis(panels[1], "y", say("Fourier amplitude (cm/s)"))
        for axes in panels:
            # Beneath the axes, where it can hide no curve.
            axes.legend(
                loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, fontsize=8, frameon=False
            )


def _draw_response(
    axes: Axes, spectra: Mapping[str, FloatArray], labels: Mapping[str, str]
) -> None:
    names = [name for name in labels if name in spectra] or list(spectra)
    for name in names:
        periods_s, value, usable = spectra[name]
        # A flatfile or a station list may give a few periods, or one.
        style: dict[str, Any] = {"marker": "o" if len(periods_s) < 10 else "", "markersize": 3}
        [line] = axes.plot(
            periods_s,
            np.where(usable > 0, value, np.nan),
            color=COLOURS.get(name),
            label=labels.get(name, name),
            **style,
        )
        axes.plot(periods_s, value, linestyle=":", color=line.get_color(), mfc="none", **style)
    if not all(spectra[name][2].all() for name in names):
        axes.plot([], [], "k:", label=say("Not usable"))
    log_axis(axes, "x", PERIOD)


def _draw_fourier(
    axes: Axes, fourier: Mapping[str, FloatArray], labels: Mapping[str, str], *, before: bool
) -> None:
    for name in [name for name in labels if name in fourier]:
        frequencies_hz, amplitude, noise = fourier[name]
        axes.plot(frequencies_hz, amplitude, COLOURS[name], label=labels[name])
        axes.plot(frequencies_hz, noise, COLOURS[name], linestyle=":")
    if any(np.isfinite(noise).any() for *_, noise in fourier.values()):
        label = say("Noise before P") if before else say("The record's end, taken as noise")
        axes.plot([], [], "k:", label=label)
        axes.set_title(say("The S window and the noise, unfiltered"))
    else:
        axes.set_title(say("The S window, unfiltered; it has no noise to compare"))


def _draw_corners(axes: Axes, corners: Corners) -> None:
    horizontal_hz, vertical_hz = corners.highpass_hz, corners.highpass_ud_hz
    if horizontal_hz:
        label = say("High-pass, {corner:g} Hz", corner=horizontal_hz)
        axes.axvline(horizontal_hz, color="k", linestyle="--", linewidth=1, label=label)
    if vertical_hz and vertical_hz != horizontal_hz:
        label = say("High-pass of UD, {corner:g} Hz", corner=vertical_hz)
        axes.axvline(vertical_hz, color=COLOURS["ud"], linestyle="--", linewidth=1, label=label)
    if corners.lowpass_hz:
        label = say("Low-pass, {corner:g} Hz", corner=corners.lowpass_hz)
        axes.axvline(corners.lowpass_hz, color="k", linestyle="-.", linewidth=1, label=label)
