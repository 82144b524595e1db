"""Breaks at N = 5,000: false ones, true ones, their dates, and the bands that use them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from frequentist.tvarch.regressors import rescaled_time
from validation._checklist import Check
from validation.random_designs import LAWS, SEED, SMOOTH, N, covers, inside

SERIES, HEAVY, U = 200, fq.StudentT(6), rescaled_time(N)
CLUSTERED = {
    "GARCH(0.1, 0.85)": fq.GARCHProcess(0.05, 0.1, 0.85, innovations=HEAVY),
    "GARCH(0.08, 0.91)": fq.GARCHProcess(0.05, 0.08, 0.91, innovations=HEAVY),
}
DOUBLING, RANDOM, GARCH = "a doubling of a0", "random jumps", "a GARCH level times four"
_LAPLACE: dict[str, Any] = {"method": "laplace", "correct": False, "seed": 0}
_ARCH_FITS: dict[str, Callable[..., Any]] = {
    "kernel QMLE": fq.kernel_qmle,
    "spline posterior": partial(bt.fit_tvarch, **_LAPLACE),
}
_GARCH_FITS: dict[str, Callable[..., Any]] = {
    "tvgarch": fq.tvgarch,
    "its posterior": partial(bt.fit_tvgarch, **_LAPLACE),
}
FITS = {DOUBLING: _ARCH_FITS, RANDOM: _ARCH_FITS, GARCH: _GARCH_FITS}


def no_break(name: str, rng: np.random.Generator) -> dict[str, Any]:
    if name in CLUSTERED:
        x = CLUSTERED[name].simulate(N, seed=rng)
    else:
        design = bt.random_design(rng.choice(SMOOTH), innovations=rng.choice(LAWS), seed=rng)
        x = design.process.simulate(N, innovations=design.innovations, seed=rng)
    return {"false": bool(fq.find_breaks(x, seed=rng).positions)}


def with_breaks(name: str, rng: np.random.Generator) -> dict[str, Any]:
    """The first break counts as found if one is reported within 250 returns of it."""
    design = bt.random_design("jumps", innovations=rng.choice(LAWS), seed=rng)
    time = design.jumps[0]
    process: Any = {
        DOUBLING: fq.TvARCH(lambda u: np.where(u > time, 2.0, 1.0), 0.3),
        GARCH: fq.TvGARCH(lambda u: np.where(u > time, 4.0, 1.0), 0.95, 0.08, 0.5),
    }.get(name, design.process)
    x = process.simulate(N, innovations=design.innovations, seed=rng)
    breaks, truth, judged = fq.find_breaks(x, seed=rng), int(np.sum(time >= U)), inside(N)
    near = breaks.table[(breaks.table["position"] - truth).abs() <= 250]
    for first, last in breaks.table[["first_position", "last_position"]].to_numpy():
        judged[first : last + 1] = False
    covered = ((near["first_position"] <= truth) & (truth <= near["last_position"])).any()
    held = {
        method: covers(fit(x, breaks=breaks).band(simultaneous=True), process.coefficients(U))
        for method, fit in FITS[name].items()
    }
    return {"found": len(near) > 0, "dated": covered} | {
        k: v[judged].all() for k, v in held.items()
    }


def run() -> Iterator[Check]:
    nulls = ["smooth curves", *CLUSTERED]
    tasks = [bt.Task(name, partial(no_break, name), SERIES) for name in nulls]
    tasks += [bt.Task(name, partial(with_breaks, name), SERIES, 10) for name in FITS]
    results = bt.run_tasks("breaks", tasks, {}, seed=SEED)
    yield Check("failed replications", results.failures["replications"].sum(), high=0)
    for name in nulls:
        share, error = float(results[name].mean("false")), float(results[name].std_err("false"))
        yield Check(f"{name}: a false break", share, high=0.07, std_err=error)
    for name, fits in FITS.items():
        found, dated = (float(results[name].mean(key)) for key in ("found", "dated"))
        yield Check(f"{name}: found", found, 0.9 if name == DOUBLING else 0.75)
        yield Check(f"{name}: its date's interval covers", dated / found, 0.9, 0.98)
        for method in fits:
            held = float(results[name].mean(method))
            yield Check(f"{name}: the simultaneous band of {method} holds", held, 0.85)
