"""The application: who may ask, what every answer carries, and how it is served."""

import ipaddress
import logging
import socket
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager
from datetime import tzinfo
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import anyio
import uvicorn
from fastapi import FastAPI, Request
from fastapi.responses import FileResponse, PlainTextResponse, Response
from starlette.middleware.gzip import GZipMiddleware

import jiban
from archive.database.connection import Location, connect
from archive.errors import JibanError
from jiban.language.reader import reading_as
from jiban.report.pages import STYLE
from jiban.web import api, figures, motion, pages, record_search
from jiban.web.database import open_pool
from jiban.web.errors import EXPECTED, failure
from jiban.web.home.routes import router as home
from jiban.web.readers import reader_of
from jiban.web.readers import router as choices

log = logging.getLogger(__name__)

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_GSI = "https://cyberjapandata.gsi.go.jp"
_HEADERS = {
    "Content-Security-Policy": f"default-src 'self'; img-src 'self' data: blob:; connect-src 'self' {_GSI}; "
    "worker-src blob:; style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
}
# It is large, and compressing it would hold up every other answer.
_FONT_HEADERS = {"Cache-Control": "max-age=2592000", "Content-Encoding": "identity"}


def _assets() -> dict[str, Path]:
    """Ours, and those inside declared packages, which need not be imported for it."""
    files = {path.name: path for path in (STYLE, *Path(__file__).with_name("static").iterdir())}
    for package, names in (
        ("maplibre", ("srcjs/maplibre-gl.js", "srcjs/maplibre-gl.css")),
        ("matplotlib_fontja", ("fonts/ipaexg.ttf",)),
        ("fastapi_swagger", ("resources/swagger-ui-bundle.js", "resources/swagger-ui.css")),
    ):
        spec = find_spec(package)
        files |= {Path(name).name: Path(str(spec and spec.origin)).parent / name for name in names}
    return files


def create_app(
    location: Location,
    hosts: Collection[str],
    timeout_s: float,
    language: str | None = None,
    zone: tzinfo | None = None,
) -> FastAPI:
    """`language` and `zone` are for readers who have chosen none."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        with open_pool(location, timeout_s) as app.state.pool:
            app.state.ranges, app.state.easel = {}, anyio.CapacityLimiter(1)
            yield

    app = FastAPI(
        title="jiban", version=jiban.__version__, lifespan=lifespan, docs_url=None, redoc_url=None
    )
    allowed, assets = {host.lower().strip("[]") for host in (*_LOOPBACK, *hosts)}, _assets()
    app.add_middleware(GZipMiddleware, minimum_size=100_000, compresslevel=3)

    @app.middleware("http")
    async def guard(request: Request, answer: Callable[[Request], Any]) -> Any:
        # A page elsewhere could otherwise point a name of its own at this address, and read the archive.
        host = request.headers.get("host", "").lower()
        name, _, port = host.rpartition(":")
        if (name if name and port.isdecimal() else host).strip("[]") not in allowed:
            return PlainTextResponse(
                "this Host is not allowed; name it with `jiban serve --allow-host`\n", 400
            )
        with reading_as(reader_of(request, language, zone)):
            try:
                response = await answer(request)
            except Exception as error:  # here, so that its page has the language and the headers
                response = failure(request, error)
        response.headers.add_vary_header("Accept-Language, Cookie")
        response.headers.update(_HEADERS)
        return response

    @app.get("/static/{name}", include_in_schema=False)
    def static(name: str) -> FileResponse:
        headers = _FONT_HEADERS if name.endswith(".ttf") else None
        return FileResponse(api.require(assets.get(name), "such file"), headers=headers)

    @app.get("/docs", include_in_schema=False)
    def docs(request: Request) -> Response:
        return pages.render(request, "docs.html", title="API")

    for router in (
        choices,
        home,
        api.router,
        motion.router,
        record_search.router,
        figures.router,
        pages.router,
    ):
        app.include_router(router)
    for kind in EXPECTED:
        app.add_exception_handler(kind, failure)
    return app


def serve(
    location: Location,
    host: str,
    port: int,
    hosts: Collection[str],
    timeout_s: float,
    language: str | None = None,
    zone: tzinfo | None = None,
) -> None:
    connect(location).close()
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address, family=family)
    except OSError as error:
        raise JibanError(
            f"cannot listen on {host}, port {port}: {error.strerror}; choose another --port or --host"
        ) from error
    # Else a small answer on a kept connection waits 40 ms for the client's acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    bound, port = listener.getsockname()[:2]
    if not ipaddress.ip_address(bound).is_loopback:
        log.warning("the viewer has no login: whoever reaches this address can read the archive")
    shown = f"[{host}]" if ":" in host else host
    if ipaddress.ip_address(bound).is_unspecified:
        shown = "localhost"
    print(f"The archive is at http://{shown}:{port}/ until you press Ctrl-C.", flush=True)
    config = uvicorn.Config(
        create_app(location, [host, *hosts], timeout_s, language, zone),
        log_level="warning",
        timeout_graceful_shutdown=5,
    )
    uvicorn.Server(config).run([listener])
