"""The demo's input as files, for a user to follow the tutorial with."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

from archive.errors import JibanError, UsageError
from archive.parallel import Progress, no_progress
from jiban.demo import show
from jiban.demo.borings import boring_table
from jiban.demo.network import geology, plant_quakes, plant_stations
from jiban.demo.scenario import SITES


def write_practice(folder: Path, progress: Progress = no_progress) -> list[tuple[Path, str]]:
    """Each path that was written, with what it holds. None appears until all are written."""
    target = Path(os.path.realpath(folder))
    tables = {
        "landforms.geojson": (json.dumps(geology()), "three classes of landform"),
        "sites.csv": (_site_table(SITES), "sites to rank"),
        "borings.csv": (boring_table(show.BORINGS, show.SEED), f"{show.BORINGS} borings"),
        "deep.csv": (show.DEEP, "the layers beneath them"),
    }
    try:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise UsageError(f"--files is {folder}, which exists; name a new or an empty folder")
        with tempfile.TemporaryDirectory(prefix=".jiban-", dir=target.parent) as draft:
            Path(draft, "downloads").mkdir()
            quakes = plant_quakes(show.EVENTS, show.SEED)
            stations = plant_stations(show.STATIONS, show.SEED)
            show.write_downloads(Path(draft, "downloads"), quakes, stations, progress)
            for name, (text, _) in tables.items():
                Path(draft, name).write_text(text)
            # Filled in place, since an empty folder may be the one that the user's shell is in.
            target.mkdir(exist_ok=True)
            for path in Path(draft).iterdir():
                path.rename(target / path.name)
    except OSError as error:
        raise JibanError(f"cannot write {folder}: {error.strerror or error}") from error
    records = f"{show.EVENTS} earthquakes at {show.STATIONS} stations, as NIED's ASCII"
    return [(folder / "downloads", records)] + [
        (folder / name, holds) for name, (_, holds) in tables.items()
    ]


def _site_table(sites: dict[str, Any]) -> str:
    lines = ["name,latitude,longitude"]
    for name, shape in sites.items():
        if shape["type"] == "Point":
            longitude, latitude = shape["coordinates"]
            lines.append(f"{name},{latitude},{longitude}")
    return "\n".join(lines) + "\n"
