"""`jiban export`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from archive.errors import JibanError, UsageError
from jiban.cli import checks, flags, tree
from jiban.cli.flags import option
from jiban.cli.query import print_rows, query_text
from jiban.progress import step

log = logging.getLogger(__name__)

_QUAKEML = (".xml", ".qml", ".quakeml")


@tree.app.command()
@step("Exporting")
def export(
    context: typer.Context,
    what: Annotated[str, typer.Argument(help="A view, a query, contours, waveforms or originals.")],
    file: Annotated[Path | None, typer.Argument(help="The same as --output.")] = None,
    output: Annotated[
        Path | None, option("Default: standard output.", "FILE", None, "--output", "-o")
    ] = None,
    format: Annotated[
        str | None,
        option(
            "csv, json, parquet, gpkg, geojson, tif, netcdf, mseed, sac, at2 or quakeml. Default: from the file's name."
        ),
    ] = None,
    run: Annotated[int | None, option("Only this run's rows of the view.", "ID")] = None,
    record: Annotated[
        list[int] | None, option("Only this record.", "ID", "Waveforms and originals")
    ] = None,
    event: Annotated[
        str | None, option("Only this event's.", "EVENT", "Waveforms and originals")
    ] = None,
    quantity: Annotated[
        str,
        option(
            "acceleration, velocity, displacement or raw. unfiltered_displacement, unfiltered_velocity"
            " and unfiltered_acceleration keep the permanent displacement.",
            "NAME",
            "Waveforms and originals",
        ),
    ] = "acceleration",
    *,
    component: Annotated[
        str | None, option("Only ns, ew or ud.", "NAME", "Waveforms and originals")
    ] = None,
    threshold: Annotated[
        list[str] | None,
        option('Such as "si>60"; may be repeated. Default: round levels.', "LEVEL", "Contours"),
    ] = None,
    filled: Annotated[
        bool, option("The area above each level, in place of lines.", None, "Contours", "--filled")
    ] = False,
) -> None:
    """Write a view or a query to CSV, JSON, Parquet, GeoPackage or GeoJSON.

    mesh, shaking and ground_model also go to GeoTIFF and NetCDF, and events to QuakeML.
    waveforms go to miniSEED, SAC, AT2 or CSV.
    contours are those of a map. originals are the ingested files, byte for byte.
    """
    from jiban.export.tables import choose_format, export_to_file, of_run

    if file and output:
        raise UsageError("name the file once: after the query, or with --output")
    path, format, name = file or output, format and format.lower(), what.strip().lower()
    if (threshold or filled) and name != "contours":
        raise UsageError("--threshold and --filled go with contours")
    if component and name != "waveforms":
        raise UsageError("--component goes with waveforms")
    if path and name != "waveforms":  # those go to a file or a folder, by its name
        (checks.check_folder if name == "originals" else checks.check_file)("--output", path)
    if name in ("waveforms", "originals"):
        if path is None:
            raise UsageError(f"{name} need --output")
        motion = quantity, format, component and component.lower()
        written, path = _export_records(context, name, path, record or [], event, motion)
    elif record or event:
        raise UsageError(
            "--record and --event go with waveforms or originals; in a query, write: where ..."
        )
    elif name == "contours":
        if path is None:
            raise UsageError("contours need --output, such as contours.geojson")
        written = _export_contours(context, run, path, format, threshold, filled)
    elif path and (format == "quakeml" or (not format and path.suffix.lower() in _QUAKEML)):
        from jiban.export.seismic import write_quakeml

        if name != "events":
            raise UsageError("only events can be written as QuakeML")
        with flags.open_archive(context) as connection:
            written = f"{write_quakeml(connection, path)} events"
    elif path:
        chosen = choose_format(path, format)
        _require_run(context, run)
        written = export_to_file(
            flags.settings_of(context).location, query_text(what), run, path, chosen
        )
    else:
        query, chosen = of_run(what, run), choose_format(None, format)
        _require_run(context, run)
        return print_rows(context, query, chosen)
    log.info("wrote %s to %s", written, path)


def _require_run(context: typer.Context, run_id: int | None) -> None:
    """Or a mistyped id would give an empty file."""
    if run_id is not None:
        from analysis.runs.store import get_run
        from archive.database.connection import connect

        with connect(flags.settings_of(context).location) as connection:
            get_run(connection, run_id)


def _export_contours(
    context: typer.Context,
    run_id: int | None,
    path: Path,
    format: str | None,
    levels: list[str] | None,
    filled: bool,
) -> str:
    from analysis.runs.store import choose_gridded_run, choose_run
    from analysis.shaking.run import KIND as MAP
    from analysis.shaking.sites_thresholds import parse_thresholds
    from jiban.export.contours import contour_rows
    from jiban.export.tables import choose_format, write_rows

    thresholds = parse_thresholds(levels)
    if not format and path.suffix.lower() == ".json":
        format = "geojson"
    if (chosen := choose_format(path, format)) in ("tif", "netcdf"):
        raise UsageError("contours are no raster; name the file .geojson or .gpkg")
    with flags.open_archive(context) as connection:
        # A named map of sites alone is refused by `contour_rows`, in its own words.
        run = (choose_gridded_run if run_id is None else choose_run)(connection, MAP, run_id)
        rows = contour_rows(connection, run, thresholds, filled=filled)
    return f"{write_rows(rows, path, chosen, 'contours')} contours of run {run.run_id}"


def _export_records(
    context: typer.Context,
    name: str,
    path: Path,
    record_ids: list[int],
    event: str | None,
    motion: tuple[str, str | None, str | None],
) -> tuple[str, Path]:
    """What was written, and where. `motion` is the quantity, format and component."""
    from analysis.runs.events import find_event
    from archive.ingest.retrieve import export_originals
    from jiban.export.seismic import check_waveform_request, export_waveforms

    quantity, format, component = motion
    if name == "waveforms":
        to_file = check_waveform_request(quantity, path, format, component)
        (checks.check_file if to_file else checks.check_folder)("--output", path)
    with flags.open_archive(context) as connection:
        known = connection.execute(
            "select record_id from jiban.records where record_id = any(%s)", [record_ids]
        )
        if unknown := set(record_ids) - {row[0] for row in known}:
            raise JibanError(f"record {min(unknown)} does not exist; see the view records")
        if event or (name == "waveforms" and not record_ids):
            rows = connection.execute(
                """select record_id from jiban.records where dataset is null and failure is null
                   and (event_id = %(event)s or %(event)s::integer is null) order by 1""",
                {"event": event and find_event(connection, event)},
            )
            if not (record_ids := record_ids + [row[0] for row in rows]):
                raise JibanError("no such record has a waveform")
        if name == "originals":
            return f"{export_originals(connection, path, record_ids)} files", path
        with step("Writing records") as progress:
            n, files = export_waveforms(
                connection, record_ids, quantity, path, format, component, progress
            )
    if path.is_dir() or files == [path]:
        return f"{n} records", path
    return f"{', '.join(file.name for file in files)}, a file for each component,", path.parent
