"""A second process, which compiles kernels ahead of the demo and draws figures behind it."""

import gc
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any

from archive.database.connection import Location, connect
from archive.parallel import process_pool
from jiban.demo.kernels import KERNELS, compile_kernels
from jiban.language.reader import Reader, reader, reading_as

Figures = list[dict[str, Any]]


class Helper:
    """It does its work in the order of asking."""

    def __init__(self, pool: ProcessPoolExecutor) -> None:
        self._pool = pool
        self._compiling = {step: pool.submit(compile_kernels, step) for step in KERNELS}
        # By run, a call that waits for its figures.
        self.figures: dict[int, Callable[[], Figures]] = {}

    def await_kernels(self, step: str) -> None:
        """Or they would be compiled twice. One that failed there fails again where it is called."""
        wait([self._compiling[step]])

    def draw(self, location: Location, *run_ids: int) -> None:
        # By its address, so that a late figure cannot start a server that the demo has stopped.
        server = Location(url=location.url or location.cluster.url())
        for run_id in run_ids:
            self.figures[run_id] = self._pool.submit(_draw, server, run_id, reader()).result


@contextmanager
def helping() -> Iterator[Helper]:
    with process_pool(1) as pool:
        started = pool.submit(_begin)
        try:
            yield Helper(pool)
        finally:
            # After Ctrl-C, nobody wants to wait for a compiler. Numba writes its files whole.
            if not started.exception():
                with suppress(ProcessLookupError):
                    os.kill(started.result(), signal.SIGTERM)


def _begin() -> int:
    gc.set_threshold(50_000)  # the compiler and Matplotlib make many objects, and little garbage
    return os.getpid()


def _draw(location: Location, run_id: int, who: Reader) -> Figures:
    from analysis.runs import store  # noqa: PLC0415
    from jiban.report.write import draw_figures  # noqa: PLC0415

    with connect(location) as connection, store.snapshot(connection), reading_as(who):
        [run] = store.runs_by_id(connection, [run_id])
        return list(draw_figures(connection, run))
