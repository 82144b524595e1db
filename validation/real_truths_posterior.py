"""The coverage of `fit_tvgarch` when the truth is the fit of a real series, from short runs."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from frequentist.curves.model.moving_model import PARTS
from validation import _truths as truths
from validation._checklist import Check

SEED, SERIES = 2027, 40
# Coverage needs a few quantiles, not the precision of a default run.
SHORT_RUN: dict[str, Any] = {"chains": 1, "tune": 100, "draws": 800, "target_accept": 0.7}


def judged(name: str, rng: np.random.Generator) -> dict[str, Any]:
    """How the posterior of one series did."""
    truth = truths.truth(name)
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        posterior = bt.fit_tvgarch(truth.simulate(rng), seed=rng, progress=False, **SHORT_RUN)
    return truths.covered(posterior.band, truth.curves) | truths.contrasted(posterior, truth.curves)


def run() -> Iterator[Check]:
    names = truths.at_hand(truths.HELD_OUT)
    tasks = [bt.Task(name, partial(judged, name), SERIES) for name in names]
    results = bt.run_tasks("real truths, posterior", tasks, {}, seed=SEED)
    for name in names:
        yield Check(f"{name}: failed runs", results[name].failures, high=0)
        yield from truths.coverage_checks(name, PARTS, results[name].mean, targets=False)
    covers, holds, *contrasts = (
        np.array([results[name].mean(key) for name in names])
        for key in ("covers", "holds", "named", "picked")
    )
    for k, part in enumerate(PARTS):
        label, own = f"all truths, {part}", covers[..., k]
        yield Check(f"{label}: mean coverage", own.mean())
        yield Check(f"{label}: for the worst truth", own.mean(axis=1).min())
        yield Check(f"{label}: at the worst date, for the median truth", np.median(own.min(axis=1)))
        yield Check(f"{label}: at the worst date of any", own.min())
        for kind, held in zip(("named", "picked"), contrasts, strict=True):
            by_truth = held[:, k].reshape(len(names), -1).mean(axis=1)
            yield Check(f"{label}: {kind} contrasts", by_truth.mean())
            yield Check(f"{label}: {kind} contrasts, for the worst truth", by_truth.min())
    yield Check("all truths: simultaneous", holds.mean())
    yield Check("all truths: simultaneous, for the worst truth", holds.min())
