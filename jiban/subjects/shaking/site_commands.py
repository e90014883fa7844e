"""`jiban sites`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from jiban.cli import flags, terminal, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.query import print_rows
from jiban.progress import step

log = logging.getLogger(__name__)

sites = tree.group("sites", "Your own sites, stored by name, and their ranking in a map.")
SetName = Annotated[str, typer.Argument(help="The set's name.")]


@sites.command()
@step("Reading the sites")
def add(
    context: typer.Context,
    name: SetName,
    file: Annotated[Path, typer.Argument(help="CSV, .xlsx, GeoJSON, GeoPackage or Shapefile.")],
    *,
    replace: Annotated[
        bool, option("In place of other sites of that name.", None, None, "--replace")
    ] = False,
    crs: Annotated[
        str | None, option("Its coordinate system, if the file states none.", "EPSG:6677")
    ] = None,
    spacing: Annotated[float, option("Of the points on lines and areas.", "M")] = 100.0,
) -> None:
    """Store a file's points, lines and areas, for `map --sites NAME` and for workers' maps."""
    from analysis.shaking.sites import read_sites
    from analysis.shaking.sites_sets import add_set, check_set_name

    check_set_name(name)
    found = read_sites(file, crs, spacing)
    with flags.open_archive(context) as connection:
        add_set(connection, name, found, file.name, replace=replace)
    log.info("stored %d sites as %s, in %d points", found.n_sites, name, len(found))


@sites.command("list")
def list_(context: typer.Context, format: Format = TextFormat.table) -> None:
    """List the stored sets."""
    print_rows(context, "select * from site_sets order by site_set", format)


@sites.command()
def show(context: typer.Context, name: SetName, format: Format = TextFormat.table) -> None:
    """List a set's sites. A line or an area is placed at its first point."""
    from analysis.shaking.sites_sets import require_set
    from archive.rows import Rows

    with flags.open_archive(context) as connection:
        require_set(connection, name)
        found = connection.execute(
            """select distinct on (site_number) site, latitude, longitude, vs30_m_s, z1400_m,
                      count(*) over own as n_points, round(max(along_km) over own * 1000) / 1000 as length_km
               from jiban.site_points where site_set = %s
               window own as (partition by site_number) order by site_number, point_number""",
            [name],
        )
        terminal.show(Rows.fetched(found), format)


@sites.command()
def remove(context: typer.Context, name: SetName) -> None:
    """Forget a set. Its maps keep their own copy of the sites."""
    from analysis.shaking.sites_sets import remove_set

    with flags.open_archive(context) as connection:
        remove_set(connection, name)
    log.info("removed %s", name)


@sites.command()
def rank(
    context: typer.Context,
    run: Annotated[
        int | None, typer.Argument(help="A map run. Default: the newest that has sites.")
    ] = None,
    *,
    threshold: Annotated[
        list[str], option('Such as "si>60" or "intensity 6-lower"; may be repeated.', "LEVEL")
    ],
    format: Format = TextFormat.table,
) -> None:
    """Rank the sites of a stored map by their probability of exceeding a threshold."""
    from analysis.runs.kinds import warn_if_stale
    from analysis.runs.store import get_run
    from analysis.shaking.sites_ranking import site_rows
    from analysis.shaking.sites_stored import newest_with_sites
    from analysis.shaking.sites_thresholds import parse_thresholds

    thresholds = parse_thresholds(threshold)
    with flags.open_archive(context) as connection:
        chosen = newest_with_sites(connection) if run is None else get_run(connection, run)
        rows = site_rows(connection, chosen, thresholds)
        log.info("the sites of run %d (%s)", chosen.run_id, chosen.name)
        warn_if_stale(connection, chosen)
        terminal.show(rows, format)
