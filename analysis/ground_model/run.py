"""Build a ground model, and store it as a run."""

import logging
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from analysis.grid.areas import asked_area, store_area
from analysis.grid.cells import store_tiles
from analysis.grid.geology import NO_LAYER
from analysis.grid.known_land import without_sea
from analysis.grid.points import cartesian_km
from analysis.grid.tiles import Grid, cover
from analysis.ground_model import indices, stored
from analysis.ground_model.columns import PARTS, Columns, avs30_sigma
from analysis.ground_model.correct import Correction
from analysis.ground_model.inputs import Inputs
from analysis.ground_model.request import Request
from analysis.ground_model.shallow import Ground, Shallow
from analysis.ground_model.strata import Stratum
from analysis.ground_model.tables import model_area
from analysis.runs import kinds, store
from analysis.runs.store import Kind, ResultView, Run
from archive.arrays import FloatArray, IntArray
from archive.database.connection import Connection
from archive.parallel import Progress, no_progress, ordered_map
from archive.vocabulary import SOIL_CLASSES

log = logging.getLogger(__name__)

_TILES_AT_ONCE = 20
_FEW_BORINGS = 5
_FAR_KM = 2.0


class _Builder:
    """The three stages of Senna and others (2017): shallow, joined to the deep model, corrected."""

    def __init__(self, connection: Connection, inputs: Inputs) -> None:
        self.inputs = inputs
        self.tiles, self.inside = cover(Grid.over(inputs.area, inputs.request.size_m), inputs.area)
        self._sea_notes: list[str] = []
        if not inputs.request.sea:
            self.tiles, self.inside, self._sea_notes = without_sea(
                connection, self.tiles, self.inside
            )
        self.n_cells = int(self.inside.sum())
        self.deep = inputs.deep()
        self.motion = inputs.motion()
        self.groups = inputs.group_of_cells(self.tiles)
        self.divided = inputs.divide()
        self.shallow = Shallow(self.divided.holes, inputs.groups)
        self.correction = None
        if measured := inputs.measured():
            uncorrected = self.shallow.at(measured.place_km, measured.group)
            self.correction = Correction(measured, uncorrected, inputs.request.reach_km)

    def cells(self, part: IntArray, tile_ids: IntArray) -> stored.Cells:
        """The cells of the tiles in `part`, whose stored ids are `tile_ids`."""
        inside = self.inside[part]
        place_km = cartesian_km(*self.tiles.where(part).centres())[inside]
        group = self.groups[part][inside]
        before = self.shallow.at(place_km, group)
        ground = self.correction.apply(before, place_km, group) if self.correction else before
        soil = Columns.of(ground)
        deep_tops_m = self.deep.at(place_km)
        joined = Columns.of(before).over(deep_tops_m, self.deep.vs_m_s)
        corrected = soil.over(deep_tops_m, self.deep.vs_m_s)
        found = self._responses(ground, soil) | {
            "avs30_m_s": corrected.avs30_m_s,
            "bedrock_depth_m": ground.bedrock_m,
            "t0_s": 4 * soil.travel_time_s(ground.bedrock_m),  # the quarter-wavelength period
            "avs30_sigma": avs30_sigma(ground),
            "bedrock_sigma_m": ground.bedrock_sigma_m,
            "nearest_data_m": np.nan_to_num(1000 * ground.nearest_km, posinf=np.nan),
        }
        return stored.Cells(
            tile_ids, np.flatnonzero(inside), group, ground, joined, corrected, found
        )

    def _responses(self, ground: Ground, soil: Columns) -> dict[str, FloatArray]:
        if self.inputs.request.method == "linear":
            return indices.respond(soil, ground.q_factor, self.motion)
        # The half-space stays linear, whatever class it is given.
        classes = np.pad(np.repeat(ground.soil, PARTS, axis=1), ((0, 0), (0, 1)))
        by_frequency = self.inputs.request.method == "frequency-dependent"
        soils = np.array(SOIL_CLASSES)[classes]
        return indices.respond(soil, ground.q_factor, self.motion, soils, by_frequency)

    def parameters(self) -> dict[str, Any]:
        """The request, and what was made of it."""
        return self.inputs.request.parameters() | {
            "srid": self.tiles.grid.srid,
            "bounds": list(self.inputs.area.bounds),
            "n_cells": self.n_cells,
            "layer_used": self.inputs.layer,
            "deep_used": self.inputs.deep_name,
            "landforms": self.inputs.groups,
            "bedrock_fits": self.shallow.describe(),
            "spt_scale_used": self.divided.spt_scale,
            "input_motion": self.motion.measures,
            "input": self.inputs.digest,
        }

    def notes(self) -> Iterator[str]:
        """Where the model rests on assumptions, or on little data."""
        inputs, divided, holes = self.inputs, self.divided, self.divided.holes
        place_km = cartesian_km(*self.tiles.centres())[self.inside]
        of_cells = f"of {self.n_cells:,} cells"
        if not self.deep.materials:
            yield "with no deep model, this one ends at engineering bedrock"
        elif beyond := self.deep.count_beyond(place_km):
            yield f"{beyond:,} {of_cells} lie outside the deep model, and end at engineering bedrock"
        if inputs.layer is None:
            yield "with no landform layer, lowland strata may spread onto terraces and hills"
        if divided.n_logs:
            yield f"Vs from SPT is multiplied by {divided.spt_scale:.2f}, to match {divided.n_logs} velocity logs"
        elif inputs.request.spt_scale is None:
            yield "too few velocity logs lie near to calibrate Vs from SPT, which may be 30 % off; see --spt-scale"
        for n, count in zip(*np.unique(self.groups[self.inside], return_counts=True), strict=True):
            own = holes.where(holes.group == n)
            cells = f"{count:,} cells of {inputs.groups[n]} ground"
            if (reach := np.isfinite(own.bedrock_m).sum()) < _FEW_BORINGS:
                yield (
                    f"{cells} have {len(own)} borings, of which {reach} reach bedrock:"
                    " its depth there is mostly assumed"
                )
            if len(own) and not np.isfinite(own.speed_m_s).any():
                yield f"{cells} have no SPT or velocity log: Vs there is assumed"
        to_boring_km, _ = KDTree(holes.place_km).query(place_km)
        if far := (to_boring_km > _FAR_KM).sum():
            yield f"{far:,} {of_cells} lie over {_FAR_KM:g} km from any boring"
        if unused := set(inputs.request.picks) - set(map(str, holes.boring_id)):
            yield (
                f"{len(unused)} picked borings are not used:"
                " they are outside the area, doubtful, or have a newer edition"
            )
        if lost := inputs.n_profiles_lost:
            yield f"{lost} sites' profiles are not used: their runs, once renewed, give none or end at a bound"
        yield from self._sea_notes


def build_model(
    connection: Connection,
    request: Request,
    name: str = store.DEFAULT_NAME,
    threads: int | None = None,
    progress: Progress = no_progress,
    *,
    stand_ins: Mapping[int, int] | None = None,
) -> Run:
    """Store the layers and indices of every cell in the request's area, and return the new run."""
    with store.snapshot(connection):
        inputs = Inputs(connection, request, stand_ins)
        builder = _Builder(connection, inputs)
        parents = store.runs_by_id(connection, inputs.profile_run_ids)
        notes = list(builder.notes())
        run = store.create_run(connection, KIND, name, builder.parameters(), notes, parents)
        store_area(connection, model_area, run, inputs.area)
        stored.store_holes(connection, run, builder.divided.holes)
        stored.store_materials(connection, run, request.strata, builder.deep.materials)
        tile_ids = store_tiles(connection, builder.tiles)
        parts = np.array_split(np.arange(len(tile_ids)), math.ceil(len(tile_ids) / _TILES_AT_ONCE))
        done = strained = 0
        for cells in ordered_map(
            lambda part: builder.cells(part, tile_ids[part]), parts, threads, 2
        ):
            stored.store_cells(connection, run, cells)
            strained += int(cells.indices["overstrained"].sum())
            done += len(cells.place)
            progress(done, builder.n_cells)
        connection.execute(
            "analyze jiban_store.model_tile (run_id, tile_id),"
            " jiban_store.model_column (run_id, tile_id, slot), jiban_store.model_material"
        )
    for warning in _strain_warnings(strained):
        log.warning("%s", warning)
    return run


def _strain_warnings(count: int) -> list[str]:
    said = f"{count} cells strain past 1 % or do not converge; see overstrained in ground_model"
    return [said] if count else []


def _result_warnings(connection: Connection, run: Run) -> list[str]:
    [band] = stored.model_bands(connection, run, ["overstrained"])
    return _strain_warnings(int(np.nansum(band.values, dtype=float)))


def request_of(connection: Connection, run: Run) -> Request:
    """The request that builds a run again, with the layer and the deep model that it chose."""
    # A run without the key covered the sea.
    parameters: dict[str, Any] = {"sea": True} | run.parameters
    given = {key: parameters[key] for key in Request.__annotations__}
    given |= {
        "area": asked_area(connection, model_area, run),
        "strata": [Stratum(**stratum) for stratum in given["strata"]],
        "layer": run.parameters["layer_used"] or NO_LAYER,
        "deep": run.parameters["deep_used"] or NO_LAYER,
    }
    return Request(**given)


def input_changed(connection: Connection, run: Run) -> bool:
    """Whether the run's request selects other input than it did."""
    request = request_of(connection, run)
    inputs = Inputs(connection, request)
    if inputs.digest == run.parameters["input"]:
        return False
    chosen = store.runs_by_id(connection, inputs.profile_run_ids)
    stand_ins = kinds.stand_ins(connection, chosen, run)
    return not stand_ins or Inputs(connection, request, stand_ins).digest != run.parameters["input"]


def _repeat(connection: Connection, run: Run, _: Mapping[str, Run]) -> Run:
    """On the profiles that it would choose today, each renewed if it is stale."""
    request = request_of(connection, run)
    chosen = store.runs_by_id(connection, Inputs(connection, request).profile_run_ids)
    stand_ins = {old: new.run_id for old, new in kinds.renew_parents(connection, chosen).items()}
    return build_model(connection, request, run.name, stand_ins=stand_ins)


KIND = Kind(
    name="model",
    input_changed=input_changed,
    repeat=_repeat,
    chooses_parents=True,
    asked=request_of,
    views=[
        ResultView(
            "ground_model",
            ["size_m", "mesh_code"],
            ["avs30_m_s", "bedrock_depth_m", "delta_intensity"],
        )
    ],
    command="model build",
    result_warnings=_result_warnings,
)
