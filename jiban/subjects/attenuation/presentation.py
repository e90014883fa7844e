"""How attenuation runs are shown."""

import math
from operator import itemgetter

from psycopg.rows import dict_row

from analysis.attenuation.run import KIND
from analysis.runs.store import Run
from archive.database.connection import Connection
from archive.rows import Rows
from jiban.presentation import (
    Chapter,
    Figure,
    run_rows,
)
from jiban.subjects.attenuation import figures
from jiban.subjects.attenuation.findings import findings

Q_FITS = run_rows(
    "q_fits", "Q", "measure, component, q0, q0_low, q0_high, n, n_low, n_high, vs_km_s", "1, 2"
)
_DEVIATIONS = {"dummy": [], "two-stage": ["tau", "phi_ss"], "mixed": ["tau", "phi_s2s", "phi_ss"]}


def _coefficients(connection: Connection, run: Run) -> Rows:
    """A row per period, with a pair of columns per term."""
    cursor = connection.cursor(row_factory=dict_row)
    key = ("measure", "component", "period_s")
    shown = ["run_id", *key, "n_records", "r2", "sigma", *_DEVIATIONS[run.parameters["method"]]]
    query = "select * from jiban.attenuation_statistics where run_id = %s order by measure, component, period_s"
    rows = {
        itemgetter(*key)(row): {name: row[name] for name in shown}
        for row in cursor.execute(query, [run.run_id])
    }
    query = "select * from jiban.attenuation_coefficients where run_id = %s order by term"
    for term in cursor.execute(query, [run.run_id]):
        rows[itemgetter(*key)(term)] |= {
            term["term"]: term["value"],
            f"{term['term']}_std_error": term["std_error"],
        }
    query = "select * from jiban.q_values where run_id = %s"
    if q := {itemgetter(*key)(row): row["q"] for row in cursor.execute(query, [run.run_id])}:
        rows = {series: row | {"q": q.get(series)} for series, row in rows.items()}
    return Rows.of(list(rows.values()))


def q_laws(connection: Connection, run: Run) -> list[str]:
    """A line for each law of Q that the run fitted."""
    query = """select measure, component, q0, n, q0_low, q0_high, n_low, n_high, vs_km_s
               from jiban.q_fits where run_id = %s"""
    line = "{} ({}): Q = {:.0f} f^{:.2f}; at 95 %, {:.0f} to {:.0f} and {:.2f} to {:.2f}; for {:g} km/s"
    return [
        line.format(*(math.nan if x is None else x for x in law))
        for law in connection.execute(query, [run.run_id])
    ]


CHAPTER = Chapter(
    kind=KIND,
    title="Attenuation",
    method="The logarithm of each measure is regressed, period by period, on the form's terms of magnitude, distance "
    "and depth, with a term for each sensor. The parameters name the form, the method and the reference.",
    findings=findings,
    rows=_coefficients,
    figures={
        "main": Figure("Coefficients, R² and deviations against period.", figures.plot_attenuation),
        "residuals": Figure(
            "Event terms and residuals. A trend is a fault of the form.", figures.plot_residuals
        ),
    },
    listings={
        **run_rows(
            "attenuation_statistics",
            "Fit",
            "measure, component, period_s, n_records, r2, sigma, tau, phi_s2s, phi_ss",
            "1, 2, 3",
        ),
        **run_rows(
            "attenuation_coefficients",
            "Coefficients",
            "measure, component, period_s, term, value, std_error",
            "1, 2, 3, 4",
        ),
        **Q_FITS,
    },
    remarks=q_laws,
)
