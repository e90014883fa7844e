"""How microtremor runs are shown."""

from pathlib import Path

from analysis.microtremor.run import KIND
from analysis.microtremor.surveys import all_curves
from archive.database.connection import Connection
from jiban.presentation import RUNS, Chapter, Figure, Listing, Page, rows_of, run_rows
from jiban.subjects.microtremor import figures
from jiban.subjects.microtremor.findings import findings

_SURVEYS = "select survey_id, name, campaign, latitude, longitude, c40_m_s, peak_hz, peak_hv, reliable from surveys"


def _plot_survey(connection: Connection, survey_id: int, path: Path) -> None:
    figures.plot_curves(all_curves(connection, survey_id), "", path)


CHAPTER = Chapter(
    kind=KIND,
    title="Microtremor inversion",
    method="A seeded global search varies the layers' Vs and thickness until surface waves give the survey's curves.",
    findings=findings,
    rows=rows_of("select * from jiban.microtremor_fits where run_id = %(id)s order by survey"),
    figures={
        "main": Figure("Observed beside fitted curves, and the profiles.", figures.plot_inversion),
    },
    listings={
        **run_rows(
            "microtremor_fits",
            "Fit",
            "survey, avs30_m_s, avs30_low_m_s, avs30_high_m_s, bedrock_depth_m, resolved_depth_m, misfit",
            "1",
        ),
    },
)
PAGES = [
    Page(
        name="survey",
        plural="surveys",
        title="Survey {name}",
        hint="`jiban surveys add MANIFEST` loads microtremor surveys.",
        figures={"curves": Figure("Its curves.", _plot_survey)},
        tables=["survey-runs", "survey-curves"],
    )
]
LISTINGS = {
    "surveys": Listing("Surveys", f"{_SURVEYS}\norder by name"),
    "survey": Listing("Survey", f"{_SURVEYS}\nwhere survey_id = %(id)s"),
    "survey-curves": Listing(
        "Curves",
        "select kind, array_name, frequency_hz, value, sigma from survey_curves where survey_id = %(id)s"
        " order by 1, 2, 3",
    ),
    "survey-runs": Listing(
        "Inversions",
        f"{RUNS}\nwhere kind = 'microtremor' and name = (select name from surveys"
        f" where survey_id = %(id)s) order by 1",
    ),
    "found-surveys": Listing(
        "Surveys", f"{_SURVEYS}\nwhere strpos(lower(name), lower(%(q)s)) > 0 order by name"
    ),
}
