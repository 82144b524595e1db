"""The GARCH family against published figures, `arch` and simulation."""

import math
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import frequentist.parametric as fq
from frequentist import StudentT, TvarchWarning
from frequentist.parametric import kernels
from validation._checklist import Check

SERIES = Path(__file__).resolve().parents[2] / "shared" / "data" / "series"
N = 5_000
# Fiorentini, Calzolari and Panattoni (1996): mu, omega, alpha and beta.
PUBLISHED = {
    "estimate": (-0.00619041, 0.0107613, 0.153134, 0.805974),
    "hessian": (0.00846212, 0.00285271, 0.0265228, 0.0335527),
    "opg": (0.00843359, 0.00132298, 0.0139737, 0.0165604),
    "sandwich": (0.00918935, 0.00649319, 0.0535317, 0.0724614),
}
EGARCH = fq.EGARCHProcess(-0.2, 0.9, -0.1, 0.25)


def run() -> Iterator[Check]:
    from arch.data import sp500

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TvarchWarning)
        prices = {"sp500": sp500.load()["Adj Close"]}
        if SERIES.is_dir():
            yield from published_benchmark(SERIES)
            prices |= {name: pd.read_csv(SERIES / f"{name}.csv").close for name in ("aapl", "btc")}
        for name, values in prices.items():
            yield from windows(name, 100 * np.diff(np.log(values.to_numpy())))
        yield from coverage()
        yield from consistency()
        yield from boundary_coverage()


def published_benchmark(folder: Path) -> Iterator[Check]:
    fit = fq.garch(pd.read_csv(folder / "dem2gbp.csv"), mean="constant")
    for kind, figures in PUBLISHED.items():
        ours = fit.params if kind == "estimate" else np.sqrt(np.diag(fit.covariance(kind)))
        error = np.abs(ours / np.array(figures) - 1).max()
        limit = 2e-5 if kind == "estimate" else 1e-4
        yield Check(f"dem2gbp, {kind}: largest relative error", error, high=limit)


def windows(name: str, returns: np.ndarray) -> Iterator[Check]:
    """Fits to 500 returns at a time, 100 apart."""
    from arch import arch_model

    failures, shortfalls, binding, costs, unstable = 0, [], [], [], []
    for first in range(0, returns.size - 499, 100):
        x = returns[first : first + 500] - returns[first : first + 500].mean()
        fit = fq.egarch(x)
        failures += not (fit.converged and fit.invertibility <= -kernels.MARGIN and fit.contracts)
        binding.append(fit.constraint_binds)
        costs.append(fit.constraint_cost)
        unstable.append(not fq.egarch(x, invertible=False).contracts)
        with warnings.catch_warnings():
            theirs = arch_model(x, mean="Zero", rescale=False).fit(disp="off", show_warning=False)
        reached = kernels.loglikelihood(
            kernels.Model(kernels.GARCH), np.array(theirs.params), math.inf, x
        )
        shortfalls.append(reached - fq.garch(x).loglikelihood)
    label = f"{name}, {len(costs)} windows"
    yield Check(f"{label}: EGARCH fits not converged or not invertible", failures, high=0)
    yield Check(f"{label}: GARCH's worst shortfall from arch", max(shortfalls), high=1e-3)
    yield Check(f"{label}: share where the constraint binds", np.mean(binding))
    yield Check(f"{label}: median log-likelihood that it costs", np.median(costs))
    yield Check(f"{label}: share of free fits that do not contract", np.mean(unstable))


def coverage() -> Iterator[Check]:
    """Bias and the coverage of 95% sandwich intervals at n = 5,000."""
    heavy = {"mu": 0.05, "innovations": StudentT(7)}
    student = {"mean": "constant", "innovations": "t"}
    for name, process, fit in (
        ("GARCH(1,1)", fq.GARCHProcess(0.05, 0.1, 0.85), fq.garch),
        ("GARCH(2,1)", fq.GARCHProcess(0.1, (0.1, 0.15), 0.65), partial(fq.garch, p=2)),
        ("GARCH, t, mean", fq.GARCHProcess(0.05, 0.1, 0.85, **heavy), partial(fq.garch, **student)),
        ("AGARCH", fq.GARCHProcess(0.05, 0.1, 0.83, 0.4), fq.agarch),
        ("EGARCH", EGARCH, fq.egarch),
        ("free EGARCH", EGARCH, partial(fq.egarch, invertible=False)),
        (
            "EGARCH, t, mean",
            fq.EGARCHProcess(*EGARCH.theta, **heavy),
            partial(fq.egarch, **student),
        ),
    ):
        truth = (
            [process.mu, *process.theta, process.innovations.df] if process.mu else process.theta
        )
        yield from _recovery(name, process, fit, np.array(truth), 1000)
    correlation = [[1, 0.5], [0.5, 1]]
    diagonal = fq.CCCProcess([0.05, 0.2], [0.1, 0.15], [0.85, 0.7], correlation)
    truth = np.array([0.05, 0.2, 0.1, 0.15, 0.85, 0.7, 0.5])
    yield from _recovery("CCC, diagonal", diagonal, fq.ccc_garch, truth, 500)
    alpha, beta = np.array([[0.25, 0.05], [0.05, 0.3]]), np.array([[0.4, 0.15], [0.15, 0.35]])
    full = fq.CCCProcess([0.2, 0.2], alpha, beta, correlation)
    truth = np.array([0.2, 0.2, *alpha.flat, *beta.flat, 0.5])
    yield from _recovery("CCC, full", full, partial(fq.ccc_garch, matrices="full"), truth, 2000)


def _recovery(name, process, fit, truth, count) -> Iterator[Check]:
    rng, estimates, errors = np.random.default_rng(0), [], []
    for _ in range(count):
        result = fit(process.simulate(N, seed=rng))
        estimates.append(result.params.to_numpy())
        errors.append(result.std_err.to_numpy())
    gaps = np.array(estimates) - truth
    covered, noise = np.mean(np.abs(gaps) <= 1.96 * np.array(errors), axis=0), _noise(count)
    yield Check(f"{name}: lowest coverage", covered.min(), 0.92, 0.98, noise)
    yield Check(f"{name}: highest coverage", covered.max(), 0.92, 0.98, noise)
    # A bias of half a standard deviation alone would bring coverage down to 92%.
    bias = np.abs(gaps.mean(axis=0) / gaps.std(axis=0)).max()
    yield Check(f"{name}: largest bias, in sd", bias, high=0.5, std_err=count**-0.5)


def consistency() -> Iterator[Check]:
    """EGARCH's fitted variances approach the true ones, and its spread the paper's covariance."""
    rng, errors, sizes, count = np.random.default_rng(1), [], (1_000, 10_000, 100_000), 100
    for n in sizes:
        draws = (EGARCH.simulate_with_variance(n, seed=rng) for _ in range(count))
        gaps = [np.abs(fq.egarch(x).conditional_variance / true - 1).mean() for x, true in draws]
        errors.append(np.mean(gaps))
        label = f"EGARCH: mean relative error of the variance, n = {n:,}"
        yield Check(label, errors[-1], std_err=np.std(gaps) / math.sqrt(count))
    slope = np.polyfit(np.log(sizes), np.log(errors), 1)[0]
    yield Check("EGARCH: the rate of that error in n", slope, -0.6, -0.4)
    count, n = 1000, 20_000
    estimates = [fq.egarch(EGARCH.simulate(n, seed=rng)).params for _ in range(count)]
    ratios = np.std(estimates, axis=0) / np.sqrt(np.diag(EGARCH.asymptotic_covariance()) / n)
    noise = (2 * count) ** -0.5
    gap = np.abs(ratios - 1).max()
    yield Check("EGARCH: largest relative gap of an sd from μ₄B⁻¹", gap, 0, 3.5 * noise, noise)


def boundary_coverage() -> Iterator[Check]:
    """Both kinds of interval where the truth is on the cone. No theory promises 95% here."""
    process, rng, count = fq.EGARCHProcess(-0.12, 0.9, -0.15, 0.15), np.random.default_rng(2), 150
    fits = [fq.egarch(process.simulate(1_000, seed=rng)) for _ in range(count)]
    for method in ("normal", "bootstrap"):
        ends = np.array([f.conf_int(method=method, replications=199, seed=rng) for f in fits])
        covered = np.mean((ends[..., 0] <= process.theta) & (process.theta <= ends[..., 1]), axis=0)
        for word, value in (("lowest", covered.min()), ("highest", covered.max())):
            label = f"EGARCH on the cone, n = 1,000, {method}: {word} coverage"
            yield Check(label, value, std_err=_noise(count))


def _noise(count: int) -> float:
    return math.sqrt(0.95 * 0.05 / count)
