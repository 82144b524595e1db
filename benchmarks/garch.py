"""The GARCH family against `arch`, from the public call to the standard errors."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks._timing import arch_fit, best_times, peak_memory
from frequentist import parametric
from validation._checklist import Check

N = 5_000
GARCH = parametric.GARCHProcess(0.05, 0.1, 0.85)
EGARCH = parametric.EGARCHProcess(-0.12, 0.95, -0.08, 0.15)


def errors(fit: Any, x: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", parametric.BoundaryWarning)
        return fit(x, **options).std_err


def run() -> Iterator[Check]:
    from arch.data import sp500

    index = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))[-N:]
    index -= index.mean()
    # On the index the invertibility constraint binds, which is the constrained fit's slow case.
    for name, process, baseline, fit, options, target in (
        ("GARCH(1,1)", GARCH, (), parametric.garch, {}, 20),
        ("AGARCH(1,1)", EGARCH, ("GARCH", 1), parametric.agarch, {}, -np.inf),
        ("free EGARCH", EGARCH, ("EGARCH", 1), parametric.egarch, {"invertible": False}, 20),
        ("invertible EGARCH", EGARCH, ("EGARCH", 1), parametric.egarch, {}, 8),
    ):
        for data, x in (("simulated", process.simulate(N, seed=0)), ("S&P 500", index)):
            theirs, ours = best_times(
                partial(arch_fit, x, *baseline), partial(errors, fit, x, **options)
            )
            label = f"{name}, {data}: times as fast as arch ({1e3 * ours:.2f} ms)"
            yield Check(label, theirs / ours, low=target)
    for name, process, fit in (
        ("GARCH(1,1)", GARCH, parametric.garch),
        ("invertible EGARCH", EGARCH, parametric.egarch),
    ):
        calls = [partial(errors, fit, process.simulate(n, seed=0)) for n in (10**5, 10**6)]
        short, long = best_times(*calls, repeats=5)
        label = f"{name}: exponent of time in n, from 1e5 to 1e6 ({long:.2f} s)"
        yield Check(label, np.log10(long / short), high=1.25)
        yield Check(f"{name}: peak megabytes at n = 1e6", peak_memory(calls[1]) / 1e6)
