"""Write, find, publish and delete runs."""

import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import psycopg
from psycopg.types.json import Jsonb
from sqlalchemy import ColumnElement, Double, and_, any_, exists, func, literal_column, or_, select

from analysis import convergence
from analysis.runs import tables, verdicts
from analysis.runs.observations import Quantity, Records, selected
from analysis.runs.selection import Selection
from analysis.runs.tables import runs
from analysis.runs.version import code_version
from archive.arrays import FloatArray
from archive.database.bulk import copy_columns, copy_rows
from archive.database.connection import Connection, one, writing
from archive.database.statements import execute, scalar
from archive.errors import JibanError, TooLittleDataError, UsageError
from archive.names import is_name
from archive.schema.current import current_record

log = logging.getLogger(__name__)

DEFAULT_NAME = "default"
# The columns that tell one series from another in a view of results.
SERIES_KEYS = ("measure", "component", "period_s")
_INPUT = ("result_id", "origin_id", "latitude", "longitude")
_RUPTURES = """select distinct rupture_id from jiban_store.run_input
    join jiban_store.origin using (origin_id) join jiban_store.current_rupture using (event_id)
    where run_id = %(run)s"""


@dataclass(frozen=True)
class Run:
    """A row of the view `runs`."""

    run_id: int
    kind: str
    name: str
    parameters: dict[str, Any]
    code_version: str
    created_at: datetime
    published: bool
    built_on: list[int]
    notes: list[str]
    with_sea_floor: bool = False

    @property
    def selection(self) -> Selection:
        """The limits by which it chose its records."""
        return self.limits("selection")

    def limits(self, key: str) -> Selection:
        """A selection among its parameters, with the meaning that it had when the run was made."""
        stored = Selection.from_json(self.parameters[key])
        if not self.with_sea_floor:
            return stored
        return replace(stored, keep_flags=(*(stored.keep_flags or ()), "sea_floor"))

    @property
    def quantities(self) -> list[Quantity]:
        """The measures that it took from them."""
        return [Quantity(**entry) for entry in self.parameters["quantities"]]

    @property
    def has_cells(self) -> bool:
        """False for a run of a gridded kind that covers none: a map of sites alone."""
        return self.parameters.get("n_cells") != 0

    @property
    def first_spectrum(self) -> Quantity | None:
        """The first of them that has periods."""
        return next((q for q in self.quantities if q.damping is not None), None)


@dataclass(frozen=True)
class ResultView:
    """A view's key and value columns. `runs diff` compares its rows apart for each value of `group`."""

    name: str
    keys: Sequence[str]
    values: Sequence[str]
    group: str | None = None


@dataclass(frozen=True)
class Kind:
    """A kind of run. A subject declares its own as `KIND` in its run.py.

    `name` is stored with each run, so it never changes. `input_changed` says whether a run's
    own input would now differ. `repeat` makes a run again from the current data, on the parents
    given by their kinds' names. `command` is what a user types to make one. `refitted` says
    whether workers renew stale ones under `auto_refit`.

    `asked` gives what a user asked of a run, without what was found: it is equal for a run and its
    reruns. A kind that `chooses_parents` is given none, and renews those that it chooses. `prepare`
    does what must be written before a repeat's snapshot begins. `result_warnings` reads from a run's
    results what its notes cannot hold, since they are written first.
    """

    name: str
    input_changed: Callable[[Connection, Run], bool]
    repeat: Callable[[Connection, Run, Mapping[str, Run]], Run]
    views: Sequence[ResultView]
    command: str = "analyze"
    refitted: bool = True
    asked: Callable[[Connection, Run], object] = lambda db, run: run.parameters
    chooses_parents: bool = False
    prepare: Callable[[Connection, Run], None] | None = None
    result_warnings: Callable[[Connection, Run], list[str]] = lambda db, run: []


@contextmanager
def snapshot(connection: Connection) -> Iterator[None]:
    """One transaction that sees the archive as it stood at its start, while ingests go on."""
    nested = connection.info.transaction_status != psycopg.pq.TransactionStatus.IDLE
    with connection.transaction(), convergence.collected():
        if not nested:
            connection.execute("set transaction isolation level repeatable read")
        yield


def create_run(
    connection: Connection,
    kind: Kind,
    name: str,
    parameters: Mapping[str, Any],
    notes: Sequence[str],
    parents: Sequence[Run] = (),
    records: Records | None = None,
    *,
    provisional: bool = False,
) -> Run:
    """Start a run in the caller's transaction, which also writes its results.

    What solvers reported since `snapshot` began joins its notes.
    """
    notes = [*notes, *convergence.take()]
    if not is_name(name):
        raise UsageError("a run's name must be 1 to 200 printable characters")
    marks = verdicts.read_marks(connection)
    run_id = one(
        connection,
        "insert into jiban_store.run (kind, name, parameters, code_version, notes, input_digest)"
        " values (%s, %s, %s, %s, %s, %s) returning run_id",
        [kind.name, name, Jsonb(parameters), code_version(), list(notes), _digest(records)],
    )
    if not provisional:  # such a run did without some of its input, and is stale at birth
        verdicts.note_birth(connection, run_id, marks)
    parent_ids = {parent.run_id for parent in parents}
    copy_rows(
        connection, tables.run_parent, ({"run_id": run_id, "parent_id": p} for p in parent_ids)
    )
    if records is not None:
        columns = {name: getattr(records, name) for name in _INPUT}
        copy_columns(
            connection, tables.run_input, {"run_id": np.full(len(records), run_id)} | columns
        )
        connection.execute(
            f"insert into jiban_store.run_rupture select %(run)s, * from ({_RUPTURES}) now",
            {"run": run_id},
        )
    for note in notes:
        log.warning("%s", note)
    return get_run(connection, run_id)


def _digest(records: Records | None) -> str:
    digest = hashlib.sha256()
    for name in _INPUT if records is not None else ():
        digest.update(np.nan_to_num(getattr(records, name), nan=-999).tobytes())
    return digest.hexdigest()[:32]


def same_records(connection: Connection, run: Run) -> list[Run]:
    """Earlier runs of its kind, name, code and parents that were created with the same records."""
    stored = tables.run.c
    digest = select(stored.input_digest).filter_by(run_id=run.run_id).correlate(None)
    alike = select(stored.run_id).where(stored.input_digest == digest.scalar_subquery())
    same = {"kind": run.kind, "name": run.name, "code_version": run.code_version}
    found = list_runs(connection, runs.c.run_id.in_(alike), runs.c.run_id < run.run_id, **same)
    return [other for other in found if other.built_on == run.built_on]


def create_series(
    connection: Connection, run: Run, quantity: Quantity, periods_s: FloatArray
) -> int:
    """The id of a new series, under which a run stores its arrays over these periods."""
    series_id: int = one(
        connection,
        "insert into jiban_store.series (run_id, measure, component, damping, periods_s)"
        " values (%s, %s, %s, %s, %s) returning series_id",
        [run.run_id, quantity.measure, quantity.component, quantity.damping, periods_s.tolist()],
    )
    return series_id


def list_runs(
    connection: Connection, *conditions: ColumnElement[bool], **equal: object
) -> list[Run]:
    """Runs, the oldest first: those that meet conditions on `tables.runs`, or have such as `kind="mesh"`."""
    query = select(runs).where(*conditions).filter_by(**equal).order_by(runs.c.run_id)
    return [Run(*row) for row in execute(connection, query)]


def runs_by_id(connection: Connection, run_ids: Iterable[int]) -> list[Run]:
    """Those of these runs that exist, the oldest first."""
    return list_runs(connection, runs.c.run_id.in_(list(run_ids)))


def get_run(connection: Connection, run_id: int) -> Run:
    """The run of this id, or an error."""
    if not (found := list_runs(connection, run_id=run_id)):
        raise JibanError(f"there is no run {run_id}; `jiban runs list` shows those there are")
    return found[0]


def parent_of(connection: Connection, run: Run, kind: Kind) -> Run:
    """The one run of that kind which this run built on."""
    [parent] = list_runs(connection, runs.c.run_id.in_(run.built_on), kind=kind.name)
    return parent


def preferred(among: Sequence[Run]) -> Run | None:
    """The published one, else the newest."""
    return max(among, key=lambda run: (run.published, run.run_id), default=None)


def taken(among: Sequence[Run], flag: str | None = "--run") -> Run | None:
    """`preferred`, for a command, with a warning if that passes over a newer run, which `flag` can name."""
    run = preferred(among)
    if run and (newest_id := max(other.run_id for other in among)) > run.run_id:
        log.warning(
            "%s run %d is taken because it is published, but run %d is newer; %s`jiban runs publish %d`",
            *(run.kind, run.run_id, newest_id),
            f"to take that, give {flag} {newest_id}, or " if flag else "to take that, use ",
            newest_id,
        )
    return run


def choose_run(connection: Connection, kind: Kind, run_id: int | None, flag: str = "--run") -> Run:
    """The run to build on: the one named, else the published one, else the newest."""
    if run_id is not None:
        run = get_run(connection, run_id)
        if run.kind != kind.name:
            raise UsageError(f"run {run_id} is of kind {run.kind}, and {kind.name} is needed")
        return run
    if not (found := taken(list_runs(connection, kind=kind.name), flag)):
        raise TooLittleDataError(
            f"there is no {kind.name} run yet; `jiban {kind.command}` makes one"
        )
    return found


def choose_gridded_run(connection: Connection, kind: Kind, run_id: int | None) -> Run:
    """As `choose_run`, among those that have cells."""
    unnamed = list_runs(connection, kind=kind.name) if run_id is None else []
    run = taken([each for each in unnamed if each.has_cells]) or choose_run(
        connection, kind, run_id
    )
    if not run.has_cells:
        raise TooLittleDataError(
            f"run {run.run_id} is of sites alone; export site_shaking, or map again with --cells"
        )
    return run


def records_changed(connection: Connection, run: Run) -> bool:
    """Whether the run's selection would now give other records, results, origins, positions or ruptures."""
    if not run.quantities:
        return False
    record, unknown = current_record.c, literal_column("'NaN'", Double)
    position = (
        func.coalesce(record[name], unknown).label(name) for name in ("latitude", "longitude")
    )
    now = selected(
        run.selection, run.quantities, record.result_id, record.origin_id, *position
    ).subquery()
    used = select(tables.run_input).filter_by(run_id=run.run_id).subquery()
    both = now.outerjoin(used, and_(*(now.c[name] == used.c[name] for name in _INPUT)), full=True)
    differing = (
        exists().select_from(both).where(or_(now.c.result_id.is_(None), used.c.result_id.is_(None)))
    )
    return bool(scalar(connection, select(differing))) or _ruptures_changed(connection, run)


def _ruptures_changed(connection: Connection, run: Run) -> bool:
    used = "select rupture_id from jiban_store.run_rupture where run_id = %(run)s"
    query = f"select array({_RUPTURES} order by 1) <> array({used} order by 1)"
    return bool(one(connection, query, {"run": run.run_id}))


def publish(connection: Connection, run_id: int, *, published: bool = True) -> Run:
    """Make it the published run of its kind and name, or withdraw it. Returns the run as it then is."""
    with writing(connection):
        run = get_run(connection, run_id)
        if published:
            connection.execute(
                "update jiban_store.run set published = false"
                " where published and kind = %s and name = %s",
                [run.kind, run.name],
            )
        connection.execute(
            "update jiban_store.run set published = %s where run_id = %s", [published, run_id]
        )
    return replace(run, published=published)


def delete_runs(connection: Connection, run_ids: Sequence[int]) -> None:
    """Delete all of them or none."""
    with writing(connection):
        for run_id in sorted(set(run_ids), reverse=True):
            run = get_run(connection, run_id)
            if children := list_runs(connection, any_(runs.c.built_on) == run.run_id):
                names = ", ".join(str(child.run_id) for child in children)
                raise JibanError(f"run {names} built on run {run_id}; delete that first")
            discard(connection, run)


def discard(connection: Connection, run: Run) -> None:
    """Delete a run that nothing built on, in the caller's transaction."""
    connection.execute("delete from jiban_store.run where run_id = %s", [run.run_id])
    verdicts.forget(connection, run.run_id)
