"""Who is asking: what they chose in the header, else the settings, else what their browser prefers."""

import re
from contextlib import suppress
from datetime import tzinfo
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from fastapi.responses import RedirectResponse

from archive.errors import UsageError
from archive.formats.parsing.text import plain
from archive.formats.parsing.times import parse_zone
from jiban.language.reader import LANGUAGES, Reader

router = APIRouter(include_in_schema=False)

LANGUAGE_COOKIE, ZONE_COOKIE = "jiban_language", "jiban_timezone"
_REMEMBERED_S = 365 * 86400
_PREFERENCE = re.compile(r"\s*([a-z]+)[\w-]*\s*(?:;\s*q=([01](?:\.\d*)?))?\s*", re.ASCII)
# A browser takes //host and /\host for another site.
_OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")


def reader_of(request: Request, language: str | None, zone: tzinfo | None) -> Reader:
    """`language` and `zone` are the server's settings."""
    if (chosen := request.cookies.get(LANGUAGE_COOKIE)) in LANGUAGES:
        language = chosen
    if name := request.cookies.get(ZONE_COOKIE):
        with suppress(UsageError):  # every time that is shown names its zone
            zone = parse_zone(name)
    return Reader(
        language or _preferred(request.headers.get("accept-language", "")),
        zone,
        request.query_params.get("narrow") == "1",
    )


def _preferred(header: str) -> str:
    """Of our languages, the one with most weight in Accept-Language; of equals, the first."""
    found = filter(None, map(_PREFERENCE.fullmatch, header.lower().split(",")))
    weighted = [(each[1], float(each[2] or 1)) for each in found if each[1] in LANGUAGES]
    language, weight = max(weighted, key=lambda pair: pair[1], default=("en", 1))
    return language if weight else "en"


@router.get("/reader")
def choose(
    language: Literal["en", "ja"] | None = None,
    timezone: Annotated[str | None, Query(max_length=64)] = None,
    back: str = "/",
) -> RedirectResponse:
    """Remember a choice in this browser, and go back. An empty zone forgets the one chosen."""
    response = RedirectResponse(back if _OWN_ADDRESS.fullmatch(back) else "/", 303)
    if language:
        response.set_cookie(LANGUAGE_COOKIE, language, _REMEMBERED_S, httponly=True)
    if timezone:
        parse_zone(timezone := plain(timezone))
        response.set_cookie(ZONE_COOKIE, timezone, _REMEMBERED_S, httponly=True)
    elif timezone is not None:
        response.delete_cookie(ZONE_COOKIE)
    return response
