"""What a spectral inversion found, in a few lines."""

from statistics import median

from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.findings import digits, of_run
from jiban.language.phrases import say


def findings(connection: Connection, run: Run) -> list[str]:
    query = (
        "select * from jiban.inversion_sources where run_id = %(id)s and mw is not null order by mw"
    )
    said = []
    if sources := of_run(connection, run, query):
        said.append(
            say(
                "{count} earthquakes have a source spectrum, with Mw from {low} to {high}.",
                count=f"{len(sources):,}",
                low=f"{sources[0].mw:.1f}",
                high=f"{sources[-1].mw:.1f}",
            )
        )
    if drops := [s.stress_drop_mpa for s in sources if not s.flags and s.stress_drop_mpa]:
        said.append(
            say(
                "The median stress drop is {drop} MPa, among the {count} that are resolved and well fitted.",
                drop=digits(median(drops)),
                count=f"{len(drops):,}",
            )
        )
    query = "select q0, n from jiban.q_fits where run_id = %(id)s and q0 + n is not null"
    for q0, n in of_run(connection, run, query):
        said.append(
            say("The path has Q = {q0} f^{n} from 1 to 10 Hz.", q0=f"{q0:.0f}", n=f"{n:.2f}")
        )
    return said
