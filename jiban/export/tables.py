"""Write a view, a query or a run to a file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from archive.database.connection import Location
from archive.database.query import run_query
from archive.drafts import replacing
from archive.errors import UsageError
from archive.rows import Rows
from jiban.export.text import WRITERS
from jiban.progress import step

SUFFIXES = {
    ".csv": "csv",
    ".json": "json",
    ".geojson": "geojson",
    ".parquet": "parquet",
    ".gpkg": "gpkg",
    ".tif": "tif",
    ".tiff": "tif",
    ".nc": "netcdf",
}
_VECTORS = ("gpkg", "geojson")


def choose_format(path: Path | None, named: str | None) -> str:
    chosen = named or (SUFFIXES.get(path.suffix.lower()) if path else "csv")
    if chosen not in SUFFIXES.values():
        raise UsageError(f"name the file {' or '.join(SUFFIXES)}, or give one of them as --format")
    if path is None and chosen not in WRITERS:
        raise UsageError(f"{chosen} needs a file: add --output FILE")
    return str(chosen)


def _view_name(query: str) -> str | None:
    name = query.strip().lower().removeprefix("jiban.")
    return name if name.isascii() and name.isidentifier() else None


def of_run(query: str, run_id: int | None) -> str:
    """A view's rows in one run."""
    if run_id is None:
        return query
    if not (view := _view_name(query)):
        raise UsageError("--run goes with a view's name; in a query, write: where run_id = ...")
    return f'select * from jiban."{view}" where run_id = {run_id:d}'


def export_to_file(
    location: Location, query: str, run_id: int | None, path: Path, format: str
) -> str:
    """Returns what was written, in words."""
    view = _view_name(query)
    if format in ("tif", "netcdf", *_VECTORS):
        from jiban.export.rasters import write_cells  # noqa: PLC0415

        run_id = write_cells(location, view, run_id, path, format)
        if format not in _VECTORS:
            return f"run {run_id}"
    with run_query(location, of_run(query, run_id)) as found:
        count = write_rows(found, path, format, view or "query")
    return f"{count} rows" + (f" of run {run_id}" if run_id else "")


def write_rows(found: Rows, path: Path, format: str, layer: str) -> int:
    """Returns their number. `layer` names them in a GeoPackage."""
    count = 0
    with step("Writing rows") as progress, replacing(path) as draft:

        def counted() -> Iterator[Sequence[Any]]:
            nonlocal count
            for row in found.rows:
                count += 1
                progress(count, None)
                yield row

        table = replace(found, rows=counted())
        if format == "parquet":
            from jiban.export.parquet import write_parquet  # noqa: PLC0415

            write_parquet(table, draft)
        elif format == "gpkg":
            from jiban.export.geopackage import write_geopackage  # noqa: PLC0415

            write_geopackage(table, draft, layer)
        elif format == "geojson":
            from jiban.export.geojson import write_geojson  # noqa: PLC0415

            with draft.open("w", encoding="utf-8", newline="") as out:
                write_geojson(table, out)
        else:
            with draft.open("w", encoding="utf-8", newline="") as out:
                WRITERS[format](table, out)
    return count
