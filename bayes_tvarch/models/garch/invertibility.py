"""EGARCH's invertibility constraint as an upper limit on δ."""

import math

import numpy as np

from frequentist.core.numerics.jit import exact
from frequentist.core.types import Array
from frequentist.volatility.egarch.constraint import MARGIN, invertibility_gradient, largest_delta

# E|Z| for the normal law.
MEAN_SIZE = math.sqrt(2 / math.pi)


@exact
def delta_limit(point: Array, resid: Array, mean_size: Array) -> tuple[Array, Array, Array]:
    """The limit at ω + δ·`mean_size`, β and γ/δ, with its slopes in these and in the residuals.

    With `MEAN_SIZE`, ω so moves with δ as to hold the mean log variance. With zero, ω is held.
    """
    drift, beta, ratio, size, resid = point[0], point[1], point[2], mean_size.item(), resid.copy()
    in_cone = beta > 0 and abs(ratio) <= 1
    delta = largest_delta(drift, beta, ratio, resid, MARGIN) if in_cone else 0.0
    if not 0 < delta < math.inf:
        return np.array(0.0), np.zeros(3), np.zeros(resid.size)
    # Lowering ω by δ·size shrinks the limit by exp(−rate·δ), so rate·δ is a Lambert W.
    rate = size / (2 * (1 - beta))
    if rate > 0:
        w = math.log1p(rate * delta)
        for _ in range(8):
            w *= (1 + math.log(rate * delta / w)) / (1 + w)
        delta = w / rate
    # The constraint stays at its margin along the limit, which gives the limit's derivatives.
    theta = np.array([drift - size * delta, beta, ratio * delta, delta])
    _, slope, by_resid = invertibility_gradient(theta, resid)
    factor = 1 / (size * slope[0] - ratio * slope[2] - slope[3])
    slope[2] *= delta
    return np.array(delta), factor * slope[:3], factor * by_resid
