"""What a map takes unasked: its event, its measures and its mesh."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from analysis.mesh.run import KIND as MESH
from analysis.runs import kinds, observations, store
from analysis.runs.observations import Quantity
from analysis.runs.quantities import choose_quantities
from analysis.runs.selection import Selection
from analysis.runs.store import Run
from analysis.shaking import coverage
from analysis.shaking.published_mean import earthquake_of
from analysis.shaking.request import Request
from analysis.shaking.sites_sets import load_sets, set_names
from archive.database.connection import Connection
from archive.database.statements import scalar
from archive.errors import TooLittleDataError
from archive.schema.current import current_record
from archive.vocabulary import SPECTRAL_UNITS, VECTOR_MEASURES

log = logging.getLogger(__name__)


def default_map(
    connection: Connection, cells: Run | None, quantity: Quantity, selection: Selection
) -> Request:
    """The request to map the latest selected event with a magnitude, an epicentre and a surface record.

    With a mesh, the record must lie in it. The stored sites are mapped too.
    """
    limits = replace(selection, placement=None)
    bbox = limits.bbox or (tuple(cells.parameters["bounds"]) if cells else None)
    within = replace(limits, placement="surface", bbox=bbox)
    record = current_record.c
    event_id = scalar(
        connection,
        observations.selected(within, [quantity], record.event_id)
        .where(record.magnitude.is_not(None), record.event_latitude.is_not(None))
        .order_by(record.origin_time.desc().nulls_last(), record.event_id.desc())
        .limit(1),
    )
    if event_id is None:
        where = "in the mesh" if cells else "at the surface"
        raise TooLittleDataError(f"no event has an epicentre, a magnitude and a record {where}")
    return _with_stored_sites(connection, Request([quantity], event_id=event_id, selection=limits))


def _with_stored_sites(connection: Connection, request: Request) -> Request:
    """Only a map from the published models can have sites."""
    return request if request.from_archive else replace(request, sites=load_sets(connection))


def unasked_request(
    connection: Connection, event_id: int, measures: str | None, periods_s: Sequence[float]
) -> Request:
    """What a worker maps of an event, with every stored set of sites that it can."""
    request = Request([], periods_s, event_id)
    quantities = map_quantities(connection, request, measures)
    return _with_stored_sites(connection, replace(request, quantities=quantities))


def unasked_map(
    connection: Connection, event_id: int, measures: str | None, periods_s: Sequence[float]
) -> tuple[Request, Run | None]:
    """`unasked_request`, and its mesh.

    On a mesh the past is of the same stations for every earthquake, so it can be learned ahead.
    """
    request = unasked_request(connection, event_id, measures, periods_s)
    if request.from_archive and set_names(connection):
        log.warning(
            "no published model gives %s, so the stored sites are left out; change map_measures or map_periods",
            request.unpublished,
        )
    mesh = choose_mesh(connection, request)
    if mesh and not request.from_archive:
        request = replace(request, past_bbox=coverage.standing_box(mesh, request.sites))
    return request, mesh


def map_quantities(
    connection: Connection,
    request: Request,
    measures: str | None,
    component: str | None = None,
    mesh_id: int | None = None,
) -> list[Quantity]:
    """The measures named, with commas, as the event's records have them, else as any others do.

    One that no record has comes from the published models. With none named it is Sa, or what
    stands in for it in the records.
    """
    choices = [request.selection]
    if request.event_id is not None:
        own = Selection(only_event=request.event_id, keep_flags=request.selection.keep_flags)
        choices.insert(0, replace(own, first_bands=()))  # also if they are partly processed
    elif request.from_archive:
        if mesh_id is None and (
            mesh := store.preferred(store.list_runs(connection, kind=MESH.name))
        ):
            mesh_id = mesh.run_id  # `choose_mesh` tells of a newer one
        choices = [store.choose_run(connection, MESH, mesh_id).selection]
    if request.from_archive:
        return choose_quantities(connection, choices[0], measures, component)
    component = component and component.strip().lower()
    names = [name.strip().lower() for name in measures.split(",")] if measures else [None]
    return [_quantity(connection, choices, name, component) for name in dict.fromkeys(names)]


def _quantity(
    connection: Connection, choices: list[Selection], measure: str | None, component: str | None
) -> Quantity:
    for among in choices:
        if measure is None:
            with suppress(TooLittleDataError):
                return choose_quantities(connection, among, None, component)[0]
        elif found := observations.find_quantity(connection, among, measure, component):
            return found
    measure = measure or "sa"
    component = "vector" if measure in VECTOR_MEASURES else component or "geomean"
    return Quantity(measure, component, 0.05 if measure in SPECTRAL_UNITS else None)


def choose_mesh(connection: Connection, request: Request, run_id: int | None = None) -> Run | None:
    """The mesh named; else the published or newest one, unless the earthquake has no bearing on it."""
    if run_id is not None:
        return kinds.choose_parent(connection, MESH, run_id)
    if not (mesh := store.preferred(store.list_runs(connection, kind=MESH.name))):
        return None
    if request.from_archive:
        return kinds.choose_parent(connection, MESH, None)
    earthquake = earthquake_of(connection, request)
    gap_km = coverage.gap_km(earthquake, mesh)
    said = f"the earthquake lies {gap_km:.0f} km from the mesh of run {mesh.run_id}"
    wanted = request.cells and request.grid is None
    if not coverage.bears_on(connection, request, earthquake, mesh):
        if wanted:
            log.info("%s, so it gets a grid of its own; --run %d maps the mesh", said, mesh.run_id)
        return None
    if wanted and gap_km > coverage.reach_km(earthquake):
        log.info("%s, which is mapped; --size or --area gives a grid around the earthquake", said)
    return kinds.choose_parent(connection, MESH, None)
