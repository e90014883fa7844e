"""The search for records: its page, its plot and its flatfile. All three take the same address."""

import io
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from functools import partial
from itertools import chain
from typing import Annotated, Any
from urllib.parse import urlencode

import anyio
import psycopg
from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response, StreamingResponse

from analysis.record_selection import browse
from analysis.record_selection.browse import Browser, Criteria, Found, Spots
from archive.database.connection import Connection, one
from archive.rows import Rows
from jiban.export.text import write_csv
from jiban.language.headings import heading
from jiban.language.phrases import say
from jiban.language.reader import reader
from jiban.report.tables import PAGE_ROWS, Table
from jiban.subjects.records.search_figure import plot_found
from jiban.web import figures, record_form
from jiban.web.database import borrow
from jiban.web.pages import render
from jiban.web.record_form import FieldError

log = logging.getLogger(__name__)
router = APIRouter()

_CUT_SHORT = "INCOMPLETE: the database failed during this download. Download it again.\n"
# A heading takes its unit from the column's name.
_RENAMED = {"pga": "pga_gal", "pgv": "pgv_cm_s"}
_PARAMETERS = [
    {"name": name, "in": "query", "description": text, "schema": {"type": "string"}}
    for name, text in record_form.FIELDS.items()
]


def _browser(connection: Connection, given: Mapping[str, str]) -> Browser:
    criteria = record_form.criteria_of(given)
    if criteria.prefecture:
        known = sorted(set(browse.prefectures(connection).values()))
        record_form.require_choice("prefecture", criteria.prefecture, known)
    return Browser(connection, criteria)


def _given(request: Request) -> dict[str, str]:
    return record_form.given_fields(request.query_params.multi_items())


@router.get("/records", include_in_schema=False, response_class=HTMLResponse)
def search_page(request: Request, page: Annotated[int, Query(ge=1, le=1_000_000)] = 1) -> Response:
    typed = dict(request.query_params)
    with borrow(request) as connection, connection.transaction():
        # The counts and the table must agree, though records arrive meanwhile.
        connection.execute("set transaction isolation level repeatable read")
        form: dict[str, Any] = {
            "title": say("Records"),
            "labels": record_form.labels(),
            "classes": record_form.CLASSES,
            "prefectures": sorted(set(browse.prefectures(connection).values())),
            "zone": typed.get("zone") or _zone_name(dated=bool({"since", "until"} & set(typed))),
        }
        try:
            browser = _browser(connection, given := _given(request))
        except FieldError as fault:
            return render(request, "records.html", 400, typed=typed, fault=fault, **form)
        query = urlencode(given)
        if "" in typed.values():  # a form sends every field; an address to share holds few
            return RedirectResponse(f"/records?{query}".rstrip("?"), 303)
        found = browser.find(connection, (page - 1) * PAGE_ROWS, PAGE_ROWS)
        return render(
            request,
            "records.html",
            typed=given,
            query=query,
            found=found,
            unknown=_unknown(found, browser.criteria),
            table=_table(connection, browser, found, page),
            first=(page - 1) * PAGE_ROWS + 1,
            partly=one(connection, "select count(*) from jiban.partly_processed"),
            **form,
        )


def _zone_name(*, dated: bool) -> str:
    """A new search takes the reader's zone. An address with dates means the same for every reader."""
    if dated or reader().zone is None:
        return "UTC"
    return str(reader().zone).removeprefix("UTC") or "UTC"


def _unknown(found: Found, criteria: Criteria) -> list[tuple[str, int]]:
    names = {
        "magnitude": say("Magnitude"),
        "distance": heading(f"{criteria.distance}_km"),
        "intensity": say("JMA intensity"),
        "vs30": "Vs30",
        "date": say("Origin time"),
        "position": say("Position"),
        "prefecture": say("Prefecture"),
        "placement": say("Placement"),
        "quality": say("Quality"),
    }
    return [(names[limit], n) for limit, n in found.unknown.items()]


def _table(connection: Connection, browser: Browser, found: Found, page: int) -> Table:
    wanted = [
        *("record_id", "station", "placement", "origin_time", "magnitude", "magnitude_type"),
        *(f"{browser.criteria.distance}_km", "vs30_m_s", "jma_intensity", "pga", "pgv"),
        *("flags", "excluded"),
    ]
    columns = [_RENAMED.get(name, name) for name in wanted]
    cursor = browser.rows(connection, found.record_ids)
    names = [_RENAMED.get(each.name, each.name) for each in cursor.description or ()]
    rows: list[dict[str, Any]] = [dict(zip(names, row, strict=True)) for row in cursor]
    vs30_m_s = browse.station_vs30_m_s(connection) if rows else {}
    for row in rows:
        row["vs30_m_s"] = vs30_m_s.get(row["station_id"])
    comments = """select attname, col_description(attrelid, attnum) from pg_attribute
                  where attrelid = 'jiban.flatfile'::regclass"""
    notes = dict(connection.execute(comments).fetchall())
    notes["vs30_m_s"] = say("The station's, from a table of stations, a profile or a flatfile.")
    return Table(
        name="records",
        title=say("Records"),
        sql=browser.sql(connection),
        columns=columns,
        notes=[notes[name] for name in wanted],
        rows=rows,
        page=page,
        more=page * PAGE_ROWS < found.n_records,
    )


@router.get("/figures/records.png", include_in_schema=False)
async def search_plot(request: Request) -> Response:
    def find() -> tuple[Spots, str]:
        with borrow(request) as connection:
            browser = _browser(connection, _given(request))
            return browser.spots(connection), heading(f"{browser.criteria.distance}_km")

    # Before it takes its turn to draw, so that other pages' pictures need not wait for the query.
    spots, label = await anyio.to_thread.run_sync(find)
    return await figures.drawn(request, lambda _, path: plot_found(spots, label, path))


@router.get(
    "/api/records.csv", response_class=StreamingResponse, openapi_extra={"parameters": _PARAMETERS}
)
def records_as_flatfile(request: Request) -> StreamingResponse:
    """All the records that a search finds, with the columns of `jiban export flatfile`."""
    with borrow(request) as connection:
        browser = _browser(connection, _given(request))
    pieces = flatfile_pieces(partial(borrow, request), browser)
    first = next(pieces)  # a failure here can still be answered as one
    named = {"Content-Disposition": "attachment; filename=flatfile.csv"}
    return StreamingResponse(chain([first], pieces), media_type="text/csv", headers=named)


def flatfile_pieces(
    lend: Callable[[], AbstractContextManager[Connection]], browser: Browser, size: int = 2000
) -> Iterator[str]:
    """CSV, `size` rows at a time. Each borrows anew: a slow client holds no connection, and no query is long."""
    with lend() as connection:
        record_ids = browser.record_ids(connection)

    def piece(start: int) -> str:
        with lend() as connection:
            rows = Rows.fetched(browser.rows(connection, record_ids[start : start + size].tolist()))
        write_csv(rows, out := io.StringIO())
        return out.getvalue().partition("\n")[2] if start else out.getvalue()

    yield piece(0)
    try:
        yield from map(piece, range(size, len(record_ids), size))
    except psycopg.Error as error:
        # The status has been sent, and the file must not pass for whole.
        log.warning("a flatfile's download was cut short: %s", error)
        yield _CUT_SHORT
