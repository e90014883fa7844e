"""Spread work over the cores. Threads do for long kernels, which release the GIL; processes for the rest."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Told how much is done, and the total if it is known.
Progress = Callable[[int, int | None], None]
# Each thread holds one record's arrays.
_MAX_THREADS = 32


def no_progress(_done: int, _total: int | None) -> None:
    return


def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_THREADS)


def ordered_map(
    work: Callable[[Item], Outcome],
    items: Iterable[Item],
    threads: int | None,
    ahead: int = 16,
    *,
    processes: bool = False,
) -> Generator[Outcome, None, None]:
    """Like `map`. It reads only a few items ahead, so memory does not grow with their number."""
    count = threads or core_count()
    pool = process_pool(count, fork=can_fork()) if processes else ThreadPoolExecutor(count)
    waiting: deque[Future[Outcome]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > count + ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def can_fork() -> bool:
    """A copy of this process would wait for ever on a lock that another thread held. macOS has hidden ones.

    A thread that holds none which the copy could need says so, by `fork_safe`.
    """
    threads = [t for t in threading.enumerate() if not getattr(t, "fork_safe", False)]
    return sys.platform == "linux" and len(threads) == 1


def process_pool(count: int, *, fork: bool = False) -> ProcessPoolExecutor:
    """They leave Ctrl-C to their parent, and end with it. Unless forked, each takes a second to start."""
    context = multiprocessing.get_context("fork" if fork else "spawn")
    return ProcessPoolExecutor(count, context, _end_with_parent)


def _end_with_parent() -> None:
    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()
