"""`jiban model check`."""

from typing import Annotated

import typer

from jiban.cli import flags
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.results import finish
from jiban.progress import step
from jiban.subjects.ground_model.commands import ModelRun, model_group


@model_group.command()
@step("Checking the model")
def check(
    context: typer.Context,
    run: ModelRun = None,
    factors: Annotated[
        int | None, option("The site-factor run, chosen in the same way.", "ID")
    ] = None,
    name: flags.Name = "default",
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """The model's amplification beside the site factors under 2 s, before and after its correction."""
    from analysis.ground_model.run import KIND as GROUND_MODEL
    from analysis.model_check.run import check_model
    from analysis.runs.kinds import choose_parent
    from analysis.site_factors.run import KIND as SITE_FACTORS

    with flags.open_archive(context) as connection:
        model = choose_parent(connection, GROUND_MODEL, run)
        sites = choose_parent(connection, SITE_FACTORS, factors, "--factors")
        finish(connection, check_model(connection, model, sites, name), publish, plot, format)
