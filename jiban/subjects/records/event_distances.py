"""One event's records against distance: those of the surface and of boreholes apart, each beside its own curves."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from analysis.attenuation.run import load_relations
from analysis.residuals import one_event
from analysis.residuals.one_event import Curve, Distances, Published
from analysis.runs import store
from analysis.runs.store import Run
from analysis.rupture.earthquake import TYPE_INFERRED
from analysis.site_conditions.ground import DEFAULT_VS30_M_S
from archive.arrays import BoolArray, FloatArray
from archive.database.connection import Connection, one
from archive.errors import TooLittleDataError
from archive.vocabulary import UNITS
from jiban.findings import measure_name
from jiban.language.phrases import say
from jiban.plotting.style import log_axis, picture
from jiban.subjects.records.event_levels import Observed, observed
from jiban.subjects.shaking.caption import event_title

# A fitted relation that rises by more than this between neighbours is no curve of this distance.
_ROUGH = 0.02


class _Panel(NamedTuple):
    seen: Observed
    at_surface: bool
    among: BoolArray
    distances: Distances
    published: Published | None
    fitted: Curve | None


def plot_distances(
    connection: Connection, event_id: int, path: Path, period_s: float = 0.3
) -> None:
    """A row for a peak measure, and one for the spectrum at this period."""
    run = store.preferred(store.list_runs(connection, kind="attenuation"))
    panels = [
        panel
        for seen in observed(connection, event_id, period_s, run.quantities if run else ())
        for panel in _panels(connection, seen, run)
    ]
    if not panels:
        raise TooLittleDataError("no record has both a distance and a usable value")
    measures = list(dict.fromkeys(panel.seen.quantity for panel in panels))
    placements = list(dict.fromkeys(sorted((panel.at_surface for panel in panels), reverse=True)))
    places = [(measures.index(p.seen.quantity), placements.index(p.at_surface)) for p in panels]
    if len(placements) == 1:
        places = [(0, n) for n in range(len(panels))]
    rows, columns = np.max(places, axis=0) + 1
    notes = list(dict.fromkeys(_notes(connection, event_id, run, panels)))
    with picture(path, 10, 3.7 * rows + 0.5 + 0.16 * len(notes)) as figure:
        grid = figure.add_gridspec(rows, columns)
        first: dict[Any, Any] = {}
        for panel, place in zip(panels, places, strict=True):
            twin = first.get(panel.seen.quantity)
            axes = figure.add_subplot(grid[place], sharex=twin, sharey=twin)
            first.setdefault(panel.seen.quantity, axes)
            alike = [other for other in panels if other.seen is panel.seen]
            _draw(axes, panel, run, [_span(other) for other in alike])
        figure.suptitle(event_title(connection, event_id), wrap=True)
        figure.supxlabel("\n".join(notes), x=0.01, ha="left", fontsize=7.5, color="0.25", wrap=True)


def _panels(connection: Connection, seen: Observed, run: Run | None) -> list[_Panel]:
    distances = one_event.event_distances(connection, seen.records)
    relations = load_relations(connection, run) if run else []
    relation = next((r for r in relations if r.quantity == seen.quantity), None)
    panels = []
    for at_surface in (True, False):
        among = (seen.at_surface == at_surface) & np.isfinite(distances.km + seen.levels)
        if not among.any():
            continue
        published = fitted = None
        if at_surface:  # no published model is of a borehole
            published = one_event.published_curve(distances, among, seen.quantity, seen.period_s)
        if run and relation:
            own = seen.records.where(among), distances.km[among]
            fitted = one_event.fitted_curve(connection, run.run_id, relation, *own, seen.period_s)
        panels.append(_Panel(seen, at_surface, among, distances, published, fitted))
    return panels


def _draw(axes: Any, panel: _Panel, run: Run | None, spans: list[FloatArray]) -> None:
    quantity, count = panel.seen.quantity, int(panel.among.sum())
    shown = np.asarray if quantity.additive else partial(np.power, 10.0)
    axes.plot(
        panel.distances.km[panel.among],
        shown(panel.seen.levels[panel.among]),
        "C0o" if panel.at_surface else "C2v",
        markersize=4 if count < 300 else 2.2,
    )
    legend: dict[str, Any] = {}
    if model := panel.published:
        named = f"{model.model} ± 1σ, Vs30 {model.vs30_m_s:.0f} m/s"
        legend[named] = _band(axes, model.curve, shown, "C3", model.inside)
        if not model.inside.all():
            points = model.curve.km, shown(model.curve.level)
            [legend[say("beyond its authors' data")]] = axes.plot(*points, "C3--", linewidth=1.2)
    if run and (fitted := panel.fitted):
        if len(fitted.km) > 1 and np.diff(fitted.level).max() < _ROUGH:
            named = say("Run {run_id} for these sensors ± 1σ", run_id=run.run_id)
            legend[named] = _band(axes, fitted, shown, "k")
        else:
            named = say("Run {run_id} for these sensors", run_id=run.run_id)
            [legend[named]] = axes.plot(
                fitted.km, shown(fitted.level), "k+", markersize=4, zorder=1.5
            )
    if legend:
        axes.legend(legend.values(), legend, loc="upper right", fontsize=7.5)
    title = (
        "Records at the surface ({count})" if panel.at_surface else "Records in boreholes ({count})"
    )
    axes.set_title(say(title, count=f"{count:,}"), fontsize=9)
    # The top is left free for the legend, which would hide records.
    axes.set_ylim(shown(np.array([np.min(spans), np.max(spans) + 0.35 * np.ptp(spans)])))
    log_axis(axes, "x", _distance_label(panel.distances.to))
    name, unit = measure_name(quantity.measure, panel.seen.period_s), UNITS[quantity.measure]
    if quantity.additive:
        axes.set_ylabel(name)
    else:
        log_axis(axes, "y", f"{name}, {say(quantity.component)} ({unit})")


def _band(axes: Any, curve: Curve, shown: Any, colour: str, solid: Any = True) -> Any:
    """The curve with one deviation either side. Returns its entry for the legend."""
    low, high = shown(curve.level - curve.sigma), shown(curve.level + curve.sigma)
    band = axes.fill_between(curve.km, low, high, color=colour, alpha=0.12, linewidth=0)
    level = np.where(solid, curve.level, np.nan)
    return band, *axes.plot(curve.km, shown(level), color=colour, zorder=3)


def _span(panel: _Panel) -> FloatArray:
    """The lowest and highest level to show. A curve that falls far below the records may leave the panel."""
    levels = panel.seen.levels[panel.among]
    curves = [c.level for c in (panel.published and panel.published.curve, panel.fitted) if c]
    tops = [level.max() for level in (levels, *curves)]
    return np.array([min(levels.min(), *tops) - 0.5, max(tops)])


def _distance_label(to: str) -> str:
    return {
        "rupture": say("Distance to the rupture (km)"),
        "estimated rupture": say("Distance to the estimated rupture (km)"),
        "hypocentre": say("Hypocentral distance (km)"),
    }[to]


def _notes(
    connection: Connection, event_id: int, run: Run | None, panels: list[_Panel]
) -> list[str]:
    """What each curve assumes, and what is not drawn."""
    surface = [panel for panel in panels if panel.at_surface]
    modelled = [panel for panel in surface if panel.published][:1]
    lacking = [panel for panel in surface if not panel.published]
    notes = [note for panel in modelled + lacking for note in _of_the_model(panel)]
    if run and any(panel.fitted for panel in panels):
        notes.append(
            say(
                "Run {run_id} is this archive's attenuation relation, plus the mean site term of each panel's sensors.",
                run_id=run.run_id,
            )
        )
        used = (
            "select exists (select from jiban_store.run_input where run_id = %s and origin_id = %s)"
        )
        if not one(connection, used, [run.run_id, int(panels[0].seen.records.origin_id[0])]):
            notes.append(
                say(
                    "It was not fitted to this earthquake, and may not reach its magnitude or distances."
                )
            )
    total = one(connection, "select count(*) from jiban.records where event_id = %s", [event_id])
    drawn = np.unique(
        np.concatenate([panel.seen.records.record_id[panel.among] for panel in panels])
    )
    if total > len(drawn):
        notes.append(
            say(
                "Not drawn: {count} of {total} records, which are flagged or excluded, or lack a distance or a value.",
                count=f"{total - len(drawn):,}",
                total=f"{total:,}",
            )
        )
    return notes


def _of_the_model(panel: _Panel) -> list[str]:
    quake = panel.distances.earthquake
    if not quake:
        return [
            say("No published model is drawn: it needs a magnitude, an epicentre and distances.")
        ]
    if not panel.published:
        name = measure_name(panel.seen.quantity.measure, panel.seen.period_s)
        return [
            say("No published model gives {measure} in this component and damping.", measure=name)
        ]
    inferred = {
        "mw": bool(quake.mw_sigma),
        "type": any(f"{TYPE_INFERRED} as {quake.tectonic}" in note for note in quake.notes),
    }
    given = {"mw": f"{quake.mw:.1f}", "type": say(quake.tectonic)}
    notes = [
        say(
            "The published model is for Mw {mw}, {type}, {depth} km deep, at these stations' median Vs30.",
            depth=f"{quake.depth_km:.0f}",
            **{
                k: say("{value} (inferred)", value=v) if inferred[k] else v
                for k, v in given.items()
            },
        )
    ]
    if assumed := panel.distances.vs30_assumed[panel.among].sum():
        notes.append(
            say(
                "{count} of them have no known Vs30, and take {vs30} m/s.",
                count=f"{assumed:,}",
                vs30=f"{DEFAULT_VS30_M_S:g}",
            )
        )
    return notes
