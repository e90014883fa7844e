"""Settings: from flags, then JIBAN_* variables, then jiban.toml."""

import difflib
import logging
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import platformdirs

from archive.errors import UsageError
from archive.formats.parsing.text import load_toml, plain
from archive.formats.parsing.times import parse_zone
from archive.motion.settings import Processing
from jiban.language.reader import LANGUAGES, Reader

if TYPE_CHECKING:
    from archive.database.connection import Location

log = logging.getLogger(__name__)

FILE_NAME = "jiban.toml"
# Variables that are not settings.
_OTHER_VARIABLES = ("config", "postgresql", "program", "test_data")


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("text in quotes")
    return value


def _number(value: object) -> float:
    try:
        number = float(plain(value) if isinstance(value, str) else str(value))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("a number, such as 0.5")
    return number


def _count(value: object) -> int:
    if not plain(str(value)).isdecimal() or not 1 <= int(str(value)) <= 1000:
        raise ValueError("a whole number from 1 to 1000")
    return int(str(value))


def _numbers(value: object) -> tuple[float, ...]:
    items = plain(value).strip("[]").split(",") if isinstance(value, str) else value
    try:
        return tuple(map(_number, items if isinstance(items, list) else [items]))
    except ValueError:
        raise ValueError("numbers with commas between them, such as 0.1,1") from None


def _switch(value: object) -> bool:
    states = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    if (text := plain(str(value)).lower()) not in states:
        raise ValueError("true or false")
    return states[text]


def _tables(value: object) -> dict[str, Any]:
    if not (isinstance(value, dict) and all(isinstance(entry, dict) for entry in value.values())):
        raise ValueError("tables in jiban.toml, such as [forms.mine.terms]")
    return value


def _language(value: object) -> str:
    if (language := plain(str(value)).lower()) not in LANGUAGES:
        raise ValueError(" or ".join(LANGUAGES))
    return language


def _zone(value: object) -> tzinfo:
    try:
        return parse_zone(_text(value))
    except UsageError:
        raise ValueError("a zone such as UTC, Asia/Tokyo or +09:00") from None


# How results are shown. The zone never says how a file is read: only the flag --timezone does.
_PERSONAL = ("language", "timezone")
# What belongs to one machine or one person. Workers share all the rest.
_LOCAL = ("home", "database_url", "threads", "reference", "forms", *_PERSONAL)
_PARSERS: dict[str, Callable[[object], Any]] = {
    "home": lambda value: Path(_text(value)).expanduser(),
    "database_url": _text,
    "threads": _count,
    "reference": _text,
    "forms": _tables,
    "language": _language,
    "timezone": _zone,
    "periods": _numbers,
    "dampings": _numbers,
    "filter_order": _count,
    "map_measures": lambda value: ",".join(
        map(_text, value if isinstance(value, list) else [value])
    ),
    "map_periods": _numbers,
    **dict.fromkeys(("auto_map", "auto_refit", "auto_publish"), _switch),
} | dict.fromkeys(
    ("highpass_hz", "lowpass_hz", "min_corner_hz", "min_snr", "min_noise_s", "taper_s"), _number
)


def parse_numbers(flag: str, text: str) -> tuple[float, ...]:
    try:
        return _numbers(text)
    except ValueError as error:
        raise UsageError(f"{flag} is {text!r}; it must be {error}") from None


@dataclass(frozen=True)
class Settings:
    values: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def with_flags(self, **flags: object) -> Self:
        given = {key: value for key, value in flags.items() if value is not None}
        return replace(self, values={**self.values, **_parsed(given, _flag)})

    def shared(self) -> dict[str, Any]:
        return {key: value for key, value in self.values.items() if key not in _LOCAL}

    def for_demo(self) -> Self:
        """The demo's archive: embedded, apart from the user's own, and with default settings."""
        from archive.database.embedded import default_home  # noqa: PLC0415

        home = (self.values.get("home") or default_home()) / "demo"
        personal = {key: value for key, value in self.values.items() if key in _PERSONAL}
        return replace(self, values={"home": home, **personal})

    @property
    def location(self) -> "Location":
        from archive.database.connection import Location  # noqa: PLC0415

        return Location(self.values.get("home"), self.values.get("database_url"))

    @property
    def language(self) -> str | None:
        return self.values.get("language")

    @property
    def reader(self) -> Reader:
        return Reader(self.language or "en", self.values.get("timezone"))

    @property
    def threads(self) -> int | None:
        return self.values.get("threads")

    @property
    def reference(self) -> str | None:
        return self.values.get("reference")

    def form(self, name: str) -> dict[str, Any] | None:
        """The definition of a user's attenuation form, if there is one of that name."""
        from analysis.attenuation.forms import define_form  # noqa: PLC0415

        given = self.values.get("forms", {}).get(name)
        return None if given is None else define_form(name, given)

    @property
    def processing(self) -> Processing:
        named = {"periods_s" if key == "periods" else key: v for key, v in self.values.items()}
        return Processing(**{k: v for k, v in named.items() if k in Processing.__annotations__})


def load_settings(config: Path | None = None, home: Path | None = None) -> Settings:
    variables = {
        name.removeprefix("JIBAN_").lower(): value
        for name, value in os.environ.items()
        if name.startswith("JIBAN_") and value.strip()
    }
    for key in sorted(variables.keys() - {*_PARSERS, *_OTHER_VARIABLES}):
        # Only a warning: container platforms invent variables from a service's name.
        log.warning("%s is not a setting%s", _variable(key), _hint(key, _variable))
    values = _parsed({k: v for k, v in variables.items() if k in _PARSERS}, _variable)
    if home:
        values |= {"home": home, "database_url": None}
    path = config or (Path(variables["config"]) if "config" in variables else None)
    folders = (Path(), values.get("home") or platformdirs.user_data_path("jiban", appauthor=False))
    path = path or next((f / FILE_NAME for f in folders if os.path.isfile(f / FILE_NAME)), None)
    return Settings((_from_file(path) if path else {}) | values)


def _from_file(path: Path) -> dict[str, Any]:
    document = {plain(key).lower(): value for key, value in load_toml(path).items()}
    for key in document:
        if key not in _PARSERS:
            raise UsageError(f"{path} has an unknown key {key!r}{_hint(key, str)}")
    values = _parsed(document, lambda key: f"{key} in {path}")
    if "home" in values:
        values["home"] = path.parent / values["home"]
    return values


def _parsed(given: Mapping[str, object], describe: Callable[[str], str]) -> dict[str, Any]:
    out = {}
    for key, value in given.items():
        try:
            out[key] = _PARSERS[key](value)
        except ValueError as error:
            shown = "not valid" if key == "database_url" else repr(value)
            raise UsageError(f"{describe(key)} is {shown}; it must be {error}") from None
    return out


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _variable(key: str) -> str:
    return f"JIBAN_{key.upper()}"


def _hint(key: str, describe: Callable[[str], str]) -> str:
    close = difflib.get_close_matches(key, _PARSERS, 1)
    return f"; did you mean {describe(close[0])}?" if close else "; see docs/settings.md"
