"""What a model-check run found, in a few lines."""

from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.findings import of_run
from jiban.language.phrases import say


def findings(connection: Connection, run: Run) -> list[str]:
    """Of the model as it stands: corrected, where it was."""
    bands = of_run(
        connection,
        run,
        """select distinct on (from_s) * from jiban.model_check_scores
           where run_id = %(id)s and sigma is not null and sigma_without_model is not null
           order by from_s, stage <> 'corrected'""",
    )
    said = []
    for band in bands:
        values = {
            "low": f"{band.from_s:g}",
            "high": f"{band.to_s:g}",
            "count": band.n_stations,
            "without": f"{band.sigma_without_model:.2f}",
            "sigma": f"{band.sigma:.2f}",
        }
        said.append(
            say(
                "From {low} to {high} s, the model lessens the scatter of {count} stations' factors "
                "from {without} to {sigma} in log10.",
                **values,
            )
            if round(band.sigma, 2) < round(band.sigma_without_model, 2)
            else say(
                "From {low} to {high} s, the model does not explain {count} stations' factors: "
                "they scatter by {sigma} in log10 with it, and {without} without.",
                **values,
            )
        )
    return said
