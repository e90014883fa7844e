"""The spectrum that a map estimates at a user's site, as a target."""

import numpy as np

from analysis.record_selection.target import MEASURES, Target, with_epsilon
from analysis.runs.store import get_run, list_runs, taken
from archive.database.connection import Connection
from archive.errors import JibanError, UsageError


def site_target(
    connection: Connection,
    site: str,
    run_id: int | None,
    measure: str | None,
    component: str | None,
    epsilon: float,
) -> Target:
    """In the map's own measure and component. A line or an area takes its worst point at each period."""
    # The kind goes by its name, since loading the maps' code takes as long as the search.
    if run_id is not None:
        run_id = get_run(connection, run_id).run_id
    elif run := taken(list_runs(connection, kind="map")):
        run_id = run.run_id
    else:
        raise JibanError("there is no map yet; `jiban map --sites FILE` makes one")
    rows = connection.execute(
        """select measure, component, site_number, period_s, value, sigma from jiban.site_shaking
           where run_id = %s and site = %s and worst order by period_s""",
        [run_id, site],
    ).fetchall()
    if not rows:
        raise JibanError(
            f"run {run_id} has no site named {site!r}; see site_shaking, or name the map with --run"
        )
    if len({row[2] for row in rows}) > 1:
        raise JibanError(f"run {run_id} has several sites named {site!r}; rename, and map again")
    mapped = sorted({row[:2] for row in rows if row[0] in MEASURES})
    if not mapped:
        raise JibanError(f"run {run_id} has no spectrum; map with --measure psa and --periods")
    fitting = [(m, c) for m, c in mapped if measure in (None, m) and component in (None, c)]
    if not fitting:
        raise UsageError(
            f"run {run_id} maps {', '.join(f'{m} ({c})' for m, c in mapped)}; "
            "leave out --measure and --component, or map again"
        )
    measure, component = chosen = fitting[0]
    periods_s, median_gal, sigma = np.array([r[3:] for r in rows if r[:2] == chosen], float).T
    levels = np.log10(median_gal) + (epsilon * sigma if epsilon else 0)
    if not np.isfinite(levels).all():
        lacking = "value" if np.isnan(median_gal).any() else "sigma, which --epsilon needs,"
        raise JibanError(f"run {run_id} has no {lacking} at {site!r}; see site_shaking")
    title = with_epsilon(f"{site} in run {run_id}", epsilon)
    note = f"the target is run {run_id}'s {measure} ({component}), at its {len(levels)} periods"
    return Target(title, chosen[0], chosen[1], periods_s, levels, (note,))
