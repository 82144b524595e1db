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
CONTRASTS = ("first to last fifth", "trough to peak")


def judged(name: str, rng: np.random.Generator) -> dict[str, Any]:
    """How the posterior of one series did."""
    truth = truths.truth(name)
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        posterior = bt.fit_tvgarch(truth.simulate(rng), seed=rng, progress=False, **SHORT_RUN)
    found, fifth = truths.covered(posterior.band, truth.curves), truth.n // 5
    pairs = (slice(fifth), slice(truth.n - fifth, None)), ("trough", "peak")
    for label, ends in zip(CONTRASTS, pairs, strict=True):
        changes = (posterior.contrast(part, *ends) for part in PARTS)
        found[label] = np.array(list(map(_holds, changes, truth.curves.T)))
    return found


def _holds(change: Any, curve: Any) -> bool:
    start, end = (np.mean(curve[at]) for at in change.attrs["positions"])
    return bool(change["lower"] <= end - start <= change["upper"])


def run() -> Iterator[Check]:
    names = truths.at_hand(truths.HELD_OUT)
    tasks = [bt.Task(name, partial(judged, name), SERIES) for name in names]
    tallies = bt.run_tasks("real_truths_posterior", tasks, {}, seed=SEED)
    for name in names:
        yield from truths.coverage_checks(name, PARTS, tallies[name].mean, targets=False)
        for label in CONTRASTS:
            for part, share in zip(PARTS, tallies[name].mean(label), strict=True):
                yield Check(f"{name}, {part}: contrast, {label}", share)
