"""What is done with a run of any kind: tell whether it is stale, find its twin, and renew it."""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from typing import Any

import psycopg

from analysis.runs import store, verdicts
from analysis.runs.store import Kind, Run
from analysis.runs.tables import runs
from analysis.runs.version import code_version
from analysis.subjects import SUBJECTS
from archive.database.connection import Connection
from archive.errors import JibanError

log = logging.getLogger(__name__)

# Other analyses take these kinds' profiles and ground unasked, so they are renewed first, in this order.
GROUND_KINDS = ("vertical-array", "microtremor", "model")


@cache
def all_kinds() -> dict[str, Kind]:
    """The kind of run that each subject declares, by its stored name."""
    declared = (import_module(f"analysis.{subject}.run").KIND for subject in SUBJECTS)
    return {kind.name: kind for kind in declared}


def kind_of(run: Run) -> Kind:
    """The declaration of this run's kind."""
    return all_kinds()[run.kind]


def is_stale(connection: Connection, run: Run, known: dict[int, bool] | None = None) -> bool:
    """Whether its input, or that of a run that it built on, would now be different.

    `known` keeps, between calls, whether each run's own input has changed.
    """
    known = {} if known is None else known
    lineage = verdicts.of_lineage(connection, run.run_id)
    if any(lineage.values()) or any(known.get(run_id) for run_id in lineage):
        return True
    unknown = [n for n, changed in lineage.items() if changed is None and n not in known]
    for each in reversed(store.runs_by_id(connection, unknown) if unknown else []):
        check = partial(_input_changed, connection, each)
        known[each.run_id] = verdicts.find_out(connection, each.run_id, each.created_at, check)
        if known[each.run_id]:
            return True
    return False


def input_changed(connection: Connection, run: Run) -> bool:
    """Whether its own input would now be different, whatever became of the runs beneath it."""
    remembered = verdicts.of_lineage(connection, run.run_id)[run.run_id]
    if remembered is not None:
        return remembered
    check = partial(_input_changed, connection, run)
    return verdicts.find_out(connection, run.run_id, run.created_at, check)


def _input_changed(connection: Connection, run: Run) -> bool:
    try:
        return kind_of(run).input_changed(connection, run)
    except JibanError:  # its request can no longer be met
        return True


def warn_if_stale(connection: Connection, run: Run) -> Run:
    """The same run, after a warning if it is stale."""
    if is_stale(connection, run):
        log.warning("run %d is stale; `jiban runs rerun %d` renews it", run.run_id, run.run_id)
    if run.with_sea_floor:
        log.warning(
            "run %d counts sea-floor sensors as land; `jiban analyze` fits anew without them",
            run.run_id,
        )
    return run


def choose_parent(
    connection: Connection, kind: Kind, run_id: int | None, flag: str = "--run"
) -> Run:
    """The run that a command builds on, as `store.choose_run` finds it, with a warning if it is stale."""
    return warn_if_stale(connection, store.choose_run(connection, kind, run_id, flag))


def find_fresh(
    connection: Connection,
    kind: Kind,
    name: str,
    parameters: Mapping[str, Any],
    parents: Sequence[Run],
) -> Run | None:
    """A run that a new one with these parameters and parents would only repeat."""
    candidates = store.list_runs(connection, kind=kind.name, name=name, code_version=code_version())
    for run in reversed(candidates):
        same = all(run.parameters.get(key) == value for key, value in parameters.items())
        if same and run.built_on == sorted({parent.run_id for parent in parents}):
            return None if input_changed(connection, run) else run
    return None


def find_identical(connection: Connection, run: Run) -> Run | None:
    """An earlier run that this new one repeats exactly: in name, code, request, parents and input."""
    for other in reversed(store.same_records(connection, run)):
        # Kinds that take no records by a selection keep a hash of their input, which spares a check.
        if (
            other.parameters.get("input") == run.parameters.get("input")
            and _asked_alike(connection, other, run)
            and not input_changed(connection, other)
        ):
            return other
    return None


def made_once(connection: Connection, make: Callable[[], Run]) -> Run:
    """The run that `make` stores; but if that repeats an earlier one exactly, it is undone for that."""
    with store.snapshot(connection), connection.transaction() as attempt:
        run = make()
        if earlier := find_identical(connection, run):
            run = earlier
            raise psycopg.Rollback(attempt)
    return run


def _asked_alike(connection: Connection, a: Run, b: Run) -> bool:
    """Whether both would give the same run, if they were made again."""
    kind = kind_of(a)
    if (a.kind, a.name) != (b.kind, b.name):
        return False
    if kind.asked(connection, a) != kind.asked(connection, b):
        return False
    if kind.chooses_parents or a.built_on == b.built_on:
        return True
    ours, theirs = ({p.kind: p for p in store.runs_by_id(connection, r.built_on)} for r in (a, b))
    return ours.keys() == theirs.keys() and all(
        _asked_alike(connection, parent, theirs[name]) for name, parent in ours.items()
    )


def _successor(connection: Connection, run: Run, first: Sequence[Run] = ()) -> Run | None:
    """A fresh run that was asked the same as this stale one: one of `first`, else the newest."""
    later = store.list_runs(
        connection,
        runs.c.run_id > run.run_id,
        runs.c.code_version.in_([run.code_version, code_version()]),
        kind=run.kind,
        name=run.name,
    )
    for among in (first, later):
        twin = next((r for r in reversed(among) if _asked_alike(connection, r, run)), None)
        if twin and not is_stale(connection, twin):
            return twin
    return None


def stand_ins(connection: Connection, chosen: Sequence[Run], child: Run) -> dict[int, int]:
    """By id, the fresh run that stands in for each stale one among those that `child` would choose.

    A rerun builds on these, since it may not publish them in place of the stale ones.
    """
    taken = store.runs_by_id(connection, child.built_on)
    return {
        run.run_id: fresh.run_id
        for run in chosen
        if run.run_id not in child.built_on
        and is_stale(connection, run)
        and (fresh := _successor(connection, run, taken))
    }


def rerun(connection: Connection, run: Run) -> Run:
    """A new run from the current data. The stale runs beneath it are renewed first."""
    prepare(connection, run)
    with store.snapshot(connection):
        return _repeat(connection, run)


def prepare(connection: Connection, run: Run) -> None:
    """Let the kinds of this run, and of those beneath it, write what their renewal needs.

    Call it outside a snapshot: inside, that would hold up ingests until the last fit ends.
    """
    for each in store.runs_by_id(connection, verdicts.of_lineage(connection, run.run_id)):
        step = kind_of(each).prepare
        if step and is_stale(connection, each) and not _successor(connection, each):
            with suppress(JibanError):  # the repeat meets it again, and says so
                step(connection, each)


def renew(connection: Connection, run: Run) -> Run:
    """The run itself while it is fresh, else one that takes its place. No run is stored twice."""
    if not is_stale(connection, run):
        return run
    fresh = _successor(connection, run) or made_once(connection, partial(_repeat, connection, run))
    log.info("run %d is stale, so run %d takes its place", run.run_id, fresh.run_id)
    return fresh


def renew_parents(connection: Connection, parents: Sequence[Run]) -> dict[int, Run]:
    """What `renew` gives for each, by its id."""
    renewed = {}
    for parent in in_order_of_renewal(parents):
        try:
            renewed[parent.run_id] = renew(connection, parent)
        except JibanError as error:
            what = f"{parent.kind} run {parent.run_id}"
            raise JibanError(f"it builds on {what}, which cannot be renewed: {error}") from error
    return renewed


def in_order_of_renewal(among: Sequence[Run]) -> list[Run]:
    """Each after those whose renewal could make it stale again."""
    rank = {name: n for n, name in enumerate(GROUND_KINDS)}
    return sorted(among, key=lambda run: (rank.get(run.kind, len(rank)), run.run_id))


def _repeat(connection: Connection, run: Run) -> Run:
    kind = kind_of(run)
    if not kind.chooses_parents:
        parents = renew_parents(connection, store.runs_by_id(connection, run.built_on))
        return kind.repeat(connection, run, {parent.kind: parent for parent in parents.values()})
    made = kind.repeat(connection, run, {})
    if is_stale(connection, made):
        # A survey may start from the very model that it corrects, and so go stale with a new one.
        # It starts from the stage before any correction, so one more round settles both.
        draft, made = made, kind.repeat(connection, run, {})
        store.discard(connection, draft)
    return made
