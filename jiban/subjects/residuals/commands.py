"""`jiban fit residuals`."""

from typing import Annotated

import typer

from analysis.runs.selection import Selection
from jiban.cli import checks, flags, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.results import finish
from jiban.progress import step
from jiban.settings import parse_numbers


@tree.fit.command()
@flags.selects
@step("Fitting residuals")
def residuals(
    context: typer.Context,
    *,
    model: Annotated[
        list[str] | None,
        option("As in predict, or combined; several with commas. Default: all.", "NAME"),
    ] = None,
    measure: Annotated[
        str | None,
        option(
            "pga, pgv, psa, sa, si or jma_intensity; several with commas. Default: the usual.",
            check=checks.measures,
        ),
    ] = None,
    component: Annotated[
        str | None,
        option(
            "geomean, rotd50, rotd100, vector, ns or ew. Default: geomean.", check=checks.components
        ),
    ] = None,
    periods: Annotated[str, option("Of the spectra, in s, with commas.", "0.1,1")] = "0.1,0.3,1,3",
    plot_scores: flags.Plot = None,
    name: flags.Name = "default",
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
    selection: Selection,
) -> None:
    """The records against published models: bias, event, site and remaining terms, and a ranking."""
    from analysis.residuals.run import Request, fit_residuals
    from jiban.cli import newer
    from jiban.subjects.residuals import figures

    models = flags.split_names([names.lower() for names in model or ()]) or ()
    request = Request(selection, [], models, parse_numbers("--periods", periods))
    with flags.open_archive(context) as connection:
        newer.warn_of_model(connection)
        run = fit_residuals(connection, request.with_measures(connection, measure, component), name)
        if plot_scores:
            figures.plot_scores(connection, run, plot_scores)
        finish(connection, run, publish, plot, format)
