"""Named sets of source regions in the archive."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import shapely
from sqlalchemy import select

from analysis.runs.conditions import passes
from analysis.runs.selection import Selection
from analysis.source_regions.polygons import MOST_REGIONS, Region, propose, regions_of
from archive.database.connection import Connection, Location, one, writing
from archive.database.query import run_query
from archive.database.statements import execute
from archive.errors import JibanError, UsageError
from archive.formats.gis.files import read_shapes
from archive.names import is_name
from archive.schema.current import current_record

BUILT_IN = "toshinawa"


def built_in() -> list[Region]:
    """The six regions of Toshinawa et al. (2000), in approximate outlines."""
    return regions_of(read_shapes(Path(__file__).with_name("toshinawa.geojson"), None))


def read_set(source: str, crs: str | None) -> list[Region]:
    """The regions of a GIS file, or the built-in ones by their name."""
    return built_in() if source == BUILT_IN else regions_of(read_shapes(Path(source), crs))


def query_set(location: Location, query: str) -> list[Region]:
    """The regions that a user's read-only query gives: a row's first geometry, and its fields."""
    features = []
    with run_query(location, query) as found:
        for row in islice(found.rows, 100 * MOST_REGIONS):
            shape = next((cell for cell in row if hasattr(cell, "wkb")), None)
            features.append((shape, dict(zip(found.columns, row, strict=True))))
    return regions_of(features)


def store_set(connection: Connection, name: str, regions: Sequence[Region]) -> None:
    """It replaces a set of that name. Runs keep the regions that they used."""
    if not is_name(name):
        raise UsageError("a set's name must be 1 to 200 printable characters")
    with writing(connection):
        connection.execute("delete from jiban_store.region where set_name = %s", [name])
        connection.cursor().executemany(
            """insert into jiban_store.region (set_name, name, min_depth_km, max_depth_km, approximate, geom)
               values (%s, %s, %s, %s, %s, ST_Multi(ST_CollectionExtract(ST_Force2D(ST_GeomFromWKB(%s, 4326)), 3)))""",
            [
                (name, r.name, r.min_depth_km, r.max_depth_km, r.approximate, r.shape.wkb)
                for r in regions
            ],
        )


def remove_set(connection: Connection, name: str) -> None:
    """Delete a set, which must exist."""
    deleted = connection.execute("delete from jiban_store.region where set_name = %s", [name])
    if not deleted.rowcount:
        raise JibanError(f"there is no set {name!r}; see `jiban regions list`")


def choose_set(connection: Connection, name: str | None) -> str:
    """The one named, else the last that was stored, else Toshinawa's."""
    last_stored = "select set_name from jiban_store.region order by region_id desc limit 1"
    return name or one(connection, last_stored) or BUILT_IN


def load_set(connection: Connection, name: str) -> list[Region]:
    """The regions of a stored or built-in set; none if there is no such set."""
    rows = connection.execute(
        """select name, ST_AsBinary(geom), min_depth_km, max_depth_km, approximate
           from jiban_store.region where set_name = %s order by region_id""",
        [name],
    )
    regions = [Region(title, shapely.from_wkb(wkb), *rest) for title, wkb, *rest in rows]
    return regions or (built_in() if name == BUILT_IN else [])


def propose_set(connection: Connection, selection: Selection, count: int) -> list[Region]:
    """`count` regions from clusters of the hypocentres that have selected records."""
    record = current_record.c
    hypocentre = (record.event_latitude, record.event_longitude, record.depth_km)
    query = select(record.event_id, *hypocentre).where(
        passes(selection), *(c.is_not(None) for c in hypocentre)
    )
    rows = execute(connection, query.distinct().order_by(record.event_id)).fetchall()
    _, latitude, longitude, depth_km = np.array(rows, float).reshape(-1, 4).T
    return propose(latitude, longitude, depth_km, count)
