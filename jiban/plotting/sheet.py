"""What lets a map stand alone: its title and run above it, and its legend, warnings and credit below."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from analysis.places.outlines import CREDIT
from analysis.runs import kinds, store
from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.invented import holds_invented
from jiban.language.matching import translated
from jiban.language.phrases import say
from jiban.language.reader import reader, shown_time
from jiban.plotting.frame import Frame
from jiban.plotting.phone import WIDTH_IN, fit_phone
from jiban.plotting.style import Destination, picture
from jiban.plotting.text_widths import text_width, wrapped

_MARGIN_PT, _LEADING, _LEGEND_PT = 8, 1.35, 8
# Of a panel: its width, and how much of that and of its height is not the map itself.
_PANEL_IN, _BESIDE_IN, _ABOVE_AND_BELOW_IN = 4.9, 1.25, 0.55


class Caption(NamedTuple):
    """In the reader's language. `about` are lines under the title; `alarm` shows the title in red."""

    title: str
    about: Sequence[str] = ()
    warnings: Sequence[str] = ()
    alarm: bool = False


class _Line(NamedTuple):
    text: str
    size_pt: float
    colour: str = "k"
    indent_pt: float = 0


def run_line(run: Run) -> str:
    """Whether it is published is not said, since a picture outlives that."""
    made = shown_time(run.created_at, seconds=False)
    return say("jiban run {run} ({name}), made {time}", run=run.run_id, name=run.name, time=made)


def run_warnings(connection: Connection, run: Run) -> list[str]:
    """Those stored with the run, and those that commands print about it and what it built on."""
    said = []
    if kinds.is_stale(connection, run):
        said.append(say("this run is stale: its input has changed since it was made"))
    return said + stored_warnings(connection, run)


def stored_warnings(connection: Connection, run: Run) -> list[str]:
    """`run_warnings` without staleness, which can take a second to learn."""
    said = []
    if holds_invented(connection):
        said.append(say("the archive holds the demo's synthetic records, of no real earthquake"))
    for each in [run, *store.runs_by_id(connection, run.built_on)]:
        if each.with_sea_floor:
            said.append(say("run {run} counts sea-floor sensors as land", run=each.run_id))
    notes = [*run.notes, *kinds.kind_of(run).result_warnings(connection, run)]
    return said + [translated(note) for note in notes]


@contextmanager
def map_sheet(
    path: Destination, frame: Frame, caption: Caption, count: int = 1, columns: int = 1
) -> Iterator[list[Any]]:
    """`count` empty axes, each of a size for this frame and a colour bar. On a phone they form one column."""
    columns = 1 if reader().narrow else min(columns, count)
    rows = -(-count // columns)
    panel_in = WIDTH_IN if reader().narrow else 7 if columns == 1 else _PANEL_IN
    height_in = (panel_in - _BESIDE_IN) * frame.tallness + _ABOVE_AND_BELOW_IN
    with picture(path, panel_in * columns, height_in * rows) as figure:
        yield [figure.add_subplot(rows, columns, n + 1) for n in range(count)]
        add_caption(figure, caption)


def add_caption(figure: Any, caption: Caption) -> None:
    """Call it last. The figure grows to hold the caption, and a legend of all that has a label."""
    if reader().narrow:
        fit_phone(figure)  # first, since the lines break at its width
    width_pt, panels_pt = figure.get_size_inches() * 72
    room_pt = width_pt - 2 * _MARGIN_PT
    colour = "#b00020" if caption.alarm else "k"
    above = [_Line(t, 13, colour) for t in wrapped(caption.title, 13, room_pt)]
    above += [_Line(t, 8.5, "0.2") for each in caption.about for t in wrapped(each, 8.5, room_pt)]
    below = [_Line(say("Warnings"), 8.5, "#8a4b00")] if caption.warnings else []
    for warning in caption.warnings:
        first, *rest = wrapped(warning, 7.5, room_pt - 8)
        below += [_Line(f"• {first}", 7.5), *(_Line(t, 7.5, indent_pt=6.8) for t in rest)]
    credit = say("Shores, borders and towns: {credit}", credit=CREDIT)
    below += [_Line(text, 6.5, "0.4") for text in wrapped(credit, 6.5, room_pt)]

    entries = _legend_entries(figure)
    columns = _legend_columns(list(entries), room_pt)
    legend_pt = -(-len(entries) // columns) * 1.6 * _LEGEND_PT + _MARGIN_PT
    head_pt, foot_pt = (_MARGIN_PT + sum(_LEADING * n.size_pt for n in p) for p in (above, below))
    head_pt += _MARGIN_PT / 2
    height_pt = head_pt + panels_pt + legend_pt + foot_pt
    figure.set_figheight(height_pt / 72)
    figure.get_layout_engine().set(
        rect=(0, (foot_pt + legend_pt) / height_pt, 1, panels_pt / height_pt)
    )
    _write(figure, above, height_pt - _MARGIN_PT)
    _write(figure, below, foot_pt)
    figure.legend(
        entries.values(),
        entries,
        loc="upper left",
        bbox_to_anchor=(_MARGIN_PT / width_pt, (foot_pt + legend_pt - 2) / height_pt),
        ncols=columns,
        fontsize=_LEGEND_PT,
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        columnspacing=1.2,
        handletextpad=0.5,
    ).set_in_layout(False)


def _legend_entries(figure: Any) -> dict[str, Any]:
    """By label, each once. What was drawn last, and matters most, comes first."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    return dict(sorted(entries.items(), key=lambda entry: -entry[1].get_zorder()))


def _legend_columns(labels: list[str], room_pt: float) -> int:
    """Those of the fewest rows that fit. Matplotlib fills one column after another."""
    widths = np.array([text_width(label, _LEGEND_PT) + 3.7 * _LEGEND_PT for label in labels])
    for rows in range(1, len(labels)):
        columns = -(-len(labels) // rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room_pt:
            return columns
    return 1


def _write(figure: Any, lines: Sequence[_Line], top_pt: float) -> None:
    width_pt, height_pt = figure.get_size_inches() * 72
    for line in lines:
        top_pt -= _LEADING * line.size_pt
        place = (_MARGIN_PT + line.indent_pt) / width_pt, (top_pt + 0.4 * line.size_pt) / height_pt
        style = {"size": line.size_pt, "color": line.colour}
        figure.text(*place, line.text, in_layout=False, **style)
