"""Running many things on all cores. Threads are enough, since the engine releases the GIL."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

from meanfield.errors import check_count

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[float], None]
"""Told the share of the work that is done, from 0 to 1."""

_thread = threading.local()


def count_workers(workers: int | None) -> int:
    """``workers`` once checked, or the cores that this process may use."""
    if workers is not None:
        return check_count("workers", workers)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_cancelled() -> None:
    """End this thread's work if the `run_all` that started it has been interrupted."""
    if any(event.is_set() for event in getattr(_thread, "cancelled", ())):
        raise CancelledError


def run_all(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    workers: int | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """``function`` of each item, in order. An error or Ctrl-C stops the rest."""
    work = list(items)
    results: dict[int, Result] = {}
    waiting, lock, cancelled = iter(enumerate(work)), threading.Lock(), threading.Event()
    inherited = getattr(_thread, "cancelled", ())

    def serve() -> None:
        while True:
            check_cancelled()
            with lock:
                taken = next(waiting, None)
            if taken is None:
                return
            results[taken[0]] = function(taken[1])
            if progress:
                with lock:
                    progress(len(results) / len(work))

    def serve_in_thread() -> None:
        _thread.cancelled = (*inherited, cancelled)
        serve()

    threads = min(count_workers(workers), len(work))
    if threads <= 1:
        serve()
    else:
        with ThreadPoolExecutor(threads) as pool:
            try:
                running = {pool.submit(serve_in_thread) for _ in range(threads)}
                while running:
                    ended, running = wait(running, timeout=0.2, return_when=FIRST_EXCEPTION)
                    for each in ended:
                        each.result()
            finally:
                cancelled.set()
    return [results[place] for place in range(len(work))]
