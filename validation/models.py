"""GJR, APARCH, component GARCH, MF2-GARCH, the further laws and ARMA means.

They are held against published fits, and against simulation from a known truth.
"""

import warnings
from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import frequentist as fq
from validation._checklist import Check

N, REPLICATIONS = 10_000, 500
SERIES = Path(__file__).resolve().parents[2] / "shared" / "data" / "series"


def published_fits(x: Any) -> Iterator[Check]:
    """Against rugarch 1.5-6, on the demeaned S&P 500 example."""
    for name, fit, published in (
        ("GARCH, skewed t", fq.garch(x, innovations="skewt"), -6827.745),
        ("GARCH, GED", fq.garch(x, innovations="ged"), -6838.759),
        ("GJR, skewed t", fq.gjr(x, innovations="skewt"), -6726.297),
        ("free EGARCH, skewed t", fq.egarch(x, invertible=False, innovations="skewt"), -6709.557),
        ("GARCH, AR(1)", fq.garch(x, mean=fq.ARMA(1, 0)), -6935.731),
        ("GARCH, ARMA(1,1)", fq.garch(x, mean=fq.ARMA(1, 1)), -6929.542),
    ):
        yield Check(
            f"{name}: log-likelihood less rugarch's", fit.loglikelihood - published, -0.1, 0.1
        )
    # Rugarch starts these two recursions in its own way. A plain loop gives what that changes.
    for name, fit, loop, theta, published in (
        ("APARCH", fq.aparch(x), _aparch, (0.02576, 0.08232, 1, 0.90715, 1.0898), -6810.157),
        (
            "component GARCH",
            fq.component_garch(x),
            _component,
            (0.00543, 0.0723, 0.87457, 0.99576, 0.03731),
            -6937.333,
        ),
    ):
        ours = fq.VolatilityProcess(fit.volatility_model, theta)
        variance = fit.volatility_model.filter(ours.theta, x, fit.start_variance).variance[:-1]
        at_theirs = fq.Normal().log_density(x, variance).sum()
        start_up = loop(x, *theta, theirs=False) - loop(x, *theta, theirs=True)
        yield Check(f"{name}: log-likelihood less rugarch's", fit.loglikelihood - published)
        yield Check(f"{name}: at its estimate, what our start-up rule adds", start_up)
        yield Check(
            f"{name}: at its estimate, the gap less that",
            at_theirs - start_up - published,
            -0.1,
            0.1,
        )
        yield Check(
            f"{name}: what our own estimate then gains", fit.loglikelihood - at_theirs, low=0
        )


def _normal(x: Any, variance: Any) -> float:
    return float(-np.sum(np.log(2 * np.pi * variance) + x**2 / variance) / 2)


def _aparch(x: Any, *theta: float, theirs: bool) -> float:
    omega, alpha, gamma, beta, delta = theta
    power = [np.mean(np.abs(x) ** delta) if theirs else np.mean(x**2) ** (delta / 2)]
    for e in x[:-1]:
        power.append(omega + alpha * (abs(e) - gamma * e) ** delta + beta * power[-1])
    return _normal(x, np.array(power) ** (2 / delta))


def _component(x: Any, *theta: float, theirs: bool) -> float:
    omega, alpha, beta, rho, phi = theta
    q = omega / (1 - rho) if theirs else np.mean(x**2)
    h = [np.mean(x**2) + q * theirs]
    for e in x[:-1]:
        q, last = omega + rho * q + phi * (e**2 - h[-1]), q
        h.append(q + alpha * (e**2 - last) + beta * (h[-1] - last))
    return _normal(x, np.array(h))


def published_mf2(folder: Path) -> Iterator[Check]:
    """Against the code of Conrad and Engle (2025), which leaves out the first 504 terms."""
    x = pd.read_csv(folder / "sp500_mf2.csv").iloc[:, -1].to_numpy()
    fit = fq.mf2_garch(x, mean="constant", weights=np.arange(x.size) >= 504)
    published = [0.030395, 0.0032236, 0.16169, 0.83956, 0.017512, 0.11183, 0.87014]
    yield Check(
        "MF2-GARCH: log-likelihood less its authors'", fit.loglikelihood + 16678.611, -0.1, 0.1
    )
    gap = (np.abs(fit.params - published) / fit.std_err).max()
    yield Check("MF2-GARCH: largest gap to their estimates, in standard errors", gap, high=0.05)


def recovery(
    model: Any, theta: list[float], law: Any, n: int = N, **mean: float
) -> Iterator[Check]:
    """Coverage of the 95% sandwich intervals, and the median's bias."""
    process = fq.VolatilityProcess(model, theta, innovations=law, **mean)
    options = {"innovations": type(law), "mean": fq.ARMA(1, 1) if mean else "zero"}
    fits = [
        fq.fit_volatility(process.simulate(n, seed=1000 + seed), model, **options)
        for seed in range(REPLICATIONS)
    ]
    errors = np.array([fit.params for fit in fits]) - [*mean.values(), *theta, *astuple(law)]
    covered = np.mean(np.abs(errors) < 1.96 * np.array([fit.std_err for fit in fits]), axis=0)
    name, reach = (
        f"{model.name}, {law.label}{', ARMA' * bool(mean)}, n = {n:,}",
        3.5 * (0.0475 / REPLICATIONS) ** 0.5,
    )
    yield Check(f"{name}: share that converged", np.mean([fit.converged for fit in fits]), low=0.99)
    yield Check(f"{name}: least coverage", covered.min(), low=0.95 - reach)
    yield Check(f"{name}: greatest coverage", covered.max(), high=0.95 + reach)
    bias = np.abs(np.median(errors, axis=0)) / errors.std(axis=0)
    yield Check(f"{name}: largest median bias, in standard deviations", bias.max(), high=0.35)


def run() -> Iterator[Check]:
    from arch.data import sp500

    x = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fq.TvarchWarning)
        yield from published_fits(x - x.mean())
        if SERIES.is_dir():
            yield from published_mf2(SERIES)
        yield from recovery(fq.GJR(), [0.03, 0.04, 0.1, 0.88], fq.SkewStudentT(7, -0.2))
        yield from recovery(fq.GARCH(), [0.05, 0.1, 0.85], fq.GED(1.3), mu=0.05, ar=0.6, ma=-0.3)
        yield from recovery(fq.APARCH(), [0.04, 0.1, 0.5, 0.88, 1.3], fq.StudentT(7))
        yield from recovery(fq.ComponentGARCH(), [0.01, 0.1, 0.7, 0.99, 0.04], fq.Normal())
        for n in (N, 10 * N):
            yield from recovery(fq.MF2GARCH(), [0.03, 0.14, 0.8, 0.02, 0.1, 0.88], fq.Normal(), n)
