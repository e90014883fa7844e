"""`jiban runs`: look at, compare, publish, renew and delete analyses."""

import logging
from dataclasses import fields
from typing import Annotated

import typer

from archive.errors import UsageError
from archive.rows import Rows
from jiban.cli import flags, terminal, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.results import finish
from jiban.progress import step

log = logging.getLogger(__name__)

app = tree.group("runs", "The stored analyses.")
RunId = Annotated[int, typer.Argument(metavar="RUN", help="A run's id.")]
_LISTED = ("run_id", "kind", "name", "created_at", "published", "stale", "built_on")


@app.command("list")
@step("Checking which runs are stale")
def list_(
    context: typer.Context,
    kind: Annotated[str | None, option("Only runs of this kind.")] = None,
    format: Format = TextFormat.table,
) -> None:
    """Every run. One is stale when its selection would now give other input."""
    from analysis.runs.kinds import all_kinds, is_stale
    from analysis.runs.store import list_runs

    if kind is not None and kind not in all_kinds():
        raise UsageError(f"the kind is {kind!r}; use one of {', '.join(all_kinds())}")
    known: dict[int, bool] = {}
    with flags.open_archive(context) as connection:
        rows = [
            vars(run)
            | {"stale": is_stale(connection, run, known)}
            | {"created_at": run.created_at.replace(microsecond=0)}
            for run in list_runs(connection)
            if kind in (None, run.kind)
        ]
    terminal.show(Rows.of(rows, _LISTED), format)


@app.command()
def show(
    context: typer.Context,
    run_id: RunId,
    results: Annotated[bool, option("Print its results instead.", None, None, "--results")] = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """A run's parameters, provenance and warnings."""
    from analysis.runs.kinds import is_stale
    from analysis.runs.store import get_run
    from jiban.presentation import chapters

    with flags.open_archive(context) as connection:
        run = get_run(connection, run_id)
        facts = vars(run) | {"stale": is_stale(connection, run)}
        if plot:
            chapters()[run.kind].figures["main"].draw(connection, run, plot)
        if results:
            table = chapters()[run.kind].rows(connection, run)
        elif format == TextFormat.table:
            lines = [(key, facts[key]) for key in (*_LISTED, "code_version")]
            lines += [*run.parameters.items(), *(("note", note) for note in run.notes)]
            table = Rows(["field", "value"], lines)
        else:
            table = Rows.of([facts])
    terminal.show(table, format, run.kind)


@app.command()
@step("Comparing runs")
def diff(
    context: typer.Context, first: RunId, second: RunId, format: Format = TextFormat.table
) -> None:
    """How two runs differ in parameters, input and results."""
    from analysis.runs.compare import Difference, compare_runs
    from analysis.runs.store import get_run

    with flags.open_archive(context) as connection:
        found = compare_runs(connection, get_run(connection, first), get_run(connection, second))
    if not found:
        log.info("runs %d and %d do not differ", first, second)
    terminal.show(
        Rows.of([vars(row) for row in found], [f.name for f in fields(Difference)]), format
    )


@app.command()
def publish(
    context: typer.Context,
    run_id: RunId,
    withdraw: Annotated[bool, option("Unpublish it instead.", None, None, "--withdraw")] = False,
) -> None:
    """Show a run in the published_ views, in place of the one of its kind and name."""
    from analysis.runs import store
    from analysis.runs.kinds import warn_if_stale

    with flags.open_archive(context) as connection:
        if not withdraw:
            warn_if_stale(connection, store.get_run(connection, run_id))
        store.publish(connection, run_id, published=not withdraw)
    log.info("run %d is %s", run_id, "withdrawn" if withdraw else "published")


@app.command()
@step("Renewing the run")
def rerun(
    context: typer.Context,
    run_id: RunId,
    publish: flags.Publish = False,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """Make a new run with the same parameters, from the current data."""
    from analysis.runs import kinds
    from analysis.runs.store import get_run

    with flags.open_archive(context) as connection:
        finish(
            connection, kinds.rerun(connection, get_run(connection, run_id)), publish, plot, format
        )


@app.command()
@step("Deleting runs")
def delete(
    context: typer.Context,
    run_ids: Annotated[list[int], typer.Argument(metavar="RUN...", help="Their ids.")],
) -> None:
    """Delete runs that no other run built on."""
    from analysis.runs.store import delete_runs

    with flags.open_archive(context) as connection:
        delete_runs(connection, run_ids)
    log.info("deleted run %s", ", ".join(map(str, run_ids)))
