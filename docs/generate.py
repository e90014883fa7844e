"""Write views.md and definitions.sql from a migrated database, reference.md from the commands
and columns.md from the vocabulary: `.venv/bin/python -m docs.generate`.

With `--examples`, also run the manual's examples, for their output and pictures."""

import argparse
import tempfile
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import typer

from archive.database.connection import Connection, Location, connect
from docs.columns import columns_page
from docs.definitions import definitions_page
from jiban.cli.app import app

_HEADER = "| argument | default | meaning |\n|---|---|---|"
_SHARED = ("Selection", "Processing", "Site factors", "Reading", "What the files lack", "Area")
_INTRODUCTION = """# SQL views

Generated from the database's comments by `docs/generate.py`. The views are in the schema `jiban`,
which is first on the search path. Result views hold all runs, and each has a twin, such as
`published_site_factors`, with the published runs alone.
"""


def views_page(connection: Connection) -> str:
    rows = connection.execute(
        """select relname, obj_description(c.oid), attname, format_type(atttypid, atttypmod),
                  col_description(c.oid, attnum)
           from pg_class c join pg_attribute on attrelid = c.oid
           where relnamespace = 'jiban'::regnamespace and relname not like 'published%'
           order by relname, attnum"""
    )
    lines = [_INTRODUCTION]
    for (view, purpose), columns in groupby(rows, lambda row: row[:2]):
        lines += [f"## {view}\n\n{purpose}\n", "| column | type | meaning |", "|---|---|---|"]
        lines += [f"| `{name}` | {kind} | {note} |" for *_, name, kind, note in columns]
        lines.append("")
    functions = connection.execute(
        """select proname, pg_get_function_arguments(oid), obj_description(oid) from pg_proc
           where pronamespace = 'jiban'::regnamespace order by 1, 2"""
    )
    lines += [f"## {name}()\n\n`{name}({given})`\n\n{note}\n" for name, given, note in functions]
    return "\n".join(lines)


def commands_page() -> str:
    """Flags that several commands share are listed once, at the end."""
    commands = dict(_commands(typer.main.get_command(app), "jiban"))
    lines = [
        "# Command reference\n\nGenerated"
        " from the program by `docs/generate.py`. [Commands](commands.md) has what they share.\n"
    ]
    shared: dict[str, dict[str, None]] = {}
    for name, command in commands.items():
        groups = {p.name: p.rich_help_panel for p in command.params if p.rich_help_panel in _SHARED}
        for p in command.params:
            if p.name in groups:
                shared.setdefault(groups[p.name], {})[_flag(p)] = None
        lines.append(f"## {name}\n\n{' '.join(command.help.split())}\n")
        if own := [_flag(p) for p in command.params if p.name not in groups]:
            lines += [_HEADER, *own, ""]
        if links := [
            f"[{group}](#{group.lower().replace(' ', '-')})"
            for group in dict.fromkeys(groups.values())
        ]:
            lines.append(f"Also: {', '.join(links)}.\n")
    for group, flags in shared.items():
        lines += [f"## {group}\n", _HEADER, *flags, ""]
    return "\n".join(lines)


def _commands(command: Any, name: str) -> Iterator[tuple[str, Any]]:
    if command.callback:
        yield name, command
    for word in command.list_commands(None) if hasattr(command, "commands") else ():
        yield from _commands(command.get_command(None, word), f"{name} {word}")


def _flag(p: Any) -> str:
    names = ", ".join([*p.opts, *p.secondary_opts])
    names = (
        f"{names} {p.metavar or ''}".strip()
        if names.startswith("-")
        else p.metavar or names.upper()
    )
    default = (
        ""
        if p.default is None or p.default is False
        else "on"
        if p.default is True
        else f"`{p.default}`"
    )
    return f"| `{names}` | {default} | {p.help} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--examples", action="store_true")
    with_examples = parser.parse_args().examples
    Path(__file__).with_name("reference.md").write_text(commands_page())
    Path(__file__).with_name("columns.md").write_text(columns_page())
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        Path(folder).chmod(0o711)
        location = Location(Path(folder, "home"))
        try:
            with connect(location) as db:
                Path(__file__).with_name("views.md").write_text(views_page(db))
                Path(__file__).with_name("definitions.sql").write_text(definitions_page(db))
        finally:
            location.cluster.stop()
    if with_examples:
        from docs.illustrate import illustrate

        illustrate()
