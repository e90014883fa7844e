"""What all pictures share: their style, their axes and how they are saved."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager, rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from archive.drafts import replacing
from archive.vocabulary import UNITS
from jiban.language.reader import reader
from jiban.plotting.lettering import fit_texts, translate_texts
from jiban.plotting.phone import fit_phone

Destination = Path | tuple[Path, ...]
# Okabe and Ito's colours, then Tol's: both suit colour-blind readers.
_COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#332288",
    "#999933",
    "#882255",
    "#777777",
)
_NAMES = {
    "sa": "Sa",
    "sv": "Sv",
    "sd": "Sd",
    "arias": "Arias intensity",
    "d5_95": "D5-95",
    "jma_intensity": "JMA intensity",
}


@cache
def _style() -> Any:
    # Names are often Japanese. Importing the font's package would change Matplotlib's own settings.
    package = find_spec("matplotlib_fontja")
    font_manager.fontManager.addfont(
        Path(str(package and package.origin)).with_name("fonts") / "ipaexg.ttf"
    )
    return {
        "text.parse_math": False,  # a name from a file is text, never mathematics
        "font.size": 9,
        "font.family": ["DejaVu Sans", "IPAexGothic"],
        "grid.alpha": 0.3,
        "axes.prop_cycle": rcsetup.cycler(color=_COLOURS),
    }


@contextmanager
def picture(path: Destination, width_in: float, height_in: float) -> Iterator[Figure]:
    """A figure that is saved when the block ends, in the format of each path's suffix.

    Draw it in English and for a desk: it is then translated and rearranged for its reader.
    """
    with matplotlib.rc_context(_style()):
        figure = Figure((width_in, height_in), dpi=130, layout="constrained")
        yield figure
        if (who := reader()).language != "en":
            translate_texts(figure)
        if who.narrow:
            fit_phone(figure)
        if who.narrow or who.language != "en":
            fit_texts(figure)
        # Left to itself, `savefig` draws once more to lay out, and does so for each file.
        if figure.axes:
            (figure.get_layout_engine() or ConstrainedLayoutEngine()).execute(figure)
        figure.set_layout_engine(None)
        for each in path if isinstance(path, tuple) else [path]:
            with replacing(each) as draft:
                figure.savefig(draft, dpi=figure.dpi)


def thinned(axes: Any, x: Any, y: Any, most: int = 100_000) -> tuple[Any, Any]:
    """At most so many of a scatter's points, since a figure keeps several copies of each. The panel says so."""
    step = -(-len(x) // most)
    if step <= 1:
        return x, y
    remark = f"1 dot in {step} is drawn; means are of all"
    axes.text(0.98, 0.03, remark, fontsize=7, ha="right", transform=axes.transAxes)
    return x[::step].copy(), y[::step].copy()


def log_axis(axes: Axes, which: str, label: str) -> None:
    """A logarithmic axis with plain numbers."""
    axes.set(**{f"{which}scale": "log", f"{which}label": label})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = sorted(axis.get_view_interval())
    decades = ticker.LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,))
    axis.set_major_locator(ticker.MaxNLocator(6) if high < 4 * low else decades)
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())
    axes.grid(visible=True)


def plain_bar(bar: Any) -> None:
    """Round numbers on a logarithmic colour bar."""
    bar.locator = (
        ticker.LogLocator(subs=(1, 2, 5)) if bar.vmax > 8 * bar.vmin else ticker.MaxNLocator(6)
    )
    bar.minorticks_off()


def quantity_label(measure: str, period_s: float | None = None) -> str:
    """Such as Sa at 0.3 s (gal)."""
    at = f" at {period_s:g} s" if period_s else ""
    unit = f" ({UNITS[measure]})" if UNITS[measure] else ""
    return _NAMES.get(measure, measure.upper()) + at + unit
