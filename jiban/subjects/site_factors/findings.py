"""What a site-factors run found, in a few lines."""

from statistics import median

from analysis.runs.store import Run
from archive.database.connection import Connection
from jiban.findings import digits, measure_name, of_run, reference
from jiban.language.phrases import say


def findings(connection: Connection, run: Run) -> list[str]:
    [(count,)] = of_run(
        connection,
        run,
        "select count(distinct sensor_id) from jiban.site_factors where run_id = %(id)s",
    )
    said = say(
        "{count} sensors have factors, relative to {reference}.",
        count=f"{count:,}",
        reference=reference(run),
    )
    return [said, *(_shapes(connection, run) or _largest_factor(connection, run))]


def _shapes(connection: Connection, run: Run) -> list[str]:
    sites = of_run(
        connection,
        run,
        """select station, t1_s, gp, flags from jiban.site_shapes
           where run_id = %(id)s and placement = 'surface' and t1_s is not null order by gp desc, station""",
    )
    if not sites:
        return []
    top = sites[0]
    return [
        say(
            "At the surface, the median T1 is {t1} s and the median Gp {gp}. "
            "{station} amplifies most, with a Gp of {top_gp} at {top_t1} s.",
            t1=digits(median(site.t1_s for site in sites)),
            gp=digits(median(site.gp for site in sites)),
            station=f"{top.station} ({', '.join(top.flags)})" if top.flags else top.station,
            top_gp=digits(top.gp),
            top_t1=digits(top.t1_s),
        )
    ]


def _largest_factor(connection: Connection, run: Run) -> list[str]:
    """Of the first measure, for a run with no spectrum to give T1 and Gp."""
    quantity = run.quantities[0]
    largest = of_run(
        connection,
        run,
        """select station, period_s, factor from jiban.site_factors
           where run_id = %(id)s and measure = %(measure)s order by factor desc nulls last, station limit 1""",
        measure=quantity.measure,
    )
    return [
        say(
            "{station} has the largest factor of {measure}: {factor}.",
            station=station,
            measure=measure_name(quantity.measure, period_s),
            factor=f"{factor:+.2f}" if quantity.additive else digits(factor),
        )
        for station, period_s, factor in largest
    ]
