"""`jiban map` and `jiban validate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from analysis.runs.selection import Selection, parse_time
from archive.errors import UsageError
from archive.rows import Rows
from jiban.cli import checks, flags, terminal, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.results import finish
from jiban.progress import step
from jiban.settings import parse_numbers
from jiban.subjects.shaking import (
    map_flags,
    site_commands,  # noqa: F401  (hangs `jiban sites` on the tree)
)


@tree.app.command("map")
@flags.selects
@map_flags.takes_grid
@map_flags.takes_scenario
@step("Mapping")
def map_(
    context: typer.Context,
    event: Annotated[str | None, typer.Argument(help="An event's id, its time, or latest.")] = None,
    *,
    measure: flags.Measures = None,
    component: flags.Component = None,
    periods: Annotated[
        str | None,
        option("Of the spectra, in s. Default: 0.5,1.", "0.5,1", None, "--periods", "--period"),
    ] = None,
    method: Annotated[str, option("kriging, or the paper's idw.")] = "kriging",
    mean: Annotated[
        str | None,
        option("published (the default), or archive: its own relation, from a point, on a mesh."),
    ] = None,
    tectonic: Annotated[
        str | None, option("crustal, interface or slab. Default: as stated, or inferred.", "TYPE")
    ] = None,
    keep_outliers: Annotated[
        bool, option("Flag them, and use them.", None, None, "--keep-outliers")
    ] = False,
    sites: Annotated[
        str | None, option("A CSV, workbook or GIS file, or a stored set.", "FILE|SET", "Sites")
    ] = None,
    threshold: Annotated[
        list[str] | None,
        option('Rank the sites by their chance of such as "si>60". Repeat it.', "TEXT", "Sites"),
    ] = None,
    cells: Annotated[bool, option("Map the cells too.", None, "Sites", "--cells")] = False,
    run: Annotated[
        int | None, option("The mesh run. Default: the published one, else the newest.", "ID")
    ] = None,
    name: flags.Name = "default",
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
    scenario: Any,
    grid: Any,
    selection: Selection,
) -> None:
    """Map an event's shaking, or a scenario's, with its deviation: in every cell, or at your sites."""
    from analysis.shaking.defaults import choose_mesh, map_quantities
    from analysis.shaking.events import find_event_to_map
    from analysis.shaking.run import DEFAULT_PERIODS_S, Request, make_map
    from analysis.shaking.sites_sets import find_sites
    from analysis.shaking.sites_thresholds import parse_thresholds
    from jiban.cli import newer

    if (event is None) == (scenario is None):
        raise UsageError(
            "name an EVENT, or give a scenario's --rupture FILE, or its --magnitude and --hypocentre LAT,LON,DEPTH"
        )
    if threshold and sites is None:
        raise UsageError("--threshold ranks sites; give --sites too")
    # What a threshold names is mapped, beside what was asked for.
    thresholds = parse_thresholds(threshold)
    measures = ",".join(filter(None, [measure, *(t.measure for t in thresholds)]))
    periods_s = [t.period_s for t in thresholds if t.period_s]
    if periods is not None or not periods_s:
        periods_s += DEFAULT_PERIODS_S if periods is None else parse_numbers("--periods", periods)
    # Made before the archive is opened, so that wrong usage is reported first.
    request = Request(
        [],
        periods_s,
        scenario=scenario,
        method=method,
        selection=selection,
        keep_outliers=keep_outliers,
        mean=mean,
        tectonic=tectonic,
        grid=grid,
    )
    with flags.open_archive(context) as connection:
        if sites is not None:
            found, cells = find_sites(connection, sites), cells or grid is not None
            request = replace(request, sites=found, thresholds=thresholds, cells=cells)
        if event is not None:
            request = replace(request, event_id=find_event_to_map(connection, event))
        quantities = map_quantities(connection, request, measures, component, run)
        request = replace(request, quantities=quantities)
        if not request.from_archive:
            newer.warn_of_model(connection)
        made = make_map(connection, request, choose_mesh(connection, request, run), name)
        finish(connection, made, publish, plot, format)


@tree.app.command()
@flags.selects
def validate(
    context: typer.Context,
    *,
    train_until: Annotated[str, option("Learn from events through this UTC day.", "DATE")],
    measure: Annotated[
        str | None, option("One of sa, psa, pga, pgv, si, jma_intensity.", check=checks.measures)
    ] = None,
    component: flags.Component = None,
    period: Annotated[
        float | None, option("Of a spectrum.", "S", None, "--period", "--periods")
    ] = None,
    min_stations: Annotated[int, option("Fewest stations in a test event.", "N")] = 10,
    leave_out_network: Annotated[
        str | None, option("Predict this network from the others.", "NAME")
    ] = None,
    leave_out_blocks: Annotated[
        float | None, option("Leave out squares of this size.", "KM")
    ] = None,
    reference: flags.Reference = None,
    event_terms: Annotated[bool, option("For idw's site terms, as in fit site-factors.")] = True,
    mean: Annotated[str, option("Of kriging: published, or the archive's own.")] = "published",
    predictions: Annotated[
        Path | None, option("Write each prediction, as CSV.", "FILE", check=checks.output_file)
    ] = None,
    format: Format = TextFormat.table,
    selection: Selection,
) -> None:
    """Score the mapping methods at stations left out. --since and --until choose the test events."""
    from analysis.runs.quantities import choose_quantities
    from analysis.shaking import validation
    from jiban.cli import newer
    from jiban.subjects.shaking.predictions import write_predictions

    until = parse_time(train_until, end_of_day=True)
    if measure and "," in measure:
        raise UsageError("validate takes one measure at a time")
    with flags.open_archive(context) as connection:
        [quantity] = choose_quantities(connection, selection, measure, component)
        request = validation.Request(
            quantity=quantity,
            period_s=period,
            train_until=until,
            selection=selection,
            min_stations=min_stations,
            network=leave_out_network,
            block_km=leave_out_blocks,
            reference=reference,
            event_terms=event_terms,
            mean=mean,
        )
        if mean == "published":
            newer.warn_of_model(connection)
        with step("Validating") as progress:
            found = validation.validate(connection, request, progress)
        terminal.show(Rows.of([method.scores() for method in found]), format)
        if predictions:
            write_predictions(connection, found, predictions)
