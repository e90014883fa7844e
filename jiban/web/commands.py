"""`jiban serve`."""

from typing import Annotated

import typer

from jiban.cli import flags, tree
from jiban.cli.flags import option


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
