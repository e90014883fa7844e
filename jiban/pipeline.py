"""The main job: every step from files to a map that the input allows."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.attenuation import run as attenuation
from analysis.grid.geology import choose_layer
from analysis.mesh import run as mesh
from analysis.mesh.defaults import default_mesh
from analysis.mesh.run import Request as MeshRequest
from analysis.runs import kinds, store
from analysis.runs.observations import Quantity
from analysis.runs.quantities import choose_quantities
from analysis.runs.store import Kind, Run
from analysis.shaking import run as shaking
from analysis.shaking.defaults import default_map
from analysis.shaking.sites_sets import set_names
from analysis.shaking.sites_thresholds import Threshold
from analysis.site_factors import run as sites
from archive.database.connection import Connection, one
from archive.errors import JibanError, TooLittleDataError, UsageError
from jiban import progress
from jiban.loading import Outcome

if TYPE_CHECKING:
    from jiban.report.write import Drawn

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    """What `analyze` fits. `measures` and `component` are None for what the records offer.

    `thresholds` rank the stored sites in the map.
    """

    factors: sites.Request = field(default_factory=sites.Request)
    measures: str | None = None
    component: str | None = None
    name: str = store.DEFAULT_NAME
    publish: bool = False
    layer: str | None = None
    mesh: MeshRequest | None = None
    thresholds: Sequence[Threshold] = ()


def _fresh_or_made(
    connection: Connection,
    kind: Kind,
    name: str,
    parameters: dict[str, object],
    make: Callable[[], Run],
    parents: Sequence[Run],
) -> Run:
    if run := kinds.find_fresh(connection, kind, name, parameters, parents):
        log.info("%s run %d is still current", kind.name, run.run_id)
        for note in run.notes:
            log.warning("%s", note)
        return run
    with progress.step(f"Making the {kind.name} run"):
        return make()


def fit_everything(connection: Connection, plan: Plan, reference: str | None) -> dict[str, Run]:
    """The runs that the archive allows, by kind. A run that is still fresh is not made again."""
    return map_latest(connection, plan, *fit_ground(connection, plan, reference))


def fit_ground(
    connection: Connection, plan: Plan, reference: str | None
) -> tuple[dict[str, Run], list[Quantity]]:
    """The relation, the site factors and the mesh, by kind, as far as the archive allows; and the measures."""
    runs: dict[str, Run] = {}
    quantities: list[Quantity] = []

    def step(
        kind: Kind, parameters: dict[str, object], make: Callable[[], Run], *parents: Run
    ) -> Run:
        runs[kind.name] = _fresh_or_made(connection, kind, plan.name, parameters, make, parents)
        return runs[kind.name]

    selection = plan.factors.selection
    try:
        quantities = choose_quantities(connection, selection, plan.measures, plan.component)
        request = attenuation.Request(selection, quantities, reference)
        relation = step(
            attenuation.KIND,
            request.parameters(),
            lambda: attenuation.fit_attenuation(connection, request, plan.name),
        )
        factors = step(
            sites.KIND,
            plan.factors.parameters(relation),
            lambda: sites.fit_site_factors(connection, plan.factors, relation, plan.name),
            relation,
        )
        ground = replace(plan.mesh or default_mesh(connection, factors), layer=plan.layer)
        step(
            mesh.KIND,
            ground.parameters() | {"layer_used": choose_layer(connection, plan.layer)},
            lambda: mesh.build_mesh(connection, ground, factors, plan.name),
            factors,
        )
    except (TooLittleDataError, UsageError) as error:
        missing = ("site factors", "site factors", "mesh")[len(runs)]
        empty = not one(connection, "select exists (select from jiban.files)")
        if empty or (isinstance(error, UsageError) and len(runs) < 2):
            raise
        log.warning("no %s yet: %s", missing, error)
    if plan.publish:
        runs = {kind: store.publish(connection, run.run_id) for kind, run in runs.items()}
    return runs, quantities


def map_latest(
    connection: Connection, plan: Plan, fitted: dict[str, Run], quantities: Sequence[Quantity]
) -> dict[str, Run]:
    """Those runs, and a map of the latest event: on their mesh, if any. One earthquake is enough."""
    if not quantities:  # fit_ground has said why
        return fitted
    cells = fitted.get(mesh.KIND.name)
    try:
        latest = default_map(connection, cells, quantities[0], plan.factors.selection)
        if latest.sites is None and set_names(connection):
            log.warning(
                "no published model gives %s, so the stored sites are left out", latest.unpublished
            )
        run = map_once(connection, replace(latest, thresholds=plan.thresholds), cells, plan.name)
    except (TooLittleDataError, UsageError) as error:
        log.warning("no map yet: %s", error)
        return fitted
    if plan.publish:
        run = store.publish(connection, run.run_id)
    return fitted | {run.kind: run}


def map_once(connection: Connection, request: shaking.Request, cells: Run | None, name: str) -> Run:
    """That map, unless a fresh run already holds it."""
    make = partial(shaking.make_map, connection, request, cells, name)
    parents = [cells] if cells else []
    return _fresh_or_made(connection, shaking.KIND, name, request.parameters(), make, parents)


def report_on(
    connection: Connection,
    outcome: Outcome,
    *others: Run,
    path: Path | None = None,
    drawn: "Drawn | None" = None,
) -> str | None:
    """Of the last run, and so of all beneath it. The work stands even if the file cannot be written."""
    from jiban.report.write import default_path, write_report  # noqa: PLC0415

    if not outcome.runs:
        return None
    last = list(outcome.runs.values())[-1]
    path = path or default_path(last.run_id)
    try:
        write_report(connection, [last, *others], path, drawn=drawn)
    except JibanError as error:
        log.warning("no report: %s; try `jiban report %d --output FILE`", error, last.run_id)
        return None
    return str(path)
