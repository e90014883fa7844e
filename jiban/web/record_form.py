"""The fields of the search for records, and their reading from an address."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime, time

from analysis.record_selection.browse import DISTANCES, ORDERS, Criteria, Span
from archive.errors import UsageError
from archive.formats.parsing.text import plain
from archive.formats.parsing.times import parse_zone
from archive.vocabulary import PLACEMENTS
from jiban.language.phrases import say
from jiban.plotting.scales import JMA_EDGES

# JMA's classes as an address spells them: there, a plus is a blank.
CLASSES = ("0", "1", "2", "3", "4", "5-lower", "5-upper", "6-lower", "6-upper", "7")
# Each as `/docs` describes it.
FIELDS = {
    "min_magnitude": "On each event's own scale.",
    "max_magnitude": "Every limit is inclusive.",
    "distance": f"Which distance: {', '.join(DISTANCES)}.",
    "min_distance": "In km.",
    "max_distance": "In km.",
    "min_intensity": f"JMA's class: {', '.join(CLASSES)}.",
    "max_intensity": "JMA's class.",
    "min_vs30": "Of the station, in m/s.",
    "max_vs30": "Of the station, in m/s.",
    "since": "The first day, as 2024-06-23.",
    "until": "The last day.",
    "zone": "Of those days, as Asia/Tokyo. Default: UTC.",
    "area_of": "What the area holds: station or event.",
    "west": "In degrees east.",
    "east": "In degrees east. Less than west, it crosses the date line.",
    "south": "In degrees north.",
    "north": "In degrees north.",
    "prefecture": "Of the station, as its network's list spells it.",
    "placement": f"{' or '.join(PLACEMENTS)}.",
    "quality": "unflagged leaves out the records that analyses leave out for a flag or an exclusion.",
    "order": f"{', '.join(ORDERS)}.",
}
_DEFAULTS = {"distance": DISTANCES[0], "area_of": "station", "order": ORDERS[0], "zone": "UTC"}
# These say how a result is shown, and not what it holds.
_OTHERS = ("page", "narrow")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_LONGEST = 100


class FieldError(UsageError):
    """`fields` are those to mend."""

    def __init__(self, message: str, *fields: str) -> None:
        super().__init__(message)
        self.fields = fields


def labels() -> dict[str, str]:
    """What a person calls each field."""
    spans = {
        "magnitude": say("Magnitude"),
        "distance": say("Distance"),
        "intensity": say("Intensity class"),
        "vs30": "Vs30",
    }
    return {
        **{f"min_{key}": say("{quantity}, least", quantity=name) for key, name in spans.items()},
        **{f"max_{key}": say("{quantity}, greatest", quantity=name) for key, name in spans.items()},
        "distance": say("Kind of distance"),
        "since": say("First day"),
        "until": say("Last day"),
        "zone": say("Time zone of the dates"),
        "area_of": say("What the area holds"),
        "west": say("West edge"),
        "east": say("East edge"),
        "south": say("South edge"),
        "north": say("North edge"),
        "prefecture": say("Prefecture"),
        "placement": say("Placement"),
        "quality": say("Quality"),
        "order": say("Sort by"),
    }


def given_fields(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Those that say anything. A misspelt one is refused, since to ignore it would widen the search."""
    given: dict[str, str] = {}
    for name, text in pairs:
        if name not in (*FIELDS, *_OTHERS):
            message = "The search has no field “{name}”. Its fields are: {known}."
            raise FieldError(say(message, name=name[:_LONGEST], known=", ".join(FIELDS)))
        if name in given:
            raise FieldError(say("The address gives “{name}” twice.", name=name), name)
        if len(text) > _LONGEST or "\x00" in text:
            raise FieldError(say("“{name}” is too long, or is not text.", name=name), name)
        # A prefecture is compared with a list's own spelling.
        given[name] = text if name == "prefecture" else plain(text)
    if not (given.get("since") or given.get("until")):
        given.pop("zone", None)
    return {n: given[n] for n in FIELDS if given.get(n) and given[n] != _DEFAULTS.get(n)}


def criteria_of(given: Mapping[str, str]) -> Criteria:
    """Raises `FieldError`, in the reader's language."""
    low, high = (_choice(given, f"{end}_intensity", CLASSES) for end in ("min", "max"))
    if low and high and CLASSES.index(low) > CLASSES.index(high):
        raise _reversed("min_intensity", "max_intensity")
    west, east = (_number(given, name, -180, 180) for name in ("west", "east"))
    return Criteria(
        magnitude=_span(given, "min_magnitude", "max_magnitude", -5, 10),
        distance=_choice(given, "distance", DISTANCES) or DISTANCES[0],
        distance_km=_span(given, "min_distance", "max_distance", 0, 40_000),
        # The least class has no floor, and the greatest no ceiling.
        intensity=(
            [-math.inf, *JMA_EDGES[1:-1]][CLASSES.index(low)] if low else None,
            [*JMA_EDGES[1:-1], math.inf][CLASSES.index(high)] if high else None,
        ),
        vs30_m_s=_span(given, "min_vs30", "max_vs30", 0, 10_000),
        origin_time=_days(given),
        area_of=_choice(given, "area_of", ("station", "event")) or "station",
        latitude=_span(given, "south", "north", -90, 90),
        longitude=(west, east),
        prefecture=given.get("prefecture"),
        placement=_choice(given, "placement", PLACEMENTS),
        unflagged=bool(_choice(given, "quality", ("unflagged",))),
        order=_choice(given, "order", ORDERS) or ORDERS[0],
    )


def require_choice(name: str, text: str, choices: Collection[str]) -> None:
    if text not in choices:
        message = "{field}: “{text}” is not among the choices: {choices}."
        listed = ", ".join(choices) or say("none")
        raise FieldError(say(message, field=labels()[name], text=text, choices=listed), name)


def _choice(given: Mapping[str, str], name: str, choices: Collection[str]) -> str | None:
    if name in given:
        require_choice(name, given[name], choices)
    return given.get(name)


def _number(given: Mapping[str, str], name: str, least: float, most: float) -> float | None:
    if (text := given.get(name)) is None:
        return None
    if not (_NUMBER.fullmatch(text) and least <= float(text) <= most):
        message = "{field}: “{text}” is not a number from {least} to {most}."
        raise FieldError(
            say(message, field=labels()[name], text=text, least=least, most=most), name
        )
    return float(text)


def _span(given: Mapping[str, str], first: str, last: str, least: float, most: float) -> Span:
    low, high = _number(given, first, least, most), _number(given, last, least, most)
    if low is not None and high is not None and low > high:
        raise _reversed(first, last)
    return low, high


def _reversed(first: str, last: str) -> FieldError:
    message = "“{first}” is beyond “{last}”, so nothing could be found. Swap them."
    return FieldError(say(message, first=labels()[first], last=labels()[last]), first, last)


def _days(given: Mapping[str, str]) -> tuple[datetime | None, datetime | None]:
    """The first instant of the first day, and the last of the last."""
    name = given.get("zone", "UTC")
    try:
        # An address turns the plus of +09:00 into a blank.
        zone = parse_zone(f"+{name}" if name[0].isdecimal() else name)
    except UsageError:
        message = "{field}: “{text}” is unknown. Write such as UTC, Asia/Tokyo or +09:00."
        raise FieldError(say(message, field=labels()["zone"], text=name), "zone") from None

    def instant(field: str, clock: time) -> datetime | None:
        if (text := given.get(field)) is None:
            return None
        try:
            day = date(*map(int, re.split("[-/]", text) if text[:4].isdecimal() else ()))
        except (ValueError, TypeError, OverflowError):
            message = "{field}: “{text}” is not a date. Write such as 2024-06-23."
            raise FieldError(say(message, field=labels()[field], text=text), field) from None
        return datetime.combine(day, clock, zone)

    since, until = instant("since", time.min), instant("until", time.max)
    if since and until and since > until:
        raise _reversed("since", "until")
    return since, until
