"""The coverage of `fit_tvgarch` at N = 5,000 on curves drawn at random, and its probabilities."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from frequentist.tvarch.regressors import rescaled_time
from validation import _designs as designs
from validation._checklist import Check

SEED, SERIES = 2026, 160
# Coverage needs a few quantiles, not the precision of a default run.
SHORT_RUN: dict[str, Any] = {"chains": 1, "tune": 200, "draws": 800, "progress": False}


def judged(rng: np.random.Generator) -> dict[str, Any]:
    """How the posterior of one series did."""
    process, law = designs.random_design(rng)
    truth = process.coefficients(rescaled_time(designs.N))
    x = process.simulate(designs.N, innovations=law, seed=rng)
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        posterior = bt.fit_tvgarch(x, seed=rng, **SHORT_RUN)
    sure, flat = posterior.probability_moving.to_numpy() > 0.9, np.ptp(truth, axis=0) < 1e-12
    counts = {"flat": flat, "flat and sure": flat & sure, "moving and sure": ~flat & sure}
    return designs.coverage(posterior, truth) | {name: v.mean() for name, v in counts.items()}


def run() -> Iterator[Check]:
    tally = bt.run_tasks("tv_garch_posterior", [bt.Task("all", judged, SERIES)], {}, seed=SEED)[
        "all"
    ]
    yield from designs.coverage_checks("posterior", tally, True)
    flat = float(tally.mean("flat"))
    for name, share in (("flat", flat), ("moving", 1 - flat)):
        sure = float(tally.mean(f"{name} and sure")) / share
        yield Check(f"{name} parts whose probability_moving is above 0.9", sure)
