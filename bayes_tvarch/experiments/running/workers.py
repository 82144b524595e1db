"""Where chunks of work run: in this process, in local ones, or on a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from frequentist.core.checks import as_integer
from frequentist.core.parallel import thread_count, thread_limit

Job = TypeVar("Job", bound=Callable[[], Any])

_QUEUED_PER_WORKER = 2
_QUEUED_ON_CLUSTER = 512
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def execute(
    jobs: Sequence[Job], client: Any, workers: int | None
) -> Generator[tuple[Job, Any], None, None]:
    """Yield each job with its result, as they finish. Closing the generator stops the work."""
    count = min(thread_count() if workers is None else as_integer(workers, "workers", 1), len(jobs))
    if client is not None:
        yield from _on_cluster(jobs, client)
    elif count > 1:
        yield from _in_processes(jobs, count)
    else:
        yield from ((job, _run(job)) for job in jobs)


@contextmanager
def connection(address: str | None) -> Iterator[Any]:
    """A Dask client of the scheduler at `address`, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: install this package's extra 'cluster'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client


def _run(job: Callable[[], Any]) -> Any:
    """One core's worth of work. Doubts about single fits are what an experiment averages over."""
    with thread_limit(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return job()


def _in_processes(jobs: Sequence[Job], count: int) -> Iterator[tuple[Job, Any]]:
    # loky, unlike multiprocessing, takes lambdas and notebook code and needs no main guard.
    from loky import ProcessPoolExecutor
    from loky.process_executor import BrokenProcessPool

    pool = ProcessPoolExecutor(count, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)
    waiting = iter(jobs)
    running: dict[Any, Job] = {}
    try:
        while True:
            for job in islice(waiting, _QUEUED_PER_WORKER * count - len(running)):
                running[pool.submit(_run, job)] = job
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except BrokenProcessPool:
        raise OSError("a worker process died, perhaps out of memory; run again to resume") from None
    finally:
        pool.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def _on_cluster(jobs: Sequence[Job], client: Any) -> Iterator[tuple[Job, Any]]:
    from distributed import as_completed

    waiting = iter(jobs)
    running: dict[Any, Job] = {}
    queue = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for job in islice(waiting, count):
            future = client.submit(_run, job, pure=False)
            running[future] = job
            queue.add(future)

    try:
        submit(_QUEUED_ON_CLUSTER)
        for future in queue:  # Dask itself reruns the work of a worker that is lost
            yield running.pop(future), future.result()
            submit(1)
    finally:
        if running:
            client.cancel(list(running))
