"""`jiban model` and `jiban simulations`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from archive.errors import UsageError
from archive.rows import Rows
from jiban.cli import checks, flags, terminal, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.results import finish
from jiban.progress import step
from jiban.settings import parse_numbers

log = logging.getLogger(__name__)

model_group = tree.group("model", "The ground model, from borings, profiles and a deep model.")
simulations = tree.group("simulations", "Records that OpenSWPC computed from a ground model.")
ModelRun = Annotated[
    int | None, option("The model run. Default: the published one, else the newest.", "ID")
]
_SOIL, _MOTION = "Shallow part", "Indices"


def _class_and_group(entry: str) -> tuple[str, str]:
    name, _, group = map(str.strip, entry.rpartition("="))
    if not (name and group):
        raise UsageError("--group is CLASS=GROUP")
    return name, group


@model_group.command()
@flags.takes_area
def build(
    context: typer.Context,
    size: Annotated[int, option("Of a cell: 50, 100, 250, 500 or 1000 m.", "M")] = 250,
    layer: Annotated[
        str | None, option("A landform layer, or none. Default: the only one.", "NAME", _SOIL)
    ] = None,
    group: Annotated[
        list[str] | None,
        option(
            "Put a class in lowland, terrace, hill, mountain or another group.",
            "CLASS=GROUP",
            _SOIL,
        ),
    ] = None,
    strata: Annotated[
        Path | None, option("Your succession; `model strata` prints the default.", "FILE", _SOIL)
    ] = None,
    picks: Annotated[
        Path | None, option("Your own boundaries, for any of the borings.", "FILE", _SOIL)
    ] = None,
    relation: Annotated[
        str, option("For Vs from SPT: ohta-goto or jra.", "NAME", _SOIL)
    ] = "ohta-goto",
    spt_scale: Annotated[
        float | None,
        option("Multiplies that Vs. Default: to match the area's velocity logs.", "N", _SOIL),
    ] = None,
    deep: Annotated[
        str | None, option("A deep model, or none. Default: the only one.", "NAME")
    ] = None,
    correct: Annotated[bool, option("Use microtremor and vertical-array profiles.")] = True,
    reach: Annotated[
        float, option("Where such a profile's effect ends.", "KM", None, "--range", "--reach")
    ] = 3.0,
    method: Annotated[
        str,
        option(
            "linear, equivalent-linear, or frequency-dependent (best for strong shaking).",
            "NAME",
            _MOTION,
        ),
    ] = "linear",
    motion: Annotated[
        int | None, option("A record as the input motion. Default: a synthetic one.", "ID", _MOTION)
    ] = None,
    pga: Annotated[
        float | None,
        option("Scale the input to this. Default: 100, or the record's own.", "GAL", _MOTION),
    ] = None,
    sea: Annotated[bool, option("Keep the cells at sea too.", None, None, "--sea")] = False,
    name: flags.Name = "default",
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
    *,
    area: object,
) -> None:
    """Layers, AVS30, bedrock depth and amplification in every cell."""
    from dataclasses import replace

    from analysis.ground_model.picks import load_picks, load_succession
    from analysis.ground_model.request import Request
    from analysis.ground_model.run import build_model
    from analysis.ground_model.strata import SUCCESSION

    request = Request(
        size_m=size,
        area=area,
        layer=layer,
        groups=dict(map(_class_and_group, group or ())),
        strata=load_succession(strata) if strata else SUCCESSION,
        relation=relation,
        spt_scale=spt_scale,
        deep=deep,
        correct=correct,
        reach_km=reach,
        method=method,
        record_id=motion,
        pga_gal=pga,
        sea=sea,
    )
    with flags.open_archive(context) as connection:
        if picks:
            request = replace(request, picks=load_picks(connection, picks, request.strata))
        threads = flags.settings_of(context).threads
        with step("Building cells") as progress:
            run = build_model(connection, request, name, threads, progress)
        finish(connection, run, publish, plot, format)


@model_group.command("strata")
def strata_(format: Format = TextFormat.table) -> None:
    """The default succession, to save as CSV and edit."""
    from analysis.ground_model.strata import SUCCESSION

    rows = [(s.name, " ".join(s.classes), s.n_min, s.n_max) for s in SUCCESSION]
    terminal.show(Rows(["stratum", "soil_classes", "n_min", "n_max"], rows), format)


@model_group.command()
@step("Cross-validating the model")
def validate(
    context: typer.Context,
    block: Annotated[
        float,
        option(
            "The side of the squares that are left out.",
            "KM",
            None,
            "--leave-out-blocks",
            "--block",
        ),
    ] = 1.0,
    run: ModelRun = None,
    format: Format = TextFormat.table,
) -> None:
    """Cross-validate a model's settings on today's borings, beside the mean and the nearest boring."""
    from analysis.ground_model import validation
    from analysis.ground_model.run import KIND as GROUND_MODEL
    from analysis.ground_model.run import request_of
    from analysis.runs.kinds import choose_parent

    with flags.open_archive(context) as connection:
        request = request_of(connection, choose_parent(connection, GROUND_MODEL, run))
        terminal.show(Rows.of(validation.validate(connection, request, block)), format)


@model_group.command()
@step("Cutting the section")
def section(
    context: typer.Context,
    line: Annotated[str, option("Two or more points.", "LAT,LON,LAT,LON")],
    depth: Annotated[
        float | None,
        typer.Option(help="Of the picture. Default: past the bedrock.", metavar="M", min=1),
    ] = None,
    stage: Annotated[str, option("shallow, deep or corrected.")] = "corrected",
    run: ModelRun = None,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """The layers along a line. With --plot, only the picture."""
    from analysis.ground_model.run import KIND as GROUND_MODEL
    from analysis.ground_model.section import cut
    from analysis.runs.store import choose_run
    from jiban.subjects.ground_model.figures import plot_section

    points = parse_numbers("--line", line)
    with flags.open_archive(context) as connection:
        found = cut(connection, choose_run(connection, GROUND_MODEL, run), points, stage)
    if plot:
        plot_section(found, depth, plot)
    else:
        terminal.show(Rows.of(found.layers), format)


@model_group.command()
@step("Writing the simulation's input")
def openswpc(
    context: typer.Context,
    folder: Annotated[
        Path, typer.Argument(help="A new or empty folder.", callback=checks.output_folder)
    ],
    run: ModelRun = None,
    event: Annotated[
        str | None, option("The earthquake to simulate: its id or time.", "EVENT", None, "--event")
    ] = None,
    shortest_period: Annotated[
        float | None, option("That the grid must resolve. Needed with --event.", "S")
    ] = None,
    mechanism: Annotated[
        str | None,
        option("Of a point source, in degrees. Default: the event's rupture.", "STRIKE,DIP,RAKE"),
    ] = None,
    duration: Annotated[
        float | None, option("Default: until surface waves have crossed the model.", "S")
    ] = None,
    slowest_vs: Annotated[
        float | None, option("Leave out slower layers, for a coarser grid.", "M/S")
    ] = None,
    moho: Annotated[float | None, option("The crust's thickness. Default: 35.", "KM")] = None,
    format: Format = TextFormat.table,
) -> None:
    """Write OpenSWPC's whole input for an event; with none, only the layers and the stations."""
    from analysis.ground_model.openswpc import write_openswpc, write_simulation
    from analysis.ground_model.openswpc_input import Wanted
    from analysis.ground_model.run import KIND as GROUND_MODEL
    from analysis.ground_model.simulation_grid import USUAL_MOHO_KM
    from analysis.runs.events import find_event
    from analysis.runs.store import choose_run

    if all(x is None for x in (event, shortest_period, mechanism, duration, slowest_vs, moho)):
        with flags.open_archive(context) as connection:
            count = write_openswpc(connection, choose_run(connection, GROUND_MODEL, run), folder)
        log.info(
            "wrote %d layers to %s; copy the lines of model.inf into OpenSWPC's input, "
            "or give --event and --shortest-period for a whole one",
            count,
            folder,
        )
        return
    if event is None or shortest_period is None:
        raise UsageError("a whole input needs both --event and --shortest-period")
    angles = None if mechanism is None else parse_numbers("--mechanism", mechanism)
    moho_km = USUAL_MOHO_KM if moho is None else moho
    wanted = Wanted(shortest_period, angles, duration, slowest_vs, moho_km)
    with flags.open_archive(context) as connection:
        model = choose_run(connection, GROUND_MODEL, run)
        plan = write_simulation(connection, model, folder, find_event(connection, event), wanted)
    for note in plan.notes:
        log.warning("%s", note)
    terminal.show(Rows.of([plan.summary()]), format)
    log.info(
        "run `swpc_3d.x -i input.inf` in %s; it needs about %.2f GiB of memory",
        folder,
        plan.grid.memory_gib,
    )


@simulations.command()
@step("Reading simulated records")
def add(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(help="SAC files, folders or archives.")],
    event: Annotated[
        str, option("The earthquake that was simulated: its id or time.", "EVENT", None, "--event")
    ],
    name: Annotated[str, option("A label for the simulation.")] = "default",
    shortest_period: Annotated[
        float | None, option("That its grid resolves. Default: as its title says.", "S")
    ] = None,
    format: Format = TextFormat.table,
) -> None:
    """Store simulated records apart from the real ones, and score them over 2 s."""
    from analysis.ground_model.simulations import add_simulation
    from analysis.runs.events import find_event

    with flags.open_archive(context) as connection:
        event_id = find_event(connection, event)
        added = add_simulation(connection, name, event_id, paths, shortest_period)
        log.info("stored the spectra of %d stations", added.stations)
        query = "select * from jiban.simulation_scores where simulation = %s and event_id = %s order by from_s"
        terminal.show(Rows.fetched(connection.execute(query, [name, event_id])), format)
    for note in added.notes:
        log.warning("%s", note)
    terminal.warn_each(added.rejected, None)
    terminal.exit_if_rejected(added.rejected)
