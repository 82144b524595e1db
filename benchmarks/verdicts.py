"""The movement test and `robustness` against one `arch` fit, at 5,000 returns."""

import math
import warnings
from collections.abc import Iterator
from functools import partial

import bayes_tvarch as bt
import frequentist as fq
from benchmarks._timing import arch_fit, best_times
from validation import _designs as designs
from validation._checklist import Check

TEST = partial(fq.movement_test, seed=0, progress=False)
MOVING = designs.ONE_MOVING["reaction"]


def run() -> Iterator[Check]:
    real = bt.example("sp500").returns.to_numpy()
    series = {"S&P 500": real - real.mean()} | {
        f"{name}, seed {seed}": process.simulate(5000, innovations=designs.LAW, seed=seed)
        for name, process in (("a fixed model", designs.FIXED), ("a moving reaction", MOVING))
        for seed in range(3)
    }
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        for label, x in series.items():
            calls = partial(TEST, x), partial(fq.robustness, x, seed=0, progress=False)
            test, variants, theirs = best_times(*calls, partial(arch_fit, x), repeats=1)
            found = TEST(x)
            drawn = f"{found.replications} series, beyond: {', '.join(found.beyond) or 'none'}"
            # A verdict is clear if it is settled within two rounds. Others have no target.
            limit = 100 if found.replications < 400 else math.inf
            yield Check(
                f"movement test, {label} ({drawn}), in arch fits", test / theirs, high=limit
            )
            yield Check(f"robustness, {label}, in arch fits", variants / theirs, high=600)
        long = MOVING.simulate(50_000, innovations=designs.LAW, seed=0)
        times = best_times(
            *(
                partial(TEST, x, max_replications=199)
                for x in (series["a moving reaction, seed 0"], long)
            ),
            repeats=1,
        )
        exponent = math.log10(times[1] / times[0])
        yield Check(
            "movement test, exponent of time in n from 5,000 to 50,000", exponent, high=1.15
        )
