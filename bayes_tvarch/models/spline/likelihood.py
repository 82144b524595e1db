"""The likelihood of the spline model, with its gradient, in O(n)."""

import math
from typing import Any

import numpy as np

from frequentist.core.numerics.jit import exact, vectorised
from frequentist.core.types import Array
from frequentist.distributions.squares import summed_loss

_SMALLEST_VARIANCE = 1e-280


@vectorised
def loglikelihood(
    spline: Array, df: float, design: Array, edges: Array, squares: Array
) -> tuple[float, Array, float]:
    """The log-likelihood and its gradients in `spline` and `df`; df = inf is the normal law.

    `design[4j + m, t]` is regressor j times the m-th basis function over t, and segment k covers
    the times from `edges[k]` to `edges[k + 1]`.
    """
    size = spline.shape[0]
    gradient, variance = np.zeros(spline.shape), np.full(squares.size, _SMALLEST_VARIANCE)
    for k in range(edges.size - 1):
        for j in range(size):
            c0, c1, c2, c3 = spline[j, k], spline[j, k + 1], spline[j, k + 2], spline[j, k + 3]
            # Unsigned indices spare the check for negative ones, which would stop vectorisation.
            for t in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
                variance[t] += c0 * design[4 * j, t] + c1 * design[4 * j + 1, t]
                variance[t] += c2 * design[4 * j + 2, t] + c3 * design[4 * j + 3, t]
    score = np.empty(squares.size)
    loss, by_df = summed_loss(variance, squares, df, score)
    for k in range(edges.size - 1):
        for j in range(size):
            g0 = g1 = g2 = g3 = 0.0
            for t in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
                g0, g1 = g0 + score[t] * design[4 * j, t], g1 + score[t] * design[4 * j + 1, t]
                g2, g3 = g2 + score[t] * design[4 * j + 2, t], g3 + score[t] * design[4 * j + 3, t]
            for m, part in enumerate((g0, g1, g2, g3)):
                gradient[j, k + m] -= part
    return -loss if math.isfinite(loss) else -math.inf, gradient, -by_df


@exact
def on_arrays(spline: Array, df: Array, design: Array, edges: Array, squares: Array) -> Any:
    """The same as a `CompiledOp` takes it. A copy is a plain array whatever came in."""
    value, by_spline, by_df = loglikelihood(spline.copy(), df.item(), design, edges, squares)
    return np.array(value), by_spline, np.array(by_df)
