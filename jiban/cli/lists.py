"""`jiban events list` and `jiban stations list`."""

import logging
from typing import Annotated, Any

import typer

from analysis.runs.selection import Selection, parse_box, parse_time
from archive.rows import Rows
from jiban.cli import flags, terminal, tree
from jiban.cli.flags import Format, TextFormat, option
from jiban.language.reader import reader
from jiban.progress import step

log = logging.getLogger(__name__)

# A box whose west lies east of its east crosses the date line.
_IN_BOX = """(%(west)s::float8 is null or latitude between %(south)s and %(north)s and case
    when %(west)s::float8 <= %(east)s then longitude between %(west)s and %(east)s
    else longitude >= %(west)s or longitude <= %(east)s end)"""
_EVENTS = f"""
    select event_id, origin_time, null as place, magnitude, magnitude_type, depth_km, latitude, longitude,
           coalesce(records, 0) as records, event_type
    from jiban.events
    left join (select event_id, count(*) as records from jiban.records group by 1) n using (event_id)
    where (%(since)s::timestamptz is null or origin_time >= %(since)s)
      and (%(until)s::timestamptz is null or origin_time <= %(until)s)
      and (%(min_magnitude)s::float8 is null or magnitude >= %(min_magnitude)s)
      and (%(max_magnitude)s::float8 is null or magnitude <= %(max_magnitude)s)
      and (%(max_depth_km)s::float8 is null or depth_km <= %(max_depth_km)s)
      and {_IN_BOX} and (records > 0 or not %(recorded)s)
    order by origin_time desc nulls last, event_id desc"""
_STATIONS = f"""
    select station_id, network, station, name, latitude, longitude, elevation_m, vs30_m_s,
           coalesce(surface_records, 0) as surface_records,
           coalesce(borehole_records, 0) as borehole_records
    from jiban.stations left join (
        select station_id, count(*) filter (where placement = 'surface') as surface_records,
               count(*) filter (where placement = 'borehole') as borehole_records
        from jiban.records group by 1) n using (station_id)
    where (%(networks)s::text[] is null or lower(network) = any(%(networks)s))
      and {_IN_BOX} and (surface_records is not null or not %(recorded)s)
    order by network, station"""

Box = Annotated[str | None, option("Only those in this box.", "W,S,E,N")]
Recorded = Annotated[bool, option("Only those that have records.", None, None, "--recorded")]
Limit = Annotated[int | None, typer.Option(help="Only the first so many.", metavar="N", min=1)]


def _box(text: str | None) -> dict[str, float | None]:
    sides = (None,) * 4 if text is None else parse_box(text)
    return dict(zip(("west", "south", "east", "north"), sides, strict=True))


def _fetch(context: typer.Context, query: str, values: dict[str, Any], limit: int | None) -> Rows:
    with flags.open_archive(context) as connection:
        found = Rows.fetched(connection.execute(query, values))
    rows = list(found.rows)
    if not rows:
        log.info("there are none; `%s ingest` stores more", terminal.program())
    elif limit and limit < len(rows):
        log.info("the first %d of %d", limit, len(rows))
    return Rows(found.columns, rows[:limit])


@tree.events.command("list")
def list_events(
    context: typer.Context,
    *,
    since: Annotated[str | None, option("From this UTC day on.", "DATE")] = None,
    until: Annotated[str | None, option("Through this UTC day.", "DATE")] = None,
    min_magnitude: Annotated[float | None, option("Smallest magnitude.", "M")] = None,
    max_magnitude: Annotated[float | None, option("Largest magnitude.", "M")] = None,
    max_depth: Annotated[float | None, option("Deepest hypocentre.", "KM")] = None,
    bbox: Box = None,
    recorded: Recorded = False,
    limit: Limit = None,
    format: Format = TextFormat.table,
) -> None:
    """The events, the latest first, with their places and their numbers of records."""
    from analysis.places.names import place_name

    limits = Selection(
        since=None if since is None else parse_time(since),
        until=None if until is None else parse_time(until, end_of_day=True),
        min_magnitude=min_magnitude,
        max_magnitude=max_magnitude,
        max_depth_km=max_depth,
    )
    found = _fetch(context, _EVENTS, vars(limits) | _box(bbox) | {"recorded": recorded}, limit)
    events = [dict(zip(found.columns, row, strict=True)) for row in found.rows]
    language = reader().language if format == TextFormat.table else "en"
    with step("Naming places") as progress:
        for done, event in enumerate(events, 1):
            if event["latitude"] is not None:
                event["place"] = place_name(event["latitude"], event["longitude"], language)
            progress(done, len(events))
    terminal.show(Rows.of(events, found.columns), format)


@tree.stations.command("list")
def list_stations(
    context: typer.Context,
    *,
    network: Annotated[
        list[str] | None, option("Such as K-NET; several with commas.", "NAME")
    ] = None,
    bbox: Box = None,
    recorded: Recorded = False,
    limit: Limit = None,
    format: Format = TextFormat.table,
) -> None:
    """The stations, with their numbers of records at the surface and in boreholes."""
    networks = [name.lower() for name in flags.split_names(network) or ()] or None
    values = {"networks": networks, "recorded": recorded} | _box(bbox)
    terminal.show(_fetch(context, _STATIONS, values, limit), format)
