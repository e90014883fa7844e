"""What a residuals run found, in a few lines."""

from analysis.runs.store import Run
from archive.database.connection import Connection
from archive.vocabulary import ADDITIVE_MEASURES
from jiban.findings import digits, measure_name, of_run
from jiban.language.phrases import say


def findings(connection: Connection, run: Run) -> list[str]:
    """For each type of event, the first model of the ranking, and its bias in the first measure."""
    best = of_run(
        connection,
        run,
        """select distinct on (tectonic) tectonic, model, measure, period_s, bias, n_records, n_events,
                  (select count(*) from jiban.residual_ranking o
                   where o.run_id = %(id)s and o.tectonic = r.tectonic) as models
           from jiban.residual_ranking r join jiban.residual_scores s using (run_id, tectonic, model)
           where run_id = %(id)s and bias is not null
           order by tectonic, r.rank, model, array_position(%(order)s::text[], measure), period_s""",
        order=[quantity.measure for quantity in run.quantities],
    )
    said = []
    for row in best:
        named = {"type": say(row.tectonic), "model": row.model}
        if row.models > 1:
            said.append(
                say(
                    "For {type} earthquakes, {model} ranks first of {count} models.",
                    **named,
                    count=row.models,
                )
            )
        named |= {
            "measure": measure_name(row.measure, row.period_s),
            "records": f"{row.n_records:,}",
            "events": f"{row.n_events:,}",
        }
        said.append(
            say(
                "In {records} records of {events} {type} earthquakes, "
                "{measure} departs from {model} by {bias} on average.",
                **named,
                bias=f"{row.bias:+.2f}",
            )
            if row.measure in ADDITIVE_MEASURES
            else say(
                "In {records} records of {events} {type} earthquakes, "
                "{measure} is {ratio} times that of {model} on average.",
                **named,
                ratio=digits(10**row.bias),
            )
        )
    return said
