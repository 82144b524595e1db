"""Threads for compiled work that releases the GIL. Results never depend on their number."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

Item = TypeVar("Item")
Output = TypeVar("Output")

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def thread_count() -> int:
    """The threads to use: the limit in force, else NUMBA_NUM_THREADS, else the usable cores."""
    if limit := _limit.get():
        return limit
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdigit() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Use at most `count` threads inside the block.

    Parameters
    ----------
    count : int
        At least 1. Results do not depend on it.

    Returns
    -------
    context manager

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> with fq.thread_limit(1):
    ...     fit = fq.kernel_qmle(x)
    """
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


def map_threads(
    work: Callable[[Item], Output], items: Iterable[Item], ahead: int | None = None
) -> Iterator[Output]:
    """`map` in order, on threads, with at most `ahead` items taken whose results are still due.

    An interrupt cancels what has not started.
    """
    if thread_count() == 1:
        yield from map(work, items)
        return
    # A new thread would not know of its caller's `progress=False`.
    pool, context = ThreadPoolExecutor(thread_count()), copy_context()
    due = deque[Future[Output]]()
    try:
        for item in items:
            due.append(pool.submit(context.copy().run, work, item))
            if len(due) == ahead:
                yield due.popleft().result()
        while due:
            yield due.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
