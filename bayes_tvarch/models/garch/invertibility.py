"""EGARCH's invertibility constraint as an upper limit on δ."""

import math

import numpy as np

from frequentist.core.numerics.jit import exact
from frequentist.core.types import Array
from frequentist.volatility.egarch.constraint import MARGIN, invertibility_gradient, largest_delta

# E|Z| for the normal law.
MEAN_SIZE = math.sqrt(2 / math.pi)


@exact
def delta_limit(point: Array, resid: Array) -> tuple[Array, Array, Array]:
    """The limit at ω, β and γ/δ, with its slopes in these and in the residuals."""
    omega, beta, ratio, resid = point[0], point[1], point[2], resid.copy()
    by_point = np.zeros(3)
    delta = (
        largest_delta(omega, beta, ratio, resid, MARGIN) if beta > 0 and abs(ratio) <= 1 else 0.0
    )
    if not 0 < delta < math.inf:
        return np.array(0.0), by_point, np.zeros(resid.size)
    # The constraint stays at its margin along the limit, which gives the limit's derivatives.
    _, slope, by_resid = invertibility_gradient(
        np.array([omega, beta, ratio * delta, delta]), resid
    )
    factor = -1 / (slope[3] + ratio * slope[2])
    by_point[0], by_point[1], by_point[2] = (
        factor * slope[0],
        factor * slope[1],
        factor * delta * slope[2],
    )
    for t in range(resid.size):
        by_resid[t] *= factor
    return np.array(delta), by_point, by_resid


@exact
def delta_limit_with_slopes(point: Array, x: Array) -> tuple[Array, Array, Array]:
    """The limit where ω moves with δ, so as to hold the mean log variance at `point[0]`."""
    level, beta, moved = point[0], point[1], point.copy()
    moved[0] = (1 - beta) * level
    value, slope, by_resid = delta_limit(moved, x.copy())
    limit, rate = value.item(), MEAN_SIZE / (2 * (1 - beta))
    if not 0 < limit * rate < math.inf:
        return np.array(0.0), np.zeros(3), np.zeros(x.size)
    # Lowering ω by δ·E|Z| shrinks the limit by exp(−rate·δ), so rate·δ is a Lambert W.
    w = math.log1p(rate * limit)
    for _ in range(8):
        w *= (1 + math.log(rate * limit / w)) / (1 + w)
    delta = w / rate
    by_limit = delta / (limit * (1 + w))
    slope[1] = by_limit * (slope[1] - level * slope[0]) - delta * w / ((1 + w) * (1 - beta))
    slope[0], slope[2] = by_limit * (1 - beta) * slope[0], by_limit * slope[2]
    return np.array(delta), slope, by_limit * by_resid
