"""What stations recorded: for the map's colours, and for the list of the strongest."""

import math
from typing import Any, NamedTuple

from psycopg.rows import dict_row

from analysis.mesh.classes import PARAMETERS
from analysis.mesh.run import KIND as MESH
from analysis.runs.store import Run
from archive.database.connection import Connection
from archive.vocabulary import ADDITIVE_MEASURES, MISLEADING_FLAGS
from jiban.web.home.shown import INTENSITY, Layer

_MEASURES = (INTENSITY, "pga", "pgv")


class Station(NamedTuple):
    """`value` is in the layer's unit."""

    station_id: int
    label: str
    latitude: float
    longitude: float
    value: float | None
    outlier: bool = False


class Recorded(NamedTuple):
    """An event's surface records. `n_left_out` are flagged or excluded, and maps do without them too."""

    rows: list[dict[str, Any]]
    n_left_out: int

    def measures(self) -> list[str]:
        """Those that some record has. The first is one that most have, and intensity if it can be."""
        counts = {name: sum(row[name] is not None for row in self.rows) for name in _MEASURES}
        had = [name for name, count in counts.items() if count]
        return sorted(had, key=lambda name: counts[name] <= len(self.rows) / 2)

    def strongest(self, measure: str) -> list[dict[str, Any]]:
        """Each station's strongest record, the strongest first."""
        measured = [row for row in self.rows if row[measure] is not None]
        best: dict[int, dict[str, Any]] = {}
        for row in sorted(measured, key=lambda row: -row[measure]):
            best.setdefault(row["station_id"], row)
        return list(best.values())


def recorded(connection: Connection, event_id: int) -> Recorded:
    rows = (
        connection.cursor(row_factory=dict_row)
        .execute(
            """select record_id, station_id, f.station, t.name, station_latitude as latitude,
                      station_longitude as longitude, jma_intensity, pga, pgv,
                      flags && %s or excluded is not null as left_out
               from jiban.flatfile f join jiban_store.station t using (station_id)
               where event_id = %s and placement = 'surface' order by record_id""",
            [list(MISLEADING_FLAGS), event_id],
        )
        .fetchall()
    )
    kept = [row for row in rows if not row["left_out"]]
    return Recorded(kept, len(rows) - len(kept))


def of_records(records: Recorded, measure: str) -> list[Station]:
    """For an earthquake with no map, the strongest first."""
    return [
        Station(
            row["station_id"],
            f"{row['station']} {row['name'] or ''}".strip(),
            row["latitude"],
            row["longitude"],
            row[measure],
        )
        for row in records.strongest(measure)
        if row["latitude"] is not None
    ]


def of_run(connection: Connection, run: Run, layer: Layer) -> list[Station]:
    """Those that a shaking map or a mesh rests on, as it took them, the highest value first."""
    named = """select t.station_id, concat_ws(' ', t.code, t.name), s.latitude, s.longitude, {}
               join jiban_store.sensor using (sensor_id) join jiban_store.station t using (station_id)"""
    if layer.band:
        rows = connection.execute(
            named.format("observed, outlier from jiban_store.shaking_station s")
            + """ join jiban_store.shaking_band using (shaking_band_id)
                  where run_id = %s and measure = %s and period_s is not distinct from %s order by 5 desc, 1""",
            [run.run_id, *layer.band],
        )
        return [Station(*row) for row in rows]
    if run.kind != MESH.name:
        return []
    rows = connection.execute(
        named.format("nullif(levels[%s], 'NaN') from jiban_store.mesh_station s")
        + " where run_id = %s order by 5 desc nulls last, 1",
        [PARAMETERS.index(layer.name) + 1, run.run_id],
    )
    found = [Station(*row) for row in rows]
    if layer.name in ADDITIVE_MEASURES:
        return found
    return [s if s.value is None else s._replace(value=math.pow(10, s.value)) for s in found]
