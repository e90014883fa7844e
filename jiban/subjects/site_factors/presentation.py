"""How site-factors runs are shown."""

from analysis.runs.store import Run
from analysis.site_factors.run import KIND
from archive.database.connection import Connection
from archive.rows import Rows
from jiban.presentation import Chapter, Figure, run_rows
from jiban.subjects.site_factors import figures
from jiban.subjects.site_factors.findings import findings

BY_CLASS = Figure("Surface sites' factors by class, with each class's mean.", figures.plot_classes)


def _sensors(connection: Connection, run: Run) -> Rows:
    """A row per sensor. `factor` is that of the run's first measure without a period, if it has one."""
    scalar = next((q.measure for q in run.quantities if q.damping is None), None)
    cursor = connection.execute(
        """select %(run)s as run_id, sensor_id, f.station, f.placement, n_records,
                  t1_s, gp, misfit, flags, factor
           from (select sensor_id, station, placement, max(n_records) as n_records,
                        max(factor) filter (where measure = %(scalar)s) as factor
                 from jiban.site_factors where run_id = %(run)s group by 1, 2, 3) f
           left join (select * from jiban.site_shapes where run_id = %(run)s) s using (sensor_id)
           order by f.station, f.placement desc""",
        {"run": run.run_id, "scalar": scalar},
    )
    table = Rows.fetched(cursor)
    return table if scalar else Rows(table.columns[:-1], [row[:-1] for row in table.rows])


CHAPTER = Chapter(
    kind=KIND,
    title="Site factors",
    method="A factor is the geometric mean of a sensor's weak records over the attenuation relation at the reference. "
    "std_error says how well it is known, sigma_within how its records scatter without the events' terms, "
    "and sigma how those in the mean do, all in log10 (or intensity) units. "
    "Suetomi's curve Gs, with a predominant period T1 and a peak Gp, is fitted to it in the logarithm.",
    findings=findings,
    rows=_sensors,
    figures={
        "main": Figure(
            "Every sensor's factors, and Gs (dashed) at sites across the range of T1.",
            figures.plot_site_factors,
        ),
        "classes": BY_CLASS,
    },
    listings={
        **run_rows(
            "site_shapes", "T1 and Gp", "station, placement, t1_s, gp, misfit, flags", "1, 2"
        ),
        **run_rows(
            "site_factors",
            "Factors",
            "station, placement, measure, component, period_s, factor, std_error, sigma_within,"
            " sigma, n_records",
            "1, 2, 3, 4, 5",
        ),
    },
)
