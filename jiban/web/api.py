"""JSON, CSV and tiles."""

import io
import tempfile
from collections.abc import Iterator
from typing import IO, Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from fastapi.responses import StreamingResponse

from analysis.grid.arrays import StoredLayer
from analysis.runs import store
from analysis.runs.compare import compare_runs
from analysis.runs.kinds import is_stale
from archive.database.connection import Connection
from archive.drafts import safe_name
from archive.ingest.retrieve import waveform_original
from archive.rows import Rows
from jiban.export.text import jsonable, write_csv
from jiban.plotting.scales import Scale
from jiban.presentation import Cells, chapters
from jiban.report import tables
from jiban.report.listings import LISTINGS
from jiban.web import layers, vectors
from jiban.web.database import LARGEST_ID, Id, borrow
from jiban.web.labels import run_label
from jiban.web.search import search_values

router = APIRouter()
Zoom = Annotated[int, Path(ge=0, le=22)]
Page = Annotated[int, Query(ge=1, le=1_000_000)]
Text = Annotated[str | None, Query(max_length=200, pattern=r"^[^\x00]*$")]
OptionalId = Annotated[int | None, Query(ge=0, le=LARGEST_ID)]
Latitude = Annotated[float | None, Query(ge=-90, le=90)]
Longitude = Annotated[float | None, Query(ge=-180, le=180)]
_MVT = "application/vnd.mapbox-vector-tile"
_MOST_RUNS = 200


def _values(
    id: OptionalId = None,
    other: OptionalId = None,
    q: Text = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
) -> dict[str, Any]:
    given = {"id": id, "other": other, "latitude": latitude, "longitude": longitude}
    return {key: value for key, value in given.items() if value is not None} | (
        {} if q is None else search_values(q)
    )


Values = Annotated[dict[str, Any], Depends(_values)]


def require(found: Any, what: str) -> Any:
    if not found:
        raise HTTPException(404, f"there is no {what}")
    return found


def find_run(connection: Connection, run_id: int) -> store.Run:
    run: store.Run = require(store.list_runs(connection, run_id=run_id), f"run {run_id}")[0]
    return run


@router.get("/api/tables")
def list_tables() -> dict[str, str]:
    """Each table's name, and its SQL with the query parameters that it needs."""
    return {name: listing.query for name, listing in LISTINGS.items()}


@router.get("/api/tables/{name}.csv", response_class=StreamingResponse)
def table_as_csv(request: Request, name: str, values: Values) -> StreamingResponse:
    """All of a table's rows."""
    require(name in LISTINGS, "such table")
    with borrow(request) as connection:
        text = tables.statement(connection, name, values)
        columns = [
            column.name
            for column in connection.execute(f"select * from ({text}) listed limit 0").description
            or ()
        ]
        return as_csv(Rows(columns, connection.cursor().stream(text)), name)


def as_csv(table: Rows, name: str, *, for_excel: bool = False) -> StreamingResponse:
    """Spooled, so that a slow client holds no connection and a failure cuts no file short.

    Excel takes a file for UTF-8 only if it starts with a byte-order mark, which programs may not expect.
    """
    out = io.TextIOWrapper(tempfile.TemporaryFile(), "utf-8", newline="")  # noqa: SIM115
    out.write("\ufeff" if for_excel else "")
    write_csv(table, out)
    out.seek(0)

    def chunks(file: IO[str]) -> Iterator[str]:
        with file:
            yield from iter(lambda: file.read(1 << 16), "")

    return StreamingResponse(chunks(out), media_type="text/csv", headers=attachment(f"{name}.csv"))


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}


@router.get("/api/tables/{name}")
def table(request: Request, name: str, values: Values, page: Page = 1) -> dict[str, Any]:
    """A page of 50 rows, the SQL behind them, and whether there are `more`."""
    require(name in LISTINGS, "such table")
    with borrow(request) as connection:
        return dict(jsonable(vars(tables.fetch(connection, name, values, page))))


@router.get("/api/runs/{run_id}")
def run(request: Request, run_id: Id) -> dict[str, Any]:
    """A run, and whether it is stale."""
    with borrow(request) as connection:
        found = find_run(connection, run_id)
        return dict(jsonable(vars(found))) | {"stale": is_stale(connection, found)}


def differences(connection: Connection, first: int, second: int) -> list[dict[str, Any]]:
    a, b = find_run(connection, first), find_run(connection, second)
    return [vars(row) for row in compare_runs(connection, a, b) if row.part != "parameter"]


@router.get("/api/runs/{first}/differences/{second}.csv", response_class=StreamingResponse)
def differences_as_csv(request: Request, first: Id, second: Id) -> StreamingResponse:
    """How two runs' input and results differ."""
    with borrow(request) as connection:
        return as_csv(
            Rows.of(
                differences(connection, first, second),
                ["part", "item", "first", "second", "detail"],
            ),
            "differences",
        )


@router.get("/api/files/{file_id}", response_class=Response)
def original(request: Request, file_id: Id) -> Response:
    """A waveform's original, byte for byte."""
    with borrow(request) as connection:
        path, data = require(waveform_original(connection, file_id), f"waveform file {file_id}")
    return Response(
        data, media_type="application/octet-stream", headers=attachment(safe_name(path))
    )


def mappable_runs(connection: Connection, first: int | None, *, gridded: bool) -> list[store.Run]:
    """The newest first. Where there are too many, the published ones stay, and `first`."""
    run_ids = connection.execute(
        """select run_id from jiban.runs where kind = any(%s)
           and (not %s or parameters ->> 'n_cells' is distinct from '0')
           order by run_id is not distinct from %s desc, published desc, run_id desc limit %s""",
        [
            [kind for kind, chapter in chapters().items() if chapter.cells],
            gridded,
            first,
            _MOST_RUNS,
        ],
    )
    return store.runs_by_id(connection, [run_id for (run_id,) in run_ids])[::-1]


@router.get("/api/map")
def map_contents(request: Request, run: OptionalId = None) -> dict[str, Any]:
    """The archive's extent, its outline layers, and its gridded runs: the published, the newest, and `run`."""
    with borrow(request) as connection:
        return {
            "extent": vectors.extent(connection),
            "outlines": vectors.outline_names(connection),
            "runs": [
                {"run_id": each.run_id, "kind": each.kind, "label": run_label(connection, each)}
                for each in mappable_runs(connection, run, gridded=True)
            ],
        }


def cells_of(run: store.Run) -> Cells:
    found = chapters()[run.kind].cells if run.has_cells else None
    cells: Cells = require(found, f"layer in run {run.run_id}")
    return cells


def known_limits(
    request: Request, connection: Connection, grid_run: store.Run, scale: Scale, layer: StoredLayer
) -> tuple[float, float] | None:
    """Runs never change, so each range is found once."""
    known: dict[StoredLayer, tuple[float, float] | None] = request.app.state.ranges
    if layer not in known:
        known[layer] = layers.limits_of(connection, scale, layer, grid_run.parameters["n_cells"])
    return known[layer]


@router.get("/api/runs/{run_id}/layers")
def run_layers(request: Request, run_id: Id) -> dict[str, Any]:
    """A gridded run's bounds, and each layer's legend."""
    legends = {}
    with borrow(request) as connection:
        run = find_run(connection, run_id)
        grid_run = cells_of(run).grid_run(connection, run)
        for name, (scale, layer) in cells_of(run).layers(connection, run).items():
            if limits := known_limits(request, connection, grid_run, scale, layer):
                legends[name] = layers.legend(scale, limits)
    return {key: grid_run.parameters[key] for key in ("bounds", "size_m")} | {"layers": legends}


@router.get("/tiles/runs/{run_id}/{layer}/{z}/{x}/{y}.png", response_class=Response)
def run_tile(request: Request, run_id: Id, layer: str, z: Zoom, x: Id, y: Id) -> Response:
    """An XYZ tile, which QGIS can also show."""
    require(max(x, y) < 2**z, "such tile")
    with borrow(request) as connection:
        run = find_run(connection, run_id)
        grid_run = cells_of(run).grid_run(connection, run)
        scale, stored = require(cells_of(run).layers(connection, run).get(layer), "such layer")
        limits = require(
            known_limits(request, connection, grid_run, scale, stored), "value in this layer"
        )
        picture = layers.draw_tile(connection, grid_run, scale, stored, limits, z, x, y)
    return Response(picture, media_type="image/png")


@router.get("/tiles/{view}/{z}/{x}/{y}.mvt", response_class=Response)
def vector_tile(request: Request, view: str, z: Zoom, x: Id, y: Id, layer: Text = None) -> Response:
    """Of events, stations, boreholes or surveys; or `outline`, of a stored layer."""
    require(max(x, y) < 2**z and view in (*vectors.POINTS, "outline"), "such tile")
    with borrow(request) as connection:
        if view == "outline":
            return Response(vectors.outline_tile(connection, layer or "", z, x, y), media_type=_MVT)
        return Response(vectors.point_tile(connection, view, z, x, y), media_type=_MVT)


@router.get("/api/coastline", response_class=Response)
def coastline(request: Request, latitude: Latitude = None, longitude: Longitude = None) -> Response:
    """The land, as GeoJSON. It is fine around the archive's stations, or around the place given."""
    if latitude is not None and longitude is not None:
        box = vectors.box_around(latitude, longitude)
    else:
        with borrow(request) as connection:
            west, south, east, north = map(int, vectors.extent(connection) or (135, 35, 140, 40))
        box = (west, south, min(east, west + 20) + 1, min(north, south + 20) + 1)
    return Response(
        vectors.coastline(box),
        media_type="application/geo+json",
    )
