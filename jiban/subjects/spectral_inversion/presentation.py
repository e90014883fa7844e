"""How spectral-inversion runs are shown."""

from analysis.spectral_inversion.run import KIND
from jiban.presentation import Chapter, Figure, rows_of, run_rows
from jiban.subjects.attenuation.presentation import Q_FITS, q_laws
from jiban.subjects.spectral_inversion import figures
from jiban.subjects.spectral_inversion.findings import findings

CHAPTER = Chapter(
    kind=KIND,
    title="Spectral inversion",
    method="Fourier spectra of S waves are separated into source, path and site. "
    "An ω² spectrum is fitted to each source.",
    findings=findings,
    rows=rows_of("select * from jiban.inversion_sources where run_id = %(id)s order by event_id"),
    figures={
        "main": Figure("Sources, Q and sites.", figures.plot_inversion),
    },
    listings=Q_FITS
    | run_rows(
        "inversion_sources",
        "Earthquake sources",
        "event_id, n_records, mw, corner_hz, stress_drop_mpa, misfit, flags",
        "1",
    ),
    remarks=q_laws,
)
