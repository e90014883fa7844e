"""What a command is doing, on stderr: one line that a terminal redraws, or a line now and then in a log.

Nothing shows outside `showing`, so workers and the viewer stay quiet. Rich's bars take over
stderr and hold locks, which would rule out the forks that process records.
"""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from archive.parallel import Progress

_TICK_S = 0.25
# Work that is quicker than this shows nothing.
TERMINAL_AFTER_S = 1.0
LOG_AFTER_S = 5.0
_BAR_CELLS = 20


@dataclass
class _Step:
    title: str
    began_s: float = field(default_factory=time.monotonic)
    done: int = 0
    total: int | None = None

    def advance(self, done: int, total: int | None) -> None:
        self.done, self.total = done, total

    def line(self, *, bar: bool) -> str:
        done, total, spent_s = self.done, self.total, time.monotonic() - self.began_s
        if not total:
            return f"{self.title}: {f'{done:,} in ' if done else ''}{_duration(spent_s)}"
        filled = _BAR_CELLS * min(done, total) // total
        drawn = f"[{'#' * filled:<{_BAR_CELLS}}] " if bar else ""
        # The first few include the start, and would give a wild guess.
        known = total / 10 <= done < total
        left = f", about {_duration(spent_s * (total - done) / done)} left" if known else ""
        return f"{self.title}: {drawn}{done:,} of {total:,} in {_duration(spent_s)}{left}"


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"


class _Display:
    """It shows the innermost step."""

    def __init__(self) -> None:
        self.steps: list[_Step] = []
        self.lock = threading.RLock()
        self.hushed = False
        self._drawn = 0

    def run(self, ended: threading.Event) -> None:
        redraws = os.isatty(2) and os.environ.get("TERM") != "dumb"
        began_s = time.monotonic()
        due_s = began_s + (TERMINAL_AFTER_S if redraws else LOG_AFTER_S)
        while not ended.wait(_TICK_S):
            with self.lock:
                if self.hushed or not self.steps or (now_s := time.monotonic()) < due_s:
                    continue
                line = self.steps[-1].line(bar=redraws)
                if redraws:
                    self._draw(line)
                else:
                    _write(line + "\n")
                    # An hour's work leaves some fifty lines.
                    due_s = now_s + max(2 * LOG_AFTER_S, (now_s - began_s) / 10)

    def _draw(self, line: str) -> None:
        with suppress(OSError):  # a line that wrapped could not be taken back
            line = line[: (os.get_terminal_size(2).columns or 80) - 1]
        _write(f"\r{line:<{self._drawn}}")
        self._drawn = len(line)

    def erase(self) -> None:
        if self._drawn:
            _write(f"\r{' ' * self._drawn}\r")
            self._drawn = 0


def _write(text: str) -> None:
    """Past Python's buffer, whose lock a fork might copy while it is held."""
    with suppress(OSError):  # a closed terminal must not stop the work
        os.write(2, text.encode())


class _Ticker(threading.Thread):
    fork_safe = True  # its one lock is the display's, and a fork gets a new display


_display = _Display()


def _start_afresh() -> None:
    global _display
    _display = _Display()


os.register_at_fork(after_in_child=_start_afresh)


@contextmanager
def showing() -> Iterator[None]:
    """Show the steps that are taken inside."""
    ended = threading.Event()
    ticker = _Ticker(target=_display.run, args=[ended], daemon=True)
    ticker.start()
    try:
        yield
    finally:
        ended.set()
        ticker.join()
        _display.erase()


@contextmanager
def step(title: str) -> Iterator["Progress"]:
    """Name the work that is done inside. It shows its time, and a count if it is given one."""
    own = _Step(title)
    with _display.lock:
        _display.steps.append(own)
        _display.hushed = False
    try:
        yield own.advance
    finally:
        with _display.lock:
            _display.steps = [other for other in _display.steps if other is not own]
            if not _display.steps:
                _display.erase()


@contextmanager
def cleared() -> Iterator[None]:
    """For a message, which must not run into the line."""
    with _display.lock:
        _display.erase()
        yield
        sys.stderr.flush()


def hush() -> None:
    """Show nothing until another step begins: results, a pager or the user's typing have the screen."""
    with _display.lock:
        _display.erase()
        _display.hushed = True
