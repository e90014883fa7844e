"""`jiban source`, `jiban worker`, `jiban jobs` and `jiban health`."""

import json
import logging
import os
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

import typer

from analysis.runs.selection import parse_box, parse_time
from archive.errors import JibanError, UsageError
from archive.rows import Rows
from jiban.cli import flags, terminal, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.query import print_rows

log = logging.getLogger(__name__)

sources = tree.group("source", "Where workers look for new files.")
jobs = tree.Branch(name="jobs")
tree.app.add_typer(jobs)

_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def _fdsn(
    bbox: Annotated[str | None, option("Events in this box.", "W,S,E,N", "FDSN")] = None,
    min_magnitude: Annotated[float, option("Smallest magnitude.", "M", "FDSN")] = 4.0,
    since: Annotated[str | None, option("Default: a week ago.", "DATE", "FDSN")] = None,
    until: Annotated[str | None, option("Default: no end.", "DATE", "FDSN")] = None,
    network: Annotated[list[str] | None, option("Network codes.", "CODE", "FDSN")] = None,
    station: Annotated[list[str] | None, option("Station codes.", "CODE", "FDSN")] = None,
    channel: Annotated[list[str] | None, option("Default: accelerometers'.", "HN?", "FDSN")] = None,
    radius: Annotated[
        float | None, option("Stations this near each event. Default: 200.", "KM", "FDSN")
    ] = None,
    event_url: Annotated[str | None, option("Another centre, for events.", "URL", "FDSN")] = None,
    fdsn_option: Annotated[
        list[str] | None, option("Any other setting in docs/fdsn.md.", "KEY=VALUE", "FDSN")
    ] = None,
) -> dict[str, Any]:
    week_ago = (datetime.now(UTC) - timedelta(days=7)).date().isoformat()
    given: dict[str, Any] = {
        "bbox": bbox and parse_box(bbox),
        "min_magnitude": min_magnitude,
        "since": parse_time(since or week_ago),
        "until": until and parse_time(until, end_of_day=True),
        "networks": flags.split_names(network),
        "stations": flags.split_names(station),
        "channels": flags.split_names(channel),
        "radius_km": radius,
        "event_url": event_url,
    }
    for key, _, text in (entry.partition("=") for entry in fdsn_option or ()):
        try:
            given[key] = json.loads(text)
        except ValueError:
            given[key] = text
    return {key: value for key, value in given.items() if value is not None}


@sources.command()
@flags.expands("fdsn", _fdsn)
@flags.reads_files
def add(
    context: typer.Context,
    location: Annotated[str, typer.Argument(help="A folder, or an FDSN centre's http(s) address.")],
    *,
    name: Annotated[str | None, option("Default: the folder's or the host's name.")] = None,
    schedule: Annotated[
        str | None,
        option("A cron line, in UTC. Default: each minute; each tenth for FDSN.", "CRON"),
    ] = None,
    settle: Annotated[float, option("How long a file must stay unchanged.", "S", "Folder")] = 5.0,
    options: dict[str, Any],
    fdsn: dict[str, Any],
) -> None:
    """Register a watched folder or an FDSN data centre."""
    from archive.sources.fdsn.source import FdsnSource, public_url
    from archive.sources.registry import add_source, next_poll
    from jiban.worker.schedule import share_settings

    if "://" in location:
        kind, config = "fdsn", FdsnSource.from_json(fdsn | {"url": location}).to_json()
        shown, schedule = public_url(location), schedule or "*/10 * * * *"
        name = name or urlsplit(shown).netloc
    else:
        kind, config = "folder", {"options": options, "settle_s": settle}
        shown, schedule = os.path.abspath(location), schedule or "* * * * *"
        name = name or Path(shown).name
        if fdsn != _fdsn():
            raise UsageError(
                "--bbox, --since and the like choose from an FDSN centre, not from a folder"
            )
        if not 0 <= settle <= 3600:
            raise UsageError(f"--settle must be from 0 to 3600 s, not {settle:g}")
        if not os.path.isdir(shown):
            raise JibanError(f"{shown} is not a folder; add it from a machine that can see it")
    next_poll(schedule, datetime.now(UTC))
    with flags.open_archive(context) as connection, connection.transaction():
        add_source(connection, name, kind, shown, config, schedule)
        share_settings(connection, flags.settings_of(context))
    log.info("added the source %s; `%s worker` polls it", name, terminal.program())


@sources.command("list")
def list_(context: typer.Context, format: Format = TextFormat.table) -> None:
    """Every source, when it was last polled, and when it last brought data."""
    print_rows(context, "select * from jiban.sources order by source_id", format)


@sources.command()
def remove(
    context: typer.Context, name: Annotated[str, typer.Argument(help="Its name or id.")]
) -> None:
    """Stop polling a source. What it brought stays."""
    from archive.sources.registry import remove_source
    from jiban.worker.queue import drop_for_source

    with flags.open_archive(context) as connection, connection.transaction():
        drop_for_source(connection, remove_source(connection, name))
    log.info("removed the source %s", name)


@tree.app.command()
def worker(
    context: typer.Context,
    once: Annotated[
        bool, option("Poll every source, drain the queue, and exit.", None, None, "--once")
    ] = False,
    processes: Annotated[
        int | None, typer.Option(help="Default: one a core.", min=1, max=256)
    ] = None,
) -> None:
    """Poll sources on their schedules, and run the jobs that follow."""
    from archive.parallel import core_count
    from jiban.worker.supervisor import supervise

    settings = flags.settings_of(context)
    _ = settings.processing  # refuse bad values before other workers are given them
    shift = supervise(settings, processes or core_count(), once=once)
    if shift.failed_jobs:
        raise JibanError(f"{shift.failed_jobs} jobs failed; `jiban jobs` says why")
    if shift.rejected_files:
        log.warning("%d files were rejected; see the view rejected_files", shift.rejected_files)
        raise typer.Exit(terminal.EXIT_REJECTED)


@jobs.callback(invoke_without_command=True)
def list_jobs(context: typer.Context, format: Format = TextFormat.table) -> None:
    """The jobs that are waiting, running or have failed, and why; in a table, the sources too."""
    if context.invoked_subcommand is not None:
        return
    print_rows(context, "select * from jiban.jobs order by job_id", format)
    if format == "table":
        # A poll that succeeds leaves no job, so its source would not show above.
        terminal.say("")
        columns = "name as source, last_poll_at, last_data_at"
        print_rows(context, f"select {columns} from jiban.sources order by source_id", format)


@jobs.command()
def retry(
    context: typer.Context,
    job_ids: Annotated[
        list[int] | None, typer.Argument(metavar="[JOB]...", help="Default: all.")
    ] = None,
) -> None:
    """Queue failed jobs again."""
    from jiban.worker import queue

    with flags.open_archive(context) as connection:
        log.info("%d jobs are waiting again", queue.retry(connection, job_ids or []))


def _duration(flag: str, text: str) -> timedelta:
    match = re.fullmatch(r"(\d{1,8}(?:\.\d+)?) ?([a-z]+)", text.strip(), re.ASCII)
    if not match or match[2] not in _UNITS_S:
        raise UsageError(f"{flag} is {text!r}; give a time with its unit: 90s, 20min, 12h or 7d")
    return timedelta(seconds=float(match[1]) * _UNITS_S[match[2]])


@tree.app.command()
def health(
    context: typer.Context,
    max_quiet: Annotated[
        list[str] | None,
        option(
            "How long a source may bring nothing, as 7d; NAME=12h for one source. Default: for ever.",
            "TIME",
        ),
    ] = None,
    max_late: Annotated[
        str | None,
        option(
            "How overdue a poll may be, and how long ago `worker --once` may have run. "
            "Default: 10min, plus the usual time between such runs.",
            "TIME",
        ),
    ] = None,
    max_running: Annotated[
        str, option("How long a job may run; a poll, since it last brought data.", "TIME")
    ] = "2h",
    format: Format = TextFormat.table,
) -> None:
    """For a monitor: exit with 1 if a source or the workers have gone quiet or failed. It starts nothing."""
    from jiban.worker.health import Finding, Limits, check

    named = (entry.rpartition("=") for entry in max_quiet or ())
    limits = Limits(
        running=_duration("--max-running", max_running),
        late=None if max_late is None else _duration("--max-late", max_late),
        quiet={name or None: _duration("--max-quiet", time) for name, _, time in named},
    )
    findings = check(flags.settings_of(context).location, limits)
    terminal.show(Rows(Finding._fields, findings), format)
    if faults := [finding for finding in findings if finding.status != "ok"]:
        told = [f"{' '.join(filter(None, (f.part, f.name)))}: {f.status}" for f in faults[:5]]
        more = f"; and {len(faults) - len(told)} more" if len(faults) > len(told) else ""
        raise JibanError("; ".join(told) + more)
