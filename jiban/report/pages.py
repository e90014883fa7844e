"""The templates' environment. It escapes everything, so names from files stay text."""

from functools import cache
from pathlib import Path

import jinja2

import jiban
from jiban.language.headings import heading
from jiban.language.matching import translated
from jiban.language.phrases import say
from jiban.language.reader import reader, shown_time
from jiban.report.tables import is_number, worded

STYLE = Path(__file__).with_name("templates") / "style.css"


@cache
def templates() -> jinja2.Environment:
    folders = [STYLE.parent, Path(jiban.__file__).parent / "web/templates"]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folders),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["worded"], environment.tests["numeric"] = worded, is_number
    environment.globals.update(
        say=say, shown_time=shown_time, heading=heading, translated=translated, reader=reader
    )
    return environment
