"""Simulation-based calibration: the truth's rank among posterior draws must be uniform."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.types import Array
from validation._checklist import Check

SHORT: dict[str, Any] = {"draws": 495, "tune": 300, "chains": 1, "progress": False}
THIN, BINS, REPLICATIONS = 5, 10, 300
FAMILY = bt.LocalPerturbation(1000, width=0.3, height=0.4)


def perturbation_ranks(rng: np.random.Generator) -> dict[str, Array]:
    eta, x = FAMILY.simulate(seed=rng)
    draws = FAMILY.posterior(x, seed=rng, **SHORT).draws
    return {"ranks": np.sum(draws[::THIN] < eta, axis=0)}


def garch_ranks(rng: np.random.Generator) -> dict[str, Array]:
    """Series are chosen by their values alone, which leaves the ranks uniform.

    The likelihood starts its filter at the mean square. That is wrong for a series that explodes,
    so only those are kept whose beginning is of about that size.
    """
    while True:
        truth = np.array([abs(rng.normal()), abs(rng.normal(0, 0.5)), rng.random()])
        try:
            x = fq.GARCHProcess(*truth).simulate(1000, seed=rng)
        except ValueError:
            continue
        if np.mean(x**2) < 3 * np.mean(x[:20] ** 2):
            break
    draws = bt.fit_garch(x, scale=1.0, seed=rng, **SHORT).parameter_draws.to_numpy()
    return {"ranks": np.sum(draws[::THIN] < truth, axis=0)}


def run() -> Iterator[Check]:
    cases = {
        "perturbation": (perturbation_ranks, ["eta"]),
        "GARCH": (garch_ranks, ["omega", "alpha", "beta"]),
    }
    tasks = [bt.Task(name, case[0], REPLICATIONS, 10, ("ranks",)) for name, case in cases.items()]
    results = bt.run_tasks("calibration", tasks, {})
    yield Check("failed replications", results.failures["replications"].sum(), high=0)
    for name, (_, parameters) in cases.items():
        for parameter, ranks in zip(
            parameters, np.transpose(results[name].kept["ranks"]), strict=True
        ):
            counts = np.bincount(ranks.astype(int) // BINS, minlength=BINS)
            label = f"{name}, {parameter}: p-value of uniform ranks"
            yield Check(label, stats.chisquare(counts).pvalue, low=0.005)
