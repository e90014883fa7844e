"""Warnings and errors in words, on stderr, for commands and workers alike."""

import logging
import sys
import traceback

from archive.errors import JibanError
from jiban.export.text import printable
from jiban.progress import cleared


class StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        with cleared():
            print(
                label + "\n".join(map(printable, record.getMessage().split("\n"))), file=sys.stderr
            )
        if record.exc_info:
            traceback.print_exception(*record.exc_info)


def log_to_stderr() -> None:
    for package in ("jiban", "analysis", "archive"):
        logging.getLogger(package).addHandler(StderrHandler())
        logging.getLogger(package).setLevel(logging.INFO)
        logging.getLogger(package).propagate = False


def explain(error: Exception) -> str:
    if isinstance(error, JibanError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or 'the system'}: {error.strerror or error}"
    if type(error).__name__ == "BrokenProcessPool":
        return "a helper process was ended, perhaps for lack of memory; repeat the command, or give --threads 1"
    if isinstance(error, MemoryError):
        return "out of memory; select fewer records or a smaller area"
    if getattr(error, "sqlstate", None) == "53100":
        return "the database's disk is full, and the step in hand was undone; free some space and repeat it"
    if type(error).__module__.startswith("psycopg"):
        return f"the database failed, and the step in hand was undone: {str(error).strip()}"
    return f"{type(error).__name__}: {error}\nThis is a fault in jiban; --debug shows where."
