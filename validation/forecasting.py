"""The kernel filter's error and bands, and the race on simulated and real series."""

import itertools
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.types import Array
from frequentist.parametric import GARCHProcess
from validation._checklist import Check

SERIES = Path(__file__).resolve().parents[2] / "shared" / "data" / "series"
TARGETED = ("sp500", "sp500_long", "aapl", "btc")
SIZES = (1000, 10_000, 100_000)
# ARCH coefficients, lags, cutoff and replications.
DESIGNS: list[tuple[tuple[float, ...], int, Any, int]] = [
    ((1, 0.5), 1, "auto", 12),
    ((1, 0.9), 1, "auto", 12),
    ((1, 0.9), 1, 1.6, 12),
    ((1, 0.9), 2, "auto", 12),
    ((1, 0.4, 0.3), 2, "auto", 12),
    ((1, 0.9, 0.05), 2, "auto", 12),
    ((1, 0.4, 0.3), 3, "auto", 2),
]


def true_variance(a: tuple[float, ...], points: Array) -> Array:
    return a[0] + points[:, : len(a) - 1] ** 2 @ np.array(a[1:])


def mean_check(name: str, values: Any, **limits: float) -> Check:
    error = float(np.std(values, ddof=1) / math.sqrt(len(values)))
    return Check(name, float(np.mean(values)), std_err=error, **limits)


def rate_check(name: str, values: Any, rate: float, trials: int) -> Check:
    """Within three binomial standard errors of `rate`."""
    slack = 3 * math.sqrt(rate * (1 - rate) / trials)
    return mean_check(name, values, low=rate - slack, high=rate + slack)


def consistency() -> Iterator[Check]:
    """The largest error on the ball of radius 1.5, which must fall by a fifth at each size."""
    for a, lags, cutoff, replications in DESIGNS:
        cube = np.array(list(itertools.product(np.linspace(-1.5, 1.5, 13), repeat=lags)))
        points = cube[np.linalg.norm(cube, axis=1) <= 1.5]
        truth, before = true_variance(a, points), math.inf
        for n in SIZES:
            errors = np.empty((2, replications))
            for seed in range(replications):
                x = fq.TvARCH(*a).simulate(n, seed=seed)
                fit = fq.kernel_filter(x, lags, cutoff=cutoff)
                plain = fq.kernel_filter(
                    x, lags, bandwidth=fit.bandwidth, cutoff=cutoff, modified=False
                )
                # A point without an estimate makes the error NaN, which is a miss.
                errors[:, seed] = [np.abs(f.predict(points) - truth).max() for f in (fit, plain)]
            name = f"largest error, a = {a}, k = {lags}, cutoff {cutoff}, n = {n:,}"
            yield mean_check(name, errors[0], high=0.8 * before)
            yield mean_check("     unmodified", errors[1])
            before = errors[0].mean()


def band_coverage(replications: int = 150) -> Iterator[Check]:
    designs = [((1, 0.9), fq.Normal()), ((1, 0.5), fq.StudentT(6)), ((1, 0.4, 0.3), fq.Normal())]
    for a, law in designs:
        covered = np.empty((2, replications))
        for seed in range(replications):
            x = fq.TvARCH(*a).simulate(3000, innovations=law, seed=1000 + seed)
            fit = fq.kernel_filter(x, len(a) - 1)
            points = fit.along_latest(np.linspace(-2, 2, 9))
            truth = true_variance(a, points)
            for whole in (False, True):
                band = fit.band(points=points, simultaneous=whole, replications=199, seed=seed)
                inside = ((band.lower <= truth) & (truth <= band.upper))[band.estimate.notna()]
                covered[int(whole), seed] = inside.all() if whole else inside.mean()
        for kind, values in zip(("pointwise", "simultaneous"), covered, strict=True):
            yield rate_check(f"95% {kind} band covers, a = {a}, {law}", values, 0.95, replications)


def simulated_risk(replications: int = 40, n: int = 5000) -> Iterator[Check]:
    for law in (fq.Normal(), fq.StudentT(5)):
        process = GARCHProcess(0.02, 0.08, 0.9, innovations=law)
        races = [fq.backtest(process.simulate(n, seed=seed)) for seed in range(replications)]
        gaps = [race.losses().eval("combined - garch").mean() for race in races]
        yield mean_check(f"GARCH, {law}: QLIK of the combination less GARCH's", gaps, high=0.01)
        for level in (0.99, 0.95):
            rows = pd.DataFrame([race.risk_table(level).loc["combined"] for race in races])
            name, trials = f"GARCH, {law}, {level:.0%}:", replications * (n - 1000)
            yield rate_check(f"{name} hit rate", rows["hit_rate"], 1 - level, trials)
            yield mean_check(f"{name} loss over expected shortfall", rows["shortfall_ratio"])
            for test in ("kupiec", "christoffersen", "shortfall"):
                most = 0.05 + 3 * math.sqrt(0.05 * 0.95 / replications)
                alarms = rows[f"{test}_pvalue"] < 0.05
                yield mean_check(f"{name} {test} test rejects at 5%", alarms, high=most)


def real_series() -> dict[str, pd.Series]:
    """Percent log returns, less their mean."""
    found = {name: bt.example(name).returns for name in ("sp500", "nasdaq", "wti")}
    if SERIES.is_dir():
        for name in ("sp500_long", "aapl", "btc", "vix", "dem2gbp"):
            found[name] = bt.read_series(SERIES / f"{name}.csv").returns
    else:
        print("skipped: the other real series are not part of the project, and are absent")
    return {name: x - x.mean() for name, x in found.items()}


def real_races() -> Iterator[Check]:
    for name, x in real_series().items():
        race = fq.backtest(x)
        table, targeted = race.table(), name in TARGETED
        print(table.join(race.risk_table().iloc[:, 1:]).round(4).to_string())
        gap, best = table["qlik_gap"]["combined"], table["qlik_gap"].drop("combined").min()
        limits = (0.0, 0.01) if targeted else (math.inf, math.inf)
        yield Check(f"{name}: combined QLIK less GARCH's", gap, high=limits[0])
        yield Check(f"{name}: combined QLIK less the best model's", gap - best, high=limits[1])
        for level in (0.99, 0.95):
            row = race.risk_table(level).loc["combined"]
            tests = ", ".join(f"{column} {value:.3f}" for column, value in row.iloc[2:].items())
            yield Check(f"{name}: {level:.0%} hit rate ({tests})", row["hit_rate"])


def run() -> Iterator[Check]:
    with warnings.catch_warnings():
        # With no fourth moment, one return can hold most of a sample's variance.
        warnings.simplefilter("ignore", fq.DataWarning)
        yield from consistency()
        yield from band_coverage()
    yield from simulated_risk()
    yield from real_races()
