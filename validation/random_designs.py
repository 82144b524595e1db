"""Bands and breaks at N = 5,000 on designs drawn at random. They were tuned on the seed 1."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.types import Array
from frequentist.tvarch.regressors import rescaled_time
from validation._checklist import Check

SEED, N, PER_CELL, BREAK_SERIES = 2026, 5000, 24, 200
U = rescaled_time(N)
INSIDE = (U >= 0.2) & (U <= 0.9)
SMOOTH, LAWS = ("smooth", "rising", "falling", "wiggly"), ("normal", "t", "skewt")
METHODS: dict[str, Callable[[Array], Any]] = {
    "ANRE": fq.anre,
    "corrected ANRE": partial(fq.anre, bias_correction=0.5),
    "kernel QMLE": fq.kernel_qmle,
    "kernel QMLE, local": partial(fq.kernel_qmle, bandwidth="local"),
    "posterior, Laplace": partial(bt.fit_tvarch, method="laplace", seed=0),
}
HEAVY = fq.StudentT(6)
CLUSTERED = {
    "GARCH(0.1, 0.85)": fq.GARCHProcess(0.05, 0.1, 0.85, innovations=HEAVY),
    "GARCH(0.08, 0.91)": fq.GARCHProcess(0.05, 0.08, 0.91, innovations=HEAVY),
}


def _covers(band: fq.Band, truth: Array) -> Array:
    return ((band.lower <= truth) & (truth <= band.upper)).to_numpy()


def bands(kind: str, law: str, rng: np.random.Generator) -> dict[str, Any]:
    design = bt.random_design(kind, innovations=law, seed=rng)
    x = design.process.simulate(N, innovations=design.innovations, seed=rng)
    truth, found = design.process.coefficients(U), {}
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        for name, method in METHODS.items():
            fit = method(x)
            pointwise, whole = (
                _covers(fit.band(simultaneous=s), truth)[INSIDE] for s in (False, True)
            )
            error = np.mean(np.log(fit.params["a0"].clip(1e-3) / truth[:, 0])[INSIDE] ** 2)
            found[name] = np.array([*pointwise.mean(axis=0), whole.all(), error])
    return found


def no_break(name: str, rng: np.random.Generator) -> dict[str, Any]:
    if name in CLUSTERED:
        x = CLUSTERED[name].simulate(N, seed=rng)
    else:
        design = bt.random_design(rng.choice(SMOOTH), innovations=rng.choice(LAWS), seed=rng)
        x = design.process.simulate(N, innovations=design.innovations, seed=rng)
    return {"false": bool(fq.find_breaks(x, seed=rng).positions)}


def with_breaks(doubling: bool, rng: np.random.Generator) -> dict[str, Any]:
    """A break counts as found if one is reported within 250 returns of it."""
    design = bt.random_design("jumps", innovations=rng.choice(LAWS), seed=rng)
    process, times = design.process, design.jumps[: 1 if doubling else None]
    if doubling:
        process = fq.TvARCH(lambda u: np.where(u > times[0], 2.0, 1.0), 0.3)
    x = process.simulate(N, innovations=design.innovations, seed=rng)
    breaks, truth = fq.find_breaks(x, seed=rng), int(np.sum(times[0] >= U))
    near = breaks.table[(breaks.table["position"] - truth).abs() <= 250]
    judged = INSIDE.copy()
    for first, last in breaks.table[["first_position", "last_position"]].to_numpy():
        judged[first : last + 1] = False
    fits = (fq.kernel_qmle(x, breaks=own) for own in (breaks, None))
    held = [_covers(f.band(simultaneous=True), process.coefficients(U))[judged].all() for f in fits]
    covered = ((near["first_position"] <= truth) & (truth <= near["last_position"])).any()
    return {"all": np.array([len(near) > 0, covered, *held])}


def run() -> Iterator[Check]:
    cells, nulls = list(product(SMOOTH, LAWS)), ["smooth curves", *CLUSTERED]
    tasks = [bt.Task(", ".join(cell), partial(bands, *cell), PER_CELL, 5) for cell in cells]
    tasks += [bt.Task(name, partial(no_break, name), BREAK_SERIES) for name in nulls]
    jumping = {"a doubling of a0": True, "random jumps": False}
    tasks += [bt.Task(k, partial(with_breaks, v), BREAK_SERIES, 10) for k, v in jumping.items()]
    results = bt.run_tasks("random_designs", tasks, {}, seed=SEED)
    yield Check("failed replications", results.failures["replications"].sum(), high=0)
    for name in METHODS:
        means = np.reshape([results[", ".join(cell)].mean(name) for cell in cells], (4, 3, -1))
        for j in range(2):
            yield Check(f"{name}: coverage of a{j}", means[..., j].mean(), 0.93, 0.97)
        yield Check(f"{name}: on the worst kind", means[..., :2].mean(axis=1).min(), 0.88)
        for laws, own in (("normal", means[:, :1]), ("t and skewed t", means[:, 1:])):
            yield Check(f"{name}: simultaneous, {laws}", own[..., 2].mean(), 0.9, 0.98)
        yield Check(f"{name}: RMSE of log a0", means[..., 3].mean() ** 0.5)
    for name in nulls:
        share, error = float(results[name].mean("false")), float(results[name].std_err("false"))
        yield Check(f"{name}: a false break", share, high=0.07, std_err=error)
    for name, doubling in jumping.items():
        found, covered, held, unbroken = results[name].mean("all")
        yield Check(f"{name}: found", found, 0.9 if doubling else -np.inf)
        yield Check(f"{name}: its date's interval covers", covered / found, 0.9, 0.98)
        yield Check(f"{name}: the kernel QMLE's simultaneous band holds with breaks", held, 0.85)
        yield Check(f"{name}: and without", unbroken)
