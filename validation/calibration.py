"""Simulation-based calibration: the truth's rank among posterior draws must be uniform."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.models.curves.coordinates import Smoothness
from bayes_tvarch.models.period.likelihood import summed_out
from bayes_tvarch.models.spline.model import (
    A0_LEVEL,
    CURVE_POINTS_PER_SEGMENT,
    SOFTNESS,
    SplineModel,
)
from bayes_tvarch.models.spline.posterior import sample_spline
from frequentist.core.checks import as_series
from frequentist.core.types import Array
from frequentist.curves.model import prior
from frequentist.curves.model.moving_model import PARTS, MovingModel
from frequentist.curves.model.terms import MODES, Basis
from frequentist.tvarch.process import BURN_IN, simulate_path
from validation._checklist import Check

SHORT: dict[str, Any] = {"draws": 495, "tune": 300, "chains": 1, "progress": False}
THIN, BINS, REPLICATIONS = 5, 10, 300
# Series are chosen by their values alone, which leaves the ranks uniform.
_WILD = 1e4
FAMILY = bt.LocalPerturbation(1000, width=0.3, height=0.4)


def perturbation_ranks(rng: np.random.Generator) -> dict[str, Array]:
    eta, x = FAMILY.simulate(seed=rng)
    draws = FAMILY.posterior(x, seed=rng, **SHORT).draws
    return {"ranks": np.sum(draws[::THIN] < eta, axis=0)}


def garch_ranks(rng: np.random.Generator) -> dict[str, Array]:
    """Series are chosen by their values alone, which leaves the ranks uniform.

    The likelihood starts its filter at the mean square. That is wrong for a series that explodes,
    so only those are kept whose beginning is of about that size.
    """
    while True:
        truth = np.array([abs(rng.normal()), abs(rng.normal(0, 0.5)), rng.random()])
        try:
            x = fq.GARCHProcess(*truth).simulate(1000, seed=rng)
        except ValueError:
            continue
        if np.mean(x**2) < 3 * np.mean(x[:20] ** 2):
            break
    draws = bt.fit_garch(x, scale=1.0, seed=rng, **SHORT).parameter_draws.to_numpy()
    return {"ranks": np.sum(draws[::THIN] < truth, axis=0)}


def _smooth_curves(priors: list[Smoothness], cycles: Array, rng: np.random.Generator) -> Array:
    """The weights of each curve's modes."""
    sds = [own.sds(own.coordinates(rng.standard_normal(2)), cycles) for own in priors]
    return np.array(sds) * rng.standard_normal((len(priors), cycles.size))


def _nu(rng: np.random.Generator) -> float:
    while (nu := 2 + rng.gamma(2, 10)) < 3:
        pass
    return nu


def tvarch_ranks(rng: np.random.Generator) -> dict[str, Array]:
    """The priors refer to returns of size one, where `fit_tvarch` would take the series' own."""
    model = replace(SplineModel.of(rng.standard_normal(640), 1, "t", None, None), scale=1.0)
    shapes, cycles = model.basis.modes
    while True:
        latent, nu = _smooth_curves(model.smoothness, cycles, rng) @ shapes.T, _nu(rng)
        shift = np.log(np.expm1(abs(rng.normal(0, model.lag_level)) / SOFTNESS))
        a0 = rng.lognormal(np.log(A0_LEVEL)) * np.exp(latent[0])
        truth = model.basis.curves(
            np.array([a0, SOFTNESS * np.logaddexp(0, shift + latent[1] / SOFTNESS)])
        )
        with suppress(ValueError):
            x = simulate_path(truth.T, fq.StudentT(nu).sample(BURN_IN + 640, rng))
            if np.abs(x).max() < _WILD:
                break
    options = {name: value for name, value in SHORT.items() if name != "progress"}
    posterior = sample_spline(replace(model, returns=as_series(x)), "nuts", options, rng, False)
    at = model.basis.grid(CURVE_POINTS_PER_SEGMENT)[5]
    draws = [posterior.draws("a0")[:, 5], posterior.draws("a1")[:, 5], posterior.draws("nu")]
    return {"ranks": np.sum(np.transpose(draws)[::THIN] < [*truth[:, at], nu], axis=0)}


def tvgarch_ranks(rng: np.random.Generator) -> dict[str, Array]:
    """The level's prior and its anchor refer to the series itself, so its ranks may be uneven."""
    model, basis = MovingModel.of(), Basis(1000)
    parts = model.every_part.values()
    priors = [Smoothness(p.amplitude, 0.0, prior.CUTOFF_MEDIAN, prior.CUTOFF_SPREAD) for p in parts]
    latent = _smooth_curves(priors, np.arange(1.0, MODES + 1), rng) @ basis.rows
    truth = model.at_latent(latent + [[rng.normal(p.latent(p.typical), p.spread)] for p in parts])
    knots, nu = (basis.positions + 1) / 1000, _nu(rng)
    process = fq.TvGARCH(*(partial(np.interp, xp=knots, fp=curve) for curve in truth))
    x = process.simulate(1000, innovations=fq.StudentT(nu), seed=rng)
    posterior = bt.fit_tvgarch(x, seed=rng, **SHORT)
    draws = np.transpose([*(posterior.draws(part)[:, 40] for part in PARTS), posterior.draws("nu")])
    return {"ranks": np.sum(draws[::THIN] < [*np.array(truth)[:, 40], nu], axis=0)}


def egarch_ranks(rng: np.random.Generator) -> dict[str, Array]:
    """For the free prior, cut down to filters that forget their start; so are the draws.

    The invertible prior depends on the series, so no series can be drawn from it.
    """

    def tame(theta: Array) -> Array:
        _, beta, gamma, delta = theta.T
        return (beta > 0) & (beta < 0.95) & (np.abs(gamma) < delta) & (delta < 0.7)

    while True:
        beta, (gamma, delta) = rng.uniform(-1, 1), rng.normal(0, 0.5, 2)
        omega = (1 - beta) * rng.normal(0, 2) - delta * np.sqrt(2 / np.pi)
        if tame(truth := np.array([omega, beta, gamma, delta])):
            break
    x = fq.EGARCHProcess(*truth).simulate(1000, seed=rng)
    run = SHORT | {"draws": 1000}
    draws = bt.fit_egarch(
        x, invertible=False, scale=1.0, seed=rng, **run
    ).parameter_draws.to_numpy()
    # The share of draws below the truth, spread evenly over its step, for any number of them.
    draws = draws[tame(draws)][::THIN]
    return {"ranks": 100 * (np.sum(draws < truth, axis=0) + rng.random(4)) / (len(draws) + 1)}


def _switching(thetas: Array, first: int, stop: int, z: Array) -> Array:
    x, variance = np.zeros(z.size + 1), thetas[0, 0]
    for t in range(z.size):
        omega, alpha, beta = thetas[int(first <= t - BURN_IN < stop)]
        variance = min(omega + alpha * x[t] ** 2 + beta * variance, 1e200)
        x[t + 1] = np.sqrt(variance) * z[t]
    return x[1 + BURN_IN :]


def period_ranks(rng: np.random.Generator) -> dict[str, Array]:
    windows = fq.sup_windows(500, 10)[["start", "stop"]].to_numpy()
    while True:
        omega, alpha, beta = abs(rng.normal()), abs(rng.normal(0, 0.5)), rng.random()
        inside = alpha + abs(rng.normal(0, 0.3)), beta + (1 - beta) * rng.beta(1, 3)
        thetas, window = (
            np.array([[omega, alpha, beta], [omega, *inside]]),
            rng.integers(len(windows)),
        )
        x = _switching(thetas, *windows[window], rng.standard_normal(BURN_IN + 500))
        if np.abs(x).max() < _WILD and np.abs(x[:20]).max() < 30:
            break
    posterior = bt.fit_period(x, grid=10, scale=1.0, seed=rng, **SHORT)
    draws = np.column_stack([posterior.parameter_draws.iloc[:, :5], posterior.draws("window")])
    draws[:, -1] += rng.random(len(draws))  # breaks the ties between windows
    truth = [omega, alpha, beta, *inside, window + rng.random()]
    return {"ranks": np.sum(draws[::THIN] < truth, axis=0)}


def windows_covered(rng: np.random.Generator) -> dict[str, Array]:
    """Whether the 95% set of windows holds the true one, with the parameters known."""
    thetas = np.array([[0.05, 0.05, 0.9], [0.05, 0.07, 0.94]])
    windows = np.array(fq.sup_windows(1000)[["start", "stop"]], order="C")
    truth = rng.integers(len(windows))
    x = _switching(thetas, *windows[truth], rng.standard_normal(BURN_IN + 1000))
    chances = [summed_out(thetas, np.inf, x, windows, exact)[3] for exact in (True, False)]
    return {"covered": np.array([own[own > own[truth]].sum() < 0.95 for own in chances])}


def run() -> Iterator[Check]:
    cases = {
        "perturbation": (perturbation_ranks, ["eta"]),
        "GARCH": (garch_ranks, ["omega", "alpha", "beta"]),
        "tvARCH": (tvarch_ranks, ["a0", "a1", "nu"]),
        "tvGARCH": (tvgarch_ranks, [*PARTS, "nu"]),
        "EGARCH": (egarch_ranks, ["omega", "beta", "gamma", "delta"]),
        "period": (
            period_ranks,
            ["omega", "alpha", "beta", "alpha inside", "beta inside", "window"],
        ),
    }
    tasks = [bt.Task(name, case[0], REPLICATIONS, 10, ("ranks",)) for name, case in cases.items()]
    results = bt.run_tasks("calibration", [*tasks, bt.Task("windows", windows_covered, 2000)], {})
    yield Check("failed replications", results.failures["replications"].sum(), high=0)
    # Together, 22 uniform ranks then miss with a chance of about 4%.
    for name, (_, parameters) in cases.items():
        for parameter, ranks in zip(
            parameters, np.transpose(results[name].kept["ranks"]), strict=True
        ):
            counts = np.bincount(ranks.astype(int) // BINS, minlength=BINS)
            label = f"{name}, {parameter}: p-value of uniform ranks {counts}"
            yield Check(label, stats.chisquare(counts).pvalue, low=0.002)
    (exact, parallel), errors = (
        results["windows"].mean("covered"),
        results["windows"].std_err("covered"),
    )
    yield Check("the 95% set of windows covers, exact likelihood", exact, 0.935, 0.975, errors[0])
    yield Check("the same with parallel filters", parallel, std_err=errors[1])
