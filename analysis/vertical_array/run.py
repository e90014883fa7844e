"""Analyse one vertical array, and store it as a run."""

import hashlib
import logging
import math
from dataclasses import fields, replace
from typing import Any

from analysis.runs import store
from analysis.runs.store import Kind, ResultView, Run
from analysis.site_response.profile import Profile
from analysis.site_response.profiles import station_profile
from analysis.vertical_array import gather, results, softening
from analysis.vertical_array.gather import Member
from analysis.vertical_array.identify import Identified, Theory, identify
from analysis.vertical_array.observed import Observed
from analysis.vertical_array.orientation import orient
from analysis.vertical_array.request import Request
from archive.database.connection import Connection, one
from archive.errors import TooLittleDataError
from archive.parallel import Progress, no_progress

log = logging.getLogger(__name__)

# Under this, a value owes more to the initial profile than to the records.
_RESOLVED = 0.5


def request_of(run: Run) -> Request:
    """The request that made this run."""
    stored: dict[str, Any] = {"prior": False} | run.parameters  # runs without the key had none
    given = {field.name: stored[field.name] for field in fields(Request)}
    return replace(Request(**given), selection=run.selection)


def _inputs(
    connection: Connection, request: Request
) -> tuple[list[list[Member]], Profile | None, str]:
    """The earthquakes, the initial profile, and a hash of both."""
    members = gather.members_of(connection, request.station_id, request.selection)
    groups = gather.by_earthquake(members)
    given = Profile.of(request.profile) if request.profile else None
    initial = given or station_profile(connection, request.station_id, identified=False)
    records = [(m.version_id, m.depth_m, m.pick) for group in groups for m in group]
    facts = records, initial.columns() if initial else None
    return groups, initial, hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _results_digest(connection: Connection, groups: list[list[Member]]) -> str:
    """A hash of how the records were processed, which decides the ratios of their response spectra.

    Of the azimuth it takes only whether there is one: a rerun would first put back its own.
    """
    rows = connection.execute(
        """select record_id, processing_id, result_path[1:2], result_path[3] <> 'NaN'
           from jiban_store.current_record where record_id = any(%s) order by 1""",
        [[member.record_id for group in groups for member in group]],
    )
    return hashlib.sha256(repr(rows.fetchall()).encode()).hexdigest()[:16]


def input_changed(connection: Connection, run: Run) -> bool:
    """Whether its records, their processing, their picks or the initial profile would now be others."""
    groups, _, digest = _inputs(connection, request_of(run))
    if digest != run.parameters["input"]:
        return True
    processed = run.parameters.get("input_results")  # an earlier release's run has none
    return processed is not None and processed != _results_digest(connection, groups)


def _station_code(connection: Connection, request: Request) -> str:
    query = "select station from jiban.stations where station_id = %s"
    return str(one(connection, query, [request.station_id]))


def _prepare(connection: Connection, run: Run) -> None:
    request = request_of(run)
    orient(connection, request, _station_code(connection, request))


def fit_array(connection: Connection, request: Request, name: str | None = None) -> Run:
    """A new run with the array's ratios and, given a profile, Kurita's identification.

    The sensors are oriented first, so that the run takes their records as they will stay.
    """
    code = _station_code(connection, request)
    orient(connection, request, code)
    with store.snapshot(connection):
        groups, initial, digest = _inputs(connection, request)
        shakings = list(gather.cut_windows(connection, groups, request.window_s))
        observed = Observed(shakings, request, code)
        array, found, theories = observed.array, None, {}
        if initial:
            settings = request.vs_range, request.seed, request.refine, request.prior
            found = identify(initial, array, observed.mean, *settings)
            for stage, ground in {"initial": initial, "identified": found.profile}.items():
                theories[stage] = Theory(ground, array)(ground)
        # A profile at its bounds is not trusted to predict.
        predictor = found.profile if found and not found.at_bound.any() else initial
        peaks = list(softening.peaks(observed, predictor))
        parameters = vars(request) | {
            "selection": request.selection.to_json(),
            "station": code,
            "input": digest,
            "input_results": _results_digest(connection, groups),
            "initial_profile": initial.columns() if initial else None,
        }
        notes = _notes(observed, found, code, request.max_pga_gal, len(groups) - len(shakings))
        if found:
            notes += _search_notes(found, request)
            if n_unsettled := sum(math.isnan(peak.max_strain) for peak in peaks):
                cause = "the soil's response did not converge"
                notes.append(f"{n_unsettled} earthquakes have no predicted peak: {cause}")
        run = store.create_run(connection, KIND, name or code, parameters, notes)
        results.store_observed(connection, run, observed)
        results.store_ratios(connection, run, observed, theories)
        results.store_summary(connection, run, observed, theories)
        results.store_peaks(connection, run, peaks)
        if found:
            results.store_identified(connection, run, found)
    return run


def _notes(
    observed: Observed, found: Identified | None, code: str, max_pga_gal: float, n_uncovered: int
) -> list[str]:
    notes = [
        f"the earthquakes do not fix the azimuth of epoch {epoch_id}; if the sensor was turned, try --since"
        for epoch_id in observed.unfixed_epochs
    ]
    if found is None:
        advice = "give --profile, or ingest its log"
        notes.append(f"{code} has no profile, so nothing is identified; {advice}")
    if (n_fitted := observed.roles.count("fitted")) < 3:
        notes.append(f"the ratios rest on {n_fitted} earthquakes")
    if n_strong := observed.roles.count("strong"):
        notes.append(f"left out {n_strong} earthquakes over {max_pga_gal:g} gal")
    if n_uncovered:
        notes.append(f"left out {n_uncovered} earthquakes whose records do not cover the window")
    return notes


def _search_notes(found: Identified, request: Request) -> list[str]:
    notes = []
    if n_at_bound := found.at_bound.sum():
        advice = "check the log and the sensors' depths, or widen --vs-range"
        if not (request.prior and request.refine):
            advice = "fit it again with --prior and --refine"
        notes.append(
            f"{n_at_bound} parameters ended at a bound, so the profile is not the station's default; "
            f"{advice} (see vertical_array_parameters)"
        )
    free = slice(found.n_free)
    if len(tops_m := found.profile.top_m[free][found.resolution[free] < _RESOLVED]):
        where = ", ".join(f"{top_m:.4g}" for top_m in tops_m)
        result = "; it is drawn toward the initial profile" if request.prior else ""
        notes.append(f"the ratios poorly resolve Vs in the layers that start at {where} m{result}")
    if not found.search_settled:
        notes.append("the global search did not settle; see whether another --seed fits better")
    if not found.converged:
        notes.append("the least squares stopped short of their tolerance; try another --seed")
    return notes


def fit_every_array(
    connection: Connection, request: Request, progress: Progress = no_progress
) -> list[Run]:
    """A new run for each array that has a profile, whatever station `request` names.

    An array with too little data gets a warning in place of a run.
    """
    stations = connection.execute(
        """select station_id from jiban.sensors
           where station_id in (select station_id from jiban.profiles where origin <> 'run')
           group by 1 having count(depth_m) > 1 order by 1"""
    ).fetchall()
    runs = []
    for done, (station_id,) in enumerate(stations):
        progress(done, len(stations))
        try:
            runs.append(fit_array(connection, replace(request, station_id=station_id)))
        except TooLittleDataError as error:
            log.warning("%s", error)
    if not runs:
        raise TooLittleDataError("no station has both a profile and weak records at two depths")
    return runs


_RATIO_KEYS = ["upper_depth_m", "lower_depth_m", "frequency_hz"]
KIND = Kind(
    name="vertical-array",
    input_changed=input_changed,
    repeat=lambda db, run, _: fit_array(db, request_of(run), run.name),
    prepare=_prepare,
    asked=lambda db, run: request_of(run),
    views=[
        ResultView("vertical_array_parameters", ["top_m"], ["identified"], group="parameter"),
        ResultView("vertical_array_ratios", _RATIO_KEYS, ["observed"]),
    ],
    command="fit vertical-array",
)
