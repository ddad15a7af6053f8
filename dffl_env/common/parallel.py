"""Spreads work over threads. The kernel releases the GIL, so they run side by side."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from .checks import check_integer

T = TypeVar("T")
R = TypeVar("R")
MAX_WORKERS = 1024
_this_thread = threading.local()


def worker_count(workers: int | None) -> int:
    """The number asked for, or else the cores that this process may use."""
    if workers is not None:
        return check_integer(workers, "workers", 1, MAX_WORKERS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_map(function: Callable[[T], R], items: Iterable[T], workers: int | None = None) -> Iterator[R]:
    """`map` on threads, with results in order. After an error or Ctrl-C, the rest of the work is cancelled."""
    if (count := worker_count(workers)) == 1:
        yield from map(function, items)
        return
    cancelled = threading.Event()
    events = (cancelled, *getattr(_this_thread, "events", ()))  # those of the maps that this one runs within too
    pool = ThreadPoolExecutor(count, initializer=setattr, initargs=(_this_thread, "events", events))
    try:
        yield from pool.map(function, items)
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


def raise_if_cancelled() -> None:
    """End this thread's work for `thread_map` if nobody waits for it any more. Long work calls this now and then."""
    if any(event.is_set() for event in getattr(_this_thread, "events", ())):
        raise CancelledError
