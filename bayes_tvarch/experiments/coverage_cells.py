"""One replication of the coverage experiment: a series, its bands, and whether they held."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.types import Array
from frequentist.tvarch.regressors import rescaled_time

POSTERIOR = "posterior"
PLUGIN = ", plug-in"
FITS: dict[str, Callable[[Array, int], Any]] = {
    "ANRE": fq.anre,
    "corrected ANRE": lambda x, p: fq.anre(x, p, bias_correction=0.5),
    "kernel QMLE": lambda x, p: fq.kernel_qmle(x, p, progress=False),
}
METHODS = (*(name + kind for name in FITS for kind in ("", PLUGIN)), POSTERIOR)
PENALISED = "penalised likelihood"
TVGARCH_METHODS = (PENALISED, POSTERIOR)
Design = fq.TvARCH | fq.TvGARCH

# Results are averaged over these parts of the sample, and also reported at single points.
REGIONS = {"inside": (0.2, 0.9), "start": (0.0, 0.2), "end": (0.9, 1.0)}
POINTS = np.arange(1, 51) / 50
MEASURES = ("coverage", "width", "interval_score", "squared_error")
# Coverage needs two quantiles, not the precision of a default run.
_SHORT_RUN: dict[str, Any] = {"draws": 500, "tune": 250, "chains": 2}


def replicate(
    process: Design, law: Any, n: int, level: float, methods: Sequence[str], rng: Generator
) -> dict[str, Array]:
    """For each method, an array (measures, regions then points, coefficients), and a second one,
    under "<method>/whole", of whether the simultaneous band held in each region and everywhere.
    """
    x, results = process.simulate(n, innovations=law, seed=rng), {}
    fit = cache(lambda name: _fit(process, name, x, rng))
    for method in methods:
        kind = {"method": "plugin"} if method.endswith(PLUGIN) else {}
        judged = _judge(fit(method.removesuffix(PLUGIN)), process, n, level, kind)
        results[method], results[f"{method}/whole"] = judged
    return results


def _fit(process: Design, name: str, x: Array, rng: Generator) -> Any:
    sampling: dict[str, Any] = {"seed": rng, "progress": False, **_SHORT_RUN}
    if isinstance(process, fq.TvGARCH):
        if name == POSTERIOR:
            return bt.fit_tvgarch(x, model=process.model, **sampling)
        return fq.tvgarch(x, model=process.model)
    p = process.p
    return bt.fit_tvarch(x, p, **sampling) if name == POSTERIOR else FITS[name](x, p)


def _judge(fit: Any, process: Design, n: int, level: float, kind: dict) -> tuple[Array, Array]:
    u = rescaled_time(n)
    truth, band = process.coefficients(u), fit.band(level, **kind)
    lower, upper = band.lower.to_numpy(), band.upper.to_numpy()
    miss = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    score = upper - lower + 2 * miss / (1 - level)
    measures = np.array([miss == 0, upper - lower, score, (fit.params.to_numpy() - truth) ** 2])
    masks = [(low <= u) & (u <= high) for low, high in REGIONS.values()]
    means = np.stack([measures[:, mask].mean(axis=1) for mask in masks], axis=1)
    whole = fit.band(level, simultaneous=True, **kind)
    held = ((whole.lower <= truth) & (truth <= whole.upper)).all(axis=1).to_numpy()
    at_points = measures[:, np.ceil(POINTS * n - 1e-6).astype(int) - 1]
    everywhere = [*(held[mask].all() for mask in masks), held.all()]
    return np.concatenate([means, at_points], axis=1), np.array(everywhere)
