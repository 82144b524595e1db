"""The GARCH family against `arch`, from the public call to the standard errors."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import frequentist as fq
from benchmarks._timing import arch_fit, best_times, peak_memory
from validation._checklist import Check

N = 5_000
GARCH = fq.GARCHProcess(0.05, 0.1, 0.85)
HEAVY = fq.GARCHProcess(0.05, 0.1, 0.85, innovations=fq.SkewStudentT(7, -0.1))
EGARCH = fq.EGARCHProcess(-0.12, 0.95, -0.08, 0.15)


def errors(fit: Any, x: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fq.BoundaryWarning)
        return fit(x, **options).std_err


def run() -> Iterator[Check]:
    from arch.data import sp500

    index = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))[-N:]
    index -= index.mean()
    monday = 1.0 * (np.arange(N) % 5 == 0)[:, None]
    asymmetric, exponential = {"o": 1}, {"vol": "EGARCH", "o": 1}
    # On the index the invertibility constraint binds, which is the constrained fit's slow case.
    for name, process, theirs, fit, options, target in (
        ("GARCH(1,1)", GARCH, {}, fq.garch, {}, 25),
        ("AGARCH(1,1)", EGARCH, asymmetric, fq.agarch, {}, 10),
        ("free EGARCH", EGARCH, exponential, fq.egarch, {"invertible": False}, 25),
        ("invertible EGARCH", EGARCH, exponential, fq.egarch, {}, 15),
        ("GJR", EGARCH, asymmetric, fq.gjr, {}, 10),
        ("APARCH", EGARCH, {"vol": "APARCH", "o": 1}, fq.aparch, {}, 10),
        ("GARCH, t", HEAVY, {"dist": "t"}, fq.garch, {"innovations": "t"}, 10),
        ("GARCH, skewed t", HEAVY, {"dist": "skewt"}, fq.garch, {"innovations": "skewt"}, 10),
        ("GARCH, GED", HEAVY, {"dist": "ged"}, fq.garch, {"innovations": "ged"}, 10),
        ("GARCH, AR(1)", GARCH, {"mean": "AR", "lags": 1}, fq.garch, {"mean": fq.ARMA(1, 0)}, 10),
        (
            "GARCH, a regressor",
            GARCH,
            {"mean": "LS", "x": monday},
            fq.garch,
            {"mean": fq.ARMA(0, 0, monday)},
            10,
        ),
    ):
        for data, x in (("simulated", process.simulate(N, seed=0)), ("S&P 500", index)):
            calls = partial(arch_fit, x, **theirs), partial(errors, fit, x, **options)
            times = best_times(*calls, repeats=40 if target > 10 else 10)
            label = f"{name}, {data}: times as fast as arch ({1e3 * times[1]:.2f} ms)"
            yield Check(label, times[0] / times[1], low=target)
    short = index[-500:]
    times = best_times(partial(arch_fit, short), partial(errors, fq.garch, short))
    yield Check("GARCH(1,1), 500 returns: times as fast as arch", times[0] / times[1])
    for name, fit in (("component GARCH", fq.component_garch), ("MF2-GARCH", fq.mf2_garch)):
        times = best_times(partial(arch_fit, index), partial(errors, fit, index))
        yield Check(f"{name}, S&P 500: arch fits", times[1] / times[0])
    for name, process, fit in (
        ("GARCH(1,1)", GARCH, fq.garch),
        ("invertible EGARCH", EGARCH, fq.egarch),
    ):
        calls = [partial(errors, fit, process.simulate(n, seed=0)) for n in (10**5, 10**6)]
        short, long = best_times(*calls, repeats=5)
        label = f"{name}: exponent of time in n, from 1e5 to 1e6 ({long:.2f} s)"
        yield Check(label, np.log10(long / short), high=1.25)
        yield Check(f"{name}: peak megabytes at n = 1e6", peak_memory(calls[1]) / 1e6)
