"""Whether records are the demo's. Its earthquakes lie among real towns, so a picture of one must say so."""

from archive.database.connection import Connection, one

# NIED's codes start with a prefecture, and none is SYN.
_DEMO_STATION = "network in ('K-NET', 'KiK-net') and station ~ '^SYNH?[0-9]+$'"


def holds_invented(connection: Connection) -> bool:
    query = f"select exists (select from jiban.stations where {_DEMO_STATION})"
    return bool(one(connection, query))


def is_invented(connection: Connection, event_id: int) -> bool:
    query = f"select exists (select from jiban.records where event_id = %s and {_DEMO_STATION})"
    return holds_invented(connection) and bool(one(connection, query, [event_id]))
