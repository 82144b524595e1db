"""The coverage of the contrasts of time-varying ARCH, on the test curve at N = 5,000."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.experiments.designs import DESIGNS
from frequentist.tvarch.regressors import rescaled_time
from validation._checklist import Check
from validation._truths import contrasted

SEED, SERIES, N = 2403, 150, 5000
METHODS = {
    "ANRE": lambda x, rng: fq.anre(x),
    "kernel QMLE": lambda x, rng: fq.kernel_qmle(x),
    "posterior": lambda x, rng: bt.fit_tvarch(x, method="laplace", seed=rng, progress=False),
}


def judged(method: str, rng: np.random.Generator) -> dict[str, Any]:
    """Which contrasts of one series held."""
    process = DESIGNS["test curve"]
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        fit = METHODS[method](process.simulate(N, seed=rng), rng)
    return contrasted(fit, process.coefficients(rescaled_time(N)))


def run() -> Iterator[Check]:
    tasks = [bt.Task(method, partial(judged, method), SERIES) for method in METHODS]
    results = bt.run_tasks("contrasts", tasks, {}, seed=SEED)
    for method in METHODS:
        yield Check(f"{method}: failed fits", results[method].failures, high=0)
        for kind in ("named", "picked"):
            for j, held in enumerate(results[method].mean(kind)):
                yield Check(f"{method}, a{j}: {kind} contrasts", np.mean(held), 0.9)
