"""What commands print: results on stdout; warnings and errors on stderr."""

import logging
import os
import shlex
import stat
import sys
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, islice

from archive.rows import Rows
from jiban.cli.table import write_table
from jiban.export.text import WRITERS, printable
from jiban.progress import hush

EXIT_REJECTED = 3
_SHOWN_FAULTS = 20
_NAMED_ALIKE = 3

log = logging.getLogger(__name__)


def show(table: Rows, format: str, listing: str | None = "") -> None:
    """`listing` is as in `write_table`."""
    rows = iter(table.rows)
    first = list(islice(rows, 1))  # a slow query shows its progress until it answers
    if not _into_own_file():
        hush()
    table = replace(table, rows=chain(first, rows))
    if format == "table":
        write_table(table, sys.stdout, listing)
    else:
        WRITERS[format](table, sys.stdout)


def _into_own_file() -> bool:
    """Whether stdout is a file that progress cannot disturb."""
    try:
        return stat.S_ISREG(os.fstat(1).st_mode) and not os.path.sameopenfile(1, 2)
    except OSError:  # one of them is closed
        return False


def say(*lines: str) -> None:
    hush()
    print("\n".join(map(printable, lines)))


def program() -> str:
    """This program, as the user calls it."""
    return shlex.quote(os.environ.get("JIBAN_PROGRAM") or "jiban")


def warn_each(faults: Mapping[str, str], where: str | None) -> None:
    """Where `where` lists them all, a fault that many share is printed once, with a count."""
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in faults.items():
        names_by_reason.setdefault(reason, []).append(name)
    n_hidden = 0
    for rank, (reason, names) in enumerate(names_by_reason.items()):
        if where and rank >= _SHOWN_FAULTS:
            n_hidden += len(names)
        elif where and len(names) > _NAMED_ALIKE:
            log.warning("%s and %d more (see %s): %s", names[0], len(names) - 1, where, reason)
        else:
            for name in names:
                log.warning("%s: %s", name, reason)
    if n_hidden:
        log.warning("and %d more; see %s", n_hidden, where)


def exit_if_rejected(rejected: Mapping[str, str]) -> None:
    if rejected:
        sys.exit(EXIT_REJECTED)
