"""How vertical-array runs are shown."""

from analysis.vertical_array.run import KIND
from jiban.presentation import Chapter, Figure, rows_of, run_rows
from jiban.subjects.vertical_array import figures
from jiban.subjects.vertical_array.findings import findings

CHAPTER = Chapter(
    kind=KIND,
    title="Vertical array",
    method="Spectral ratios between depths are averaged over weak earthquakes. With a profile, Vs and damping are "
    "searched until vertical SH waves give the same ratios. What the ratios do not resolve is drawn toward the "
    "initial profile, unless the run has no prior.",
    findings=findings,
    rows=rows_of("select * from jiban.vertical_arrays where run_id = %(id)s order by station"),
    figures={
        "main": Figure("Observed ratios beside theory, and the profiles.", figures.plot_array),
        "softening": Figure(
            "The first peak against the shaking: observed, and predicted by the frequency-dependent method.",
            figures.plot_softening,
        ),
    },
    listings={
        **run_rows("vertical_arrays", "Fit", "*", "2"),
        **run_rows(
            "vertical_array_parameters",
            "Identified",
            "parameter, top_m, initial, identified, std_error, resolution, at_bound",
            "1, 2",
        ),
        **run_rows(
            "vertical_array_peaks",
            "Peak by earthquake",
            "record_id, start_time, pga_gal, observed_peak_hz, predicted_peak_hz, max_strain",
            "pga_gal desc, record_id",
        ),
    },
)
