"""The demo's last step: an invented fault beside the valley, and the invented sites that it shakes."""

import json
import tempfile
from pathlib import Path

from analysis.runs.observations import Quantity
from analysis.runs.store import Run
from analysis.rupture.earthquake import describe
from analysis.shaking.request import Request
from analysis.shaking.sites import read_sites
from analysis.shaking.sites_ranking import site_rows
from analysis.shaking.sites_sets import add_set, load_sets
from analysis.shaking.sites_thresholds import parse_thresholds
from archive.database.connection import Connection
from archive.rows import Rows
from archive.ruptures import Rupture
from jiban.pipeline import map_once

MW, THRESHOLD, SITE_SET = 6.9, "intensity 6-lower", "synthetic"
# Longitudes and latitudes.
SITES = {
    "Hill reservoir": {"type": "Point", "coordinates": [139.53, 35.58]},
    "Valley plant": {"type": "Point", "coordinates": [139.67, 35.70]},
    "Harbour depot": {"type": "Point", "coordinates": [139.745, 35.58]},
    "East office": {"type": "Point", "coordinates": [139.87, 35.76]},
    "Trunk main": {
        "type": "LineString",
        "coordinates": [[139.56, 35.66], [139.72, 35.65], [139.83, 35.72]],
    },
}


def store_sites(connection: Connection) -> None:
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape}
        for name, shape in SITES.items()
    ]
    with tempfile.TemporaryDirectory(prefix="jiban-synthetic-") as folder:
        path = Path(folder, "synthetic-sites.geojson")
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        add_set(connection, SITE_SET, read_sites(path), path.name, replace=True)


def map_scenario(connection: Connection, mesh_run: Run) -> tuple[Run, Rows]:
    """The map of cells and sites, and the sites by their chance of reaching the threshold."""
    centre = 35.68, 139.55, 10.0
    fault = Rupture.plane(*centre, strike_deg=325, dip_deg=70, length_km=36, width_km=16)
    request = Request(
        [Quantity("jma_intensity", "vector")],
        scenario=describe(MW, "Mw", *centre, tectonic="crustal", rupture=fault, rake_deg=90),
        sites=load_sets(connection, [SITE_SET]),
        thresholds=parse_thresholds(THRESHOLD),
    )
    run = map_once(connection, request, mesh_run, "scenario")
    return run, site_rows(connection, run, request.thresholds)
