"""A finished figure's texts, put in the reader's language and broken to fit its width."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from jiban.language.matching import translated
from jiban.plotting.text_widths import text_width, wrapped

_LINE_SPACING = 1.25


def translate_texts(figure: Figure) -> None:
    # A caption that was placed by hand is in the reader's language, and already in pieces.
    placed = {text for text in figure.texts if not text.get_in_layout()}
    for text in figure.findobj(Text):
        if text not in placed:
            text.set_text(translated(text.get_text()))
    # Labels of ticks are made anew at each drawing.
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_locator(), FixedLocator):
            labels = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
            if labels != (said := list(map(translated, labels))):
                axis.set_ticklabels(said)


def fit_texts(figure: Figure) -> None:
    """Break long titles, and give a legend that is too wide fewer columns. The figure grows by as much."""
    width_pt, grown_pt = 72 * figure.get_figwidth(), 0.0
    for text in figure.texts:
        if text.get_in_layout():
            grown_pt += _break(text, width_pt - 12)
    for axes in figure.axes:
        if place := axes.get_subplotspec():
            share = len(place.colspan) / place.get_gridspec().ncols
            _break(axes.title, share * width_pt - 45)
    for legend in list(figure.legends):
        if legend.get_in_layout():
            grown_pt += _refold(figure, legend)
    figure.set_figheight(figure.get_figheight() + grown_pt / 72)


def _break(text: Any, room_pt: float) -> float:
    """Returns the height that it gained, in points."""
    size_pt, before = float(text.get_fontsize()), text.get_text().split("\n")
    lines = [line for each in before for line in wrapped(each, size_pt, room_pt) or [""]]
    if len(lines) > len(before):
        text.set(text="\n".join(lines), wrap=False)
    return (len(lines) - len(before)) * _LINE_SPACING * size_pt


def _refold(figure: Figure, legend: Any) -> float:
    """Returns the height that it gained, in points."""
    before = legend.get_window_extent()
    if before.width <= figure.bbox.width:
        return 0
    labels, size_pt = [text.get_text() for text in legend.texts], legend.texts[0].get_fontsize()
    column_pt = max(text_width(label, size_pt) for label in labels) + 5 * size_pt
    folded = figure.legend(
        legend.legend_handles,
        labels,
        loc="outside lower center",
        ncols=max(1, int(72 * figure.get_figwidth() / column_pt)),
        title=legend.get_title().get_text(),
        fontsize=size_pt,
        frameon=legend.get_frame_on(),
    )
    legend.remove()
    for text in folded.texts:
        _break(text, 72 * figure.get_figwidth() - 5 * size_pt)
    return float(folded.get_window_extent().height - before.height) * 72 / figure.dpi
