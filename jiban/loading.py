"""Ingest files, and process what is new. It loads no fit and no map, so that `ingest` starts quickly."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.site_response.profiles import refresh_profiles
from archive.database.connection import Connection
from archive.formats.items import Options
from archive.ingest.fates import Ingested
from archive.ingest.job import ingest
from archive.process.job import Processed, process
from archive.process.near_fault import complete_results
from jiban.progress import step
from jiban.settings import Settings

if TYPE_CHECKING:
    from analysis.runs.store import Run


@dataclass
class Outcome:
    ingested: Ingested = field(default_factory=Ingested)
    processed: Processed = field(default_factory=Processed)
    runs: dict[str, "Run"] = field(default_factory=dict)


def read_files(
    connection: Connection, settings: Settings, paths: Sequence[Path], options: Options
) -> Ingested:
    """Ingest alone."""
    if not paths:
        return Ingested()
    with step("Reading files") as progress:
        return ingest(connection, paths, options, settings.threads, progress)


def load_files(
    connection: Connection,
    settings: Settings,
    paths: Sequence[Path],
    options: Options,
    *,
    any_settings: bool = False,
) -> Outcome:
    """Ingest, then process what is new."""
    processing, out = settings.processing, Outcome()
    out.ingested = read_files(connection, settings, paths, options)
    refresh_profiles(connection)
    with step("Processing records") as progress:
        out.processed = process(
            connection,
            processing,
            any_settings=any_settings,
            threads=settings.threads,
            progress=progress,
        )
        if any_settings:
            complete_results(connection, settings.threads, progress)
    return out
