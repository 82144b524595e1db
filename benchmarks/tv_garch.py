"""Time-varying GARCH against one `arch` fit, and how it scales."""

import math
import warnings
from collections.abc import Iterator
from functools import partial

import bayes_tvarch as bt
import frequentist as fq
from benchmarks._timing import arch_fit, best_times
from validation import _designs as designs
from validation._checklist import Check

PROCESS = designs.ONE_MOVING["reaction"]
CALLS = {
    "fit with its band": (lambda x: fq.tvgarch(x).band(), 10),
    "fit with a contrast": (lambda x: fq.tvgarch(x).contrast("reaction", "trough", "peak"), 10),
    "moving EGARCH with its band": (lambda x: fq.tvgarch(x, model=fq.EGARCH()).band(), 10),
}


def run() -> Iterator[Check]:
    short, long = (PROCESS.simulate(n, innovations=designs.LAW, seed=0) for n in (5000, 50_000))
    real = bt.example("sp500").returns.to_numpy()
    with warnings.catch_warnings(action="ignore", category=fq.IdentificationWarning):
        for name, (call, limit) in CALLS.items():
            for label, x in (("simulated", short), ("S&P 500", real - real.mean())):
                ours, theirs = best_times(partial(call, x), partial(arch_fit, x), repeats=5)
                yield Check(f"{name}, {label}, in arch fits", ours / theirs, high=limit)
            times = best_times(partial(call, short), partial(call, long), repeats=1)
            exponent = math.log10(times[1] / times[0])
            yield Check(f"{name}, exponent of time in n from 5,000 to 50,000", exponent, high=1.15)
