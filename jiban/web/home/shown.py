"""What the map's address asks for: a run or an earthquake, and one of its layers."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from analysis.grid.arrays import StoredLayer
from analysis.runs import store, tables
from analysis.runs.store import Run
from analysis.shaking.events import find_event_to_map, maps_of_event
from analysis.shaking.run import KIND as MAP
from analysis.shaking.sites_thresholds import parse_thresholds
from analysis.shaking.stored import band_keys
from archive.database.connection import Connection
from archive.errors import TooLittleDataError, UsageError
from archive.ingest.decisions import current_event
from jiban.plotting.scales import Scale
from jiban.presentation import chapters
from jiban.subjects.shaking.presentation import band_scales
from jiban.web.api import cells_of, find_run

INTENSITY = "jma_intensity"
Band = tuple[str, float | None]


class Shown(NamedTuple):
    """A scenario has no `event_id`, and an earthquake with no map no `run`.

    `sites_run` is the run itself if it has sites, else another of the same earthquake. `newer` are the
    ids of the newest maps that could take the place of either. `latest` says that nobody chose the earthquake.
    """

    run: Run | None = None
    event_id: int | None = None
    sites_run: Run | None = None
    newer: tuple[int, ...] = ()
    latest: bool = False

    @property
    def shaking(self) -> bool:
        return self.run.kind == MAP.name if self.run else self.event_id is not None

    @property
    def scenario(self) -> bool:
        return self.shaking and self.event_id is None


class Layer(NamedTuple):
    """`cells` are None for sites or stations alone. Shaking has a `band`: a measure and its period in s."""

    name: str
    scale: Scale
    cells: StoredLayer | None = None
    band: Band | None = None
    deviation: bool = False


def with_sites_for(connection: Connection, shown: Shown, typed: str) -> Shown:
    """Where its sites lack the measures of these thresholds, it takes them from a map of the earthquake that has."""
    try:
        wanted = {(each.measure, each.period_s) for each in parse_thresholds(typed)}
    except UsageError:  # `exposure` says why
        return shown
    if shown.event_id is None or not shown.sites_run:
        return shown
    able = [
        run
        for run in maps_of_event(connection, shown.event_id)
        if run.parameters.get("sites") == shown.sites_run.parameters["sites"]
        and wanted <= set(band_keys(connection, run).values())
    ]
    if not able or shown.sites_run in able:
        return shown
    return shown._replace(sites_run=store.preferred(able))


def choose(connection: Connection, run_id: int | None, event_id: int | None) -> Shown:
    """With neither, the latest earthquake, as `jiban map latest` takes it; else the ground. Never a scenario."""
    if run_id is not None:
        run = find_run(connection, run_id)
        if run.kind != MAP.name:
            cells_of(run)  # refuses a run that no map can show
            return Shown(run)
        if run.parameters["event_id"] is None:
            return Shown(run, sites_run=run if run.parameters.get("sites") else None)
        return _earthquake(connection, run.parameters["event_id"], run)
    if event_id is not None:
        return _earthquake(connection, event_id)
    with suppress(TooLittleDataError):
        return _earthquake(connection, find_event_to_map(connection, "latest"))._replace(
            latest=True
        )
    kinds = [kind for kind, chapter in chapters().items() if chapter.cells and kind != MAP.name]
    return Shown(store.preferred(store.list_runs(connection, tables.runs.c.kind.in_(kinds))))


def _earthquake(connection: Connection, event_id: int, run: Run | None = None) -> Shown:
    event_id = current_event(connection, event_id)
    maps = maps_of_event(connection, event_id)
    if not (run := run or next(iter(maps), None)):
        return Shown(event_id=event_id)
    with_sites = [each for each in maps if each.parameters.get("sites")]
    sites_run = run if run in with_sites else store.preferred(with_sites)
    alike = [each for each in maps if each.has_cells == run.has_cells]
    newest = {max(each.run_id for each in runs) for runs in (alike, with_sites) if runs}
    newer = newest - {each.run_id for each in (run, sites_run) if each}
    return Shown(run, event_id, sites_run, tuple(sorted(newer)))


def band_layers(bands: list[Band], *, deviations: bool) -> dict[str, Layer]:
    """Each band, and after it its deviation."""
    return {
        name: Layer(name, scale, None, band, deviation=bool(n))
        for band in bands
        for n, (name, scale) in enumerate(band_scales(*band).items())
        if deviations or not n
    }


def run_layers(
    connection: Connection, run: Run, has_values: Callable[[Scale, StoredLayer], object]
) -> dict[str, Layer]:
    """Those that hold something, by name."""
    cells = cells_of(run).layers(connection, run) if run.has_cells else {}
    if run.kind != MAP.name:
        return {name: Layer(name, *layer) for name, layer in cells.items() if has_values(*layer)}
    layers = band_layers(list(band_keys(connection, run).values()), deviations=True)
    return layers | {name: layers[name]._replace(cells=own) for name, (_, own) in cells.items()}


def pick(layers: dict[str, Layer], name: str | None) -> Layer | None:
    """The one named; else an earthquake's intensity, which most readers know best; else the first."""
    if name is not None and name in layers:
        return layers[name]
    first = next(iter(layers.values()), None)
    return layers.get(INTENSITY, first) if first and first.band else first
