"""Who is reading: their language and time zone. What is stored and exported never depends on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

LANGUAGES = ("en", "ja")


class Reader(NamedTuple):
    """`narrow` asks for figures that can be read on a phone. With no `zone`, the user has set none."""

    language: str = "en"
    zone: tzinfo | None = None
    narrow: bool = False


_reader: ContextVar[Reader] = ContextVar("reader")
_usual = Reader()


def reader() -> Reader:
    return _reader.get(_usual)


def set_usual_reader(who: Reader) -> None:
    """For a whole command, with its threads. `reading_as` outranks it."""
    global _usual
    _usual = who


@contextmanager
def reading_as(who: Reader) -> Iterator[None]:
    token = _reader.set(who)
    try:
        yield
    finally:
        _reader.reset(token)


def shown_time(moment: datetime, otherwise: tzinfo = UTC, *, seconds: bool = True) -> str:
    """In the reader's zone, else in the one given, and always with the zone's name."""
    clock = "%H:%M:%S" if seconds else "%H:%M"
    return f"{moment.astimezone(reader().zone or otherwise):%Y-%m-%d {clock} %Z}"
