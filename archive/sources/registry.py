"""Add, find and remove sources, and say when each is due."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from croniter import CroniterError, croniter
from psycopg.types.json import Jsonb

from archive.database.connection import Connection, one
from archive.errors import JibanError, UsageError
from archive.names import is_name


@dataclass(frozen=True)
class Source:
    source_id: int
    name: str
    kind: str
    location: str
    config: dict[str, Any]
    schedule: str
    state: dict[str, Any]

    @property
    def queue(self) -> str:
        """A folder has a queue of its own, which only the workers that can see it serve."""
        return f"folder-{self.source_id}" if self.kind == "folder" else "default"

    @property
    def reachable(self) -> bool:
        return self.kind != "folder" or os.path.isdir(self.location)


def next_poll(schedule: str, after: datetime) -> datetime:
    try:
        return croniter(schedule, after).get_next(datetime)
    except (CroniterError, ValueError):
        raise UsageError(
            f"the schedule {schedule!r} is not a cron line that comes due; "
            'write minute, hour, day, month and weekday, as "*/5 * * * *"'
        ) from None


def add_source(
    connection: Connection,
    name: str,
    kind: str,
    location: str,
    config: Mapping[str, Any],
    schedule: str,
) -> int:
    """Its first poll is due at once."""
    if not is_name(name):
        raise UsageError("a source's name must be 1 to 200 printable characters; give --name")
    source_id: int = one(
        connection,
        "insert into jiban_store.source (name, kind, location, config, schedule) values (%s, %s, %s, %s, %s)"
        " on conflict (name) do nothing returning source_id",
        [name, kind, location, Jsonb(config), schedule],
    )
    if not source_id:
        raise JibanError(
            f"there is a source named {name!r} already; remove it, or give another --name"
        )
    return source_id


def list_sources(connection: Connection, source_id: int | None = None) -> list[Source]:
    """All of them, or the one with this id if it is still there."""
    rows = connection.execute(
        """select source_id, name, kind, location, config, schedule, state from jiban_store.source
           where source_id = coalesce(%s, source_id)""",
        [source_id],
    )
    return [Source(*row) for row in rows]


def lock_due_sources(connection: Connection, everything: bool) -> list[Source]:
    """Those whose poll is due, or all, locked until the transaction ends. Another's are passed over."""
    rows = connection.execute(
        """select source_id, name, kind, location, config, schedule, state from jiban_store.source
           where %s or next_poll_at <= now() for no key update skip locked""",
        [everything],
    )
    return [Source(*row) for row in rows]


def remove_source(connection: Connection, name: str) -> int:
    """By name, or else by id. What it brought stays in the archive."""
    source_id: int = one(
        connection,
        """delete from jiban_store.source where source_id = (
               select source_id from jiban_store.source where %(name)s in (name, source_id::text, location)
               order by name = %(name)s desc, source_id limit 1) returning source_id""",
        {"name": name},
    )
    if not source_id:
        raise JibanError(f"there is no source {name!r}; `jiban source list` shows those there are")
    return source_id
