"""Seeded, resumable replications, on this machine or on a Dask cluster.

An experiment is a list of `Task`s. Replication i of a task draws from a generator that depends
only on the seed, the task's name and i, so no table depends on how the work was shared out.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from bayes_tvarch.exceptions import ReplicationWarning
from bayes_tvarch.experiments.running.failures import is_transient
from bayes_tvarch.experiments.running.store import Folder, Store
from bayes_tvarch.experiments.running.tally import Tally
from bayes_tvarch.experiments.running.workers import execute
from frequentist.core.checks import as_integer
from frequentist.core.exceptions import warn
from frequentist.core.interrupts import interruptible
from frequentist.core.progress import follows_progress, progress_bar
from frequentist.core.types import Seed


class RunOptions(TypedDict, total=False):
    """The keywords of `run_tasks`, which every experiment passes on."""

    out: Folder
    seed: Seed
    client: Any
    workers: int | None
    progress: bool | None


@dataclass(frozen=True)
class Task:
    """One cell of an experiment.

    Attributes
    ----------
    name : str
        Unique within the experiment.
    replicate : callable
        Takes a Generator and returns named numbers or arrays, of the same shapes every time. It
        is sent to other processes, and its warnings are not shown.
    replications : int
    chunk : int
        Replications that are run and saved together; a few seconds' worth is best.
    keep : tuple of str
        Names whose every value is kept, for quantiles. The others keep only running moments.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> task = bt.Task("coin", lambda rng: {"heads": rng.integers(2)}, replications=400)
    >>> task.chunk
    50
    """

    name: str
    replicate: Callable[[np.random.Generator], Mapping[str, Any]]
    replications: int
    chunk: int = 50
    keep: tuple[str, ...] = ()


@dataclass(frozen=True)
class Run:
    """The tallies of all tasks, by name, the seed that made them, and any folder they are in."""

    tallies: dict[str, Tally]
    seed: int
    folder: Path | None = None

    def __getitem__(self, name: str) -> Tally:
        return self.tallies[name]

    @property
    def failures(self) -> pd.DataFrame:
        """How many replications of which task failed, and why."""
        rows = [(name, *item) for name, t in self.tallies.items() for item in t.errors.items()]
        return pd.DataFrame(rows, columns=["task", "error", "replications"])


@dataclass(frozen=True)
class _Chunk:
    task: Task = field(repr=False)
    seed: int
    first: int

    @property
    def indices(self) -> range:
        return range(self.first, min(self.first + self.task.chunk, self.task.replications))

    @property
    def key(self) -> str:
        return f"{_fingerprint(self.task.name):016x}-{self.first}"

    def __str__(self) -> str:
        return f"replications {self.first} to {self.indices[-1]} of {self.task.name!r}"

    def __call__(self) -> tuple[dict[str, Any], int]:
        """The tally, and how many of its failures were the machine's."""
        tally, transient = Tally(), 0
        for index in self.indices:
            try:
                tally.add(self._replicate(index), self.task.keep)
            except Exception as error:
                tally.fail(error)
                transient += is_transient(error)
        return tally.to_dict(), transient

    def _replicate(self, index: int, retries: int = 1) -> Mapping[str, Any]:
        seeds = np.random.SeedSequence(self.seed, spawn_key=(_fingerprint(self.task.name), index))
        try:
            with interruptible():
                return self.task.replicate(np.random.default_rng(seeds))
        except Exception as error:
            if not (retries and is_transient(error)):
                raise
        return self._replicate(index, retries - 1)  # the error, and all that it held, is freed


@follows_progress
def run_tasks(
    experiment: str,
    tasks: Sequence[Task],
    settings: Mapping[str, Any],
    *,
    out: Folder = None,
    seed: Seed = None,
    client: Any = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Run:
    """Run every replication that `out` does not already hold.

    Parameters
    ----------
    experiment : str
        The experiment's name.
    tasks : sequence of Task
        The cells of the experiment.
    settings : dict
        Whatever, besides the tasks' names and sizes, decides the results. A folder made with
        other settings is refused.
    out : path, optional
        Finished chunks are saved here, and a later call resumes from them. It runs again those
        that are damaged, or in which memory, a file or a module was lacking.
    seed : int or Generator, optional
        By default the seed that `out` was begun with, or else 0.
    client : distributed.Client, optional
        Run on a Dask cluster, not in local processes. `ClusterError` says why one cannot finish.
    workers : int, optional
        Local processes; by default one per core.
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.

    Returns
    -------
    Run
        For each task's name, a tally with the `mean` and the `std_err` of each result.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> task = bt.Task("coin", lambda rng: {"heads": rng.integers(2)}, replications=400)
    >>> round(float(bt.run_tasks("mine", [task], {}, workers=1)["coin"].mean("heads")), 1)
    0.5
    """
    sizes = {
        t.name: [as_integer(t.replications, "replications", 2), as_integer(t.chunk, "chunk", 1)]
        for t in tasks
    }
    if not tasks or len(sizes) < len(tasks):
        raise ValueError("an experiment needs at least one setting, and none of them twice")
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    number = None if seed is None else as_integer(seed, "seed")
    store = Store.open(out, experiment, {**settings, "tasks": sizes}, number)
    chunks = [
        _Chunk(task, store.seed, first)
        for task in tasks
        for first in range(0, task.replications, task.chunk)
    ]
    tallies = {task.name: Tally() for task in tasks}
    missing = {chunk.key for chunk in chunks if store.load(chunk.key, len(chunk.indices)) is None}
    total, unsaved = sum(task.replications for task in tasks), 0
    with progress_bar(f"{experiment} experiment", total, progress) as advance:
        advance(sum(len(chunk.indices) for chunk in chunks if chunk.key not in missing))
        jobs = [chunk for chunk in chunks if chunk.key in missing]
        finished = execute(jobs, client, workers, progress)
        early: dict[str, dict[str, Any]] = {}
        try:
            # Floating-point sums depend on their order, so chunks are merged in a fixed one.
            for chunk in chunks:
                while chunk.key in missing:
                    done, (result, transient) = next(finished)
                    unsaved += transient
                    if transient or not store.save(done.key, result):
                        early[done.key] = result
                    missing.remove(done.key)
                    advance(len(done.indices))
                stored = early.pop(chunk.key, None) or store.load(chunk.key, len(chunk.indices))
                if stored is None:
                    raise ValueError(f"results vanished from {out} during the run; run it again")
                tallies[chunk.task.name].merge(stored)
        finally:
            finished.close()
    run = Run(tallies, store.seed, None if out is None else Path(out))
    if len(failures := run.failures):
        retry = f" (the machine caused {unsaved}, which a rerun tries again)" if unsaved else ""
        warn(
            f"{failures['replications'].sum()} of {total} replications failed, and are left out of "
            f"the means{retry}; the first error was: {failures['error'].iloc[0]}",
            ReplicationWarning,
        )
    return run


def _fingerprint(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "big")
