"""How a subject is shown, in the terminal, in reports and in the viewer.

A subject's presentation.py declares `CHAPTER`, for its runs. It may add `PAGES` to the viewer,
and `LISTINGS` that no chapter holds.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from analysis.grid.arrays import StoredLayer
from analysis.grid.cells import Band
from analysis.runs.store import Kind, Run
from analysis.subjects import SUBJECTS
from archive.database.connection import Connection
from archive.rows import Rows
from archive.vocabulary import NEAR_FAULT_UNITS, UNITS
from jiban.plotting.scales import Scale

# Parts of listings' queries. On an edge, the cell to the north-east holds the point.
AT_POINT = "where run_id = %(id)s and ST_Intersects(geom, ST_Point(%(longitude)s + 1e-9, %(latitude)s + 1e-9, 4326))"
RUNS = "select run_id, kind, name, created_at, published from runs"
UNIT = "case measure {} end as unit".format(
    " ".join(
        f"when '{name}' then '{unit}'" for name, unit in (UNITS | NEAR_FAULT_UNITS).items() if unit
    )
)


@dataclass(frozen=True)
class Listing:
    """A table, as SQL on the public views that an analyst can paste. Its name is a route.

    `query` may use the values id, other, q, day, days, latitude and longitude. Pages add the column
    `place` to it, which `place` finds from a row; its CSV and JSON are the query's alone.
    """

    title: str
    query: str
    place: Callable[[Mapping[str, Any]], str | None] | None = None


def run_rows(view: str, title: str, columns: str, order: str) -> dict[str, Listing]:
    """One run's rows in a view of results, under the view's name."""
    return {
        view: Listing(
            title, f"select {columns}\nfrom {view} where run_id = %(id)s order by {order}"
        )
    }


class Figure(NamedTuple):
    """`draw` takes a connection, the run or the page's id, and a path."""

    caption: str
    draw: Callable[..., None]


@dataclass(frozen=True)
class Cells:
    """What a run has in every cell: for `export`, and for the viewer's map.

    `listings` and `draw` (of a connection, the run, a latitude, a longitude and a path) show one
    cell. `grid_run` gives the run whose parameters hold the grid and its bounds.
    """

    view: str
    bands: Callable[[Connection, Run], list[Band]]
    layers: Callable[[Connection, Run], dict[str, tuple[Scale, StoredLayer]]]
    listings: Mapping[str, Listing]
    draw: Callable[..., None]
    grid_run: Callable[[Connection, Run], Run] = lambda _, run: run


@dataclass(frozen=True)
class Chapter:
    """A kind of run. A command prints `remarks` and `rows`, and `--plot` draws the figure "main".

    A report opens with its `findings`: a few sentences, in the reader's language.
    """

    kind: Kind
    title: str
    method: str
    rows: Callable[[Connection, Run], Rows]
    figures: Mapping[str, Figure]
    listings: Mapping[str, Listing]
    findings: Callable[[Connection, Run], list[str]]
    remarks: Callable[[Connection, Run], list[str]] = lambda *_: []
    cells: Cells | None = None


def rows_of(query: str) -> Callable[[Connection, Run], Rows]:
    """A chapter's `rows`, from a query that takes the run's `id`."""
    return lambda connection, run: Rows.fetched(connection.execute(query, {"id": run.run_id}))


@dataclass(frozen=True)
class Page:
    """The viewer's page of one thing, at /PLURAL/ID. /PLURAL lists them, and `hint` says how to get some.

    `name` and `plural` name the listings of one and of all. `title` is a format for its own row.
    `links` gives labels and addresses for an id. With `takes_period`, so do its figures.
    """

    name: str
    plural: str
    title: str
    hint: str
    figures: Mapping[str, Figure]
    tables: Sequence[str]
    links: Callable[[Connection, int], list[tuple[str, str]]] = lambda *_: []
    takes_period: bool = False
    template: str = "page.html"
    # More values for the template, for an id. `undrawn` among them names the figures to leave out,
    # and `named` stands for its title.
    context: Callable[[Connection, int], dict[str, Any]] = lambda *_: {}


def _declared(name: str) -> Iterator[Any]:
    for folder in ("records", *SUBJECTS):
        module = import_module(f"jiban.subjects.{folder}.presentation")
        if hasattr(module, name):
            yield getattr(module, name)


@cache
def chapters() -> dict[str, Chapter]:
    """By the name of the kind of run."""
    return {chapter.kind.name: chapter for chapter in _declared("CHAPTER")}


@cache
def pages() -> dict[str, Page]:
    return {page.name: page for own in _declared("PAGES") for page in own}


def subjects_listings() -> dict[str, Listing]:
    groups = [*_declared("LISTINGS"), *(chapter.listings for chapter in chapters().values())]
    groups += [chapter.cells.listings for chapter in chapters().values() if chapter.cells]
    return {name: listing for group in groups for name, listing in group.items()}
