"""What an earthquake and a map are called, in the reader's language."""

from datetime import UTC, datetime, tzinfo
from typing import Any

from analysis.places.names import local_zone, place_name
from analysis.runs.store import Run
from analysis.shaking.source import load_source
from archive.database.connection import Connection, one
from archive.ingest.decisions import current_event
from jiban.invented import is_invented
from jiban.language.phrases import say
from jiban.language.reader import reader, shown_time


def event_title(connection: Connection, event_id: int) -> str:
    """Such as "M 6.1, 12 km SE of Chiba, 2021-10-07 22:41 JST". The time is local, unless the reader set a zone."""
    event_id = current_event(connection, event_id)
    title = origin_title(*_origin(connection, event_id))
    return f"{say('Synthetic')}: {title}" if is_invented(connection, event_id) else title


def origin_title(
    origin_time: datetime | None,
    latitude: float | None,
    longitude: float | None,
    magnitude: float | None,
    magnitude_type: str | None = None,
) -> str:
    """`event_title`, from a row of the view `events`. What is unknown is left out."""
    parts = []
    zone: tzinfo = UTC
    if magnitude is not None:
        parts.append(f"{_scale(magnitude_type)} {magnitude:.1f}")
    if latitude is not None and longitude is not None:
        parts.append(place_name(latitude, longitude, reader().language))
        zone = local_zone(latitude, longitude)
    if origin_time is not None:
        parts.append(shown_time(origin_time, zone, seconds=False))
    return _listed(parts) or say("An earthquake of unknown time and place")


def map_title(connection: Connection, run: Run) -> str:
    """Its earthquake's title, or such as "Scenario: Mw 7.3, near Tokyo"."""
    scenario = run.parameters["scenario"]
    if not scenario:
        return event_title(connection, run.parameters["event_id"])
    scale = "Mw" if run.parameters.get("earthquake") else None
    place = scenario["latitude"], scenario["longitude"]
    return f"{say('Scenario')}: {origin_title(None, *place, scenario['magnitude'], scale)}"


def map_basis(connection: Connection, run: Run) -> str:
    """What a map's values are and rest on, in a line."""
    if source := load_source(connection, run):
        quake = source.earthquake
        taken = {"mw": f"{quake.mw:.1f}", "depth": f"{quake.depth_km:.0f}"}
        taken["type"] = say(f"{quake.tectonic} earthquake")
        basis = say("published models for Mw {mw}, {type}, {depth} km deep", **taken)
    elif run.parameters["method"] == "idw":
        return say(
            "Shaking interpolated between the stations by inverse distance, with site factors."
        )
    else:
        basis = say("the archive's own relation")
    if run.parameters["scenario"]:
        return say("Not a real earthquake. Median shaking, from {basis}.", basis=basis)
    query = "select count(distinct sensor_id) from jiban.shaking_stations where run_id = %s"
    if count := one(connection, query, [run.run_id]):
        return say(
            "Median shaking, from stations' records ({count}) and {basis}.",
            basis=basis,
            count=count,
        )
    return say("Median shaking, from {basis} alone, with no station.", basis=basis)


def _origin(connection: Connection, event_id: int) -> tuple[Any, ...]:
    [row] = connection.execute(
        "select origin_time, latitude, longitude, magnitude, magnitude_type from jiban.events where event_id = %s",
        [event_id],
    )
    return tuple(row)


def _scale(magnitude_type: str | None) -> str:
    """Such as Mw, Mj or mb. A type that is no symbol, as "unknown", is plain M."""
    symbol = magnitude_type or ""
    return symbol if symbol[:1] in ("M", "m") and symbol.isalnum() and len(symbol) <= 5 else "M"


def _listed(parts: list[str]) -> str:
    return ("、" if reader().language == "ja" else ", ").join(parts)
