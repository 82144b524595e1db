"""Size and power of `movement_test` at N = 5,000, on series that it was not tuned on."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from frequentist.curves.model.moving_model import PARTS
from validation import _designs as designs
from validation._checklist import Check

SEED, FIXED_SERIES, MOVING_SERIES, STATIONARY_SERIES = 2026, 6000, 400, 200
POWER = {"level": 0.7, "persistence": 0.4, "reaction": 0.7, "asymmetry": 0.7}
PROCESSES = {
    "fixed": designs.FIXED,
    "fixed, persistence 0.995": fq.TvGARCH(1, 0.995, 0.06, 0.3),
    **designs.ONE_MOVING,
}
STATIONARY = {
    "stochastic volatility": designs.stochastic_volatility,
    "component GARCH": designs.component_garch,
}


def rejects(name: str, rng: np.random.Generator) -> dict[str, Any]:
    """The column `pvalue` alone, which needs no bootstrap."""
    x = PROCESSES[name].simulate(designs.N, innovations=designs.LAW, seed=rng)
    return {"rejects": designs.ratios_of(x).test()[1] <= 0.05}


def verdicts(name: str, rng: np.random.Generator) -> dict[str, Any]:
    x = STATIONARY[name](rng)
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        test = fq.movement_test(x, seed=rng, progress=False)
        constancy = fq.constancy_test(x, null="garch", replications=39, seed=rng, progress=False)
    return {
        "some part moved": bool(test.moved),
        "beyond any fixed model": bool(test.beyond),
        "constancy_test rejects GARCH": constancy.pvalue <= 0.05,
    }


def run() -> Iterator[Check]:
    tasks = [
        bt.Task(name, partial(rejects, name), FIXED_SERIES if name == "fixed" else MOVING_SERIES)
        for name in PROCESSES
    ]
    tasks += [bt.Task(name, partial(verdicts, name), STATIONARY_SERIES) for name in STATIONARY]
    results = bt.run_tasks("movement", tasks, {}, seed=SEED)
    for name in PROCESSES:
        shares, errors = results[name].mean("rejects"), results[name].std_err("rejects")
        for part, share, error in zip(PARTS, shares, errors, strict=True):
            limits = (0.03, 0.07) if name == "fixed" else (-np.inf, np.inf)
            if name in PARTS:
                limits = (POWER[part], np.inf) if part == name else (-np.inf, 0.12)
            yield Check(f"{name}: rejects for the {part}", share, *limits, error)
    for name in STATIONARY:
        for said in ("some part moved", "beyond any fixed model", "constancy_test rejects GARCH"):
            share, error = float(results[name].mean(said)), float(results[name].std_err(said))
            high = 0.1 if said.startswith("beyond") else np.inf
            yield Check(f"{name}: {said}", share, high=high, std_err=error)
