"""`jiban events set`: an event's Mw, tectonic type, rake and rupture."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from archive.errors import UsageError
from archive.rows import Rows
from jiban.cli import flags, terminal
from jiban.cli.flags import Format, TextFormat, option
from jiban.cli.tree import events
from jiban.settings import parse_numbers

if TYPE_CHECKING:
    from archive.ruptures import Rupture

_PLANE = "A plane"


def _plane(
    centre: Annotated[
        str | None, option("Depth in km.", "LAT,LON,DEPTH", _PLANE, "--centre", "--center")
    ] = None,
    strike: Annotated[float | None, option("Clockwise from north.", "DEG", _PLANE)] = None,
    dip: Annotated[float | None, option("To the right of the strike.", "DEG", _PLANE)] = None,
    length: Annotated[float | None, option("Along the strike.", "KM", _PLANE)] = None,
    width: Annotated[float | None, option("Down the dip.", "KM", _PLANE)] = None,
) -> "Rupture | None":
    from archive.ruptures import Rupture

    if all(value is None for value in (centre, strike, dip, length, width)):
        return None
    if centre is None or strike is None or dip is None or length is None or width is None:
        raise UsageError("a plane needs all of --centre, --strike, --dip, --length and --width")
    if centre.count(",") != 2 or len(place := parse_numbers("--centre", centre)) != 3:
        raise UsageError(f"--centre is {centre!r}; give LAT,LON,DEPTH")
    return Rupture.plane(place[0], place[1], place[2], strike, dip, length, width)


@events.command("set")
@flags.expands("plane", _plane)
def set_(
    context: typer.Context,
    event: Annotated[str, typer.Argument(help="An id, an origin time, a day, or latest.")],
    *,
    mw: Annotated[float | None, option("Its moment magnitude.", "M")] = None,
    tectonic: Annotated[str | None, option("crustal, interface or slab.", "TYPE")] = None,
    rake: Annotated[
        float | None, option("0 is strike-slip, 90 reverse, -90 normal.", "DEG")
    ] = None,
    rupture: Annotated[
        Path | None, option("ShakeMap's JSON or text, an .fsp, or OpenQuake's XML.", "FILE")
    ] = None,
    plane: "Rupture | None",
    auto: Annotated[bool, option("Take back all that was set.", None, None, "--auto")] = False,
    format: Format = TextFormat.table,
) -> None:
    """State an event's Mw, tectonic type, rake or rupture, whatever files say later."""
    from analysis.runs.events import find_event
    from archive.ingest.rupture_decisions import set_source, unset_source

    if rupture and plane:
        raise UsageError("give --rupture or a plane, not both")
    if auto != all(value is None for value in (mw, tectonic, rake, rupture, plane)):
        raise UsageError(
            "give either --auto, or any of --mw, --tectonic, --rake, --rupture and a plane"
        )
    with flags.open_archive(context) as connection:
        event_id = find_event(connection, event)
        if auto:
            unset_source(connection, event_id)
        else:
            tectonic = tectonic and tectonic.strip().lower()
            set_source(
                connection,
                event_id,
                mw=mw,
                tectonic=tectonic,
                rake_deg=rake,
                rupture=rupture or plane,
            )
        cursor = connection.execute(
            """select s.*, area_km2, dip_deg, top_km, bottom_km, source from jiban.event_sources s
               left join jiban.ruptures using (rupture_id) where s.event_id = %s""",
            [event_id],
        )
        terminal.show(Rows.fetched(cursor), format)
