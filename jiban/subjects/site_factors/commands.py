"""`jiban fit site-factors`."""

from typing import Annotated, Any

import typer

from analysis.runs.selection import Selection
from jiban.cli import flags, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.results import finish
from jiban.progress import step


@tree.fit.command()
@flags.selects
@flags.takes_site_rules
@step("Fitting site factors")
def site_factors(
    context: typer.Context,
    *,
    run: Annotated[
        int | None,
        option("The attenuation run. Default: the published one, else the newest.", "ID"),
    ] = None,
    name: flags.Name = "default",
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
    rules: dict[str, Any],
    selection: Selection,
) -> None:
    """Each sensor's amplification over the attenuation run's reference, and its T1 and Gp."""
    from analysis.attenuation.run import KIND as ATTENUATION
    from analysis.runs.kinds import choose_parent
    from analysis.site_factors.run import Request, fit_site_factors

    request = Request(selection, **rules)
    with flags.open_archive(context) as connection:
        parent = choose_parent(connection, ATTENUATION, run)
        fitted = fit_site_factors(connection, request, parent, name)
        finish(connection, fitted, publish, plot, format)
