"""An archive of any size, written by COPY, whose spectra follow a known relation and site factors."""

from typing import Any

import numpy as np

from analysis.site_factors.shape import amplification
from archive.arrays import FloatArray
from archive.database.bulk import copy_columns
from archive.database.connection import Connection
from archive.motion.settings import DEFAULT_PERIODS_S
from archive.schema import records, results
from benchmarks.national import SITES

PERIODS_S = np.array(DEFAULT_PERIODS_S)
PER_EVENT = 1000
# Of Suetomi's form, at the reference.
TRUTH = {"a": 0.5, "b": -0.003, "c": 0.002, "d": 0.3}
REFERENCE = "S1"
_TAU, _PHI = 0.05, 0.1
_EVENTS_AT_ONCE = 50

_FIXED_ROWS = (
    "insert into file (sha256, size_bytes, zstd) values (sha256(''), 1, '')",
    "insert into reading (file_id, path, format, options) values (1, 'planted', 'flatfile', '{}')",
    "insert into processing (digest, settings) values ('', '{}')",
    """insert into processing_period (processing_id, period_s, slot)
       select 1, * from unnest(%(periods)s::float8[]) with ordinality""",
    """insert into station (network, code, latitude, longitude) select 'planted', 'S' || n, y, x
       from unnest(%(north)s::float8[], %(east)s::float8[]) with ordinality u (y, x, n)""",
    "insert into sensor (station_id, placement) select station_id, 'surface' from station order by 1",
    "insert into epoch (sensor_id, latitude, longitude) select station_id, latitude, longitude from station order by 1",
    "insert into event (origin_id) select generate_series(1, cardinality(%(m)s::float8[]))",
    """insert into origin (event_id, reading_id, kind, source, origin_time, latitude, longitude,
                           depth_km, magnitude, magnitude_type)
       select n, 1, 'flatfile', 'planted', '2000-01-01Z'::timestamptz + n * interval '1 day', y, x,
              nullif(d, 'NaN'), m, 'Mw'
       from unnest(%(y)s::float8[], %(x)s::float8[], %(d)s::float8[], %(m)s::float8[])
       with ordinality u (y, x, d, m, n)""",
)


def site_factors() -> FloatArray:
    """[site, period]. The first site is rock."""
    rng = np.random.default_rng(1)
    t1_s, gp = rng.uniform(0.15, 1, (SITES, 1)), rng.uniform(2, 5, (SITES, 1))
    factors = amplification(PERIODS_S, t1_s, gp)
    factors[0] = 1
    return factors


def fill(connection: Connection, n_records: int, *, own_distances: bool = True) -> None:
    """Fill a new archive. As in real ones, some records end at 2 or 5 s, and an event has no depth.

    Without `own_distances`, distances are computed whenever they are read, as for waveforms.
    """
    rng, n_events, factors = np.random.default_rng(0), n_records // PER_EVENT, site_factors()
    north, east = rng.uniform(35, 37, SITES), rng.uniform(138.5, 140.5, SITES)
    y, x, d, m = rng.uniform((34.5, 138, 5, 4), (37.5, 141, 60, 6.5), (n_events, 4)).T
    given = {"periods": PERIODS_S, "north": north, "east": east, "y": y, "x": x, "m": m}
    given["d"] = np.r_[np.nan, d[1:]]
    with connection.transaction():
        # The keys are right by construction, and checking them would take most of the time.
        connection.execute("set local session_replication_role = replica")
        connection.execute("set local search_path = jiban_store, public")
        for statement in _FIXED_ROWS:
            connection.execute(statement, {name: v.tolist() for name, v in given.items()})
        for first in range(0, n_events, _EVENTS_AT_ONCE):
            events = np.arange(first, min(first + _EVENTS_AT_ONCE, n_events))
            others = (1 + rng.choice(SITES - 1, PER_EVENT - 1, replace=False) for _ in events)
            site = np.concatenate([np.r_[0, some] for some in others])
            event = np.repeat(events, PER_EVENT)
            across_km = np.hypot((north[site] - y[event]) * 111, (east[site] - x[event]) * 90)
            km = np.hypot(across_km, d[event])
            level = np.column_stack([m[event], km, d[event], np.ones(len(km))]) @ [*TRUTH.values()]
            level += rng.normal(0, _TAU, len(events))[event - first] + rng.normal(0, _PHI, len(km))
            pga_gal = 10**level / km
            ids = first * PER_EVENT + 1 + np.arange(len(km))
            paths = {"epicentral_km": across_km, "hypocentral_km": km} if own_distances else {}
            _copy_records(connection, ids, event + 1, site + 1, paths)
            longest_s = rng.choice([2.0, 5.0, 10.0], len(km), p=[0.1, 0.1, 0.8])
            _copy_values(connection, ids, pga_gal, pga_gal[:, None] * factors[site], longest_s)
    connection.execute("analyze")


def _copy_records(
    connection: Connection, ids: Any, event_id: Any, sensor_id: Any, paths: dict[str, FloatArray]
) -> None:
    """A record, its version and its result share one id."""
    own, ones = {"version_id": ids, "result_id": ids}, np.ones(len(ids), int)
    links = {"record_id": ids, "sensor_id": sensor_id, "event_id": event_id}
    copy_columns(connection, records.record, own | links)
    version = {"version_id": ids, "record_id": ids, "epoch_id": sensor_id, "reading_id": ones}
    copy_columns(connection, records.version, version | paths)
    copy_columns(connection, results.result, own | {"processing_id": ones})


def _copy_values(
    connection: Connection, ids: Any, pga_gal: FloatArray, sa_gal: FloatArray, longest_s: FloatArray
) -> None:
    n = len(ids)
    key = {"result_id": ids, "component": np.full(n, b"geomean")}
    pga = {"measure": np.full(n, b"pga"), "value": pga_gal}
    copy_columns(connection, results.measure, key | pga)
    sa = {"measure": np.full(n, b"sa"), "damping": np.full(n, 0.05), "ordinates": sa_gal}
    copy_columns(connection, results.spectrum, key | sa | {"longest_usable_s": longest_s})
