"""Events and their maps."""

from analysis.runs import store
from analysis.runs.events import find_event
from archive.database.connection import Connection, one
from archive.errors import TooLittleDataError
from archive.formats.events.types import EARTHQUAKES


def find_event_to_map(connection: Connection, name: str) -> int:
    """As `find_event`, but `latest` may lack records: it has them or a rupture, if any event does."""
    if name.strip().lower() != "latest":
        return find_event(connection, name)
    event_id = one(
        connection,
        """with quake as not materialized (
               select event_id, origin_time from jiban.events where event_type is null or event_type = any(%s))
           select coalesce(
               (select event_id from quake e
                where exists (select from jiban_store.record r where r.event_id = e.event_id and result_id is not null)
                   or event_id in (select event_id from jiban.ruptures where geom is not null)
                order by origin_time desc nulls last, event_id desc limit 1),
               (select event_id from quake order by origin_time desc nulls last, event_id desc limit 1))""",
        [list(EARTHQUAKES)],
    )
    if event_id is None:
        raise TooLittleDataError("the archive holds no earthquake; run `jiban ingest` first")
    return int(event_id)


def map_of_event(connection: Connection, event_id: int) -> store.Run | None:
    """Its published map, else its newest, also if that was made before events were merged.

    One with cells comes before one of sites alone.
    """
    return next(iter(maps_of_event(connection, event_id)), None)


def maps_of_event(connection: Connection, event_id: int) -> list[store.Run]:
    """All its maps, from the one that `map_of_event` gives."""
    run_ids = one(
        connection,
        """select array(select run_id from jiban.runs where kind = 'map' and (parameters ->> 'event_id')::integer in (
               select %(id)s union select alias_id from jiban.event_aliases where event_id = %(id)s))""",
        {"id": event_id},
    )
    runs = store.runs_by_id(connection, run_ids)
    return sorted(runs, key=lambda run: (run.has_cells, run.published, run.run_id), reverse=True)


def events_to_map(connection: Connection, after: int, through: int) -> list[int]:
    """Those with a surface record in the mesh among these results' ids, the latest first; anywhere, with no mesh.

    A record within a degree of the box of a stored set of sites counts too.
    """
    rows = connection.execute(
        """with sites as materialized (select ST_Extent(geom)::geometry as box from jiban.site_points group by site_set)
           select event_id from jiban_store.current_record c left join (
               select ST_Envelope(geom) as area from jiban_store.mesh_area join jiban_store.run using (run_id)
               order by published desc, run_id desc limit 1) mesh on true
           where result_id > %s and result_id <= %s and event_id is not null and placement = 'surface'
             and 'not_earthquake' <> all(flags) and (area is null or ST_DWithin(area, c.geom, 0.2)
                  or exists (select from sites where ST_DWithin(ST_SetSRID(box, 4326), c.geom, 1)))
           group by event_id order by max(origin_time) desc nulls last""",
        [after, through],
    )
    return [row[0] for row in rows]
