"""The GARCH family against `arch`, from the public call to the standard errors.

The real series are the S&P 500, and those of ../shared/data where that is present.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import frequentist as fq
from benchmarks._timing import arch_fit, best_times, peak_memory
from validation._checklist import Check
from validation.garch import SERIES

N = 5_000
GARCH = fq.GARCHProcess(0.05, 0.1, 0.85)
EGARCH = fq.EGARCHProcess(-0.12, 0.95, -0.08, 0.15)
HEAVY = fq.GARCHProcess(0.05, 0.1, 0.85, innovations=fq.SkewStudentT(4, -0.1))
# Our fit, and the options of `arch` for the same model, or else for the nearest.
MODELS = {
    "GARCH": (fq.garch, {}),
    "free EGARCH": (partial(fq.egarch, invertible=False), {"vol": "EGARCH", "o": 1}),
    "invertible EGARCH": (fq.egarch, {"vol": "EGARCH", "o": 1}),
    "GJR": (fq.gjr, {"o": 1}),
    "AGARCH": (fq.agarch, {"o": 1}),
    "APARCH": (fq.aparch, {"vol": "APARCH", "o": 1}),
}
LAWS, MEANS = ("normal", "t", "skewt", "ged"), ("zero", "constant", "AR(1)", "regression")


def errors(fit: Any, x: Any, **options: Any) -> Any:
    return fit(x, **options).std_err


def ratios(x: Any, model: str, law: str, mean: str, repeats: int) -> tuple[float, float]:
    """How many times as fast as `arch` a fit is: right after `arch`, and in a run of our own.

    The first has the target. It is the lower, since `arch` has emptied the processor's caches.
    """
    monday = 1.0 * (np.arange(len(x)) % 5 == 0)[:, None]
    ours, theirs = {
        "zero": ("zero", {}),
        "constant": ("constant", {"mean": "Constant"}),
        "AR(1)": (fq.ARMA(1, 0), {"mean": "AR", "lags": 1}),
        "regression": (fq.ARMA(0, 0, monday), {"mean": "LS", "x": monday}),
    }[mean]
    fit, options = MODELS[model]
    times = best_times(
        partial(arch_fit, x, dist=law, **options, **theirs),
        *[partial(errors, fit, x, innovations=law, mean=ours)] * 4,
        repeats=repeats,
    )
    return times[0] / times[1], times[0] / times[-1]


def real_series() -> dict[str, Any]:
    from arch.data import sp500

    prices = {"S&P 500": sp500.load()["Adj Close"].iloc[-N - 1 :]}
    for name, file in (("Bitcoin", "btc"), ("Apple", "aapl")) if SERIES.exists() else ():
        prices[name] = pd.read_csv(SERIES / f"{file}.csv", index_col=0, parse_dates=True)["close"]
    returns = {name: 100 * np.log(own).diff().dropna() for name, own in prices.items()}
    return {name: x - x.mean() for name, x in returns.items()}


def run() -> Iterator[Check]:
    with warnings.catch_warnings(action="ignore"):
        series = {"heavy tails": HEAVY.simulate(N, seed=0), **real_series()}
        yield from against_arch(series)
        yield from other_sizes(series["S&P 500"].to_numpy())


def against_arch(series: dict[str, Any]) -> Iterator[Check]:
    for model, process in (("GARCH", GARCH), ("free EGARCH", EGARCH)):
        for data, x in {"normal tails": process.simulate(N, seed=0), **series}.items():
            first, later = ratios(x, model, "normal", "zero", repeats=40)
            label = f"{model}, {data}: times as fast as arch ({later:.0f} in a run)"
            yield Check(label, first, low=35)
    cases = list(product(LAWS, MEANS))
    for (data, x), model in product(series.items(), MODELS):
        first, later = np.transpose([ratios(x, model, *case, repeats=2) for case in cases])
        label = (
            f"{model}, {data}: the least, at {' and '.join(cases[first.argmin()])} "
            f"(median {np.median(first):.0f}; least in a run {later.min():.0f})"
        )
        yield Check(label, first.min(), low=15)


def other_sizes(index: Any) -> Iterator[Check]:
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
