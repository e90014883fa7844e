"""How site-response runs are shown."""

from analysis.site_response.run import KIND
from jiban.presentation import Chapter, Figure, Listing, Page, rows_of, run_rows
from jiban.subjects.site_response import figures
from jiban.subjects.site_response.boring_figure import plot_boring
from jiban.subjects.site_response.findings import findings

_BORINGS = (
    "select borehole_id, name, latitude, longitude, elevation_m, depth_m, flags from boreholes"
)
_PROFILES = "select profile_id, origin, avs30_m_s, bedrock_depth_m, t0_s, flags, borehole_id, run_id from profiles"


CHAPTER = Chapter(
    kind=KIND,
    title="Site factors beside theory",
    method="Each site's observed over calculated spectrum is set beside the linear transfer function of its profile.",
    findings=findings,
    rows=rows_of("select * from jiban.site_responses where run_id = %(id)s order by station"),
    figures={
        "main": Figure("O/C beside the transfer function.", figures.plot_site_responses),
    },
    listings={
        **run_rows(
            "site_responses",
            "Peaks",
            "station, observed_peak_hz, theory_peak_hz, observed_peak, theory_peak, correlation",
            "1",
        ),
    },
)
PAGES = [
    Page(
        name="borehole",
        plural="boreholes",
        title="Boring {name}",
        hint="`jiban ingest FOLDER` loads boring files.",
        figures={"log": Figure("Its log, with N and Vs.", plot_boring)},
        tables=["borehole-layers", "borehole-spt", "borehole-profiles"],
    )
]
LISTINGS = {
    "boreholes": Listing("Borings", f"{_BORINGS}\norder by borehole_id"),
    "borehole": Listing("Boring", f"{_BORINGS}\nwhere borehole_id = %(id)s"),
    "borehole-layers": Listing(
        "Layers",
        "select top_m, bottom_m, soil_name, soil_class from borehole_layers where borehole_id = %(id)s order by 1",
    ),
    "borehole-spt": Listing(
        "SPT",
        "select depth_m, blows, penetration_cm, n_value from spt where borehole_id = %(id)s order by 1",
    ),
    "borehole-profiles": Listing("Profiles", f"{_PROFILES}\nwhere borehole_id = %(id)s order by 1"),
    "found-boreholes": Listing(
        "Borings", f"{_BORINGS}\nwhere strpos(lower(name), lower(%(q)s)) > 0 order by 1"
    ),
    "station-profiles": Listing("Profiles", f"{_PROFILES}\nwhere station_id = %(id)s order by 1"),
}
