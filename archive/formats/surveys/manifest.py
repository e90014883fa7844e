"""A TOML manifest of microtremor surveys. Keys at the top serve every survey that lacks them."""

import difflib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from archive.errors import UsageError
from archive.formats.facts import check_facts, stated_time
from archive.formats.parsing.text import load_toml, plain
from archive.names import is_name

CURVE_KEYS = {"phase_velocity_curve": "phase_velocity", "hv_curve": "hv", "rv_curve": "rv"}
_FACTS = {
    **{key: key for key in ("latitude", "longitude", "station", "timezone", "columns")},
    "time": "start_time",
    "rate": "sampling_hz",
}
_RECORDINGS: dict[str, Any] = {
    "files": (str, list),
    "window": (int, float),
    "transient": (int, float),
    "rate": object,
    "columns": object,
}
_SURVEY: dict[str, Any] = {
    **dict.fromkeys(_FACTS, object),
    **dict.fromkeys(("name", "campaign", "hv_horizontals", *CURVE_KEYS), str),
    "hvsr": dict,
    "array": list,
}
_HVSR = _RECORDINGS | {"smoothing": str, "bandwidth": (int, float)}
_ARRAY = _RECORDINGS | {"name": str, "coordinates": (str, dict), "method": str}


def load_manifest(path: Path) -> list[dict[str, Any]]:
    """Checked as a whole, so that a slip of the pen is found before any work is done."""
    document = {plain(key).lower(): value for key, value in load_toml(path).items()}
    entries, out = document.pop("survey", [{}]), []
    shared = {"campaign": path.stem} | document
    for n, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        try:
            out.append(_survey(shared | _table(entry, _SURVEY)))
        except UsageError as error:
            raise UsageError(f"{path}, survey {n}: {error}") from error
    if twice := [name for name, count in Counter(s["name"] for s in out).items() if count > 1]:
        raise UsageError(f"{path}: two surveys are named {twice[0]}")
    return out


def _table(given: Any, kinds: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise UsageError(f"{given!r} should be a table, such as [[survey]] or [[survey.array]]")
    out = {plain(key).lower(): value for key, value in given.items()}
    for key, value in out.items():
        if key not in kinds:
            close = difflib.get_close_matches(key, kinds, 1) or sorted(kinds)
            raise UsageError(f"{key!r} is not a known key; use {', '.join(close)}")
        if not isinstance(value, kinds[key]) or value != value or "\\x00" in repr(value):
            raise UsageError(f"{key} cannot be {value!r}; see docs/microtremors.md")
    return out


def _with_facts(entry: dict[str, Any]) -> dict[str, Any]:
    facts = check_facts({_FACTS[key]: value for key, value in entry.items() if key in _FACTS})
    out = entry | {key: facts[name] for key, name in _FACTS.items() if name in facts}
    return out | ({"time": stated_time(out["time"], facts).isoformat()} if "time" in out else {})


def _survey(given: dict[str, Any]) -> dict[str, Any]:
    entry = _with_facts(_table(given, _SURVEY))
    entry["name"] = plain(entry.get("name", ""))
    if not is_name(entry["name"]):
        raise UsageError("it needs a name of 1 to 200 printable characters")
    if entry.get("hv_horizontals", "mean") not in ("mean", "total"):
        raise UsageError('hv_horizontals is "mean" or "total"')
    if not entry.keys() & {"hvsr", "array", *CURVE_KEYS}:
        raise UsageError("it names no recordings and no curve")
    for own, elsewhere in (("hvsr", "hv_curve"), ("array", "phase_velocity_curve")):
        if own in entry and elsewhere in entry:
            raise UsageError(f"give {own} or {elsewhere}, not both")

    def recordings(part: Any, kinds: Mapping[str, Any]) -> dict[str, Any]:
        out = {k: entry[k] for k in ("rate", "columns") if k in entry} | _with_facts(
            _table(part, kinds)
        )
        files = out.get("files", [])
        out["files"] = [files] if isinstance(files, str) else files
        if not out["files"] or not all(isinstance(name, str) and name for name in out["files"]):
            raise UsageError('recordings need files, as files = ["*.mseed"]')
        return out

    if "hvsr" in entry:
        entry["hvsr"] = recordings(entry["hvsr"], _HVSR)
    entry["array"] = [recordings(part, _ARRAY) for part in entry.get("array", [])]
    for n, array in enumerate(entry["array"], 1):
        array["name"] = array.get("name") or str(n)
        _check_coordinates(array.get("coordinates"))
    if len({array["name"] for array in entry["array"]}) < len(entry["array"]):
        raise UsageError("two of its arrays have the same name")
    return entry


def _check_coordinates(given: Any) -> None:
    def is_point(pair: Any) -> bool:
        return (
            isinstance(pair, list)
            and len(pair) == 2
            and all(type(x) in (int, float) and abs(x) < 1e8 for x in pair)
        )

    if not (isinstance(given, str) or (given and all(map(is_point, given.values())))):
        raise UsageError(
            "an array needs coordinates: a file's name, or such as { A = [0, 0], B = [5, 0] }"
        )
