"""Colour scales that the pictures and the viewer share."""

from typing import NamedTuple

from jiban.language.reader import reader


class Scale(NamedTuple):
    """`colours` is a name of Matplotlib's, or `jma`."""

    label: str
    colours: str
    logarithmic: bool = False


# JMA's classes of intensity: each one's name, where it starts, and its colour in JMA's own maps.
JMA_CLASSES = (
    ("0", -10.0, "#ffffff"),
    ("1", 0.5, "#f2f2ff"),
    ("2", 1.5, "#00aaff"),
    ("3", 2.5, "#0041ff"),
    ("4", 3.5, "#fae696"),
    ("5−", 4.5, "#ffe600"),
    ("5+", 5.0, "#ff9900"),
    ("6−", 5.5, "#ff2800"),
    ("6+", 6.0, "#a50021"),
    ("7", 6.5, "#b40068"),
)
# JMA rounds to two decimals before it cuts to one.
JMA_EDGES = [start - 0.005 for _, start, _ in JMA_CLASSES] + [10.0]

# Not blue, which is the sea.
DEVIATION = "Purples"


def jma_class_names() -> list[str]:
    """Such as 5−, which in Japanese is 5弱."""
    signs = str.maketrans("−+", "弱強") if reader().language == "ja" else {}
    return [name.translate(signs) for name, _, _ in JMA_CLASSES]


# By band. All are safe for colour-blind readers.
MESH = {
    "t1_s": Scale("T1 (s)", "viridis", True),
    "gp": Scale("Gp (ratio)", "viridis", True),
    "pga": Scale("PGA factor", "viridis", True),
    "pgv": Scale("PGV factor", "viridis", True),
    "si": Scale("SI factor", "viridis", True),
    "jma_intensity": Scale("Added intensity", "viridis"),
}
MODEL = {
    "avs30_m_s": Scale("AVS30 (m/s)", "viridis"),
    "bedrock_depth_m": Scale("Bedrock depth (m)", "YlGnBu"),
    "t0_s": Scale("Natural period (s)", "YlGnBu"),
    "delta_intensity": Scale("ΔI (intensity)", "YlOrRd"),
    "pgv_factor": Scale("PGV factor", "YlOrRd"),
    "bedrock_sigma_m": Scale("Deviation of bedrock depth (m)", DEVIATION),
    "delta_si": Scale("ΔSI (cm/s)", "YlOrRd"),
    "t1_s": MESH["t1_s"],
    "gp": MESH["gp"],
    "avs30_sigma": Scale("Deviation of AVS30 (log10)", DEVIATION),
    "nearest_data_m": Scale("Distance to data (m)", DEVIATION),
}
