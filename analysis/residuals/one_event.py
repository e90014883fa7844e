"""One event's records against distance, with the curves that they may fairly be set beside."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.attenuation.results import load_site_terms
from analysis.attenuation.run import FittedRelation
from analysis.attenuation.variables import load_variables
from analysis.published_models.conversions import DAMPING
from analysis.published_models.mean import model_mean
from analysis.published_models.models import weights
from analysis.published_models.setting import Setting
from analysis.residuals.comparison import outside_the_data
from analysis.residuals.inputs import load_inputs
from analysis.residuals.paths import EventPaths, event_paths
from analysis.runs.observations import Quantity, Records
from analysis.rupture.earthquake import Earthquake
from analysis.rupture.extent import SMALLEST_MW
from archive.arrays import BoolArray, FloatArray
from archive.database.connection import Connection
from archive.errors import UsageError

# A logarithmic axis has no place for a station on the fault's trace.
NEAREST_KM = 0.1
_NEAREST_RECORDS = 5


@dataclass(frozen=True)
class Distances:
    """Arrays are [record]. `to` is `rupture`, `estimated rupture` or `hypocentre`.

    An event with no magnitude or no epicentre has neither an `earthquake` nor `paths`.
    """

    km: FloatArray
    to: str
    vs30_assumed: BoolArray
    earthquake: Earthquake | None = None
    paths: EventPaths | None = None


@dataclass(frozen=True)
class Curve:
    """Levels at rising distances, and their deviation: in log10, or in intensity."""

    km: FloatArray
    level: FloatArray
    sigma: FloatArray


@dataclass(frozen=True)
class Published:
    """A model's curve on ground of this Vs30. `inside` marks its points that lie within its authors' data."""

    model: str
    curve: Curve
    vs30_m_s: float
    inside: BoolArray


def event_distances(connection: Connection, records: Records) -> Distances:
    """The distances that the published models take, for records of one event in the order of their ids."""
    inputs = load_inputs(connection, records)
    found, _ = event_paths(inputs)
    if not found:
        to_rupture = np.isfinite(records.rupture_km).any()
        km, to = (
            (records.rupture_km, "rupture")
            if to_rupture
            else (records.hypocentral_km, "hypocentre")
        )
        return Distances(np.maximum(km, NEAREST_KM), to, inputs.vs30_assumed)
    [paths], [quake] = found, inputs.earthquakes.values()
    km = np.full(len(records), np.nan)
    km[paths.rows] = np.maximum(paths.setting.rupture_km, NEAREST_KM)
    if quake.rupture is not None or not paths.estimated.any():
        to = "rupture"
    else:
        to = (
            "hypocentre"
            if quake.mw < SMALLEST_MW and paths.estimated.all()
            else "estimated rupture"
        )
    return Distances(km, to, inputs.vs30_assumed, quake, paths)


def published_curve(
    distances: Distances, among: BoolArray, quantity: Quantity, period_s: float | None
) -> Published | None:
    """One of the models that maps use for this earthquake, on the median ground of these surface records.

    It is chosen by its weight in maps, and by how many of the records its authors' data reach.
    None if no model gives the quantity, or the event cannot be described.
    """
    paths = distances.paths
    if paths is None or not among[paths.rows].any() or quantity.damping not in (None, DAMPING):
        return None
    own = among[paths.rows]
    sites = _along_a_line(paths.setting, own)
    try:
        shares = weights(sites, period_s)
        reached = {name: 1 - outside_the_data(name, [paths])[own].mean() for name in shares}
        # Where no model reaches any record, the weights alone decide.
        model = max(shares, key=lambda name: shares[name] * max(reached[name], 0.01))
        found = model_mean(model, sites, quantity.measure, quantity.component, period_s)
    except UsageError:  # such as a vertical component, or a period over 10 s
        return None
    curve = Curve(sites.rupture_km, found.level, np.hypot(found.tau, found.phi))
    points = np.arange(len(curve.km))
    outside = outside_the_data(model, [EventPaths(points, sites, np.ones(len(points), bool))])
    return Published(model, curve, float(sites.vs30_m_s[0]), ~outside)


def _along_a_line(setting: Setting, among: BoolArray) -> Setting:
    """Sites of one ground, from the nearest of these records to the farthest."""
    rupture_km = setting.rupture_km[among]
    nearest_km = max(rupture_km.min(), NEAREST_KM)
    km = np.geomspace(nearest_km / 1.1, min(max(rupture_km.max(), nearest_km) * 1.1, 20_000), 60)
    # The other distances differ from this one most near the source, so the nearest records set them.
    near = np.argsort(rupture_km)[:_NEAREST_RECORDS]
    depth_km2 = max(np.median((rupture_km**2 - setting.joyner_boore_km[among] ** 2)[near]), 0)
    hypocentral_km = None
    if setting.hypocentral_km is not None:
        farther_km = np.median((setting.hypocentral_km[among] - rupture_km)[near])
        hypocentral_km = np.minimum(km + max(farther_km, 0), 20_000)
    z1400_m = None
    if setting.z1400_m is not None and np.isfinite(setting.z1400_m[among]).mean() > 0.5:
        z1400_m = np.full(len(km), np.nanmedian(setting.z1400_m[among]))
    return replace(
        setting,
        rupture_km=km,
        joyner_boore_km=np.sqrt(np.maximum(km**2 - depth_km2, 0)),
        hypocentral_km=hypocentral_km,
        vs30_m_s=np.full(len(km), np.median(setting.vs30_m_s[among])),
        z1400_m=z1400_m,
    )


def fitted_curve(
    connection: Connection,
    run_id: int,
    relation: FittedRelation,
    records: Records,
    km: FloatArray,
    period_s: float | None,
) -> Curve | None:
    """The relation at each of these records, with their sensors' mean term in place of the reference.

    Its deviation holds the scatter of those terms. None if the run has no term for any of the sensors.
    """
    wanted_s = np.nan if period_s is None else period_s
    columns = np.flatnonzero(np.isclose(relation.periods_s, wanted_s, equal_nan=True))
    if not len(columns):
        return None
    sensor_ids, column = records.sensor_id.tolist(), columns[0]
    terms = load_site_terms(
        connection, run_id, relation.quantity, sensor_ids, len(relation.periods_s)
    )[:, column]
    if np.isnan(terms).all():
        return None
    try:
        variables = load_variables(connection, records, relation.form.names)
    except UsageError:  # the form uses a flatfile's column that these records lack
        return None
    level = relation.predict(variables)[:, column] + np.nanmean(terms)
    order = np.argsort(km, kind="stable")
    if not len(order := order[np.isfinite(level[order])]):
        return None
    sigma = np.hypot(relation.sigma[column], np.nanstd(terms))
    return Curve(km[order], level[order], np.full(len(order), sigma))
