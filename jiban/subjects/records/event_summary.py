"""What an event's page says first: how hard it shook and where; and the way to its maps."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from psycopg.rows import namedtuple_row

from analysis.places.names import place_name
from analysis.shaking.events import maps_of_event
from archive.database.connection import Connection, one
from archive.vocabulary import MISLEADING_FLAGS
from jiban.findings import amount, measure_name
from jiban.language.phrases import say
from jiban.language.reader import reader
from jiban.subjects.shaking.caption import event_title

_MOST_MAPS = 4
# Of each measure, the highest surface record that analyses take, and the highest that they leave out.
_HIGHEST = """
    select distinct on (measure, sound) measure, sound, value, station, name, faults,
           station_latitude as latitude, station_longitude as longitude
    from (select f.*, s.name,
                 array(select unnest(flags) intersect select unnest(%(flags)s::text[]) order by 1) as faults
          from jiban.flatfile f join jiban.stations s using (station_id)
          where event_id = %(id)s and placement = 'surface' and excluded is null) f,
         lateral (values ('jma_intensity', jma_intensity), ('pga', pga), ('pgv', pgv)) v (measure, value),
         lateral (select faults = '{}' as sound) judged
    where value is not null order by measure, sound desc, value desc, record_id"""
_UNMEASURED = """
    select count(*) - count(jma_intensity) as jma_intensity, count(*) - count(pga) as pga, count(*) - count(pgv) as pgv
    from jiban.flatfile where event_id = %s and placement = 'surface' and excluded is null"""


def place_of(row: Mapping[str, Any]) -> str | None:
    """Of a row with a latitude and a longitude."""
    if row["latitude"] is None or row["longitude"] is None:
        return None
    return place_name(row["latitude"], row["longitude"], reader().language)


def event_context(connection: Connection, event_id: int) -> dict[str, Any]:
    """The page's title, its first lines, and whether it lacks a map."""
    if not one(
        connection, "select exists (select from jiban.events where event_id = %s)", [event_id]
    ):
        return {}
    return {
        "named": event_title(connection, event_id),
        "lines": _highest(connection, event_id),
        "unmapped": not maps_of_event(connection, event_id),
    }


def _highest(connection: Connection, event_id: int) -> list[str]:
    """The highest intensity, PGA and PGV at the surface. A flagged record is named apart, where it is higher."""
    cursor = connection.cursor(row_factory=namedtuple_row)
    rows: list[Any] = cursor.execute(
        _HIGHEST, {"id": event_id, "flags": list(MISLEADING_FLAGS)}
    ).fetchall()
    sound = {row.measure: row for row in rows if row.sound}
    said: list[str] = []
    for measure, row in sound.items():
        station = _station(row)
        if not said and (place := place_of(row._asdict())):
            station += f" ({place})"
        values = {"value": amount(measure, row.value), "station": station}
        said.append(
            say("Highest JMA intensity among its records: {value}, at {station}.", **values)
            if measure == "jma_intensity"
            else say(
                "Highest {measure} (geometric mean): {value}, at {station}.",
                measure=measure_name(measure),
                **values,
            )
        )
    if "jma_intensity" not in sound:
        said.append(say("No usable surface record gives its JMA intensity."))
    # Tohoku's list has no PGA for MYG004, which recorded twice the highest that it gives.
    [unmeasured] = cursor.execute(_UNMEASURED, [event_id])
    if (first := next(iter(sound), None)) and (count := getattr(unmeasured, first)):
        said.append(
            say(
                "Surface records with no {measure}: {count}. They may have shaken harder.",
                measure=measure_name(first),
                count=f"{count:,}",
            )
        )
    higher = defaultdict(list)
    for row in rows:
        if row.measure not in sound or row.value > sound[row.measure].value:
            higher[_station(row), ", ".join(row.faults)].append(
                f"{measure_name(row.measure)} {amount(row.measure, row.value)}"
            )
    return said + [
        say(
            "{station} is left out as {flags}. It has {values}.",
            station=station,
            flags=flags,
            values=", ".join(values),
        )
        for (station, flags), values in higher.items()
    ]


def _station(row: Any) -> str:
    return f"{row.station} {row.name or ''}".strip()


def map_links(connection: Connection, event_id: int) -> list[tuple[str, str]]:
    """Labels and addresses: its foremost map, a few others, and the sites of the first that has any."""
    runs, links = maps_of_event(connection, event_id), []
    for n, run in enumerate(runs[:_MOST_MAPS]):
        label = say(
            "Another map (run {run_id}, {standing})"
            if n
            else "Its shaking map (run {run_id}, {standing})",
            run_id=run.run_id,
            standing=say("published" if run.published else "not published"),
        )
        links.append((label, f"/?run={run.run_id}"))
    for run in [run for run in runs if run.parameters.get("sites")][:1]:
        table = "site-ranking" if run.parameters["thresholds"] else "site_shaking"
        links.append(
            (say("Sites, ranked (run {run_id})", run_id=run.run_id), f"/runs/{run.run_id}#{table}")
        )
    return links
