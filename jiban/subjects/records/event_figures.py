"""Where one event shook."""

from pathlib import Path

import numpy as np

from analysis.runs.observations import Quantity
from analysis.shaking.events import map_of_event
from archive.database.connection import Connection, one
from archive.errors import TooLittleDataError
from jiban.language.phrases import say
from jiban.plotting.basemap import draw_base
from jiban.plotting.frame import Frame
from jiban.plotting.maps import add_bar, colours_for
from jiban.plotting.scales import Scale
from jiban.plotting.sheet import Caption, map_sheet
from jiban.plotting.style import quantity_label
from jiban.subjects.records.event_levels import observed
from jiban.subjects.shaking import overlays
from jiban.subjects.shaking.caption import event_title
from jiban.subjects.shaking.figures import plot_map
from jiban.subjects.shaking.source_marks import event_source_marks

_INTENSITY = Quantity("jma_intensity", "vector")


def plot_event_map(
    connection: Connection, event_id: int, path: Path, period_s: float = 0.3
) -> None:
    """Its shaking map. With none, its stations: by a peak measure, and by the spectrum at this period."""
    if run := map_of_event(connection, event_id):
        return plot_map(connection, run, path)
    panels, drawn = [], set()
    for quantity, own_s, records, levels, at_surface in observed(
        connection, event_id, period_s, [_INTENSITY]
    ):
        kept = np.flatnonzero(at_surface & np.isfinite(levels + records.latitude))
        if len(kept := kept[np.argsort(-levels[kept], kind="stable")]):
            values = levels[kept] if quantity.additive else 10 ** levels[kept]
            label = quantity_label(quantity.measure, own_s)
            scale = Scale(label, "jma") if quantity.additive else Scale(label, "YlOrRd", True)
            no_outliers = np.zeros(len(kept))
            panels.append(
                (
                    scale,
                    np.array(
                        [records.latitude[kept], records.longitude[kept], values, no_outliers]
                    ),
                )
            )
            drawn |= set(records.record_id[kept])
    if not panels:
        raise TooLittleDataError("no surface record has both a position and a usable value")
    source = event_source_marks(connection, event_id)
    frame = Frame.around(*np.hstack([stations[:2] for _, stations in panels]))
    frame = overlays.with_source(frame, source).well_shaped()
    with map_sheet(
        path, frame, _caption(connection, event_id, len(drawn)), len(panels), 2
    ) as all_axes:
        for axes, (scale, stations) in zip(all_axes, panels, strict=True):
            marks, shades = draw_base(axes, frame), colours_for(scale, [], stations[2])
            add_bar(axes, scale, shades)
            overlays.draw_source(axes, marks, source)
            overlays.draw_stations(marks, shades, stations)


def _caption(connection: Connection, event_id: int, drawn: int) -> Caption:
    query = "select count(*) from jiban.records where event_id = %s and placement = 'surface'"
    total, warnings = one(connection, query, [event_id]), []
    if total > drawn:
        warnings.append(
            say(
                "{count} of {total} surface records are not drawn: flagged, excluded, or with no position or value",
                count=f"{total - drawn:,}",
                total=f"{total:,}",
            )
        )
    about = say("What stations at the surface recorded. Nothing is estimated between them.")
    return Caption(event_title(connection, event_id), [about], warnings)
