"""What a site-response run found, in a few lines."""

from statistics import median

from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.findings import of_run
from jiban.language.phrases import say

_NEAR = 1.25


def findings(connection: Connection, run: Run) -> list[str]:
    sites = of_run(connection, run, "select * from jiban.site_responses where run_id = %(id)s")
    near = sum(1 / _NEAR <= site.observed_peak_hz / site.theory_peak_hz <= _NEAR for site in sites)
    said = [
        say(
            "At {near} of {count} stations, the frequency of the observed peak "
            "is within a factor of {factor} of theory's.",
            near=near,
            count=len(sites),
            factor=_NEAR,
        )
    ]
    if known := [site.correlation for site in sites if site.correlation is not None]:
        said.append(
            say(
                "The median correlation of the two curves is {value}.", value=f"{median(known):.2f}"
            )
        )
    return said
