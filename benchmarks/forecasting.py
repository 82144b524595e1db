"""The kernel filter against statsmodels, and the race against the refits of `arch`."""

import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from benchmarks._timing import best_times, peak_memory
from frequentist.core.types import Array
from validation._checklist import Check


def filtered(x: Array) -> Array:
    """The bandwidth search, and the variance at every date."""
    return fq.kernel_filter(x).conditional_variance.to_numpy()


def statsmodels_seconds(x: Array) -> float:
    """One cross-validated local constant fit, which is too slow to repeat."""
    from statsmodels.nonparametric.kernel_regression import KernelReg

    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        KernelReg(x[1:] ** 2, x[:-1], "c", reg_type="lc", bw="cv_ls").fit()
    return time.perf_counter() - began


def arch_refits(x: Array) -> None:
    """The race's five models that `arch` has too, on its schedule and with no forecasts."""
    from arch import arch_model

    asymmetric = [(vol, 1, law) for vol in ("GARCH", "EGARCH") for law in ("normal", "t")]
    with warnings.catch_warnings():
        for end in range(1000, x.size, 250):
            past = x[max(end - 2500, 0) : end]
            for vol, o, law in (("GARCH", 0, "normal"), *asymmetric):
                arch_model(past, mean="Zero", vol=vol, o=o, dist=law, rescale=False).fit(disp="off")


def run() -> Iterator[Check]:
    short, medium, long = (fq.TvARCH(1, 0.5).simulate(n, seed=0) for n in (5000, 10**5, 10**6))
    (ours,) = best_times(partial(filtered, short))
    yield Check("filter with its search, n = 5,000, ms", 1e3 * ours)
    yield Check("times as fast as KernelReg", statsmodels_seconds(short) / ours, low=50)
    small, large = best_times(partial(filtered, medium), partial(filtered, long), repeats=1)
    yield Check("filter with its search, n = 1e6, seconds", large)
    yield Check("time for 10 times the data", large / small, high=15)
    yield Check("memory at n = 1e6, MB", peak_memory(partial(filtered, long)) / 1e6, high=1000)
    returns = np.array(bt.example("sp500").returns)
    x = returns - returns.mean()
    with fq.thread_limit(1):
        races = [partial(fq.backtest, x, horizon=horizon) for horizon in (1, 22)]
        *ours, theirs = best_times(*races, partial(arch_refits, x), repeats=3)
    for horizon, seconds in zip((1, 22), ours, strict=True):
        label = f"race on sp500 at the horizon {horizon}, as a share of the time of arch's refits"
        yield Check(label, seconds / theirs, high=1)
