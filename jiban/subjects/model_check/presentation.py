"""How model-check runs are shown."""

from analysis.model_check.run import KIND
from jiban.presentation import Chapter, Figure, rows_of, run_rows
from jiban.subjects.model_check import figures
from jiban.subjects.model_check.findings import findings

CHAPTER = Chapter(
    kind=KIND,
    title="Ground model beside site factors",
    method="The model's linear transfer function at each station is compared with its site factor, by band of period.",
    findings=findings,
    rows=rows_of(
        "select * from jiban.model_check_scores where run_id = %(id)s order by from_s, stage desc"
    ),
    figures={
        "main": Figure(
            "Observed beside modelled amplification, before and after the correction.",
            figures.plot_check,
        ),
    },
    listings={
        **run_rows(
            "model_check_scores",
            "Scores",
            "from_s, to_s, stage, n_stations, bias, sigma, sigma_without_model, correlation",
            "1, 3 desc",
        ),
        **run_rows(
            "model_checks",
            "Stations",
            "station, from_s, to_s, observed, uncorrected, corrected",
            "1, 2",
        ),
    },
)
