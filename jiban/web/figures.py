"""The pages' pictures. They are drawn by the code that draws `--plot` and the reports."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import anyio
from fastapi import APIRouter, Query, Request, Response

from archive.database.connection import Connection
from archive.errors import JibanError
from jiban.language.matching import translated
from jiban.language.phrases import say
from jiban.plotting.style import picture
from jiban.presentation import chapters, pages
from jiban.report.tables import fetch
from jiban.web.api import cells_of, find_run, require
from jiban.web.database import Id, borrow

router = APIRouter(prefix="/figures", include_in_schema=False)
Period = Annotated[float, Query(ge=0.001, le=100)]


async def drawn(request: Request, draw: Callable[[Connection, Path], None]) -> Response:
    """Where there is nothing to draw, a picture that says why."""

    def work() -> bytes:
        with borrow(request) as connection, tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "figure.png")
            try:
                draw(connection, path)
            except JibanError as error:
                with picture(path, 10, 0.35) as figure:
                    why = say("Nothing to draw: {why}.", why=translated(str(error)))
                    figure.text(0, 0.5, why, va="center", fontsize=10)
            return path.read_bytes()

    # Matplotlib's settings are global, so pictures take turns.
    return Response(
        await anyio.to_thread.run_sync(work, limiter=request.app.state.easel),
        media_type="image/png",
    )


@router.get("/run/{run_id}/{name}.png")
async def of_run(request: Request, run_id: Id, name: str) -> Response:
    def draw(connection: Connection, path: Path) -> None:
        run = find_run(connection, run_id)
        require(chapters()[run.kind].figures.get(name), "such figure").draw(connection, run, path)

    return await drawn(request, draw)


@router.get("/cell/{run_id}.png")
async def of_cell(
    request: Request,
    run_id: Id,
    latitude: Annotated[float, Query(ge=-90, le=90)],
    longitude: Annotated[float, Query(ge=-180, le=180)],
) -> Response:
    def draw(connection: Connection, path: Path) -> None:
        run = find_run(connection, run_id)
        cells_of(run).draw(connection, run, latitude, longitude, path)

    return await drawn(request, draw)


@router.get("/{subject}/{key}/{name}.png")
async def of_subject(
    request: Request, subject: str, key: Id, name: str, period: Period = 0.3
) -> Response:
    page = require(pages().get(subject), "such figure")
    figure = require(page.figures.get(name), "such figure")
    options = {"period_s": period} if page.takes_period else {}

    def draw(connection: Connection, path: Path) -> None:
        require(fetch(connection, subject, {"id": key}).rows, f"{subject} {key}")
        figure.draw(connection, key, path, **options)

    return await drawn(request, draw)
