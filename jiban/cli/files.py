"""Commands that take in files: ingest, process and spectra."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analysis.runs.selection import parse_box
from archive.errors import JibanError
from archive.rows import Rows
from jiban.cli import flags, terminal, tree
from jiban.cli.flags import Format, TextFormat
from jiban.progress import step
from jiban.settings import Settings

if TYPE_CHECKING:
    from archive.ingest.fates import Fate
    from jiban.loading import Outcome

log = logging.getLogger(__name__)

Paths = Annotated[list[Path], typer.Argument(help="Files, folders, and tar, gzip or zip archives.")]


@tree.app.command()
@flags.processes
@flags.takes_facts
@flags.reads_files
def ingest(
    context: typer.Context,
    paths: Paths,
    *,
    dry_run: Annotated[
        bool,
        flags.option("Say what each file is and would do; store nothing.", None, None, "--dry-run"),
    ] = False,
    bbox: Annotated[
        str | None,
        flags.option("Of J-SHIS's files, only the cells in this box.", "W,S,E,N", "Reading"),
    ] = None,
    format: Format = TextFormat.table,
    options: dict[str, Any],
    facts: dict[str, Any],
    settings: Settings,
) -> None:
    """Store files, then process what is new. Repeating it changes nothing."""
    from archive.ingest.fates import log_warnings
    from archive.ingest.job import rehearse
    from jiban.loading import load_files

    if bbox is not None:
        options = options | {"bbox": parse_box(bbox)}
    with flags.open_archive(context) as connection:
        if dry_run:
            with step("Reading files") as progress:
                report = rehearse(connection, paths, options | facts, settings.threads, progress)
            _show_fates(sorted(report.fates or (), key=lambda fate: fate.path), format)
            log_warnings(report)
            log.info(
                "nothing was stored; %d records would be new, and %d replaced",
                report.records["new"],
                report.records["replaced"],
            )
        else:
            outcome = load_files(connection, settings, paths, options | facts)
            _report(outcome, format)
            report = outcome.ingested
    terminal.exit_if_rejected(report.rejected)


@tree.app.command()
@flags.processes
def process(
    context: typer.Context, *, format: Format = TextFormat.table, settings: Settings
) -> None:
    """Compute the measures and spectra that are missing, or were made with other settings."""
    from jiban.loading import load_files

    with flags.open_archive(context) as connection:
        _report(load_files(connection, settings, [], {}, any_settings=True), format)


@tree.app.command()
@flags.takes_facts
@step("Computing spectra")
def spectra(
    context: typer.Context,
    paths: Paths,
    *,
    facts: dict[str, Any],
    periods: flags.Periods = None,
    damping: Annotated[float, flags.option("A fraction of critical.", "H", "Processing")] = 0.05,
    plot: flags.Plot = None,
    format: Format = TextFormat.table,
) -> None:
    """Response spectra of files, with no database: mean removed, no filter. In cm, cm/s and gal."""
    from archive.file_spectra import COLUMNS, file_spectra

    settings = flags.settings_of(context).with_flags(periods=periods, dampings=damping)
    found = file_spectra(paths, facts, settings.processing.periods_s, damping, settings.threads)
    terminal.warn_each(found.rejected, None)
    if not found.rows:
        raise JibanError("no file held a waveform that could be read")
    if plot:
        from jiban.plotting.spectra import plot_spectra

        plot_spectra(found.rows, damping, plot)
    terminal.show(Rows.of(found.rows, COLUMNS), format)
    terminal.exit_if_rejected(found.rejected)


def _show_fates(fates: list["Fate"], format: TextFormat) -> None:
    names = ["path", "format", "outcome", "detail"]
    rows = [
        {name: getattr(fate, name) for name in names}
        | {
            "columns": "; ".join(f"{header}: {read}" for header, read in fate.columns.items())
            or None
        }
        | {"warnings": "; ".join(fate.warnings) or None}
        for fate in fates
    ]
    if format != TextFormat.table:
        terminal.show(Rows.of(rows, [*names, "columns", "warnings"]), format)
        return
    terminal.show(Rows.of(rows, names), format)
    alike: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for fate in fates:
        if fate.columns:
            alike.setdefault(tuple(fate.columns.items()), []).append(fate.path)
    for columns, (path, *others) in alike.items():
        terminal.say("", f"Columns of {path}" + (f" and {len(others)} more" if others else ""))
        terminal.say(*(f"  {header}: {read}" for header, read in columns))


def warn_of_faults(outcome: "Outcome") -> None:
    from archive.ingest.fates import log_warnings

    log_warnings(outcome.ingested)
    terminal.warn_each(outcome.ingested.rejected, "the view rejected_files")
    failures = {f"record {key}": why for key, why in outcome.processed.failures.items()}
    terminal.warn_each(failures, "records.failure")
    if replaced := outcome.ingested.records["replaced"]:
        log.warning("%d records took a new version; the earlier ones are kept", replaced)


def describe_load(counts: dict[str, Any], skipped: Mapping[str, int]) -> list[str]:
    def listed(kind: str, *always: str) -> str:
        states = {key.partition("_")[2]: n for key, n in counts.items() if key.startswith(kind)}
        return ", ".join(f"{n:,} {state}" for state, n in states.items() if n or state in always)

    lines = [f"Files         {listed('files_', 'stored', 'rejected')}"]
    if skipped:
        lines.append("Skipped       " + ", ".join(f"{kind}: {n:,}" for kind, n in skipped.items()))
    lines.append(f"Records       {listed('records_', 'new', 'processed')}")
    if counts["polygons_stored"]:
        lines.append(f"Polygons      {listed('polygons_', 'repaired')}")
    if listed("borings_"):
        lines.append(f"Borings       {listed('borings_')}")
    return lines


def _report(outcome: "Outcome", format: TextFormat) -> None:
    from jiban.summary import load_counts

    warn_of_faults(outcome)
    if format == TextFormat.table:
        terminal.say(*describe_load(load_counts(outcome), outcome.ingested.skipped))
    else:
        terminal.show(Rows.of([load_counts(outcome)]), format)
