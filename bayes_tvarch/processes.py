"""Local worker processes, which end with the one that started them."""

import gc
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def collect_garbage_seldom() -> None:
    """For a process of our own. Loading and compiling make many objects, and little garbage."""
    gc.set_threshold(100_000, 20, 100)


@contextmanager
def process_pool(count: int) -> Iterator[Any]:
    """An executor, whose workers are killed when the block ends."""
    # loky, unlike multiprocessing, takes lambdas and notebook code and needs no main guard.
    from loky import ProcessPoolExecutor

    before = set(threading.enumerate())
    pool = ProcessPoolExecutor(
        count, initializer=_initialise_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)
        # loky does not wait for this thread. If Python ends first, it warns of a leaked semaphore.
        for thread in set(threading.enumerate()) - before:
            if thread.name == "QueueFeederThread":
                thread.join(1)


def _initialise_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_garbage_seldom()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()
