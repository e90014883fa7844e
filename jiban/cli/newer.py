"""Warnings of published runs that a command takes unasked, and that no flag of it can name.

They are given here because the same choices are also made whenever a run is checked or drawn.
"""

from collections.abc import Collection

from analysis.runs import store
from analysis.runs.store import Run
from analysis.site_response.profiles import station_profile_id
from archive.database.connection import Connection


def warn_of_model(connection: Connection) -> None:
    """Of the ground model, which gives published models their Vs30."""
    store.taken(store.list_runs(connection, kind="model"), flag=None)


def warn_of_profiles(connection: Connection, station_ids: Collection[int] | None = None) -> None:
    """Of the inversions that give these stations, or any, their profiles."""
    rows = connection.execute(
        """select station_id, array_agg(profile_id) filter (where published), array_agg(run_id)
           from jiban.profiles join jiban.runs using (run_id) where station_id is not null and not at_bound
           group by station_id, kind having max(run_id) > max(run_id) filter (where published) order by 1"""
    )
    for station_id, published_ids, run_ids in rows.fetchall():
        wanted = station_ids is None or station_id in station_ids
        if wanted and station_profile_id(connection, station_id, identified=True) in published_ids:
            store.taken(store.runs_by_id(connection, run_ids), flag=None)


def warn_of_parents(connection: Connection, run: Run) -> None:
    """Of the parents that a run chose for itself, one for each site."""
    if published := [p for p in store.runs_by_id(connection, run.built_on) if p.published]:
        by_site: dict[tuple[str, str], list[Run]] = {}
        for other in store.list_runs(connection):
            if other.run_id < run.run_id:
                by_site.setdefault((other.kind, other.name), []).append(other)
        for parent in published:
            store.taken(by_site[parent.kind, parent.name], flag=None)
