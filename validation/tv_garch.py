"""The coverage and the error of `tvgarch` at N = 5,000, on series that it was not tuned on."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.types import Array
from frequentist.curves.model.moving_model import PARTS
from frequentist.tvarch.regressors import rescaled_time
from validation import _designs as designs
from validation._checklist import Check

SEED, RANDOM_SERIES, DESIGN_SERIES = 2026, 600, 150


def _logged(parts: Array) -> Array:
    return np.column_stack([np.log(parts[:, 0]), parts[:, 1:]])


def judged(name: str, rng: np.random.Generator) -> dict[str, Any]:
    """How the fit of one series of a design did."""
    known = {"fixed": designs.FIXED, **designs.ONE_MOVING, "Karmakar and Roy": designs.KARMAKAR_ROY}
    process, law = (known[name], designs.LAW) if name in known else designs.random_design(rng)
    x = process.simulate(designs.N, innovations=law, seed=rng)
    truth = process.coefficients(rescaled_time(designs.N))
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        fit = fq.tvgarch(x)
    level, persistence, reaction, asymmetry = truth.T
    gjr = level * (1 - persistence), reaction * (1 - asymmetry), 2 * reaction * asymmetry
    squares = (fit.garch_params.to_numpy() - np.column_stack([*gjr, persistence - reaction])) ** 2
    found = {
        **designs.coverage(fit, truth, method="penalised"),
        **{f"default {key}": own for key, own in designs.coverage(fit, truth).items()},
        "converged": fit.converged,
        "squares": ((_logged(fit.params.to_numpy()) - _logged(truth)) ** 2).mean(axis=0),
        "everywhere": squares.mean(axis=0),
        # In Karmakar and Roy's design α then nears zero, which leaves β unidentified.
        "up to u = 0.8": squares[: designs.N * 4 // 5].mean(axis=0),
    }
    if name in PARTS:
        errors = _logged(designs.plain_fit(x, {name})[0]) - _logged(truth)
        found["baseline"] = (errors**2).mean(axis=0)
    return found


def run() -> Iterator[Check]:
    counts = {"random": RANDOM_SERIES} | dict.fromkeys(
        ("fixed", *PARTS, "Karmakar and Roy"), DESIGN_SERIES
    )
    tasks = [bt.Task(name, partial(judged, name), count) for name, count in counts.items()]
    results = bt.run_tasks("tv_garch", tasks, {}, seed=SEED)
    for name in counts:
        tally, drawn = results[name], name == "random"
        yield from designs.coverage_checks(f"{name}, penalised band", tally, drawn)
        yield from designs.default_band_checks(name, PARTS, tally)
        yield Check(f"{name}: converged", float(tally.mean("converged")), 0.99)
        if name in PARTS:
            ours, theirs = (
                tally.mean(key)[PARTS.index(name)] ** 0.5 for key in ("squares", "baseline")
            )
            yield Check(f"{name}: RMSE of the part that moves", ours)
            yield Check(f"{name}: over that of the baseline", ours / theirs, high=1.3)
    for where in ("everywhere", "up to u = 0.8"):
        errors = results["Karmakar and Roy"].mean(where) ** 0.5
        for name, error in zip(("ω", "α", "β"), errors[[0, 1, 3]], strict=True):
            yield Check(f"Karmakar and Roy: RMSE of {name}, {where}", error)
