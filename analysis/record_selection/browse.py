"""Find records by what is known of their earthquake, path, site and shaking.

Unlike an analysis's selection, it refuses no flag unless asked, and it counts the records that a
limit could not judge because their value is unknown.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import psycopg
from sqlalchemy import (
    ColumnClause,
    ColumnElement,
    Integer,
    Select,
    Subquery,
    Text,
    and_,
    any_,
    case,
    column,
    distinct,
    func,
    literal,
    literal_column,
    or_,
    select,
    table,
    true,
)
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.sql.visitors import iterate

from analysis.site_conditions.stations import StationGround
from archive.arrays import FloatArray, IntArray
from archive.database.connection import Connection
from archive.database.statements import as_sql, execute
from archive.schema.current import current_record
from archive.schema.results import measure
from archive.vocabulary import MISLEADING_FLAGS

DISTANCES = ("hypocentral", "epicentral", "rupture", "joyner_boore")
ORDERS = ("newest", "magnitude", "distance", "intensity", "pga")
# Each takes a geodesic or a look-up for every record, so the other limits go first.
_COSTLY = ("distance", "intensity")
_SPOTS_PER_DECADE = 200

Span = tuple[float | None, float | None]


@dataclass(frozen=True)
class Criteria:
    """Spans are inclusive, and None leaves an end open. The intensity's upper end is exclusive."""

    magnitude: Span = (None, None)
    distance: str = DISTANCES[0]
    distance_km: Span = (None, None)
    intensity: Span = (None, None)
    vs30_m_s: Span = (None, None)
    origin_time: tuple[datetime | None, datetime | None] = (None, None)
    # The area holds the "station" or the "event". A west that is east of its east crosses the date line.
    area_of: str = "station"
    latitude: Span = (None, None)
    longitude: Span = (None, None)
    prefecture: str | None = None
    placement: str | None = None
    unflagged: bool = False
    order: str = ORDERS[0]


@dataclass(frozen=True)
class Found:
    """`n_unknown` records fail no limit, but lack a value that one needs. `unknown` counts them by limit."""

    n_records: int
    n_events: int
    n_stations: int
    magnitude_types: list[str]
    n_unknown: int
    unknown: dict[str, int]
    record_ids: list[int]


class Spots(NamedTuple):
    """Arrays [spot]. Records within 0.01 in magnitude and about 1 % in distance share a spot.

    `intensity` is the highest among them, and NaN stands for what is unknown.
    """

    magnitude: FloatArray
    distance_km: FloatArray
    intensity: FloatArray
    n_records: FloatArray


class _Limit(NamedTuple):
    """On the columns of the view `flatfile`. `verdict` is null where the value is unknown."""

    passes: ColumnElement[bool]
    verdict: ColumnElement[bool]


def prefectures(connection: Connection) -> dict[int, str]:
    """By station, from its network's list. NIED's spells some in two ways, and has a dash at sea."""
    query = """select station_id, attributes ->> 'prefecture' from jiban.stations
               where attributes ->> 'prefecture' not in ('', '-')"""
    names = {station_id: "".join(name.split()) for station_id, name in connection.execute(query)}
    return {n: "HOKKAIDO" if name == "HOKKAIDOH" else name for n, name in names.items()}


def station_vs30_m_s(connection: Connection) -> dict[int, float]:
    """Each station's surest, as maps take it. None is assumed, or taken from a mesh."""
    ground = StationGround.load(connection)
    pairs = zip(ground.station_id.tolist(), ground.known.vs30_m_s.tolist(), strict=True)
    return {station_id: value for station_id, value in pairs if np.isfinite(value)}


class Browser:
    """The queries of one search. No connection is kept, so each step may borrow another."""

    def __init__(self, connection: Connection, criteria: Criteria) -> None:
        self.criteria = criteria
        self._distance = f"{criteria.distance}_km"
        self._limits = _limits(connection, criteria)

    def sql(self, connection: Connection) -> str:
        """The whole result, as an analyst can paste it."""
        lines = ["select * from flatfile"]
        for n, (name, limit) in enumerate(self._limits.items()):
            text = _written(connection, limit.passes)
            lines.append(f"{'  and' if n else 'where'} ({text})  -- {name}")
        order = ", ".join(_written(connection, key) for key in self._order())
        return "\n".join([*lines, f"order by {order}"])

    def find(self, connection: Connection, skip: int, count: int) -> Found:
        """The counts, and `count` records' ids after the first `skip`."""
        verdicts = [limit.verdict.label(name + "_ok") for name, limit in self._limits.items()]
        # Whole events are ranked first, so that distances are computed only for those that lead.
        rough = self._order()[: -2 if self.criteria.order in ("newest", "magnitude") else None]
        kept = _names_in(column("record_id"), *rough) | {"event_id", "station_id", "magnitude_type"}
        judged: Any = select(*map(column, sorted(kept)), *verdicts).select_from(self._source(*kept))
        rows = judged.cte("judged").prefix_with("materialized")
        ok = and_(true(), *(column(verdict.name) for verdict in verdicts))
        found: Select[Any] = select(column("record_id")).select_from(rows).where(ok)

        def listed(query: Select[Any]) -> Any:
            return func.array(query.scalar_subquery())

        def values(name: str) -> Select[Any]:
            known = found.where(column(name).is_not(None))
            return known.with_only_columns(distinct(column(name)))

        leading = listed(found.order_by(*rough).fetch(skip + count, with_ties=True))
        page = self._ordered_ids(column("record_id") == any_(leading)).offset(skip).limit(count)
        unsure = ok.is_(None)
        query = select(
            func.count().filter(ok),
            func.cardinality(listed(values("event_id"))),
            func.cardinality(listed(values("station_id"))),
            listed(values("magnitude_type")),
            listed(page),
            func.count().filter(unsure),
            *(func.count().filter(unsure, column(v.name).is_(None)) for v in verdicts),
        ).select_from(rows)
        [(n, n_events, n_stations, types, ids, n_unknown, *each)] = execute(connection, query)
        unknown = {name: n for name, n in zip(self._limits, each, strict=True) if n}
        return Found(n, n_events, n_stations, sorted(types), n_unknown, unknown, ids)

    def record_ids(self, connection: Connection) -> IntArray:
        """Of all that are found, in order."""
        ordered = func.array(self._ordered_ids().scalar_subquery())
        [(found,)] = execute(connection, select(ordered), binary=True)
        return np.array(found, np.int64)

    def rows(
        self, connection: Connection, record_ids: Sequence[int], columns: Sequence[str] = ("*",)
    ) -> psycopg.Cursor[Any]:
        """These records' rows of `flatfile`, but for any that has just ceased to pass."""
        query = self._passing(*map(literal_column, columns)).select_from(table("flatfile"))
        query = query.where(_among("record_id", record_ids))
        return execute(connection, query.order_by(*self._order()))

    def spots(self, connection: Connection) -> Spots:
        """Where all that are found lie in magnitude and distance."""
        magnitude: Any = column("magnitude")
        distance_km: Any = column(self._distance)
        step = func.floor(func.log(func.greatest(distance_km, 1e-3)) * _SPOTS_PER_DECADE)
        query = self._passing(
            func.avg(magnitude),
            func.avg(distance_km),
            func.max(column("jma_intensity")),
            func.count(),
        ).select_from(self._source("magnitude", self._distance, "jma_intensity"))
        query = query.group_by(func.round(magnitude * 100), step, distance_km.is_(None))
        return Spots(*np.array(execute(connection, query).fetchall(), float).reshape(-1, 4).T)

    def _passing(self, *columns: Any) -> Select[Any]:
        return select(*columns).where(*(limit.passes for limit in self._limits.values()))

    def _order(self) -> list[Any]:
        def falling(name: str) -> Any:
            return column(name).desc().nulls_last()

        by_event: list[Any] = [falling("origin_time"), column("event_id"), column(self._distance)]
        first = {
            "newest": by_event,
            "magnitude": [falling("magnitude"), *by_event],
            "distance": [column(self._distance)],
            "intensity": [falling("jma_intensity")],
            "pga": [falling("pga")],
        }
        return [*first[self.criteria.order], column("record_id")]

    def _ordered_ids(self, among: ColumnElement[bool] | None = None) -> Select[Any]:
        source = self._source(*_names_in(*self._order()), among=among)
        return self._passing(column("record_id")).select_from(source).order_by(*self._order())

    def _source(self, *wanted: str, among: ColumnElement[bool] | None = None) -> Subquery:
        """The columns of `flatfile` that are needed. The view itself would read every measure of each record."""
        record = current_record.c
        own: dict[str, Any] = {name: record[name] for name in record.keys()}  # noqa: SIM118
        own |= {"station_latitude": record.latitude, "station_longitude": record.longitude}
        for name, component in (("jma_intensity", "vector"), ("pga", "geomean")):
            key = (measure.c.measure == name) & (measure.c.component == component)
            value = select(measure.c.value).where(key, measure.c.result_id == record.result_id)
            own[name] = value.scalar_subquery()
        used = _names_in(*(limit.passes for limit in self._limits.values()))
        named = select(*(own[name].label(name) for name in sorted({*wanted, *used})))
        cheap = (v.verdict.is_not(False) for k, v in self._limits.items() if k not in _COSTLY)
        source: Select[Any] = (
            select(literal_column("*")).select_from(named.subquery()).where(*cheap)
        )
        source = source if among is None else source.where(among)
        # The offset keeps the planner from computing a distance again wherever it is used.
        return source.offset(0).subquery()


def _limits(connection: Connection, c: Criteria) -> dict[str, _Limit]:
    """Those that are set, by the name of the value that each judges."""
    low, high = c.intensity
    west, east = c.longitude
    along = _within(f"{c.area_of}_longitude", c.longitude)
    crosses = west is not None and east is not None and west > east
    flags = column("flags").bool_op("&&")(literal(list(MISLEADING_FLAGS), ARRAY(Text)))
    tests: dict[str, list[ColumnElement[bool]]] = {
        "magnitude": _within("magnitude", c.magnitude),
        "distance": _within(f"{c.distance}_km", c.distance_km),
        "intensity": _within("jma_intensity", (low, None))
        + ([] if high is None else [column("jma_intensity") < high]),
        "date": _within("origin_time", c.origin_time),
        "position": _within(f"{c.area_of}_latitude", c.latitude)
        + ([or_(along[0], along[1])] if crosses else along),
        "placement": [column("placement") == c.placement] if c.placement else [],
        "quality": [~flags, column("excluded").is_(None)] if c.unflagged else [],
    }
    limits = {name: _Limit(and_(*own), and_(*own)) for name, own in tests.items() if own}
    if c.vs30_m_s != (None, None):
        least, most = c.vs30_m_s[0] or 0, np.inf if c.vs30_m_s[1] is None else c.vs30_m_s[1]
        # A profile's mean may miss a round number by its last bit.
        known = station_vs30_m_s(connection)
        limits["vs30"] = _by_station({n: least <= round(v, 6) <= most for n, v in known.items()})
    if c.prefecture:
        named = prefectures(connection)
        limits["prefecture"] = _by_station({n: name == c.prefecture for n, name in named.items()})
    return limits


def _within(name: str, span: tuple[Any, Any]) -> list[ColumnElement[bool]]:
    low, high = span
    return [
        *([] if low is None else [column(name) >= low]),
        *([] if high is None else [column(name) <= high]),
    ]


def _by_station(verdicts: Mapping[int, bool]) -> _Limit:
    passes = _among("station_id", sorted(n for n, ok in verdicts.items() if ok))
    return _Limit(passes, case((_among("station_id", list(verdicts)), passes)))


def _among(name: str, ids: Sequence[int]) -> ColumnElement[bool]:
    return column(name) == any_(literal(list(ids), ARRAY(Integer)))


def _names_in(*clauses: Any) -> set[str]:
    """The columns that they mention."""
    parts = (part for clause in clauses for part in iterate(clause))
    return {part.name for part in parts if isinstance(part, ColumnClause)}


def _written(connection: Connection, clause: Any) -> str:
    return psycopg.ClientCursor(connection).mogrify(*as_sql(clause))
