"""Judge the mapping methods: learn from earlier events, and predict stations left out of later ones."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from analysis.attenuation import run as attenuation
from analysis.grid.points import groups
from analysis.mesh.blend import Blend, Places, Stations
from analysis.mesh.classes import class_values, site_level
from analysis.mesh.station_levels import StationLevels
from analysis.runs import observations, store
from analysis.runs.observations import Quantity, Records
from analysis.runs.selection import Selection
from analysis.runs.sensors import find_sensors
from analysis.shaking import idw
from analysis.shaking.learners import Learner, about_published_models, about_the_archive
from analysis.shaking.observed import Observed, observe
from analysis.shaking.points import Points, Prediction
from analysis.shaking.run import check_mappable
from analysis.site_factors import run as site_factors
from archive.arrays import BoolArray, FloatArray, IntArray
from archive.database.connection import Connection
from archive.errors import TooLittleDataError, UsageError
from archive.parallel import Progress, no_progress

log = logging.getLogger(__name__)

METHODS = ("idw-plain", "idw", "kriging")
# Nine in ten normal errors lie within this many deviations.
_Z_90 = 1.6448536
_KM_PER_DEGREE = 111.2


@dataclass(frozen=True)
class Request:
    """The selection's `since` and `until`, and `min_stations`, choose the test events alone."""

    quantity: Quantity
    period_s: float | None
    train_until: str
    selection: Selection
    min_stations: int = 10
    network: str | None = None
    block_km: float | None = None
    reference: str | None = None
    event_terms: bool = True
    mean: str = "published"

    def __post_init__(self) -> None:
        if self.mean not in ("published", "archive"):
            raise UsageError(f"--mean is {self.mean!r}; use published or archive")
        if self.selection.since and self.selection.since <= self.train_until:
            raise UsageError(
                "--since must come after --train-until, or a method would be tested on what it learned"
            )
        if (self.period_s is None) != (self.quantity.damping is None):
            raise UsageError("give --period for a spectrum, and for no other measure")
        check_mappable(self.quantity)
        if self.network and self.block_km is not None:
            raise UsageError("leave out a network or blocks, not both")
        if self.block_km is not None and not 0 < self.block_km < 1e4:
            raise UsageError(f"--leave-out-blocks is a size in km, not {self.block_km:g}")


@dataclass(frozen=True)
class Predictions:
    """One method's, an element per record that was left out. In log10, or intensity."""

    method: str
    event_id: IntArray
    sensor_id: IntArray
    observed: FloatArray
    predicted: FloatArray
    sigma: FloatArray

    def scores(self) -> dict[str, Any]:
        """Counts, the RMS and mean of predicted less observed, and the share inside the 90 % interval."""
        error = self.predicted - self.observed
        covered = np.abs(error) <= _Z_90 * self.sigma
        return {
            "method": self.method,
            "events": len(np.unique(self.event_id)),
            "observations": len(error),
            "rmse": float(np.sqrt(np.mean(error**2))),
            "bias": float(error.mean()),
            "coverage_90": float(covered.mean()) if np.isfinite(self.sigma).all() else None,
        }


def validate(
    connection: Connection, request: Request, progress: Progress = no_progress
) -> list[Predictions]:
    """What each of METHODS predicts for the test records that are left out."""
    base = replace(request.selection, placement=request.selection.placement or "surface")
    after = datetime.fromisoformat(request.train_until) + timedelta(microseconds=1)
    training = replace(base, since=None, until=request.train_until)
    testing = replace(base, since=base.since or after.isoformat(timespec="microseconds"))
    with store.snapshot(connection):
        _check_names(connection, request)
        past = _load(connection, request, training, "training")
        test = _load(connection, request, testing, "test")
        fewest = max(2, request.min_stations)
        enough = [rows for rows in groups(test.points.event) if len(rows) >= fewest]
        if not enough:
            raise TooLittleDataError(f"no test event has {fewest} stations; lower --min-stations")
        test = test.where(np.concatenate(enough))
        # The site terms' reference may be a borehole sensor.
        any_depth = replace(training, placement=request.selection.placement)
        stations = _stations(connection, request, any_depth)
        folds = list(_folds(connection, request, past, test))
        learner: Learner = about_the_archive(request.quantity, past, test)
        if request.mean == "published":
            learner = about_published_models(
                connection, request.quantity, request.period_s, past, test
            )
    level, sigma = np.full((2, len(METHODS), len(test.points)), np.nan)
    done = 0
    for hidden in folds:
        for rows, by_method in _predict(request, past, test, stations, hidden, learner):
            for n, found in enumerate(by_method):
                level[n, rows], sigma[n, rows] = found.level, found.sigma
            done += len(rows)
            progress(done, None if request.network else len(test.points))
    made = np.isfinite(level[0])
    if not made.any():
        raise TooLittleDataError("no test event has stations both left out and kept")
    points = test.points.where(made)
    return [
        Predictions(
            method, points.event, points.sensor, points.level, level[n, made], sigma[n, made]
        )
        for n, method in enumerate(METHODS)
    ]


def _check_names(connection: Connection, request: Request) -> None:
    """Before the learning, which is slow."""
    if request.reference:
        find_sensors(connection, request.reference)
    rows = connection.execute("select distinct network from jiban.sensors order by 1")
    networks = [row[0] for row in rows]
    if request.network and request.network.lower() not in map(str.lower, networks):
        raise TooLittleDataError(
            f"--leave-out-network is {request.network!r}; use one of {', '.join(networks)}"
        )


def _load(connection: Connection, request: Request, selection: Selection, role: str) -> Observed:
    records = observations.select_records(connection, selection, [request.quantity])
    for note in observations.flagged_notes(connection, selection, [request.quantity]):
        log.info("%s: %s", role, note)
    found = None
    if len(records):
        found = observe(connection, records, request.quantity, request.period_s)
    if found is None or not found.located.any():
        raise TooLittleDataError(
            f"no {role} record has a usable {request.quantity}, a position and a magnitude"
        )
    found = found.where(found.located)
    n_events = len(np.unique(found.points.event))
    log.info("%s: %d records of %d events", role, len(found.points), n_events)
    return found


def _stations(connection: Connection, request: Request, training: Selection) -> Stations:
    """Site terms as a mesh would have them, from the training events alone."""
    found = StationLevels()
    try:
        relation = attenuation.Request(training, [request.quantity], request.reference)
        rules = site_factors.Request(training, event_terms=request.event_terms)
        found.fit(connection, relation, rules)
    except TooLittleDataError as error:
        log.warning("idw has no site terms: %s", error)
    return found.placed(connection)


def _folds(
    connection: Connection, request: Request, past: Observed, test: Observed
) -> Iterator[IntArray | None]:
    """The sensors to hide, from training too. None leaves out each station in turn."""
    if request.network:
        rows = connection.execute(
            "select sensor_id from jiban.sensors where lower(network) = lower(%s)",
            [request.network],
        )
        yield np.array([row[0] for row in rows], dtype=np.int64)
    elif request.block_km:
        yield from _blocks([past.records, test.records], request.block_km)
    else:
        yield None


def _blocks(records: list[Records], block_km: float) -> list[IntArray]:
    """Sensors in four folds, by squares in odd or even rows and columns: no two hidden squares touch."""
    sensor_ids, first = np.unique(np.concatenate([r.sensor_id for r in records]), return_index=True)
    latitude = np.concatenate([r.latitude for r in records])[first]
    longitude = np.concatenate([r.longitude for r in records])[first]
    east_deg = longitude * np.cos(np.radians(latitude.mean()))
    row, column = np.floor(np.array([latitude, east_deg]) * _KM_PER_DEGREE / block_km) % 2
    return [sensor_ids[2 * row + column == fold] for fold in range(4)]


def _predict(
    request: Request,
    past: Observed,
    test: Observed,
    stations: Stations,
    hidden: IntArray | None,
    learner: Learner,
) -> Iterator[tuple[IntArray, list[Prediction]]]:
    """For each test event: the rows of `test` that this fold hides, and each method's prediction."""
    taught = ~np.isin(past.points.sensor, [] if hidden is None else hidden)
    if hidden is not None:
        past = past.where(taught)
        stations = stations.where(~np.isin(stations.sensor_id, hidden))
        if not (len(past.points) and np.isin(test.points.sensor, hidden).any()):
            return
    kriging = learner(taught)
    ground = _ground(request, stations, test)
    plain_sigma = _idw_error(past.points, past.points.level)
    idw_sigma = _idw_error(past.points, past.points.level - _ground(request, stations, past))
    for rows in groups(test.points.event):
        event = test.points.where(rows)
        kept = None if hidden is None else ~np.isin(event.sensor, hidden)
        if kept is None:
            left_out, by_kriging = rows, kriging(rows, None)
        elif kept.any() and not kept.all():
            left_out, by_kriging = rows[~kept], kriging(rows, kept)
        else:
            continue
        plain = _by_distance(event, kept, plain_sigma)
        bedrock = _by_distance(event.with_level(event.level - ground[rows]), kept, idw_sigma)
        yield left_out, [plain, bedrock.plus(ground[left_out]), by_kriging]


def _by_distance(event: Points, kept: BoolArray | None, sigma: float) -> Prediction:
    """The records not `kept`, from those that are; with None, each from all the others."""
    if kept is None:
        level = idw.leave_one_out(event.place_km, event.level)
    else:
        level = idw.interpolate(event.place_km[kept], event.level[kept], event.place_km[~kept])
    return Prediction(level, np.full_like(level, sigma))


def _ground(request: Request, stations: Stations, observed: Observed) -> FloatArray:
    """Each record's site term, from a blend of the stations with no geology; 0 if unknown."""
    records = observed.records
    if not len(stations.sensor_id):
        return np.zeros(len(records))
    sensor_ids, first, sensor = np.unique(records.sensor_id, return_index=True, return_inverse=True)
    by_class = class_values([None], stations.geology, stations.levels, 1).levels
    places = Places(records.latitude[first], records.longitude[first], np.zeros_like(first))
    levels = Blend(by_class, stations).with_best_reach().at_sensors(sensor_ids, places)
    return np.nan_to_num(site_level(levels, request.quantity.measure, request.period_s))[sensor]


def _idw_error(past: Points, levels: FloatArray) -> float:
    """Inverse distance has no deviation of its own, so its error in the training events stands in."""
    events = [rows for rows in groups(past.event) if len(rows) > 1]
    errors = [
        idw.leave_one_out(past.place_km[rows], levels[rows]) - levels[rows] for rows in events
    ]
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2))) if errors else np.nan
