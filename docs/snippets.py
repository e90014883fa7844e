"""The code blocks of the manual, for the tests and benchmarks that run them."""

import re
import shlex
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).resolve().parent
_EXAMPLE = re.compile(
    r"^```sh\n(?P<script>[^`]*)```\n\n(?:```output\n(?P<output>.*?)^```$|(?=!\[[^\]]*\]\(pictures/))",
    re.M | re.S,
)


class Example(NamedTuple):
    """Commands, with what the page says that they print, and where in the page that stands."""

    commands: list[list[str]]
    output: str | None
    output_span: tuple[int, int] | None

    @property
    def pictures(self) -> list[str]:
        return [b for words in self.commands for a, b in pairwise(words) if a == "--plot"]


def blocks(page: str, language: str) -> list[tuple[str, str]]:
    """Each block, with the heading that it stands under."""
    text, heading, found = (DOCS / page).read_text(encoding="utf-8"), "", []
    for match in re.finditer(r"^```(\w*)\n(.*?)^```|^#+ ([^\n]*)", text, re.M | re.S):
        heading = match[3] or heading
        if match[1] == language:
            found.append((heading, match[2]))
    return found


def commands(script: str) -> list[list[str]]:
    lines = re.split(r"\n| && ", script.replace("\\\n", ""))
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def examples(page: str) -> list[Example]:
    """The `sh` blocks that an `output` block or a picture follows."""
    return [
        Example(
            commands(match["script"]),
            match["output"],
            None if match["output"] is None else match.span("output"),
        )
        for match in _EXAMPLE.finditer((DOCS / page).read_text(encoding="utf-8"))
    ]


def indexed_pages(part: str) -> list[str]:
    """The pages that the index lists under a heading, in order."""
    text = (DOCS / "README.md").read_text(encoding="utf-8")
    section = text.split(f"\n## {part}\n")[1].split("\n## ")[0]
    return re.findall(r"^\| \[[^\]]+\]\(([^)]+)\)", section, re.M)
