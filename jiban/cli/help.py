"""`--help`: commands grouped by task, and values named in a user's words in place of Python's types."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

from jiban.progress import hush

TASKS = {
    "Start here": "demo analyze serve report",
    "Load and correct records": "ingest process events stations records",
    "Query and export": "sql export spectra select",
    "Map shaking, and rank your sites": "map sites mesh validate",
    "Fit models and predict": "fit predict cross-validate regions runs",
    "Boreholes and the ground model": "transfer propagate pick profiles model simulations",
    "Microtremors": "hvsr array dispersion rv surveys",
    "Run unattended, and keep the database": "source worker jobs health db",
}


def by_task(commands: dict[str, Any]) -> dict[str, Any]:
    """In the order of TASKS, each under its task's heading. Any other follows."""
    ordered = {}
    for task, names in TASKS.items():
        for name in names.split():
            ordered[name] = commands[name]
            ordered[name].rich_help_panel = task
    return ordered | commands


def _value_name(option: Any, ctx: Any) -> str:
    """What follows an option that declares no metavar."""
    if option.is_flag:
        return ""
    shown = option.display_type(ctx).strip("<>")
    if "|" in shown:
        return str(shown)
    return (
        "N" if shown.startswith(("int", "float")) else str(option.name).rpartition("_")[2].upper()
    )


def _argument_name(argument: Any) -> str:
    name = str(argument.metavar or argument.name).upper().strip("[].")
    return name if argument.nargs == 1 else f"{name}..."


def _prepare(command: Any, ctx: Any) -> None:
    hush()
    for parameter in command.get_params(ctx):
        if parameter.param_type_name == "argument":
            parameter.metavar = _argument_name(parameter)
            parameter.display_type_rich = lambda ctx: None  # Typer has no setting for this
        elif parameter.metavar is None:
            parameter.metavar = _value_name(parameter, ctx)


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _prepare(self, ctx)
        super().format_help(ctx, formatter)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.params if p.param_type_name == "argument"]
        names = (_argument_name(p) if p.required else f"[{_argument_name(p)}]" for p in arguments)
        return ["[OPTIONS]", *names]


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _prepare(self, ctx)
        super().format_help(ctx, formatter)
