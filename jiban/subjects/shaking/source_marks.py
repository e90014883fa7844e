"""Where an earthquake is drawn, in a figure and in the viewer alike."""

from typing import Any, NamedTuple

import shapely

from analysis.runs.store import Run
from analysis.shaking.source import load_source
from archive.arrays import FloatArray
from archive.database.connection import Connection
from archive.ingest.decisions import current_event


class SourceMarks(NamedTuple):
    """`epicentre` is a latitude and a longitude, and `outline` the rupture's polygons in degrees."""

    epicentre: tuple[float, float] | None
    outline: Any = None
    estimated: bool = False

    def rings(self) -> list[FloatArray]:
        """Each [latitude or longitude, point]."""
        rings = shapely.get_exterior_ring(shapely.get_parts(self.outline))
        return [shapely.get_coordinates(ring).T[::-1] for ring in rings]


def load_source_marks(connection: Connection, run: Run) -> SourceMarks:
    """The event or scenario as the run took it."""
    if source := load_source(connection, run):
        quake = source.earthquake
        return SourceMarks((quake.latitude, quake.longitude), source.outline, source.estimated)
    if scenario := run.parameters["scenario"]:
        return SourceMarks((scenario["latitude"], scenario["longitude"]))
    # A map that has no source of its own was made from a point.
    event_id = current_event(connection, run.parameters["event_id"])
    return SourceMarks(event_source_marks(connection, event_id).epicentre)


def event_source_marks(connection: Connection, event_id: int) -> SourceMarks:
    """The event as the archive has it."""
    [(latitude, longitude, outline)] = connection.execute(
        """select latitude, longitude,
                  (select ST_AsBinary(geom) from jiban.ruptures r where r.event_id = e.event_id limit 1)
           from jiban.events e where event_id = %s""",
        [event_id],
    )
    epicentre = None if latitude is None else (latitude, longitude)
    return SourceMarks(epicentre, shapely.from_wkb(outline))
