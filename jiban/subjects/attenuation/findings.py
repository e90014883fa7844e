"""What an attenuation run found, in a few lines."""

from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.findings import measure_name, of_run, scatter
from jiban.language.phrases import say

_MOST_MEASURES = 3


def findings(connection: Connection, run: Run) -> list[str]:
    fits = of_run(
        connection,
        run,
        """select measure, component, max(n_records) as records,
                  max(n_events) as events, max(n_sensors) as sensors,
                  count(period_s) as periods, percentile_cont(0.5) within group (order by sigma) as sigma
           from jiban.attenuation_statistics where run_id = %(id)s group by measure, component
           order by array_position(%(order)s::text[], measure), component""",
        order=[quantity.measure for quantity in run.quantities],
    )
    if not fits:
        return []
    most = max(fits, key=lambda fit: fit.records)
    said = [
        say(
            "The relation rests on {records} records of {events} earthquakes at {sensors} sensors.",
            records=f"{most.records:,}",
            events=f"{most.events:,}",
            sensors=f"{most.sensors:,}",
        )
    ]
    for fit in [fit for fit in fits if fit.sigma is not None][:_MOST_MEASURES]:
        name = measure_name(fit.measure)
        if sum(other.measure == fit.measure for other in fits) > 1:
            name += f" ({say(fit.component)})"
        values = {"measure": name, "sigma": scatter(fit.measure, fit.sigma)}
        said.append(
            say("{measure} scatters about it by {sigma}, as the median over its periods.", **values)
            if fit.periods > 1
            else say("{measure} scatters about it by {sigma}.", **values)
        )
    return said
