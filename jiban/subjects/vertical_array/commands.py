"""`jiban fit vertical-array` and `jiban pick`."""

from datetime import datetime
from typing import Annotated

import typer

from analysis.runs.selection import Selection, parse_time
from archive.errors import UsageError
from archive.rows import Rows
from jiban.cli import checks, flags, terminal, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.results import finish, warn_if_repeated
from jiban.progress import step
from jiban.settings import parse_numbers
from jiban.subjects.site_response.commands import StationProfile, find_profile


@tree.app.command()
def pick(
    context: typer.Context,
    record: Annotated[int, typer.Argument(help="A record's id.")],
    start: Annotated[str, typer.Argument(help="Seconds after its first sample, a time, or auto.")],
) -> None:
    """Set where a record's S window starts, for vertical-array runs."""
    from analysis.vertical_array.results import set_pick

    when: datetime | float | None = None
    if ":" in start:
        when = datetime.fromisoformat(parse_time(start))
    elif start != "auto":
        when = parse_numbers("START", start.replace(",", "."))[0]
    with flags.open_archive(context) as connection:
        set_pick(connection, record, when)


@tree.fit.command()
@flags.selects
@step("Fitting the array")
def vertical_array(
    context: typer.Context,
    station: Annotated[str | None, typer.Argument(help="A station's code.")] = None,
    *,
    every: Annotated[bool, option("Every array that has a profile.", None, None, "--all")] = False,
    profile: StationProfile = None,
    direction: Annotated[str, option("vector, ns or ew.")] = "vector",
    window: Annotated[float, option("Length of the S window.", "S")] = 20.48,
    band: Annotated[str, option("The frequencies fitted, in Hz.", "LOW,HIGH")] = "0.5,10",
    bandwidth: Annotated[float, option("Of Konno and Ohmachi's smoothing.", "B")] = 40.0,
    max_pga: Annotated[float, option("Leave out stronger earthquakes.", "GAL")] = 100.0,
    vs_range: Annotated[float, option("The factor by which Vs may change.", "N")] = 2.0,
    hold_out: Annotated[int | None, option("Test on every Nth earthquake, unseen.", "N")] = None,
    seed: Annotated[int, option("Of the search.", "N")] = 0,
    refine: Annotated[
        bool, option("Cut thick layers and damp each apart, if the ratios support it.")
    ] = True,
    prior: Annotated[
        bool, option("Draw what the ratios do not resolve toward the initial profile.")
    ] = True,
    name: Annotated[
        str | None,
        option("A label for the run. Default: the station's code.", check=checks.run_name),
    ] = None,
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
    selection: Selection,
) -> None:
    """Sensors' azimuths, spectral ratios between depths, and the Vs and damping that explain them."""
    from dataclasses import replace

    from analysis.runs import store
    from analysis.runs.sensors import find_station
    from analysis.vertical_array.request import Request
    from analysis.vertical_array.run import fit_array, fit_every_array
    from jiban.presentation import chapters

    if every == bool(station) or (every and (profile or plot or name)):
        raise UsageError("name a STATION, or give --all without --profile, --plot and --name")
    request = Request(
        station_id=0,  # known once the archive is open
        profile=find_profile(context, profile).columns() if profile else None,
        selection=selection,
        direction=direction,
        window_s=window,
        band_hz=parse_numbers("--band", band),
        bandwidth=bandwidth,
        max_pga_gal=max_pga,
        vs_range=vs_range,
        hold_out=hold_out,
        seed=seed,
        refine=refine,
        prior=prior,
    )
    with flags.open_archive(context) as connection:
        if station:
            request = replace(request, station_id=find_station(connection, station))
            runs = [fit_array(connection, request, name)]
        else:
            with step("Fitting arrays") as progress:
                runs = fit_every_array(connection, request, progress)
        if station:
            return finish(connection, runs[0], publish, plot, format)
        for run in runs:
            warn_if_repeated(connection, run)
            if publish:
                store.publish(connection, run.run_id)
        tables = [chapters()[run.kind].rows(connection, run) for run in runs]
        rows = [row for table in tables for row in table.rows]
        terminal.show(Rows(tables[0].columns, rows), format, runs[0].kind)
