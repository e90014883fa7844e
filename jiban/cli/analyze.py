"""The main job, on the user's files and on the demo's."""

import logging
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from analysis.runs.selection import Selection
from archive.rows import Rows
from jiban.cli import flags, terminal, tree
from jiban.cli.files import describe_load, warn_of_faults
from jiban.cli.flags import Format, TextFormat
from jiban.progress import step
from jiban.settings import Settings

log = logging.getLogger(__name__)


@tree.app.command()
@flags.selects
@flags.takes_site_rules
@flags.processes
@flags.reads_files
def analyze(
    context: typer.Context,
    paths: Annotated[list[Path] | None, typer.Argument(help="Files to ingest first.")] = None,
    *,
    reference: flags.Reference = None,
    measure: flags.Measures = None,
    component: flags.Component = None,
    name: flags.Name = "default",
    publish: flags.Publish = False,
    report: Annotated[bool, flags.option("End by writing jiban-run-RUN.html here.")] = True,
    format: Format = TextFormat.table,
    options: dict[str, Any],
    settings: Settings,
    rules: dict[str, Any],
    selection: Selection,
) -> None:
    """The main job: ingest, process, fit attenuation and site factors, build a mesh, and map."""
    from analysis.runs.sensors import find_sensors
    from analysis.site_factors.run import Request
    from archive.database.connection import one
    from jiban import loading, pipeline
    from jiban.cli import newer
    from jiban.summary import summarise

    reference = settings.with_flags(reference=reference).reference
    plan = pipeline.Plan(
        Request(selection, **rules), measure, component, name, publish, options.get("layer")
    )
    with flags.open_archive(context) as connection:
        ingested = loading.read_files(connection, settings, paths or [], options)
        warn_of_faults(loading.Outcome(ingested))
        # The reference may be in those files, so this is the first that it can be looked for.
        if reference and one(connection, "select exists (select from jiban.sensors)"):
            find_sensors(connection, reference)
        outcome = loading.load_files(connection, settings, [], {}, any_settings=True)
        warn_of_faults(outcome)
        outcome.ingested = ingested
        outcome.runs = pipeline.fit_everything(connection, plan, reference)
        if "map" in outcome.runs:
            newer.warn_of_model(connection)
        summary = summarise(connection, outcome)
        summary["report"] = pipeline.report_on(connection, outcome) if report else None
    if format == TextFormat.table:
        lines = _describe(summary, outcome.ingested.skipped)
        terminal.say(*lines, "", *_next_commands(context, summary))
    else:
        terminal.show(Rows.of([summary]), format)
    terminal.exit_if_rejected(outcome.ingested.rejected)


@tree.app.command()
def demo(
    context: typer.Context,
    files: Annotated[
        Path | None, flags.option("Only write its input here, for the tutorial.", "FOLDER")
    ] = None,
    format: Format = TextFormat.table,
) -> None:
    """Run the main job on synthetic records, in an archive apart from your own."""
    from jiban.demo.helper import helping

    log.info("The demo's records are SYNTHETIC: no real earthquake or station is among them.")
    if files is not None:
        from jiban.demo.practice import write_practice

        with step("Simulating earthquakes") as progress:
            written = write_practice(files, progress)
        terminal.show(Rows.of([{"path": str(p), "holds": what} for p, what in written]), format)
        return
    settings = flags.settings_of(context).for_demo()
    with helping() as helper:  # it starts on the kernels while the rest is imported
        from jiban.demo import scenario
        from jiban.demo.show import run_demo

        summary, sites, ranked = run_demo(settings, helper)
    if format != TextFormat.table:
        terminal.show(Rows.of(sites), format)
        log.info("the report is %s", summary["report"])
        return
    terminal.say("Synthetic sites: the amplification that was planted, and what came back.", "")
    terminal.show(Rows.of(sites), format)
    terminal.say("")
    for label, key in (("T1", "t1_s"), ("Gp", "gp")):
        errors = sorted(abs(s[f"recovered_{key}"] / s[f"planted_{key}"] - 1) for s in sites)
        terminal.say(
            f"{label:14}median error {errors[len(errors) // 2]:.0%}, largest {errors[-1]:.0%}"
        )
    terminal.say(*_describe(summary, {}), "")
    terminal.say(
        f"Scenario      run {summary['scenario_run']}: Mw {scenario.MW} on an invented fault. "
        f"Invented sites, by their chance of {scenario.THRESHOLD} or more:",
        "",
    )
    terminal.show(ranked, format)
    terminal.say("", *_next_commands(context, summary, demo=True))


def _describe(s: dict[str, Any], skipped: dict[str, int]) -> list[str]:
    counts = ", ".join(f"{s[key]:,} {key}" for key in ("events", "stations", "sensors", "records"))
    lines = [*describe_load(s, skipped), f"Archive       {counts}"]
    if s["attenuation_run"]:
        sigma = "" if s["median_sigma"] is None else f", median sigma {s['median_sigma']:.2f}"
        lines.append(f"Attenuation   run {s['attenuation_run']}: {s['fitted']}{sigma}")
    if s["site_factors_run"]:
        lines.append(
            f"Site factors  run {s['site_factors_run']}: {s['sensors_with_factors']:,} sensors, "
            f"relative to {s['reference']}"
        )
    if s["median_t1_s"]:
        lines.append(f"Surface sites median T1 {s['median_t1_s']:.2f} s, Gp {s['median_gp']:.1f}")
    if s["mesh_run"]:
        lines.append(
            f"Mesh          run {s['mesh_run']}: {s['mesh_cells']:,} cells of {s['mesh_size_m']} m"
        )
    if s["map_run"]:
        where = " in the mesh" if s["mesh_run"] else ", on a grid of its own"
        lines.append(
            f"Map           run {s['map_run']}: event {s['map_event_id']}, the latest{where}"
        )
    if s.get("model_run"):
        lines.append(
            f"Ground model  run {s['model_run']}: {s['model_cells']:,} cells, from synthetic borings"
        )
    if s["report"]:
        lines.append(f"Report        {s['report']}")
    return lines


def _next_commands(context: typer.Context, s: dict[str, Any], *, demo: bool = False) -> list[str]:
    given = context.find_root().params
    words = [terminal.program()]
    words += [f"--{key} {shlex.quote(str(given[key]))}" for key in ("home", "config") if given[key]]
    jiban = " ".join([*words, "--demo"] if demo or given["demo"] else words)
    commands = [f'{jiban} sql "select * from flatfile limit 10"']
    if run_id := s["site_factors_run"]:
        commands = [
            f'{jiban} sql "select * from site_factors where run_id = {run_id} limit 20"',
            f"{jiban} runs show {run_id} --plot factors.png",
            f"{jiban} export flatfile --output flatfile.csv",
        ]
    commands.insert(0, f"{jiban} serve")
    if demo:
        commands.append(f"{' '.join(words)} analyze YOUR_FOLDER")
    return ["Next:", *(f"  {command}" for command in commands)]
