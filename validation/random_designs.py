"""Bands on designs drawn at random. They were tuned on the seed 1."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.types import Array
from frequentist.tvarch.regressors import rescaled_time
from validation._checklist import Check

SEED, N, PER_CELL = 2026, 5000, 24
SMOOTH, LAWS = ("smooth", "rising", "falling", "wiggly"), ("normal", "t", "skewt")
LAPLACE, NUTS = "posterior, Laplace", "posterior, NUTS"
METHODS: dict[str, Callable[[Array], Any]] = {
    "ANRE": fq.anre,
    "corrected ANRE": partial(fq.anre, bias_correction=0.5),
    "kernel QMLE": fq.kernel_qmle,
    "kernel QMLE, local": partial(fq.kernel_qmle, bandwidth="local"),
    LAPLACE: partial(bt.fit_tvarch, method="laplace", correct=False, seed=0),
    NUTS: partial(bt.fit_tvarch, seed=0, draws=500, tune=250, chains=2),
}


def inside(n: int) -> Array:
    """The dates that are judged."""
    return (rescaled_time(n) >= 0.2) & (rescaled_time(n) <= 0.9)


def covers(band: fq.Band, truth: Array) -> Array:
    return ((band.lower <= truth) & (truth <= band.upper)).to_numpy()


def bands(
    n: int, methods: Sequence[str], kind: str, law: str, rng: np.random.Generator
) -> dict[str, Any]:
    design = bt.random_design(kind, innovations=law, seed=rng)
    x = design.process.simulate(n, innovations=design.innovations, seed=rng)
    truth, judged, found = design.process.coefficients(rescaled_time(n)), inside(n), {}
    for name in methods:
        fit = METHODS[name](x)
        pointwise, whole = (covers(fit.band(simultaneous=s), truth)[judged] for s in (False, True))
        error = np.mean(np.log(fit.params["a0"].clip(1e-3) / truth[:, 0])[judged] ** 2)
        found[name] = np.array([*pointwise.mean(axis=0), whole.all(), error])
    return found


def measured(n: int, methods: Sequence[str], per_cell: int) -> dict[str, Array]:
    """For each method, its figures by kind of curve and by law."""
    cells = list(product(SMOOTH, LAWS))
    tasks = [bt.Task(", ".join(c), partial(bands, n, methods, *c), per_cell, 5) for c in cells]
    results = bt.run_tasks("random_designs", tasks, {}, seed=SEED)
    if len(results.failures):
        raise RuntimeError(f"replications failed: {results.failures}")
    return {m: np.reshape([results[t.name].mean(m) for t in tasks], (4, 3, -1)) for m in methods}


def checks(name: str, means: Array) -> Iterator[Check]:
    for j in range(2):
        yield Check(f"{name}: coverage of a{j}", means[..., j].mean(), 0.93, 0.97)
    yield Check(f"{name}: on the worst kind", means[..., :2].mean(axis=1).min(), 0.88)
    for laws, own in (("normal", means[:, :1]), ("t and skewed t", means[:, 1:])):
        yield Check(f"{name}: simultaneous, {laws}", own[..., 2].mean(), 0.9, 0.98)
    most = 0.2 if "ANRE" in name else 0.12
    yield Check(f"{name}: RMSE of log a0", means[..., 3].mean() ** 0.5, high=most)


def run() -> Iterator[Check]:
    for name, means in measured(N, [name for name in METHODS if name != NUTS], PER_CELL).items():
        yield from checks(name, means)
