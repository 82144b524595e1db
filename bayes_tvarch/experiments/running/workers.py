"""Where chunks of work run: in this process, in local ones, or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from bayes_tvarch.experiments.running.cluster import on_cluster
from bayes_tvarch.global_state import ignoring_warnings
from bayes_tvarch.processes import process_pool
from frequentist.core.checks import as_integer
from frequentist.core.parallel import thread_count, thread_limit
from frequentist.core.progress import following

Job = TypeVar("Job", bound=Callable[[], Any])

_QUEUED_PER_WORKER = 2


def execute(
    jobs: Sequence[Job], client: Any, workers: int | None, progress: bool | None
) -> Generator[tuple[Job, Any], None, None]:
    """Yield each job with its result, as they finish. Closing the generator stops the work."""
    count = min(thread_count() if workers is None else as_integer(workers, "workers", 1), len(jobs))
    run = partial(_run, progress=progress)
    if client is not None:
        yield from on_cluster(run, jobs, client)
    elif count > 1:
        yield from _in_processes(run, jobs, count)
    else:
        yield from ((job, run(job)) for job in jobs)


def _run(job: Callable[[], Any], progress: bool | None) -> Any:
    """One core's worth of work. Doubts about single fits are what an experiment averages over."""
    with thread_limit(1), ignoring_warnings(), following(progress):
        return job()


def _in_processes(
    run: Callable[[Job], Any], jobs: Sequence[Job], count: int
) -> Iterator[tuple[Job, Any]]:
    waiting = iter(jobs)
    running: dict[Any, Job] = {}
    with process_pool(count) as pool:
        try:
            while True:
                for job in islice(waiting, _QUEUED_PER_WORKER * count - len(running)):
                    running[pool.submit(run, job)] = job
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except BrokenExecutor:
            cause = "a worker process died, perhaps out of memory; run again to resume"
            raise OSError(cause) from None
