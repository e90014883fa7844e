"""`jiban events`, `jiban records`, `jiban stations` and `jiban db prune`: an operator's corrections."""

import logging
from typing import TYPE_CHECKING, Annotated

import typer

from archive.errors import UsageError
from archive.rows import Rows
from jiban.cli import database, flags, terminal, tree
from jiban.cli.files import warn_of_faults
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.tree import events, stations
from jiban.progress import step

if TYPE_CHECKING:
    from archive.database.connection import Connection

log = logging.getLogger(__name__)

records = tree.group("records", "Review records, keep them out of analyses, or let them in again.")
Event = Annotated[int, typer.Argument(help="An id in the view events.")]
Records = Annotated[list[int], typer.Argument(help="Ids in the view records.")]


@events.command()
def merge(
    context: typer.Context,
    ids: Annotated[list[int], typer.Argument(help="Two or more events. The first keeps its id.")],
    format: Format = TextFormat.table,
) -> None:
    """Make one event of several. The other ids stay as aliases."""
    from archive.ingest.decisions import merge_events

    with flags.open_archive(context) as connection:
        _finish(context, connection, [merge_events(connection, ids)], format)


@events.command()
def split(
    context: typer.Context,
    event: Event,
    origin: Annotated[
        list[int] | None, option("An origin that leaves, with its records. Repeat it.", "ID")
    ] = None,
    record: Annotated[list[int] | None, option("A record that leaves. Repeat it.", "ID")] = None,
    format: Format = TextFormat.table,
) -> None:
    """Move origins or records to a new event."""
    from archive.ingest.decisions import current_event, split_event

    with flags.open_archive(context) as connection:
        new_id = split_event(connection, event, origin or (), record or ())
        if not origin:
            log.warning(
                "event %d has a copy of the old origin, until a catalogue gives one", new_id
            )
        _finish(context, connection, [current_event(connection, event), new_id], format)


@events.command()
def assign(
    context: typer.Context, event: Event, ids: Records, format: Format = TextFormat.table
) -> None:
    """Put records in an event, such as those that have none."""
    from archive.ingest.decisions import assign_records

    with flags.open_archive(context) as connection:
        _finish(context, connection, [assign_records(connection, event, ids)], format)


@events.command()
def prefer(
    context: typer.Context,
    event: Event,
    origin: Annotated[int | None, typer.Argument(help="An id in the view origins.")] = None,
    auto: Annotated[bool, option("Leave the choice to the rules.", None, None, "--auto")] = False,
    format: Format = TextFormat.table,
) -> None:
    """Choose an event's origin, whatever arrives later."""
    from archive.ingest.decisions import prefer_origin

    if auto == (origin is not None):
        raise UsageError("give either an origin's id or --auto")
    with flags.open_archive(context) as connection:
        _finish(context, connection, [prefer_origin(connection, event, origin)], format)


@records.command()
def exclude(
    context: typer.Context,
    ids: Records,
    reason: Annotated[str, option("Why; the view records shows it.", "TEXT")],
) -> None:
    """Keep records out of every analysis. They stay in the archive."""
    from archive.ingest.decisions import exclude_records

    with flags.open_archive(context) as connection:
        exclude_records(connection, ids, reason)
    log.info("%d records are excluded; runs that used them are stale", len(set(ids)))


@records.command()
def include(context: typer.Context, ids: Records) -> None:
    """Undo `records exclude`."""
    from archive.ingest.decisions import exclude_records

    with flags.open_archive(context) as connection:
        exclude_records(connection, ids, None)
    log.info("%d records are included", len(set(ids)))


@records.command()
@step("Processing the record")
def review(
    context: typer.Context,
    record: Annotated[int, typer.Argument(help="An id in the view records.")],
    *,
    reason: Annotated[str, option("Why; the view reviews shows it.", "TEXT")],
    highpass: Annotated[float | None, option("The high-pass corner.", "HZ")] = None,
    highpass_ud: Annotated[
        float | None, option("The vertical's high-pass corner, if it differs.", "HZ")
    ] = None,
    lowpass: Annotated[float | None, option("The low-pass corner.", "HZ")] = None,
    start: Annotated[
        float | None, option("The window's start, in seconds after the first sample.", "S")
    ] = None,
    end: Annotated[float | None, option("The window's end, likewise.", "S")] = None,
    auto: Annotated[
        bool, option("Undo the review: the processing chooses again.", None, None, "--auto")
    ] = False,
    format: Format = TextFormat.table,
) -> None:
    """Set one record's corners and time window, and process it. This replaces its last review."""
    from archive.motion.review import Review
    from archive.process.review import review_record

    wanted = Review(highpass, highpass if highpass_ud is None else highpass_ud, lowpass, start, end)
    if auto == bool(wanted):
        raise UsageError(
            "give either --auto, or any of --highpass, --highpass-ud, --lowpass, --start and --end"
        )
    with flags.open_archive(context) as connection:
        if review_record(connection, record, wanted, reason, flags.settings_of(context).processing):
            which = "used its review" if auto else "used it"
            log.info("record %d has another version; runs that %s are stale", record, which)
        else:
            log.info("record %d has these settings already; the reason is stored", record)
        cursor = connection.execute(
            """select record_id, station, placement, corner_hz, corner_ud_hz, lowpass_hz, start_s, end_s,
                      flags, failure
               from jiban.records join jiban.reviews using (record_id)
               where record_id = %s order by review_id desc limit 1""",
            [record],
        )
        terminal.show(Rows.fetched(cursor), format)


@records.command()
def reviews(
    context: typer.Context,
    ids: Annotated[list[int] | None, typer.Argument(help="Only these records.")] = None,
    history: Annotated[
        bool, option("Also those that were replaced or undone.", None, None, "--history")
    ] = False,
    format: Format = TextFormat.table,
) -> None:
    """List the reviews in force."""
    with flags.open_archive(context) as connection:
        cursor = connection.execute(
            """select review_id, record_id, station, in_force, reissued, highpass_hz, highpass_ud_hz,
                      lowpass_hz, start_s, end_s, made_at, reason
               from jiban.reviews left join jiban.records using (record_id)
               where (in_force or %(history)s) and (%(every)s or record_id = any(%(ids)s))
               order by record_id, review_id""",
            {"history": history, "every": not ids, "ids": ids or []},
        )
        terminal.show(Rows.fetched(cursor), format)


@stations.command()
def mark(
    context: typer.Context,
    codes: Annotated[list[str], typer.Argument(help="Stations, as CODE or NETWORK.CODE.")],
    sea_floor: Annotated[
        bool, option("They lie on the sea floor.", None, None, "--sea-floor")
    ] = False,
    land: Annotated[bool, option("They stand on land.", None, None, "--land")] = False,
    auto: Annotated[
        bool, option("Their codes and elevations decide.", None, None, "--auto")
    ] = False,
    format: Format = TextFormat.table,
) -> None:
    """Say where stations stand. Analyses leave out the sea floor, unless --keep-flag sea_floor."""
    from analysis.runs.sensors import find_station
    from archive.ingest.decisions import state_sea_floor

    if sea_floor + land + auto != 1:
        raise UsageError("give one of --sea-floor, --land and --auto")
    with flags.open_archive(context) as connection:
        ids = [find_station(connection, code) for code in codes]
        state_sea_floor(connection, ids, None if auto else sea_floor)
        cursor = connection.execute(
            "select network, station, elevation_m, sea_floor from jiban.stations"
            " where station_id = any(%s) order by 1, 2",
            [ids],
        )
        terminal.show(Rows.fetched(cursor), format)


@database.app.command()
@step("Pruning")
def prune(
    context: typer.Context,
    dry_run: Annotated[bool, option("Only count them.", None, None, "--dry-run")] = False,
    format: Format = TextFormat.table,
) -> None:
    """Delete earlier results and record versions that no run uses, and what maps have learned. Originals stay."""
    from analysis.shaking.occasions import forget_lessons
    from archive.process.prune import prune

    with flags.open_archive(context) as connection:
        if not dry_run:
            forget_lessons(connection)
        terminal.show(Rows.of([prune(connection, dry_run=dry_run)]), format)


def _finish(
    context: typer.Context, connection: "Connection", event_ids: list[int], format: TextFormat
) -> None:
    """Process what changed, and show the events as they now stand."""
    from jiban.loading import load_files

    warn_of_faults(load_files(connection, flags.settings_of(context), [], {}))
    cursor = connection.execute(
        """select event_id, origin_time, latitude, longitude, depth_km, magnitude, source, n.*
           from jiban.events e, lateral (
               select count(*) as records, count(*) filter (where 'duplicate' = any(flags)) as duplicates
               from jiban.records r where r.event_id = e.event_id) n
           where event_id = any(%s) order by 1""",
        [event_ids],
    )
    terminal.show(Rows.fetched(cursor), format)
