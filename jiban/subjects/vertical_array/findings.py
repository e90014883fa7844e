"""What a vertical-array run found, in a few lines."""

from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.findings import digits, of_run
from jiban.language.phrases import say


def findings(connection: Connection, run: Run) -> list[str]:
    said = []
    for fit in of_run(connection, run, "select * from jiban.vertical_arrays where run_id = %(id)s"):
        named = {"station": fit.station, "count": fit.n_events}
        said.append(
            say("At {station}, the ratio of {count} weak earthquakes has no clear peak.", **named)
            if fit.observed_peak_hz is None
            else say(
                "At {station}, the ratio of {count} weak earthquakes has its first peak at {peak} Hz.",
                **named,
                peak=digits(fit.observed_peak_hz, 3),
            )
        )
        if None not in (fit.initial_misfit, fit.identified_misfit):
            said.append(
                say(
                    "The misfit is {initial} in log10 for the initial profile, "
                    "and {identified} for the identified one.",
                    initial=f"{fit.initial_misfit:.2f}",
                    identified=f"{fit.identified_misfit:.2f}",
                )
            )
        if None not in (fit.initial_held_out_misfit, fit.identified_held_out_misfit):
            said.append(
                say(
                    "On earthquakes held out, it is {initial} and {identified}.",
                    initial=f"{fit.initial_held_out_misfit:.2f}",
                    identified=f"{fit.identified_held_out_misfit:.2f}",
                )
            )
    return said
