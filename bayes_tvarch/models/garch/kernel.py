"""The engine's log-likelihood with its gradients, as one compiled function."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from frequentist.core.numerics.elementary import dot
from frequentist.core.numerics.jit import jit
from frequentist.core.types import Array
from frequentist.distributions import Distribution
from frequentist.engine.gradient import CompiledLikelihood, Passes, compiled_likelihood, passes
from frequentist.engine.model import VolatilityModel


@lru_cache(maxsize=64)
def likelihood_kernel(functions: CompiledLikelihood, size: int) -> Any:
    """It takes the `size` coefficients with the law's shape after them, and the residuals."""
    forward, backward, key = functions

    def kernel(point: Array, resid: Array) -> tuple[Array, Array, Array]:
        # Copies are plain arrays whatever came in, and so reuse the engine's compiled code.
        own, ones = point.copy(), np.ones(resid.size)
        work, losses = forward(own[:size], own[size:], resid.copy(), math.nan)
        total = dot(ones, losses) if resid.size else math.inf
        if not math.isfinite(total):
            return np.array(-math.inf), np.zeros(point.size), np.zeros(resid.size)
        ones.fill(-1.0)
        by_point, by_resid = backward(work, ones)
        return np.array(-total), by_point.copy(), by_resid.copy()

    return jit(kernel, name=f"kernel_{key}", cache=bool(key))


@lru_cache(maxsize=64)
def regressors_kernel(functions: Passes, size: int, intercept: int) -> Any:
    """The same with a third argument, regressors that add to the coefficient `intercept`.

    Their coefficients lie between the model's and the law's shape.
    """
    forward, backward, first, key = functions

    def kernel(point: Array, resid: Array, design: Array) -> tuple[Array, Array, Array]:
        n, stop, series = resid.size, size + len(design), resid.copy().reshape(1, -1)
        coef, knots, gradient = np.empty((size, n)), np.arange(n) * 1.0, np.zeros(point.size)
        for i in range(size):
            coef[i] = point[i]
        for k in range(len(design)):
            coef[intercept] += point[size + k] * design[k]
        start = dot(series[0], series[0]) / n
        work, total = forward(coef, knots, point[stop:].copy(), series, start)
        if not math.isfinite(total):
            return np.array(-math.inf), gradient, np.zeros(n)
        by_coef, gradient[stop:], by_start = backward(work, coef, knots, start)
        for i in range(stop):
            gradient[i] = (
                by_coef[i].sum() if i < size else dot(design[i - size], by_coef[intercept])
            )
        return np.array(-total), -gradient, -work[first - 1, -n:] - 2 * by_start / n * series[0]

    return jit(kernel, name=f"regressors_{intercept}_{key}", cache=bool(key))


def kernel_of(model: VolatilityModel, law: type[Distribution], regressors: bool = False) -> Any:
    """One of the two."""
    functions, names = compiled_likelihood(model, law), list(model.names)
    if not regressors:
        return likelihood_kernel(functions, len(names))
    # Only these give the slopes in moving coefficients and in the residuals together.
    both = passes(model.compiled, int(model.starts_in_sample), law, True)
    return regressors_kernel(both, len(names), names.index(model.intercept))
