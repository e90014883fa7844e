"""Points and outlines for the map: vector tiles from PostGIS, and a coastline from a package."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from analysis.grid.land import land
from archive.arrays import FloatArray
from archive.database.connection import Connection, one

# Each layer's view, key, label, and which point stays where several share a spot.
POINTS = {
    "events": (
        "event_id",
        "concat_ws(' ', to_char(origin_time, 'YYYY-MM-DD HH24:MI \"UTC\"'), 'M ' || magnitude)",
        "magnitude",
    ),
    "stations": ("station_id", "concat_ws(' ', station, name)", "0"),
    "boreholes": ("borehole_id", "name", "depth_m"),
    "surveys": ("survey_id", "name", "0"),
}
_BOUNDS = "ST_TileEnvelope(%(z)s, %(x)s, %(y)s)"
_NEAR = "geom && ST_Transform(ST_TileEnvelope(%(z)s, %(x)s, %(y)s, margin => 0.03 * (%(z)s > 3)::int), 4326)"
_FINE_MARGIN_DEG = 6


def point_tile(connection: Connection, view: str, z: int, x: int, y: int) -> bytes:
    """At most one point to a few pixels, so that a tile's size has a bound."""
    key, label, size = POINTS[view]
    query = f"""select ST_AsMVT(t, 'points') from (
                    select distinct on (ST_X(geom)::int / 24, ST_Y(geom)::int / 24) * from (
                        select {key} as id, {label} as label, coalesce({size}, 0)::float8 as size,
                               ST_AsMVTGeom(ST_Transform(geom, 3857), {_BOUNDS}) as geom
                        from jiban.{view} where {_NEAR}) every
                    where geom is not null order by ST_X(geom)::int / 24, ST_Y(geom)::int / 24, size desc, id) t"""
    return bytes(one(connection, query, {"z": z, "x": x, "y": y}) or b"")


def outline_tile(connection: Connection, layer: str, z: int, x: int, y: int) -> bytes:
    query = f"""select ST_AsMVT(t, 'outline') from (
                    select ST_AsMVTGeom(ST_Transform(ST_Simplify(geom, 0.3 / 2 ^ %(z)s), 3857), {_BOUNDS}) as geom
                    from jiban.layer_features where layer = %(layer)s and {_NEAR}
                    order by ST_Area(geom::box2d) desc limit 20000) t"""
    return bytes(one(connection, query, {"layer": layer, "z": z, "x": x, "y": y}) or b"")


def extent(connection: Connection) -> list[float] | None:
    """Of the stations, else the borings, surveys or events."""
    for view in ("stations", "boreholes", "surveys", "events"):
        box = one(
            connection,
            f"""select array[x[1], y[1], x[2], y[2]] from (
                    select percentile_disc(array[0.01, 0.99]) within group (order by longitude) as x,
                           percentile_disc(array[0.01, 0.99]) within group (order by latitude) as y
                    from jiban.{view} where geom is not null) ends where x is not null""",
        )
        if box:
            return list(box)
    return None


def held(connection: Connection) -> list[str]:
    """The kinds of point of which the archive has any."""
    return [view for view in POINTS if one(connection, f"select exists (select from jiban.{view})")]


def outline_names(connection: Connection) -> list[str]:
    return [name for (name,) in connection.execute("select layer from jiban.layers order by 1")]


def simplified(lines: list[FloatArray], tolerance_deg: float) -> dict[str, Any]:
    """Lines [point, longitude or latitude] as GeoJSON, without what a screen cannot show."""
    plain = shapely.simplify([shapely.LineString(line) for line in lines], tolerance_deg)
    places = [shapely.get_coordinates(line).round(4).tolist() for line in plain]
    return {"type": "MultiLineString", "coordinates": places}


def box_around(latitude: float, longitude: float) -> tuple[int, int, int, int]:
    """For `coastline`. Places near each other share a box, and so its work."""
    x, y = (4 * round(degrees / 4) for degrees in (longitude, latitude))
    return x - 7, y - 7, x + 7, y + 7


@lru_cache(4)
def coastline(box: tuple[int, ...]) -> str:
    """GeoJSON of the land: to about 1 km near the box, and crude elsewhere."""
    near = shapely.box(*box).buffer(_FINE_MARGIN_DEG, join_style="mitre")
    parts = [
        shapely.clip_by_rect(land("i", near.bounds), *near.bounds),
        shapely.difference(land("c", (-180, -60, 180, 85)), near),
    ]
    return str(
        shapely.to_geojson(
            shapely.transform(
                shapely.union_all(shapely.make_valid(np.hstack(parts))), lambda xy: xy.round(4)
            )
        )
    )
