"""The command line: its global flags, and where its commands come from."""

import functools
import logging
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

import jiban
from analysis.subjects import SUBJECTS, WITHOUT_RUNS
from archive.errors import UsageError
from jiban.cli import query, tree
from jiban.cli.flags import option
from jiban.cli.help import Group, by_task
from jiban.language.reader import set_usual_reader
from jiban.messages import explain, log_to_stderr
from jiban.progress import showing, step
from jiban.settings import Settings, load_settings

_OWN_MODULES = (
    "analyze",
    "files",
    "report",
    "export",
    "operations",
    "lists",
    "corrections",
    "ruptures",
    "runs",
    "database",
)
# These run until they are stopped, and keep their own logs.
_ENDLESS = ("serve", "worker")


@functools.cache
def _all_commands() -> dict[str, Any]:
    """Importing a module hangs its commands on the tree."""
    for name in _OWN_MODULES:
        import_module(f"jiban.cli.{name}")
    for subject in (*SUBJECTS, *WITHOUT_RUNS):
        import_module(f"jiban.subjects.{subject}.commands")
    import_module("jiban.web.commands")
    return dict(typer.main.get_group(tree.app).commands)


class _OnDemand(Group):
    """Building every command takes longer than most queries, and scripts call `sql` in loops."""

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in self.commands:
            self.list_commands(ctx)
        return self.commands.get(cmd_name)

    def list_commands(self, ctx: Any) -> list[str]:
        self.commands = by_task({**_all_commands(), **self.commands})
        return list(self.commands)


app = tree.Branch(
    cls=_OnDemand, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
app.command()(query.sql)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"jiban {jiban.__version__}")
        raise typer.Exit


@app.callback()
def _global_flags(
    context: typer.Context,
    home: Annotated[Path | None, option("The folder of an embedded archive.", "FOLDER")] = None,
    config: Annotated[Path | None, option("The settings file.", "FILE")] = None,
    demo: Annotated[bool, option("Use the demo's archive.", None, None, "--demo")] = False,
    debug: Annotated[bool, option("Show tracebacks.", None, None, "--debug")] = False,
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """A strong-motion archive and analysis platform. Start with `demo`, then `analyze FOLDER`."""

    @functools.cache
    def settings() -> Settings:
        loaded = load_settings(config, home)
        set_usual_reader(loaded.reader)
        return loaded.for_demo() if demo and context.invoked_subcommand != "demo" else loaded

    context.obj = settings
    # Every command takes the language. Only those that need more are stopped by bad settings.
    with suppress(UsageError):
        settings()
    if context.invoked_subcommand not in _ENDLESS:
        context.with_resource(showing())
        context.with_resource(step("Working"))  # for whatever has no title of its own


def run() -> None:
    """Do what the command line says, and turn a failure into a message and an exit status."""
    log_to_stderr()
    # It is wanted after a failure, so it is taken anywhere on the line.
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    try:
        app(arguments, prog_name="jiban")
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        logging.getLogger("jiban").error("%s", explain(error))
        sys.exit(2 if isinstance(error, UsageError) else 1)
