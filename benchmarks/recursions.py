"""What is left outside the engine and its Newton method, against the same job done on them.

Each figure is the engine's time over that of the special code, on one thread. The two must also
give the same answer. Code that falls below its target here should go.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import frequentist as fq
from bayes_tvarch.models.period.likelihood import start_variance, summed_out
from benchmarks._timing import best_times
from frequentist.core.numerics.newton import Region, minimise
from frequentist.core.types import Array
from frequentist.distributions import NORMAL
from frequentist.engine.gradient import passes
from frequentist.engine.likelihood import Likelihood
from frequentist.engine.specification import specification_of
from frequentist.evaluation.horizons import arch_steps, model_steps
from frequentist.mean import ZERO
from frequentist.suptest.fitting.sample import Sample
from frequentist.suptest.fitting.search import LARGEST_BETA, SMALLEST_OMEGA
from frequentist.suptest.grid import Grid
from frequentist.tvarch.local import solver
from frequentist.tvarch.process import simulate_path
from frequentist.tvarch.regressors import regressors
from validation._checklist import Check

THETA = np.array([0.05, 0.1, 0.85])
X = fq.GARCHProcess(*THETA).simulate(1000, seed=0)


@dataclass(frozen=True)
class Pair:
    """One job done in two ways, whose typical results agree to `tolerance`."""

    name: str
    own: Callable[[], Any]
    engine: Callable[[], Any]
    target: float
    tolerance: float = 1e-9

    def check(self) -> Check:
        gap = np.median(np.abs(np.subtract(self.own(), self.engine())))
        if not gap <= self.tolerance:
            raise RuntimeError(f"{self.name}: the two ways differ by {gap:.2g}")
        own, engine = best_times(self.own, self.engine, repeats=5)
        return Check(self.name, engine / own, low=self.target)


def sup_test_fits() -> Pair:
    sample = Sample(X, 1, 1, Grid.of(30, 0.1, None))
    spans, specification = sample.grid.spans, specification_of(fq.GARCH(), fq.Normal, ZERO)
    starts = sample.whole.theta.repeat(len(spans), axis=0)
    region = Region(np.array([SMALLEST_OMEGA, 0, 0]), np.array([np.inf, np.inf, LARGEST_BETA]))

    def fit(first: int, stop: int) -> Array:
        weights = 1.0 * (np.arange(stop) >= first)
        likelihood = Likelihood(sample.x[:stop], specification, {}, {}, weights, sample.start)
        return minimise(likelihood, starts[0], region, tolerance=1e-4, near=True).point

    return Pair(
        "the sup test's 400 window fits, n = 1,000",
        lambda: sample.refine(spans, starts).theta,
        lambda: [fit(*ends) for ends in sample.edges[spans]],
        target=10,
        tolerance=1e-3,
    )


def local_fits() -> Pair:
    """Both searches call the same compiled loss, so this compares the Newton methods alone."""
    rows, weights = regressors(X**2, 1), 1 - np.linspace(-1, 1, 301) ** 2
    sample = solver.Sample(X**2, rows, np.ones(X.size), weights, 150, 0)
    centres, start = np.arange(0, X.size, 5), np.array([0.8, 0.2])
    work, gradient, matrices = np.empty((6, solver._BLOCK)), np.empty(2), np.empty((1, 2, 2))
    region = Region(np.array([1e-6, 0]), np.full(2, np.inf))

    @dataclass
    class Window:
        centre: int
        n = weights.size

        def loss(self, point: Array, mode: int = solver._NEWTON) -> float:
            self.point = point
            return solver._accumulate(sample, self.centre, point, mode, work, gradient, matrices)

        def observed(self) -> tuple[Array, Array]:
            return gradient, matrices[0]

        def expected(self) -> tuple[Array, Array]:
            self.loss(self.point, solver._SCORING)
            return self.observed()

    starts = np.tile([*start, 0, 0], (centres.size, 1))
    return Pair(
        "200 local ARCH fits of 300 returns, by the compiled Newton method",
        lambda: solver.fit_windows(sample, centres, starts, False).params,
        lambda: [minimise(Window(t), start, region, tolerance=1e-4, near=True)[0] for t in centres],
        target=5,
        tolerance=1e-3,
    )


def period_likelihood() -> Pair:
    windows = np.array(fq.sup_windows(X.size)[["start", "stop"]], np.int64, order="C")
    thetas, times = np.array([THETA, [0.05, 0.15, 0.85]]), np.arange(X.size)
    forward, backward, *_ = passes(fq.GARCH().compiled, 0, fq.Normal, False)
    inside = (windows[:, :1] <= times) & (times < windows[:, 1:])
    tables = np.ascontiguousarray(thetas[1 * inside].transpose(0, 2, 1))

    def engine() -> float:
        values, knots, start = np.empty(len(tables)), 1.0 * times, start_variance(X)
        for k, table in enumerate(tables):
            work, loss = forward(table, knots, np.empty(0), X[None], start)
            values[k] = -loss
            backward(work, table, knots, start)
        return np.logaddexp.reduce(values) - math.log(values.size)

    return Pair(
        "an explosive period's likelihood and gradient over 400 windows, n = 1,000",
        lambda: summed_out(thetas, math.inf, X, windows, True)[0],
        engine,
        target=5,
        tolerance=1e-6,
    )


def ccc_filter() -> Pair:
    """The engine has one residual, so it can do the diagonal model only, a series at a time."""
    process = fq.CCCProcess(*np.tile(THETA, (3, 1)).T, np.eye(3))
    x, model = process.simulate(1000, seed=0), fq.GARCH()
    return Pair(
        "the variances of diagonal CCC, 3 series of 1,000",
        lambda: process.recursion.run(x**2, np.ones(1))[1, 1:].T,
        lambda: [model.filter(THETA, series, 1.0).variance for series in x.T],
        target=1,
    )


def race_steps(name: str, model: fq.VolatilityModel, theta: Any) -> Pair:
    theta, by_date = np.array(theta), model_steps.dispatch(fq.VolatilityModel)
    given = model, theta, NORMAL, model.filter(theta, X, 1.0), 751, 22
    label = f"the race's 22-day forecasts from 250 dates, {name}"
    return Pair(label, lambda: model_steps(*given), lambda: by_date(*given), target=10)


def race_arch_steps() -> Pair:
    theta, model = np.array([0.5, 0.3, 0.2]), fq.GARCH(2, 0)
    path, table = model.filter(theta, X[:250], 0.0), np.tile(theta, (251, 1))
    return Pair(
        "the race's 22-day forecasts from 250 dates, ARCH(2)",
        lambda: arch_steps(path.variance, table, X[:250] ** 2, 22),
        lambda: model_steps(model, theta, NORMAL, path, 0, 22),
        target=10,
    )


def tvarch_simulation() -> Pair:
    z = np.random.default_rng(0).standard_normal(5000)
    table = np.linspace([0.5, 0.3, 0.1], [1, 0.1, 0.3], z.size + 1)
    return Pair(
        "a path of time-varying ARCH(2), n = 5,000",
        lambda: simulate_path(table[:-1], z),
        lambda: fq.GARCH(2, 0).simulate(table.T, z, 0.0).resid,
        target=1,
    )


def run() -> Iterator[Check]:
    with fq.thread_limit(1):
        for pair in (
            sup_test_fits(),
            local_fits(),
            period_likelihood(),
            ccc_filter(),
            tvarch_simulation(),
            race_arch_steps(),
            race_steps("GARCH", fq.GARCH(), THETA),
            race_steps("EGARCH", fq.EGARCH(), [-0.1, 0.95, -0.05, 0.15]),
            race_steps("component GARCH", fq.ComponentGARCH(), [0.01, 0.05, 0.8, 0.99, 0.03]),
            race_steps("MF2-GARCH", fq.MF2GARCH(), next(iter(fq.MF2GARCH().starts(X)))),
        ):
            yield pair.check()
