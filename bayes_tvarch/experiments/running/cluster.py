"""Running jobs on a Dask cluster, with one plain message for each way in which that can fail."""

import logging
import math
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib import metadata
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from bayes_tvarch.exceptions import ClusterError
from bayes_tvarch.global_state import quiet_logger
from frequentist.core.numerics.cache import source_stamp

Job = TypeVar("Job")

_QUEUED = 512
_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.5
_NO_WORKERS_SECONDS = 20
_NO_WORKERS_SETTING = "distributed.scheduler.no-workers-timeout"
_RESUME = "run again to resume"
_LOST = f"the Dask scheduler was lost: it stopped, restarted or cannot be reached; {_RESUME}"
_NO_WORKERS = (
    f"the Dask cluster has no workers; start some with `dask worker ADDRESS`, and {_RESUME}"
)
_REINSTALL = f"install the same one on every machine, restart the workers, and {_RESUME}"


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
    # Dask logs a traceback for every try to reach a scheduler that is gone.
    with ExitStack() as loggers:
        for name in ("distributed", "distributed.client", "tornado.application"):
            loggers.enter_context(quiet_logger(name, logging.CRITICAL + 1))
        client = _connect(Client, address)
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close(timeout=2)


def _connect(client_class: Any, address: str) -> Any:
    """Connect in a thread, since Dask would wait for ever for a silent server's greeting."""
    outcome: SimpleQueue[Any] = SimpleQueue()

    def attempt() -> None:
        try:
            outcome.put(client_class(address, timeout=_CONNECT_SECONDS, set_as_default=False))
        except Exception as error:  # another kind of server can cause any error
            outcome.put(error)

    threading.Thread(target=attempt, daemon=True).start()
    try:
        found = outcome.get(timeout=1.5 * _CONNECT_SECONDS)
    except Empty:
        found = TimeoutError("it hangs, or this is the port of something else, such as a dashboard")
    if isinstance(found, Exception):
        raise ValueError(f"no Dask scheduler answers at {address}: {found}")
    return found


def on_cluster(
    run: Callable[[Job], Any], jobs: Sequence[Job], client: Any
) -> Iterator[tuple[Job, Any]]:
    """Yield each job with `run(job)`, as they finish. Dask reruns the work of a lost worker."""
    import cloudpickle
    from distributed import KilledWorker

    watchdog, version = _Watchdog(client), _version()
    waiting = enumerate(jobs)
    running: dict[Any, Job] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    try:
        while True:
            for place, job in islice(waiting, _QUEUED - len(running)):
                request = pickle.dumps(_Request(version, cloudpickle.dumps((run, job))))
                with watchdog.scheduler():
                    # Without an order, hundreds of jobs would each kill a worker before Dask
                    # gave up on one of them.
                    future = client.submit(pickle.loads, request, pure=False, priority=-place)
                    future.add_done_callback(finished.put)
                running[future] = job
            if not running:
                return
            try:
                future = finished.get(timeout=_POLL_SECONDS)
                result = watchdog.result(future)
            except Empty:
                watchdog.check()
            except TimeoutError:  # the result went with its worker, or the scheduler hangs
                finished.put(future)
                watchdog.check()
            except KilledWorker as error:
                raise ClusterError(
                    f"every Dask worker that was given {running[future]} died, perhaps out of "
                    f"memory; see the log of {error.last_worker.address}, and {_RESUME}"
                ) from None
            else:
                yield running.pop(future), result
    finally:
        if running:
            with suppress(ClusterError), watchdog.scheduler():
                client.cancel(list(running))


class _Watchdog:
    """Notices when the cluster can no longer finish the work."""

    def __init__(self, client: Any) -> None:
        from dask import config
        from dask.utils import parse_timedelta

        self._client = client
        self._reply_seconds = parse_timedelta(config.get("distributed.comm.timeouts.tcp"))
        # An adaptive cluster starts workers on demand, which in a batch queue may take hours.
        adaptive = getattr(client.cluster, "_adaptive", None) is not None
        default = math.inf if adaptive else _NO_WORKERS_SECONDS
        self._no_workers_seconds = parse_timedelta(config.get(_NO_WORKERS_SETTING, None)) or default
        self._idle_since: float | None = None

    @contextmanager
    def scheduler(self) -> Iterator[None]:
        """A block that talks to the scheduler."""
        if self._client.status != "running":
            raise ClusterError(_LOST)
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise ClusterError(_LOST) from None
            raise

    def check(self) -> None:
        """Raise if the scheduler does not answer, or has long been without workers."""
        with self.scheduler():
            workers = self._client.nthreads(callback_timeout=self._reply_seconds)
        if workers:
            self._idle_since = None
        elif self._idle_since is None:
            self._idle_since = time.monotonic()
        elif time.monotonic() - self._idle_since > self._no_workers_seconds:
            raise ClusterError(_NO_WORKERS)

    def result(self, future: Any) -> Any:
        """The value of a finished job."""
        from distributed.scheduler import NoWorkerError

        if future.status != "error":
            with self.scheduler(), suppress(TimeoutError):
                return future.result(timeout=self._reply_seconds)
            raise TimeoutError
        with self.scheduler():
            error = future.exception()
        if isinstance(error, NoWorkerError):  # the scheduler has a limit of its own
            raise ClusterError(_NO_WORKERS)
        if isinstance(error, ImportError | AttributeError):  # `_serve` is not there
            raise ClusterError(
                "a Dask worker has another version of bayes-tvarch than this machine, or none "
                f"({error}); {_REINSTALL}"
            )
        raise error


@dataclass(frozen=True)
class _Request:
    """A job that runs when it is unpickled.

    Dask is given only `pickle.loads` and bytes. A machine with other code then fails the task with
    an error that can be explained, and not the scheduler's or the worker's own connection.
    """

    version: str
    job: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _serve, (self.version, self.job)


def _serve(version: str, pickled: bytes) -> Any:
    """Run a job on a worker. Each job is checked, since workers may join at any time."""
    from distributed import get_worker

    worker = f"the Dask worker {get_worker().address}"
    if version != _version():
        raise ClusterError(
            f"{worker} has another version of bayes-tvarch: {_version()}, where this machine has "
            f"{version}; {_REINSTALL}"
        )
    try:
        run, job = pickle.loads(pickled)
    except Exception as error:
        raise ClusterError(
            f"{worker} cannot load the task ({type(error).__name__}: {error}); install what it "
            f"needs on every machine, and {_RESUME}"
        ) from None
    return run(job)


def _version() -> str:
    """The release, the source, which can differ within one, and the Python that pickles suit."""
    release = "unreleased"
    with suppress(metadata.PackageNotFoundError):
        release = metadata.version("bayes-tvarch")
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return f"{release} (source {source_stamp('bayes_tvarch')[:8]}, Python {python})"
