"""Flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analysis.runs.selection import Selection, parse_box, parse_time
from archive.errors import UsageError
from jiban.cli import checks
from jiban.progress import step
from jiban.settings import Settings, parse_numbers

if TYPE_CHECKING:
    from archive.database.connection import Connection

_LACKED = "What the files lack"
Command = Callable[..., None]


class TextFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def option(
    help: str, metavar: str | None = None, panel: str | None = None, *names: str, check: Any = None
) -> Any:
    """`check` is one of `checks`."""
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel, callback=check)


Format = Annotated[TextFormat, typer.Option(help="How to print the results.", case_sensitive=False)]
Plot = Annotated[
    Path | None,
    typer.Option(help="Draw it, as PNG, SVG or PDF.", metavar="FILE", callback=checks.picture),
]
Name = Annotated[
    str,
    option(
        "A label for the run. One run per kind and name can be published.", check=checks.run_name
    ),
]
Publish = Annotated[bool, option("Publish the result.", None, None, "--publish")]
Reference = Annotated[
    str | None,
    option(
        "CODE, or CODE:borehole for its deepest sensor; several, with commas, for their average. "
        "Without it, the network's mean.",
        "STATION",
    ),
]
Measures = Annotated[
    str | None,
    option(
        "sa, psa, sv, sd, pga, pgv, si, jma_intensity, ...; several with commas. Default: sa.",
        check=checks.measures,
    ),
]
Component = Annotated[
    str | None,
    option(
        "ns, ew, ud, geomean, rotd50, rotd100, radial or transverse; for a fit, several with commas. Default: geomean.",
        check=checks.components,
    ),
]
Periods = Annotated[
    str | None, option("In s, with commas. Default: 99 from 0.02 to 10.", "0.1,1", "Processing")
]


def open_archive(context: typer.Context) -> "Connection":
    from archive.database.connection import connect
    from archive.database.partly import warn_if_partly_processed

    with step("Opening the archive"):
        connection = connect(settings_of(context).location)
    warn_if_partly_processed(connection)
    return connection


def settings_of(context: typer.Context) -> Settings:
    settings: Settings = context.obj()
    return settings


def expands(name: str, build: Callable[..., object]) -> Callable[[Command], Command]:
    """Replace a command's parameter `name` by `build`'s flags, and pass it what `build` returns."""
    flags = inspect.signature(build).parameters

    def decorate(command: Command) -> Command:
        own = {k: p for k, p in inspect.signature(command).parameters.items() if k != name}
        added = [p.replace(kind=p.KEYWORD_ONLY) for k, p in flags.items() if k not in own]

        @functools.wraps(command)
        def expanded(**given: Any) -> None:
            built = build(**{key: given[key] for key in flags})
            command(**{key: given[key] for key in own}, **{name: built})

        parameters = [*own.values(), *added]
        expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        expanded.__annotations__ = {p.name: p.annotation for p in parameters}
        return expanded

    return decorate


def split_names(given: list[str] | None) -> tuple[str, ...] | None:
    """From a flag that is repeated, or holds commas."""
    return (
        tuple(sorted({name.strip() for names in given or () for name in names.split(",")})) or None
    )


def _selection(
    since: Annotated[
        str | None, option("Events from this UTC day on.", "DATE", "Selection")
    ] = None,
    until: Annotated[
        str | None, option("Events through this UTC day.", "DATE", "Selection")
    ] = None,
    bbox: Annotated[str | None, option("Stations in this box.", "W,S,E,N", "Selection")] = None,
    min_magnitude: Annotated[float | None, option("Smallest magnitude.", "M", "Selection")] = None,
    max_magnitude: Annotated[float | None, option("Largest magnitude.", "M", "Selection")] = None,
    max_depth: Annotated[float | None, option("Deepest hypocentre.", "KM", "Selection")] = None,
    max_distance: Annotated[
        float | None, option("Longest hypocentral distance.", "KM", "Selection")
    ] = None,
    network: Annotated[
        list[str] | None, option("Such as K-NET; several with commas.", "NAME", "Selection")
    ] = None,
    placement: Annotated[str | None, option("surface or borehole.", "PLACE", "Selection")] = None,
    keep_flag: Annotated[
        list[str] | None, option("Keep records with this quality flag.", "FLAG", "Selection")
    ] = None,
) -> Selection:
    return Selection(
        since=None if since is None else parse_time(since),
        until=None if until is None else parse_time(until, end_of_day=True),
        bbox=None if bbox is None else parse_box(bbox),
        min_magnitude=min_magnitude,
        max_magnitude=max_magnitude,
        max_depth_km=max_depth,
        max_distance_km=max_distance,
        networks=split_names(network),
        keep_flags=split_names(keep_flag),
        placement=placement and placement.lower(),
    )


def _processing(
    context: typer.Context,
    periods: Periods = None,
    dampings: Annotated[
        str | None, option("Fractions of critical. Default: 0.05.", "0.02,0.05", "Processing")
    ] = None,
    highpass_hz: Annotated[
        float | None, option("One corner for all, not each record's own.", "HZ", "Processing")
    ] = None,
    lowpass_hz: Annotated[float | None, option("Default: none.", "HZ", "Processing")] = None,
    threads: Annotated[int | None, option("Default: one a core.", "N", "Processing")] = None,
) -> Settings:
    settings = settings_of(context).with_flags(
        periods=periods,
        dampings=dampings,
        highpass_hz=highpass_hz,
        lowpass_hz=lowpass_hz,
        threads=threads,
    )
    _ = settings.processing  # refuse bad values before anything is stored
    return settings


def _site_rules(
    min_records: Annotated[int, option("Fewest records for a factor.", "N", "Site factors")] = 3,
    max_pga: Annotated[
        float, option("Leave out stronger records; inf keeps all.", "GAL", "Site factors")
    ] = 100.0,
    band: Annotated[
        str, option("Periods that T1 and Gp fit, in s.", "LOW,HIGH", "Site factors")
    ] = "0.1,2",
    event_terms: Annotated[
        bool, option("Remove each event's own term first.", None, "Site factors", "--event-terms")
    ] = False,
) -> dict[str, Any]:
    return {
        "event_terms": event_terms,
        "min_records": min_records,
        "max_pga_gal": None if max_pga == float("inf") else max_pga,
        "band_s": parse_numbers("--band", band),
    }


def _reading(
    column_map: Annotated[
        Path | None, option("A TOML file that names a flatfile's columns.", "FILE", "Reading")
    ] = None,
    layer: Annotated[
        str | None, option("The geology layer's name. Default: the file's.", "NAME", "Reading")
    ] = None,
    class_field: Annotated[
        str | None, option("The field that holds a layer's classes.", "FIELD", "Reading")
    ] = None,
    crs: Annotated[
        str | None, option("A layer's coordinate system, such as EPSG:6677.", "CODE", "Reading")
    ] = None,
    sidecar: Annotated[
        Path | None, option("A TOML file of facts that the files lack.", "FILE", "Reading")
    ] = None,
) -> dict[str, Any]:
    from archive.formats.facts import load_sidecar
    from archive.formats.flatfiles.column_map import load_column_map
    from archive.formats.gis.features import layer_options

    options = layer_options(layer, class_field, crs)
    options |= {"sidecar": load_sidecar(sidecar)} if sidecar else {}
    return options | ({"column_map": load_column_map(column_map)} if column_map else {})


def _facts(
    station: Annotated[str | None, option("The station's code.", "CODE", _LACKED)] = None,
    network: Annotated[str | None, option("Its network.", "NAME", _LACKED)] = None,
    position: Annotated[
        str | None, option("In degrees and m.", "LAT,LON[,ELEVATION]", _LACKED)
    ] = None,
    depth: Annotated[float | None, option("Of the sensor.", "M", _LACKED)] = None,
    units: Annotated[str | None, option("gal, m/s2, g, ...", "UNIT", _LACKED)] = None,
    scale: Annotated[float | None, option("Units per count.", "N", _LACKED)] = None,
    rate: Annotated[float | None, option("Samples a second.", "HZ", _LACKED)] = None,
    direction: Annotated[str | None, option("ns, ew, ud, or an azimuth.", "NAME", _LACKED)] = None,
    columns: Annotated[str | None, option("Of plain columns.", "time,ns,ew,ud", _LACKED)] = None,
    start_time: Annotated[str | None, option("Of the first sample.", "TIME", _LACKED)] = None,
    event: Annotated[str | None, option("The earthquake.", "TIME,LAT,LON,DEPTH,M", _LACKED)] = None,
    timezone: Annotated[str | None, option("Of times without one.", "ZONE", _LACKED)] = None,
    time_format: Annotated[
        str | None, option("Of times not year first.", "%d/%m/%Y ...", _LACKED)
    ] = None,
) -> dict[str, Any]:
    from archive.formats.facts import check_facts

    given: dict[str, Any] = {
        "station": station,
        "network": network,
        "depth_m": depth,
        "units": units,
    }
    given |= {"scale": scale, "sampling_hz": rate, "columns": columns, "start_time": start_time}
    given |= {"timezone": timezone, "time_format": time_format}
    if position:
        given |= zip(
            ("latitude", "longitude", "elevation_m"),
            parse_numbers("--position", position),
            strict=False,
        )
    if direction and direction[-1].isdigit() and not direction[0].isalpha():
        [given["azimuth_deg"]] = parse_numbers("--direction", direction.replace(",", "."))
    elif direction:
        given["component"] = direction
    if event:
        time, _, rest = event.partition(",")
        numbers = zip(
            ("latitude", "longitude", "depth_km", "magnitude"),
            parse_numbers("--event", rest),
            strict=False,
        )
        given["event"] = {"time": time, **dict(numbers)}
    facts = check_facts({key: value for key, value in given.items() if value is not None})
    return {"facts": facts} if facts else {}


def _area(
    bbox: Annotated[str | None, option("Default: the box of the data.", "W,S,E,N", "Area")] = None,
    polygon: Annotated[Path | None, option("A GIS file's polygons.", "FILE", "Area")] = None,
    crs: Annotated[str | None, option("Of that file, if it states none.", "CODE", "Area")] = None,
) -> object:
    import shapely

    from archive.formats.gis.files import read_area

    if bbox and polygon:
        raise UsageError("give --bbox or --polygon, not both")
    if bbox is None:
        return polygon and read_area(polygon, crs)
    if (box := parse_box(bbox))[0] > box[2]:
        raise UsageError("an area cannot cross the date line; the order is west,south,east,north")
    return shapely.box(*box)


takes_area = expands("area", _area)
takes_facts = expands("facts", _facts)
selects = expands("selection", _selection)
processes = expands("settings", _processing)
takes_site_rules = expands("rules", _site_rules)
reads_files = expands("options", _reading)


PathVs = Annotated[float, option("S velocity along the path, for Q.", "KM/S")]


Folds = Annotated[int, option("Groups of events, each left out in turn.", "N", check=checks.folds)]
