"""`jiban report`."""

from pathlib import Path
from typing import Annotated

import typer

from archive.errors import UsageError
from jiban.cli import checks, flags, terminal, tree
from jiban.cli.flags import option
from jiban.cli.runs import RunId


@tree.app.command()
def report(
    context: typer.Context,
    run_id: RunId,
    output: Annotated[
        Path | None,
        option(
            "Default: jiban-run-RUN.html.", "FILE", None, "--output", "-o", check=checks.output_file
        ),
    ] = None,
    figures: Annotated[
        Path | None,
        option("Also write each figure into this folder.", "FOLDER", check=checks.output_folder),
    ] = None,
    figure_format: Annotated[str, option("Of those: svg, png or pdf.")] = "svg",
) -> None:
    """One HTML file of a run and those that it built on: data, method, parameters, warnings and figures."""
    from analysis.runs.store import get_run
    from jiban.report.write import default_path, write_report

    UsageError.unless(
        {"--figure-format is svg, png or pdf": figure_format.lower() in ("svg", "png", "pdf")}
    )
    with flags.open_archive(context) as connection:
        write_report(
            connection,
            [get_run(connection, run_id)],
            path := output or default_path(run_id),
            figures,
            figure_format.lower(),
        )
    terminal.say(str(path))
