"""What went wrong: a page for people, and JSON in English for programs."""

import logging

import psycopg
from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException

from archive.errors import JibanError
from jiban.language.matching import translated
from jiban.language.phrases import say
from jiban.web.pages import render

log = logging.getLogger(__name__)

EXPECTED = (HTTPException, RequestValidationError, JibanError, psycopg.OperationalError)


def failure(request: Request, error: Exception) -> Response:
    status, text = _explain(error)
    if status == 500:
        log.error("%s failed", request.scope["path"], exc_info=error)
    headers = error.headers if isinstance(error, HTTPException) else None
    if request.scope["path"].startswith(("/api/", "/tiles/")):
        return JSONResponse({"detail": text}, status, headers)
    said = translated(text)
    sentence = f"{text[:1].upper()}{text[1:]}." if said == text else said
    page = render(request, "error.html", status, title=say("That did not work"), text=sentence)
    page.headers.update(headers or {})
    return page


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, HTTPException):
        unrouted = error.detail == "Not Found"
        return error.status_code, "there is no such page" if unrouted else error.detail
    if isinstance(error, RequestValidationError):
        return 422, "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
    if isinstance(error, psycopg.errors.QueryCanceled):
        return 503, "the query passed the time limit; use `jiban sql`, or raise --timeout"
    if isinstance(error, psycopg.OperationalError):
        return 503, "the database does not answer; see `jiban db status`"
    if isinstance(error, JibanError):
        return 400, str(error)
    # Its own words could hold a path, a query or a password, so only the log has them.
    return 500, "this is a fault in jiban; the output of `jiban serve` says where"
