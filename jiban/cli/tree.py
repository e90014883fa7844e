"""The roots on which modules hang their commands."""

from collections.abc import Callable
from typing import Any, TypeVar

import typer

from jiban.cli.help import Command, Group

Function = TypeVar("Function", bound=Callable[..., Any])


class Branch(typer.Typer):
    """Its help, and that of its commands, is in a user's words."""

    def __init__(self, cls: type[Group] = Group, **settings: Any) -> None:
        super().__init__(cls=cls, **settings)

    def command(self, name: str | None = None, **settings: Any) -> Callable[[Function], Function]:
        return super().command(name, cls=Command, **settings)


app = Branch()


def group(name: str, help: str) -> Branch:
    """A word of the command line that has commands beneath it."""
    made = Branch(name=name, help=help)
    app.add_typer(made, no_args_is_help=True)
    return made


fit = group("fit", "Fit a model to the archive, and store it as a run.")
events = group("events", "List, merge and split events, and choose their origins and ruptures.")
stations = group("stations", "List stations, and mark those that lie on the sea floor.")
