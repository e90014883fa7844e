"""English phrases in the reader's language. The folder of each language holds `"English" = "its own"`."""

import tomllib
from functools import cache
from pathlib import Path

from jiban.language.reader import reader


@cache
def catalogue(language: str) -> dict[str, str]:
    files = sorted(Path(__file__).with_name(language).glob("*.toml"))
    return {k: v for file in files for k, v in tomllib.loads(file.read_text("utf-8")).items()}


def say(phrase: str, /, **values: object) -> str:
    """The phrase, with `values` in its {fields}. One that has no translation stays English."""
    translated = catalogue(reader().language).get(phrase, phrase)
    return translated.format(**values) if values else translated
