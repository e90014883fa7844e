"""`jiban serve` and `jiban report`."""

from pathlib import Path
from typing import Annotated

import typer

from archive.errors import UsageError
from jiban.cli import checks, flags, terminal, tree
from jiban.cli.flags import option
from jiban.cli.runs import RunId


@tree.app.command()
def serve(
    context: typer.Context,
    host: Annotated[str, option("The address to listen on.", "ADDRESS")] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="0 takes any free one.", min=0, max=65535)] = 8000,
    allow_host: Annotated[
        list[str] | None, option("Another name by which browsers reach it.", "NAME")
    ] = None,
    timeout: Annotated[
        float,
        typer.Option(help="The longest that a query may run.", metavar="S", min=0.001, max=3600),
    ] = 15,
) -> None:
    """Show the archive in a browser, read-only."""
    from jiban.web import app

    settings = flags.settings_of(context)
    app.serve(
        settings.location,
        host,
        port,
        flags.split_names(allow_host) or (),
        timeout,
        settings.language,
        settings.reader.zone,
    )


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
