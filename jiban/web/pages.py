"""The HTML pages. All of a page's state is in its address."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any
from urllib.parse import quote, urlencode

import psycopg
from fastapi import APIRouter, Path, Query, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response

from analysis.runs.kinds import is_stale
from archive.database.connection import Connection, one
from archive.formats.parsing.text import plain
from jiban.language.phrases import say
from jiban.presentation import Figure, Page, chapters, pages
from jiban.report.listings import LISTINGS
from jiban.report.pages import templates
from jiban.report.tables import Table, fetch, with_places, worded
from jiban.web.api import Values, cells_of, differences, find_run, require
from jiban.web.database import LARGEST_ID, Id, borrow
from jiban.web.figures import Period

router = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)
RunId = Annotated[int, Query(ge=0, le=LARGEST_ID)]
Code = Annotated[str, Path(max_length=200, pattern=r"^[^\x00]*$")]
_LINKED = {f"{name}_id": f"/{page.plural}" for name, page in pages().items()}
_LINKED |= {"run_id": "/runs", "file_id": "/api/files"}
_NAMES = {
    "station": ("station_id",),
    "name": ("borehole_id", "survey_id"),
    "origin_time": ("event_id",),
    "path": ("file_id",),
}
# Each list that is a page, and what fills it.
_NEXT = {page.plural: page.hint for page in pages().values() if page.plural in LISTINGS} | {
    "runs": "`jiban analyze` fits the archive's records.",
    "sources": "`jiban source add` watches a folder or an FDSN service.",
    "jobs": "`jiban worker` polls the sources.",
    "rejected": "",
}


def _link(row: Mapping[str, Any], column: str) -> str | None:
    key = next(
        (key for key in (column, *_NAMES.get(column, ())) if key in _LINKED and row.get(key)), None
    )
    return key and f"{_LINKED[key]}/{row[key]}"


def render(request: Request, template: str, status: int = 200, **context: Any) -> HTMLResponse:
    def changed(key: str, value: object) -> str:
        return "?" + urlencode(dict(request.query_params) | {key: value})

    query = urlencode(request.query_params.multi_items())
    here = quote(request.scope["path"]) + (f"?{query}" if query else "")
    usual = {"request": request, "here": here, "link": _link, "changed": changed, "hints": _NEXT}
    return HTMLResponse(templates().get_template(template).render(usual | context), status)


def _tables(
    request: Request, connection: Connection, names: Sequence[str], values: Mapping[str, Any]
) -> dict[str, Any]:
    """Each table's page number is the query parameter of its own name."""

    def page(name: str) -> int:
        given = request.query_params.get(name, "")
        return max(1, int(given)) if given.isascii() and given.isdecimal() and len(given) < 7 else 1

    query = urlencode({key: value for key, value in values.items() if key not in ("day", "days")})
    return {
        "tables": [with_places(fetch(connection, name, values, page(name))) for name in names],
        "query": query,
    }


def _subject(
    request: Request,
    connection: Connection,
    subject: str,
    key: int,
    title: str,
    figures: Mapping[str, Figure],
    names: Sequence[str],
    **more: Any,
) -> HTMLResponse:
    """`title` is a format for the subject's own row."""
    facts = fetch(connection, subject, {"id": key})
    row = require(facts.rows, f"{subject} {key}")[0]
    suffix = f"?period={more['period']:g}" if "period" in more else ""
    links = more.pop("links", [])
    if row.get("latitude") is not None and row.get("longitude") is not None:
        place = f"run=none#13/{row['latitude']}/{row['longitude']}"
        links.append(("Show on the map", f"/?event={key}" if subject == "event" else f"/?{place}"))
    return render(
        request,
        more.pop("template", "page.html"),
        title=more.pop("named", None)
        or say(title, **{name: worded(value, name) for name, value in row.items()}),
        facts=facts,
        links=links,
        figures=[
            (f"/figures/{subject}/{key}/{name}.png{suffix}", caption)
            for name, (caption, _) in figures.items()
        ],
        **_tables(request, connection, names, {"id": key}),
        **more,
    )


@router.get("/operations")
def operations(request: Request) -> HTMLResponse:
    with borrow(request) as connection:
        return render(
            request,
            "page.html",
            title=say("Operations"),
            **_tables(request, connection, ("sources", "workers", "jobs", "rejected"), {}),
        )


@router.get("/search")
def search(request: Request, values: Values) -> HTMLResponse:
    names = [name for name in LISTINGS if name.startswith("found-") and values.get("q")]
    with borrow(request) as connection:
        found = _tables(request, connection, names, values)
    nothing = not any(table.rows for table in found["tables"])
    text = (
        say("Nothing was found. Try a station's code, a name, or a date such as 2024-06-23.")
        if nothing
        else ""
    )
    title = say("Search: {words}", words=values.get("q", ""))
    return render(request, "page.html", title=title, text=text, **found)


@router.get("/compare")
def compare(request: Request, first: RunId, second: RunId) -> HTMLResponse:
    with borrow(request) as connection:
        runs, table = [find_run(connection, first), find_run(connection, second)], None
        with suppress(psycopg.errors.QueryCanceled):
            rows = differences(connection, first, second)
            table = Table(
                "", "", "", ["part", "item", "first", "second", "detail"], [""] * 5, rows, 1, False
            )
        return render(
            request,
            "compare.html",
            title=say("Runs {first} and {second}", first=first, second=second),
            sides=[(run, is_stale(connection, run), chapters()[run.kind].figures) for run in runs],
            results=table,
            **_tables(request, connection, ["run-differences"], {"id": first, "other": second}),
        )


@router.get("/cell")
def cell(request: Request, values: Values) -> HTMLResponse:
    """The map shows this page's main part beside itself."""
    require(
        {"id", "latitude", "longitude"} <= set(values),
        "cell without an id, a latitude and a longitude",
    )
    with borrow(request) as connection:
        run = find_run(connection, values["id"])
        found = _tables(request, connection, list(cells_of(run).listings), values)
    point = f"{values['latitude']:.4f}, {values['longitude']:.4f}"
    title = say("{point} in run {run_id}", point=point, run_id=run.run_id)
    return render(request, "cell.html", title=title, run=run, **found)


@router.get("/stations/{code}")
def station(request: Request, code: Code, period: Period = 0.3) -> Response:
    """By its id or its code. Some networks' codes are numbers; then an id comes first."""
    with borrow(request) as connection:
        by_id = "select true from jiban.stations where station_id = %s"
        is_id = code.isascii() and code.isdecimal() and str(int(code)) == code
        if is_id and one(connection, by_id, [int(code)]):
            return _show(request, connection, pages()["station"], int(code), period)
        found = _tables(request, connection, ["stations-by-code"], {"q": plain(code)})
    rows = require(found["tables"][0].rows, f"station {code}")
    if len(rows) == 1:
        return RedirectResponse(f"/stations/{rows[0]['station_id']}")
    text = say("Several networks have a station with this code. Choose one.")
    return render(request, "page.html", title=code, text=text, **found)


def _show(
    request: Request, connection: Connection, page: Page, key: int, period: float
) -> Response:
    merged = "select event_id from jiban.event_aliases where alias_id = %s"
    if page.name == "event" and (event_id := one(connection, merged, [key])):
        return RedirectResponse(f"/events/{event_id}")
    more: dict[str, Any] = {"period": period} if page.takes_period else {}
    more["links"] = page.links(connection, key)
    more |= page.context(connection, key) | {"template": page.template}
    figures = {n: figure for n, figure in page.figures.items() if n not in more.get("undrawn", ())}
    return _subject(request, connection, page.name, key, page.title, figures, page.tables, **more)


def _add_page(page: Page) -> None:
    @router.get(f"/{page.plural}/{{key}}")
    def show(request: Request, key: Id, period: Period = 0.3) -> Response:
        with borrow(request) as connection:
            return _show(request, connection, page, key, period)


for _page in pages().values():
    if _page.name != "station":
        _add_page(_page)


@router.get("/runs/{key}")
def run(request: Request, key: Id) -> HTMLResponse:
    with borrow(request) as connection:
        found = find_run(connection, key)
        chapter = chapters()[found.kind]
        others = connection.execute(
            "select run_id, name from jiban.runs where kind = %s and run_id <> %s order by name <> %s, 1 desc limit 50",
            [found.kind, key, found.name],
        ).fetchall()
        title = say("{title}, run {run_id}", title=say(chapter.title), run_id=key)
        return _subject(
            request, connection, "run", key, title, chapter.figures,
            ["run-parents", "run-children", "run-data", *chapter.listings, "run-parameters"],
            run=found, stale=is_stale(connection, found), text=say(chapter.method), others=others,
            links=[("Show on the map", f"/?run={key}")] if chapter.cells and found.has_cells else [],
        )  # fmt: skip


@router.get("/{name}")
def listing(request: Request, name: str) -> HTMLResponse:
    require(name in _NEXT, "such page")
    with borrow(request) as connection:
        found = _tables(request, connection, [name], {})
    return render(request, "page.html", title=say(found["tables"][0].title), **found)
