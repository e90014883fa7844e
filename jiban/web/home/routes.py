"""What the map's script asks for. These routes serve the page alone, so /docs leaves them out."""

from functools import partial
from typing import Annotated, Any, NamedTuple

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import HTMLResponse, JSONResponse, StreamingResponse

from analysis.places import outlines
from analysis.runs import store
from analysis.shaking.sites_ranking import site_rows
from analysis.shaking.sites_thresholds import parse_thresholds
from archive.database.connection import Connection, one
from jiban.language.matching import translated
from jiban.language.phrases import say
from jiban.language.reader import reader
from jiban.web import api, vectors
from jiban.web.api import OptionalId, Text
from jiban.web.database import LARGEST_ID, Id, borrow
from jiban.web.home import answers, scene, stations, wording
from jiban.web.home.shown import Layer, Shown, band_layers, choose, pick, run_layers, with_sites_for
from jiban.web.home.sites import Exposure, exposure
from jiban.web.labels import run_label
from jiban.web.pages import render

router = APIRouter(include_in_schema=False)
Latitude = Annotated[float, Query(ge=-90, le=90)]
Longitude = Annotated[float, Query(ge=-540, le=540)]
_MOST_TOWNS = 60
# In a view wider than this, prefectures would be a blur.
_WIDEST_WITH_PROVINCES_DEG = 60


class Asked(NamedTuple):
    """The map's address. With `bare`, it shows no run and no earthquake."""

    run: int | None
    event: int | None
    layer: str | None
    threshold: str | None
    bare: bool


def _asked(
    run: Annotated[str | None, Query(pattern=r"^(none|[0-9]{1,9})$")] = None,
    event: OptionalId = None,
    layer: Text = None,
    threshold: Text = None,
) -> Asked:
    return Asked(
        int(run) if run and run != "none" else None, event, layer, threshold, run == "none"
    )


Address = Annotated[Asked, Depends(_asked)]


class _Found(NamedTuple):
    shown: Shown
    layers: dict[str, Layer]
    layer: Layer | None
    records: stations.Recorded | None
    sites: Exposure | None


def _find(request: Request, connection: Connection, asked: Asked, *, records: bool) -> _Found:
    """An earthquake's `records` are read if they are asked for, or if it has no map."""
    shown = Shown() if asked.bare else choose(connection, asked.run, asked.event)
    if asked.threshold:
        shown = with_sites_for(connection, shown, asked.threshold)
    recorded, layers = None, {}
    if shown.event_id is not None and (records or not shown.run):
        recorded = stations.recorded(connection, shown.event_id)
    if shown.run:
        layers = run_layers(connection, shown.run, partial(_limits, request, connection, shown.run))
    elif recorded:
        layers = band_layers([(name, None) for name in recorded.measures()], deviations=False)
    layer = pick(layers, asked.layer)
    sites = None
    if shown.sites_run:
        sites = exposure(connection, shown.sites_run, layer and layer.band, asked.threshold)
    return _Found(shown, layers, layer, recorded, sites)


def _limits(request: Request, connection: Connection, run: store.Run, *layer: Any) -> Any:
    grid_run = api.cells_of(run).grid_run(connection, run)
    return api.known_limits(request, connection, grid_run, *layer)


@router.get("/")
def map_page(request: Request) -> HTMLResponse:
    with borrow(request) as connection:
        filled = one(
            connection,
            """select exists (select from jiban.files) or exists (select from jiban.stations)
                   or exists (select from jiban.runs)""",
        )
        more: dict[str, Any] = {
            "outlines": vectors.outline_names(connection),
            "credit": outlines.CREDIT,
        }
        more["held"] = vectors.held(connection)
    return render(request, "map.html" if filled else "empty.html", title=say("Map"), **more)


@router.get("/api/map/scene")
def map_scene(request: Request, asked: Address) -> JSONResponse:
    """The caption, the layers and one's legend, and the marks as GeoJSON features."""
    with borrow(request) as connection, store.snapshot(connection):
        shown, layers, layer, records, sites = _find(request, connection, asked, records=False)
        run, cells, limits, legend = shown.run, None, None, None
        marks: dict[str, Any] = {"stations": [], "sites": [], "site_points": []}
        if layer:
            if run:
                own = stations.of_run(connection, run, layer)
            else:
                own = stations.of_records(records, layer.name) if records else []
            at_sites = scene.site_values(sites, layer)
            if run and layer.cells:
                limits = _limits(request, connection, run, layer.scale, layer.cells)
                cells = api.cells_of(run).grid_run(connection, run).parameters["bounds"]
            else:
                limits = scene.own_limits(layer, own, at_sites)
            legend = limits and scene.legend(layer, limits, own, at_sites)
            marks["stations"] = scene.station_marks(own, layer, limits)
        if sites:
            marks |= scene.site_marks(sites, layer, limits)
        marks |= scene.source_marks(connection, shown)
        return JSONResponse(
            {
                "run_id": run and run.run_id,
                "sites_run_id": shown.sites_run and shown.sites_run.run_id,
                "event_id": shown.event_id,
                "shaking": shown.shaking,
                "caption": wording.caption(connection, shown),
                "layers": {name: translated(each.scale.label) for name, each in layers.items()},
                "layer": layer and layer.name,
                "legend": legend,
                "cells": cells if limits else None,
                "view": scene.frame(cells, marks) or vectors.extent(connection),
                "marks": marks,
            }
        )


@router.get("/map/summary")
def summary(request: Request, asked: Address) -> HTMLResponse:
    """The map shows this page's main part beside itself."""
    with borrow(request) as connection, store.snapshot(connection):
        shown, layers, layer, records, sites = _find(request, connection, asked, records=True)
        median = layer and next(each for each in layers.values() if each.band == layer.band)
        return render(
            request,
            "summary.html",
            title=wording.caption(connection, shown)["title"],
            shown=shown,
            records=records,
            stations=records and answers.strongest_stations(records),
            towns=shown.run and median and answers.strongest_towns(connection, shown.run, median),
            exposure=sites,
            site_lists=sites and answers.site_lists(sites),
            most_sites=scene.MOST_SITES,
            typed=asked.threshold or "",
            example=sites and answers.example_threshold(sites),
            command=answers.command_for_sites(connection, shown),
        )


@router.get("/api/runs/{run_id}/sites.csv")
def sites_as_csv(request: Request, run_id: Id, threshold: Text = None) -> StreamingResponse:
    """As `jiban sites rank` prints them; with no threshold, by the run's own."""
    with borrow(request) as connection:
        run = api.find_run(connection, run_id)
        thresholds = parse_thresholds(threshold or run.parameters.get("thresholds"))
        return api.as_csv(
            site_rows(connection, run, thresholds), f"run-{run_id}-sites", for_excel=True
        )


@router.get("/api/map/places")
def places(west: Longitude, south: Latitude, east: Longitude, north: Latitude) -> JSONResponse:
    """The borders and the largest towns in a box."""
    api.require(west < east and south < north, "such box")
    box = (west, south, east, north)
    countries, provinces = outlines.borders(box)
    if east - west > _WIDEST_WITH_PROVINCES_DEG:
        provinces = []
    return JSONResponse(
        {
            "countries": vectors.simplified(countries, (east - west) / 4000),
            "provinces": vectors.simplified(provinces, (east - west) / 4000),
            "towns": [
                town._asdict() for town in outlines.towns(box, reader().language, _MOST_TOWNS)
            ],
        }
    )


@router.get("/api/map/sea")
def sea_over_cells(
    request: Request, run: Annotated[int, Query(ge=0, le=LARGEST_ID)]
) -> JSONResponse:
    """Apart from the scene, which need not wait for it."""
    with borrow(request) as connection:
        found = api.find_run(connection, run)
        cells = api.cells_of(found)
        layers = run_layers(connection, found, partial(_limits, request, connection, found))
        first = api.require(next((each.cells for each in layers.values()), None), "such layer")
        return JSONResponse(scene.flooded(connection, cells.grid_run(connection, found), first))


@router.get("/api/map/runs")
def map_runs(request: Request) -> list[dict[str, Any]]:
    """For the list of maps, the newest first. Unlike /api/map, with the maps of sites alone."""
    with borrow(request) as connection:
        return [
            {
                "run_id": run.run_id,
                "group": "ground"
                if "scenario" not in run.parameters
                else "scenarios"
                if run.parameters["scenario"]
                else "earthquakes",
                "label": run_label(connection, run),
            }
            for run in api.mappable_runs(connection, None, gridded=False)
        ]
