"""How regions runs are shown."""

from analysis.source_regions.run import KIND
from jiban.presentation import Chapter, Figure, rows_of, run_rows
from jiban.subjects.source_regions import figures
from jiban.subjects.source_regions.findings import findings

# `ratio` and the errors are means over the periods of the first measure.
_REGIONS = """
    select run_id, region, s.n_events, enough, ratio, plain_rmse, r.regional_rmse, a, b, c, correlation,
           standard_rmse as fourier_standard_rmse, f.regional_rmse as fourier_regional_rmse
    from jiban.region_summaries s left join jiban.region_residual_fits f using (run_id, region)
    left join (select run_id, region,
                      case when measure = 'jma_intensity' then avg(ratio)
                           else 10 ^ avg(log(abs(ratio) + 1e-30)) end as ratio,
                      sqrt(avg(plain_rmse ^ 2)) as plain_rmse, sqrt(avg(regional_rmse ^ 2)) as regional_rmse
               from jiban.region_ratios join jiban.runs using (run_id)
               where measure = parameters #>> '{quantities,0,measure}'
               group by 1, 2, measure) r using (run_id, region)
    where run_id = %(id)s order by region"""

CHAPTER = Chapter(
    kind=KIND,
    title="Source regions",
    method="Residuals from the attenuation relation are averaged over the earthquakes of each region, and scored on "
    "events that were left out.",
    findings=findings,
    rows=rows_of(_REGIONS),
    figures={
        "main": Figure("The regions, and their residuals.", figures.plot_regions),
    },
    listings={
        **run_rows(
            "region_summaries",
            "Regions",
            "region, n_events, enough, min_depth_km, max_depth_km",
            "1",
        ),
        **run_rows(
            "region_ratios",
            "Ratios",
            "region, measure, component, period_s, ratio, sigma, plain_rmse, regional_rmse",
            "1, 2, 3, 4",
        ),
    },
)
