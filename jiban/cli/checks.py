"""Checks of arguments that need no archive. As callbacks, they refuse a command before it starts."""

import os
from collections.abc import Collection
from pathlib import Path

import typer

from archive.errors import JibanError, UsageError
from archive.names import is_name
from archive.vocabulary import COMPONENTS, UNITS

_PICTURES = (".png", ".svg", ".pdf")


def _flag(parameter: typer.CallbackParam) -> str:
    name = parameter.opts[0]
    return name if name.startswith("-") else name.upper()


def check_file(flag: str, path: Path) -> None:
    """Refuse a file that could not be written, with the exit status of a failed writing."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise JibanError(f"{flag} is {path}, which exists and is not a regular file")
    if not target.parent.is_dir():
        raise JibanError(f"{flag} is {path}, and the folder {path.parent} does not exist")
    _check_access(flag, path, target.parent)


def check_folder(flag: str, path: Path) -> None:
    """Refuse a folder that could be neither made nor written in."""
    target = Path(os.path.realpath(path))
    nearest = next(folder for folder in (target, *target.parents) if folder.exists())
    if not nearest.is_dir():
        raise JibanError(f"{flag} is {path}, but {nearest} is a file, not a folder")
    _check_access(flag, path, nearest)


def _check_access(flag: str, path: Path, folder: Path) -> None:
    if not os.access(folder, os.W_OK | os.X_OK):
        raise JibanError(f"{flag} is {path}, and you may not write in {folder}")


def output_file(parameter: typer.CallbackParam, path: Path | None) -> Path | None:
    if path:
        check_file(_flag(parameter), path)
    return path


def output_folder(parameter: typer.CallbackParam, path: Path | None) -> Path | None:
    if path:
        check_folder(_flag(parameter), path)
    return path


def picture(parameter: typer.CallbackParam, path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in _PICTURES:
        raise UsageError(f"{_flag(parameter)} is {path}; end its name in {', '.join(_PICTURES)}")
    return output_file(parameter, path)


def _among(what: str, names: str | None, known: Collection[str]) -> str | None:
    for name in names.split(",") if names else ():
        if name.strip().lower() not in known:
            raise UsageError(f"the {what} is {name.strip()!r}; use one of {', '.join(known)}")
    return names


def measures(names: str | None) -> str | None:
    return _among("measure", names, UNITS)


def components(names: str | None) -> str | None:
    return _among("component", names, COMPONENTS)


def run_name(name: str | None) -> str | None:
    """A run is stored, and its name checked again, only when its work is done."""
    if name is not None and not is_name(name):
        raise UsageError("a run's name must be 1 to 200 printable characters")
    return name


def folds(count: int) -> int:
    if count < 2:
        raise UsageError("--folds must be 2 or more")
    return count
