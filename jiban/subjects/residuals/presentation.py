"""How residuals runs are shown."""

from analysis.residuals.run import KIND
from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.presentation import Chapter, Figure, rows_of, run_rows
from jiban.subjects.residuals import figures
from jiban.subjects.residuals.findings import findings

_BAND = "tectonic, measure, component, period_s"


def _ranking(connection: Connection, run: Run) -> list[str]:
    """A line for each type of event that has several models."""
    rows = connection.execute(
        """select tectonic, string_agg(format('%%s %%s', model, round(llh_over_best::numeric, 2)),
                                       ', ' order by rank, model)
           from jiban.residual_ranking where run_id = %s group by 1 having count(*) > 1 order by 1""",
        [run.run_id],
    )
    return [f"{tectonic} events, by mean LLH over the best: {models}" for tectonic, models in rows]


CHAPTER = Chapter(
    kind=KIND,
    title="Records beside published models",
    method="Each surface record is set against the published models for its type of earthquake. A mixed-effects fit "
    "splits the residuals into a bias and event, site and remaining terms. The models are ranked by the "
    "log-likelihood (LLH) of Scherbaum and others (2009): smaller is better.",
    findings=findings,
    rows=rows_of(
        f"""select run_id, {_BAND}, rank, model, n_records, n_events, bias, tau, phi_s2s, phi_ss, sigma, llh
            from jiban.residual_scores where run_id = %(id)s order by {_BAND}, rank, model"""
    ),
    figures={
        "main": Figure(
            "Terms against Mw, distance and Vs30. Above 0 a model is too low; a slope is a fault of its form.",
            figures.plot_trends,
        ),
        "scores": Figure("Each model's LLH, bias and deviation.", figures.plot_scores),
    },
    listings={
        **run_rows(
            "residual_ranking",
            "Ranking",
            "tectonic, rank, model, n_bands, llh_over_best, event_llh_over_best",
            "1, 2, 3",
        ),
        **run_rows(
            "residual_scores",
            "Scores",
            f"{_BAND}, rank, model, n_records, n_outside, bias, tau, phi, model_sigma, llh",
            "1, 2, 3, 4, 5, 6",
        ),
    },
    remarks=_ranking,
)
