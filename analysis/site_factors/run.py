"""Site factors and shapes from an attenuation run, stored as a run of their own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.attenuation import run as attenuation
from analysis.attenuation.cautions import describe_periods
from analysis.attenuation.groups import numbered
from analysis.attenuation.variables import load_variables
from analysis.blocks import blanked
from analysis.runs import observations, store
from analysis.runs.observations import Records, SpooledSeries
from analysis.runs.selection import Selection
from analysis.runs.store import SERIES_KEYS, Kind, ResultView, Run
from analysis.site_factors import shape, tables
from analysis.site_factors.factors import Means, site_means, too_many_for_event_terms
from archive.arrays import IntArray
from archive.database.bulk import copy_rows
from archive.database.connection import Connection
from archive.errors import TooLittleDataError, UsageError

_SHAPE_WARNINGS = {
    "t1_at_edge": "have T1 at the edge of the periods fitted",
    "below_reference": "fall under the reference, which the curve of T1 and Gp cannot follow",
    "poor_fit": "fit the curve of T1 and Gp poorly",
}


@dataclass(frozen=True)
class Request:
    """`selection` goes over the attenuation run's limits on events and distance."""

    selection: Selection = field(default_factory=Selection)
    min_records: int = 3
    max_pga_gal: float | None = 100.0
    band_s: tuple[float, float] = (0.1, 2.0)
    event_terms: bool = False

    def __post_init__(self) -> None:
        if self.min_records < 1:
            raise UsageError(f"--min-records must be 1 or more, not {self.min_records}")
        if self.max_pga_gal is not None and not self.max_pga_gal > 0:
            raise UsageError(f"--max-pga must be positive, not {self.max_pga_gal}")
        if len(self.band_s) != 2 or not 0 < self.band_s[0] < self.band_s[1] <= shape.LONGEST_T1_S:
            raise UsageError(f"--band must be two rising periods up to {shape.LONGEST_T1_S:g} s")

    def after(self, parent: Run) -> "Request":
        """With the parent's limits, less those on stations: a site need not be in the regression."""
        return replace(self, selection=self.selection.over(parent.selection.at_any_station()))

    def parameters(self, parent: Run) -> dict[str, object]:
        """The request as a run on this attenuation run stores it."""
        inherited = {key: parent.parameters[key] for key in ("quantities", "relative_to")}
        as_json = {"selection": self.after(parent).selection.to_json(), "band_s": list(self.band_s)}
        return vars(self) | inherited | as_json


def request_of(run: Run) -> Request:
    """The request that a site-factors run was made from."""
    rules = {key: run.parameters[key] for key in ("min_records", "max_pga_gal", "event_terms")}
    return Request(selection=run.selection, band_s=tuple(run.parameters["band_s"]), **rules)


@dataclass(frozen=True)
class Solution:
    """Factors that are not yet stored. The shapes are those of the first spectrum, `shaped`."""

    selected: Records
    sensor_ids: IntArray
    factors: list[tuple[SpooledSeries, Means]]
    shaped: SpooledSeries | None
    shapes: shape.Shapes | None
    notes: list[str]


def solve(
    connection: Connection, request: Request, relations: Sequence[attenuation.FittedRelation]
) -> Solution:
    """Each sensor's mean departure from each relation, and the shapes. Nothing is stored."""
    quantities = [relation.quantity for relation in relations]
    selected = observations.select_records(connection, request.selection, quantities)
    if not len(selected):
        raise observations.nothing_selected(connection, request.selection, str(quantities[0]))
    strong, notes = observations.strong_records(connection, selected, request.max_pga_gal)
    sensor_ids, sensor = np.unique(selected.sensor_id, return_inverse=True)
    variables = load_variables(connection, selected, relations[0].form.names)
    if not relations[0].form.is_of_the_path:
        notes.append(
            "the form has terms of its own besides magnitude, depth and distance; a factor holds only what they leave"
        )
    event, distance_km = numbered(selected.event_id), selected.hypocentral_km
    if too_many_for_event_terms(sensor, event):
        notes.append("no sigma_within: there are too many of both events and sensors; select fewer")
    factors = []
    for relation in relations:
        series = observations.spool_series(
            connection, selected, relation.quantity, relation.periods_s
        )
        named = np.isin(sensor_ids, relation.reference_ids) if relation.reference_ids else None
        means = site_means(
            blanked(relation.departures(series.levels, variables), strong),
            sensor,
            event,
            distance_km,
            reference=named,
            min_records=request.min_records,
            event_terms=request.event_terms,
        )
        if named is not None:
            unseen = (means.n_records[named].sum(axis=0) == 0) & np.isfinite(means.mean).any(axis=0)
            if unseen.any():
                notes.append(
                    f"{series.quantity}: std_error lacks the reference's own error"
                    f"{describe_periods(series.periods_s, unseen)}, as none of its records is used"
                )
        empty = np.isfinite(means.mean).sum(axis=0) == 0
        if empty.any():
            where = describe_periods(series.periods_s, empty)
            notes.append(f"{series.quantity}: no sensor has a factor{where}")
        factors.append((series, means))
    if all(np.isnan(means.mean).all() for _, means in factors):
        raise TooLittleDataError(
            f"no sensor has {request.min_records} usable records for a factor; "
            "ingest more events, or lower --min-records"
        )
    for series, means in factors:
        if series.quantity.damping is not None:
            shapes = shape.fit_shapes(series.periods_s, means.mean, request.band_s)
            notes += _shape_notes(shapes, request.band_s)
            return Solution(selected, sensor_ids, factors, series, shapes, notes)
    return Solution(selected, sensor_ids, factors, None, None, notes)


def fit_site_factors(
    connection: Connection, request: Request, parent: Run, name: str = store.DEFAULT_NAME
) -> Run:
    """Fit factors and shapes against the attenuation run `parent`, and return their new run."""
    with store.snapshot(connection):
        relations = attenuation.load_relations(connection, parent)
        found = solve(connection, request.after(parent), relations)
        parameters = request.parameters(parent)
        run = store.create_run(
            connection, KIND, name, parameters, found.notes, [parent], found.selected
        )
        for series, means in found.factors:
            series_id = store.create_series(connection, run, series.quantity, series.periods_s)
            _store_factors(connection, series_id, found.sensor_ids, means, series.quantity.additive)
            if found.shapes and series is found.shaped:
                _store_shapes(connection, series_id, found.sensor_ids, found.shapes)
    return run


def _shape_notes(shapes: shape.Shapes, band_s: tuple[float, float]) -> Iterator[str]:
    fitted = ~np.isnan(shapes.gp)
    if not fitted.any():
        yield (
            f"no T1 or Gp: no sensor has factors at {shape.MIN_PERIODS} periods "
            f"from {band_s[0]:g} to {band_s[1]:g} s"
        )
    counts = {text: shapes.flags[flag][fitted].sum() for flag, text in _SHAPE_WARNINGS.items()}
    found = [f"{count} {text}" for text, count in counts.items() if count]
    if found:
        yield f"of {fitted.sum()} shapes (see site_shapes.flags), {'; '.join(found)}"


def _store_factors(
    connection: Connection, series_id: int, sensor_ids: IntArray, means: Means, additive: bool
) -> None:
    factors = means.mean if additive else 10**means.mean
    rows = (
        {"series_id": series_id, "sensor_id": int(sensor_ids[i]), "factors": factors[i]}
        | {"sigmas": means.sigma[i], "n_records": means.n_records[i]}
        | {"std_errors": means.std_error[i], "sigmas_within": means.sigma_within[i]}
        for i in np.flatnonzero(~np.isnan(factors).all(axis=1))
    )
    copy_rows(connection, tables.site_factor, rows)


def _store_shapes(
    connection: Connection, series_id: int, sensor_ids: IntArray, shapes: shape.Shapes
) -> None:
    rows = (
        {
            "series_id": series_id,
            "sensor_id": int(sensor_ids[i]),
            "t1_s": None if np.isnan(shapes.t1_s[i]) else float(shapes.t1_s[i]),
            "gp": float(shapes.gp[i]),
            "misfit": float(shapes.misfit[i]),
            "flags": [flag for flag, marked in shapes.flags.items() if marked[i]],
        }
        for i in np.flatnonzero(~np.isnan(shapes.gp))
    )
    copy_rows(connection, tables.site_shape, rows)


KIND = Kind(
    name="site-factors",
    input_changed=store.records_changed,
    repeat=lambda db, run, parents: fit_site_factors(
        db, request_of(run), parents[attenuation.KIND.name], run.name
    ),
    asked=lambda db, run: request_of(run),
    views=[
        ResultView("site_factors", ("sensor_id", *SERIES_KEYS), ["factor"], group="measure"),
        ResultView("site_shapes", ["sensor_id"], ["t1_s", "gp"]),
    ],
)
