"""What a regions run found, in a few lines."""

from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.findings import measure_name, of_run, scatter
from jiban.language.phrases import say


def findings(connection: Connection, run: Run) -> list[str]:
    [counts] = of_run(
        connection,
        run,
        """select count(*) as regions, count(*) filter (where enough) as enough
           from jiban.region_summaries where run_id = %(id)s""",
    )
    said = [
        say(
            "{enough} of {regions} regions have enough earthquakes for a term of their own.",
            **counts._asdict(),
        )
    ]
    measure = run.quantities[0].measure
    [(plain, regional)] = of_run(
        connection,
        run,
        """select sqrt(sum(n_held_out * plain_rmse ^ 2) / sum(n_held_out)) as plain,
                  sqrt(sum(n_held_out * regional_rmse ^ 2) / sum(n_held_out)) as regional
           from jiban.region_ratios
           where run_id = %(id)s and measure = %(measure)s and n_held_out > 0
             and plain_rmse + regional_rmse is not null""",
        measure=measure,
    )
    if plain is not None:
        said.append(
            say(
                "On earthquakes left out of the fit, the error of {measure} is {regional} with those terms. "
                "Without them it is {plain}.",
                measure=measure_name(measure),
                regional=scatter(measure, regional),
                plain=f"{plain:.2f}",
            )
        )
    return said
