"""`jiban select`."""

import logging
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analysis.runs.selection import Selection
from archive.errors import UsageError
from archive.rows import Rows
from jiban.cli import checks, flags, terminal, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.progress import step
from jiban.settings import parse_numbers

if TYPE_CHECKING:
    from analysis.record_selection.target import Target
    from archive.database.connection import Connection

log = logging.getLogger(__name__)

_TARGET, _SCENARIO, _SET = "Target", "The scenario of --model", "The set"
_NEEDED = ("mw", "distance_km", "tectonic", "vs30_m_s")


def _target(
    *,
    target: Annotated[Path | None, option("period_s, and psa in gal.", "FILE", _TARGET)] = None,
    model: Annotated[
        str | None, option("A published model, or mean, as in predict.", "NAME", _TARGET)
    ] = None,
    site: Annotated[str | None, option("One of a map's sites.", "NAME", _TARGET)] = None,
    run: Annotated[
        int | None, option("That map. Default: the published one, else the newest.", "ID", _TARGET)
    ] = None,
    epsilon: Annotated[
        float, option("Deviations above a model's or a site's median.", "N", _TARGET)
    ] = 0.0,
    measure: Annotated[
        str | None, option("psa or sa. Default: psa, or the map's.", "NAME", _TARGET)
    ] = None,
    component: Annotated[
        str | None,
        option(
            "rotd50, rotd100, geomean, ns, ew or ud. Default: rotd50, or the map's.",
            "NAME",
            _TARGET,
        ),
    ] = None,
    damping: Annotated[float, option("That of the file's spectrum.", "H", _TARGET)] = 0.05,
    magnitude: Annotated[float | None, option("Moment magnitude.", "MW", _SCENARIO)] = None,
    distance: Annotated[float | None, option("The model's own distance.", "KM", _SCENARIO)] = None,
    depth: Annotated[float | None, option("Of the hypocentre.", "KM", _SCENARIO)] = None,
    tectonic: Annotated[
        str | None, option("crustal, interface or slab.", "TYPE", _SCENARIO)
    ] = None,
    vs30: Annotated[float | None, option("The site's Vs30.", "M/S", _SCENARIO)] = None,
    z1400: Annotated[float | None, option("The depth to Vs 1,400 m/s.", "M", _SCENARIO)] = None,
    mechanism: Annotated[
        str | None, option("strike-slip (default), normal, reverse or unknown.", "KIND", _SCENARIO)
    ] = None,
    path_region: Annotated[
        str | None, option("global (default), china-turkey or italy-japan.", "REGION", _SCENARIO)
    ] = None,
    japan: Annotated[
        bool, option("Take the models and their terms for Japan.", None, _SCENARIO, "--japan")
    ] = False,
) -> tuple[Callable[["Connection"], "Target"], float]:
    """What gives the target once the archive is open, and the target's damping."""
    from analysis.record_selection.target import file_target, model_target

    given: dict[str, Any] = dict(zip(_NEEDED, (magnitude, distance, tectonic, vs30), strict=True))
    given |= {"depth_km": depth, "z1400_m": z1400, "mechanism": mechanism}
    given |= {"path_region": path_region, "in_japan": japan or None}
    scenario = {key: value for key, value in given.items() if value is not None}
    measure, component = measure and measure.lower(), component and component.lower()
    if [target, model, site].count(None) != 2:
        raise UsageError("give one target: --target FILE, --model NAME or --site NAME")
    if scenario and model is None:
        raise UsageError(
            "a scenario's flags go with --model; --min-magnitude and the like limit the records"
        )
    if run is not None and site is None:
        raise UsageError("--run goes with --site")
    if math.isnan(epsilon) or abs(epsilon) > 5 or (epsilon and target):
        raise UsageError("--epsilon is from -5 to 5, and goes with --model or --site")
    if damping != 0.05 and not target:
        raise UsageError("--damping goes with --target; models and maps are taken at 0.05")
    if site is not None:
        from analysis.record_selection.site_target import site_target

        return lambda db: site_target(db, site, run, measure, component, epsilon), damping
    measure, component = measure or "psa", component or "rotd50"
    if target:
        found = file_target(target, measure, component)
    elif set(_NEEDED) <= set(scenario):
        scenario["depth_km"] = depth
        found = model_target(str(model), measure, component, epsilon, **scenario)
    else:
        raise UsageError("--model needs --magnitude, --distance, --tectonic and --vs30")
    return lambda _: found, damping


@tree.app.command()
@flags.selects
@flags.expands("wanted", _target)
@step("Selecting records")
def select(
    context: typer.Context,
    *,
    wanted: tuple[Callable[["Connection"], "Target"], float],
    selection: Selection,
    count: Annotated[int, option("How many records.", "N", _SET)] = 7,
    band: Annotated[
        str | None, option("Periods to fit, in s. Default: the target's.", "LOW,HIGH", _SET)
    ] = None,
    points: Annotated[
        int | None,
        typer.Option(
            help="Fit this many periods, evenly spaced in log. Default: the target's own.",
            metavar="N",
            rich_help_panel=_SET,
            min=2,
            max=2000,
        ),
    ] = None,
    min_scale: Annotated[float | None, option("Smallest scale.", "FACTOR", _SET)] = None,
    max_scale: Annotated[float | None, option("Largest scale.", "FACTOR", _SET)] = None,
    max_per_event: Annotated[int | None, option("Most records of one event.", "N", _SET)] = None,
    mean_weight: Annotated[
        float, option("How much the set's mean counts; 0 takes the best records.", "W", _SET)
    ] = 1.0,
    waveforms_only: Annotated[
        bool, option("Leave out flatfiles, as --output does.", None, _SET, "--waveforms-only")
    ] = False,
    output: Annotated[
        Path | None,
        option(
            "Write the scaled motions and their sources.",
            "FOLDER",
            None,
            "--output",
            "-o",
            check=checks.output_folder,
        ),
    ] = None,
    motion_format: Annotated[str, option("at2, sac, mseed or csv.", "NAME")] = "at2",
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """Records for design: those whose scaled spectra, and whose mean, fit a target. Best first."""
    from analysis.record_selection.matching import Rules
    from analysis.record_selection.search import Request, select_suite
    from analysis.runs.store import snapshot

    find_target, damping = wanted
    rules = Rules(count, min_scale, max_scale, max_per_event, mean_weight)
    band_s = None if band is None else parse_numbers("--band", band)
    request = Request(rules, selection, band_s, points, damping, waveforms_only or bool(output))
    if output:
        from jiban.subjects.record_selection.files import check_folder, write_suite

        check_folder(output, motion_format.lower())
    with flags.open_archive(context) as connection, snapshot(connection):
        suite = select_suite(connection, find_target(connection), request)
        for note in suite.notes:
            log.warning("%s", note)
        if output:
            write_suite(connection, suite, output, motion_format.lower())
            log.info("wrote the scaled motions, sources.csv and spectra.csv to %s", output)
    periods_s, ratios = suite.fitted.periods_s, 10**suite.mean_gaps
    log.info(
        "%s",
        f"{len(suite.rows)} of {suite.n_candidates:,} records, at {len(periods_s)} periods from "
        f"{periods_s[0]:g} to {periods_s[-1]:g} s: their mean misfits by {suite.mean_misfit:.3f} "
        f"in log10, and is {ratios.min():.2f} to {ratios.max():.2f} times the target",
    )
    if plot:
        from jiban.subjects.record_selection.figures import plot_suite

        plot_suite(suite, plot)
    terminal.show(Rows.of(suite.rows), format)
