"""The constancy test, with its 999 draws, against one `arch` fit."""

from collections.abc import Iterator
from functools import partial

import frequentist as fq
from bayes_tvarch.experiments.designs import TEST_CURVE
from benchmarks._timing import arch_fit, best_times
from validation._checklist import Check


def run() -> Iterator[Check]:
    x = TEST_CURVE.simulate(5000, seed=0)
    for null in ("arch", "garch"):
        test = partial(fq.constancy_test, x, null=null, seed=0, progress=False)
        ours, theirs = best_times(test, lambda: arch_fit(x), repeats=3)
        yield Check(f"constancy test, {null} null, in arch fits", ours / theirs, high=100)
