"""The end of every command that makes a run."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from jiban.cli import terminal
from jiban.cli.flags import TextFormat
from jiban.progress import step

if TYPE_CHECKING:
    from analysis.runs.store import Run
    from archive.database.connection import Connection

log = logging.getLogger(__name__)

_NAMED_PARENTS = 10


def finish(
    connection: "Connection", run: "Run", publish: bool, plot: Path | None, format: TextFormat
) -> None:
    """Publish, draw and print a run that was just made."""
    from analysis.runs import kinds, store
    from jiban.cli import newer
    from jiban.presentation import chapters

    if publish:
        run = store.publish(connection, run.run_id)
    said = f"stored {run.kind} run {run.run_id}"
    if run.built_on:
        said += f", from run {', '.join(map(str, run.built_on[:_NAMED_PARENTS]))}"
    if len(run.built_on) > _NAMED_PARENTS:
        said += " and others"
    if reference := run.parameters.get("relative_to"):
        said += f", relative to {reference}"
    chapter = chapters()[run.kind]
    for line in (said, *chapter.remarks(connection, run)):
        log.info("%s", line)
    warn_if_repeated(connection, run)
    if kinds.kind_of(run).chooses_parents and run.built_on:
        kinds.warn_if_stale(connection, run)  # nobody named its parents, so nothing has warned yet
        newer.warn_of_parents(connection, run)
    if plot:
        with step("Drawing"):
            chapter.figures["main"].draw(connection, run, plot)
    terminal.show(chapter.rows(connection, run), format, run.kind)


def warn_if_repeated(connection: "Connection", run: "Run") -> None:
    """Name the earlier run that a new one repeats exactly, if there is one."""
    from analysis.runs.kinds import find_identical

    if earlier := find_identical(connection, run):
        log.warning(
            "run %d repeats run %d exactly; `jiban runs delete %d` removes it",
            run.run_id,
            earlier.run_id,
            run.run_id,
        )
