"""How the experiments' runner scales in workers and in replications."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import bayes_tvarch as bt
from benchmarks._timing import peak_memory
from validation._checklist import Check

FAMILY = bt.LocalPerturbation(8000, width=0.5, height=0.4)


def loss(rng: np.random.Generator) -> dict[str, float]:
    eta, x = FAMILY.simulate(seed=rng)
    return {"loss": (FAMILY.posterior(x, method="quadrature").mean - eta) ** 2}


def seconds(replications: int, workers: int) -> float:
    """The whole call, with its files and the start of its processes."""
    with tempfile.TemporaryDirectory() as out:
        began, task = time.perf_counter(), bt.Task("loss", loss, replications, chunk=250)
        bt.run_tasks("benchmark", [task], {}, out=out, workers=workers, progress=False)
        return time.perf_counter() - began


def run() -> Iterator[Check]:
    seconds(250, 1)
    yield Check(
        "two workers, times as fast as one", seconds(30_000, 1) / seconds(30_000, 2), low=1.7
    )
    few, many = (peak_memory(partial(seconds, count, 1)) for count in (500, 5000))
    yield Check("memory for 10 times the replications", many / few, high=1.1)
