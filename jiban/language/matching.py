"""Finished English text in the reader's language: a figure's labels, and the warnings stored with a run.

The text is matched with the catalogue's phrases, whose {fields} stand for its numbers and names.
It is translated whole or not at all, since half a sentence could say something else.
"""

import re
from functools import cache, lru_cache
from string import Formatter
from typing import NamedTuple

from jiban.language.phrases import catalogue
from jiban.language.reader import reader

_WORD = re.compile(r"[A-Za-z]{2}")
# Two plain words in a row. A name, a number with its unit or a command is not prose.
_PROSE = re.compile(r"\b[A-Za-z][a-z]+,? (?!(?:km|cm|gal)\b)[a-z]{2,}\b")
_COMMAND = re.compile(r"`[^`]*`")
# Where a text may be several phrases, from the loosest joint: lines, clauses, a unit, a list.
_JOINTS = tuple(map(re.compile, (r"\n", r" +· +", r"; ", r": ", r" (?=\([^()]*\)$)", r", ")))
# What a field stands for: anything within one clause, or with a format, as in {low:g}, a number.
_ANYTHING, _NUMBER = r"((?:(?![:;] | · ).)+?)", r"([-−+]?\d[\d.,e+%-]*)"
_LONGEST = 900


class _Phrase(NamedTuple):
    clue: str  # its longest fixed part, which spares compiling the rest
    pattern: str
    fields: tuple[str, ...]
    translation: str


def translated(text: str) -> str:
    """As it came, if the catalogue has nothing that fits."""
    language = reader().language
    if not catalogue(language) or len(text) > _LONGEST:
        return text
    return _translate(text, language) or text


def is_prose(text: str) -> bool:
    return bool(_PROSE.search(_COMMAND.sub("", text)))


@lru_cache(4096)
def _translate(text: str, language: str) -> str | None:
    """None if English prose would be left."""
    if not _WORD.search(text):
        return text
    if whole := catalogue(language).get(text):
        return whole
    for phrase in _phrases(language):
        if phrase.clue in text and (found := re.fullmatch(phrase.pattern, text)):
            values = [_translate(value, language) for value in found.groups()]
            if None not in values:
                return phrase.translation.format(**dict(zip(phrase.fields, values, strict=True)))
    for joint in (found for each in _JOINTS for found in each.finditer(text)):
        before, after = text[: joint.start()], text[joint.end() :]
        if (left := _translate(before, language)) is None:
            continue
        if (right := _translate(after, language)) is not None:
            unchanged = (left, right) == (before, after)
            return text if unchanged else left + catalogue(language).get(joint[0], joint[0]) + right
    return None if is_prose(text) else text


@cache
def _phrases(language: str) -> list[_Phrase]:
    """Those with fields, the most particular first."""
    found = []
    for english, translation in catalogue(language).items():
        parts = list(Formatter().parse(english))
        fixed = [literal for literal, *_ in parts]
        if (fields := tuple(n for _, n, *_ in parts if n)) and _WORD.search("".join(fixed)):
            pattern = "".join(
                re.escape(literal) + ("" if not name else _NUMBER if form else _ANYTHING)
                for literal, name, form, _ in parts
            )
            # What is matched is already formatted.
            plain = re.sub(r"\{(\w+)[:!][^{}]*\}", r"{\1}", translation)
            found.append(
                (len("".join(fixed)), _Phrase(max(fixed, key=len), pattern, fields, plain))
            )
    return [phrase for _, phrase in sorted(found, reverse=True)]
