"""The records that a search found, by magnitude and distance."""

from pathlib import Path

import numpy as np
from matplotlib.lines import Line2D

from analysis.record_selection.browse import Spots
from jiban.language.phrases import say
from jiban.language.reader import reader
from jiban.plotting.scales import JMA_CLASSES, JMA_EDGES, jma_class_names
from jiban.plotting.style import log_axis, picture

# A site above a rupture is at 0 km, which a logarithmic axis lacks.
_NEAREST_KM = 0.1
_UNKNOWN, _PLAIN = "#9aa3ab", "#0072b2"


def plot_found(spots: Spots, distance_label: str, path: Path) -> None:
    """Coloured by JMA's class, the strongest on top. The title counts what could not be drawn as it is."""
    placed = np.isfinite(spots.magnitude + spots.distance_km)
    magnitude, distance_km, intensity, n_records = (values[placed] for values in spots)
    remarks = [say("Records drawn: {n}", n=f"{n_records.sum():,.0f}")]
    if n := spots.n_records[~placed].sum():
        remarks.append(say("Not drawn, for want of a magnitude or distance: {n}", n=f"{n:,.0f}"))
    if n := n_records[distance_km < _NEAREST_KM].sum():
        remarks.append(say("Nearer than 0.1 km, and drawn there: {n}", n=f"{n:,.0f}"))
    if placed.any() and np.isnan(intensity).all():
        remarks.append(say("None has an intensity"))
    narrow = reader().narrow
    with picture(path, *((4.2, 4.4) if narrow else (10, 4.2))) as figure:
        axes = figure.subplots()
        axes.set_title(("\n" if narrow else "   ·   ").join(remarks), loc="left", fontsize=9)
        if not placed.any():
            axes.set_axis_off()
            return
        # Class -1 is the unknown.
        classes = np.where(np.isnan(intensity), -1, np.digitize(intensity, JMA_EDGES[1:-1]))
        present = np.unique(classes).tolist()
        size = float(np.interp(np.log10(len(classes)), [2, 4.3], [6, 2.5]))
        handles: list[Line2D] = []
        for k in present:
            name = jma_class_names()[k] if k >= 0 else say("unknown")
            colour = JMA_CLASSES[k][2] if k >= 0 else _UNKNOWN
            handles += axes.plot(
                np.maximum(distance_km[classes == k], _NEAREST_KM),
                magnitude[classes == k],
                "o",
                label=name,
                markersize=size,
                markerfacecolor=_PLAIN if present == [-1] else colour,
                markeredgecolor="#333333",
                markeredgewidth=size / 15,
            )
        axes.set_xscale("log")
        axes.autoscale_view()
        log_axis(axes, "x", distance_label)
        # One event's records would otherwise get an axis of hundredths.
        axes.set(ylabel=say("Magnitude"), ylim=(magnitude.min() - 0.3, magnitude.max() + 0.3))
        if present != [-1]:
            figure.legend(
                handles=handles if narrow else handles[::-1],
                title=say("Intensity class"),
                loc="outside lower center" if narrow else "outside right center",
                ncols=6 if narrow else 1,
                markerscale=7 / size,
                columnspacing=0.6,
                handletextpad=0.1,
                frameon=False,
            )
