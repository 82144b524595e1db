"""Learning from past losses: which setting to follow, and how to weigh the models.

For n returns every path has n + 1 entries, and entry t of a result has seen only x[:t].
"""

import math

import numpy as np

from frequentist.core.compiled import exact
from frequentist.core.newton import bounded_step
from frequentist.core.types import Array

# A loss is forgotten at this rate per return. The constants here come from simulated series.
_KEEP = 1 - 1 / 1000
# The pull of the weights towards equality.
_RIDGE = 10.0
# In learning, a return counts for at most five forecast sds and a forecast for at most ten times
# the combined one, so that one day cannot decide the weights for years.
_LARGEST_SURPRISE, _LARGEST_RATIO = 25.0, 10.0
# Curvature that keeps the sum of the weights still, which leaves only bounds on each.
_STIFF = 1e7


@exact
def follow_the_leader(paths: Array, x: Array) -> Array:
    """At each t, the entry of the path (a row) with the lowest discounted QLIK so far."""
    scores, chosen, leader = np.zeros(paths.shape[0]), np.empty(x.size + 1), 0
    for t in range(x.size):
        chosen[t], comparable = paths[leader, t], True
        for i in range(scores.size):
            comparable &= paths[i, t] > 0
        if not comparable:
            continue
        least, leader = math.inf, 0
        for i in range(scores.size):
            scores[i] = _KEEP * scores[i] + math.log(paths[i, t]) + x[t] * x[t] / paths[i, t]
            # Paths that coincide differ by rounding, which must not choose between them.
            if scores[i] < least - 1e-7:
                least, leader = scores[i], i
    chosen[-1] = paths[leader, -1]
    return chosen


@exact
def combine(forecasts: Array, x: Array) -> tuple[Array, Array]:
    """A convex combination of the columns of `forecasts`, and its weights.

    Each past QLIK is replaced by its Fisher-scoring quadratic about the combination of that day.
    The weights minimise the discounted sum of these, so a day costs the same however long the past.
    """
    size = forecasts.shape[1]
    combined, history = np.zeros(x.size + 1), np.empty(forecasts.shape)
    weights, lower, upper = np.full(size, 1 / size), np.zeros(size), np.full(size, np.inf)
    slope, bend = np.zeros(size), np.zeros((size, size))
    gradient, hessian = np.empty(size), np.empty((size, size))
    ratios, target = np.empty(size), np.empty(size)
    for t in range(x.size + 1):
        for i in range(size):
            history[t, i] = weights[i]
            combined[t] += weights[i] * forecasts[t, i]
        if t == x.size:
            break
        surprise, centre = min(x[t] * x[t] / combined[t], _LARGEST_SURPRISE), 0.0
        for i in range(size):
            ratios[i] = min(forecasts[t, i] / combined[t], _LARGEST_RATIO)
            centre += weights[i] * ratios[i]
        common = 0.0
        for i in range(size):
            slope[i] = _KEEP * slope[i] + (1 - surprise) * (ratios[i] - centre)
            gradient[i] = slope[i] + _RIDGE * weights[i]
            for j in range(size):
                bend[i, j] = _KEEP * bend[i, j] + (ratios[i] - centre) * (ratios[j] - centre)
                gradient[i] += bend[i, j] * weights[j]
                hessian[i, j] = bend[i, j] + _STIFF + _RIDGE * (i == j)
            common += weights[i] * gradient[i]
        for i in range(size):
            gradient[i] -= common
        if bounded_step(hessian, gradient, weights, lower, upper, target) >= 0:
            total = 0.0
            for i in range(size):
                total += target[i]
            for i in range(size):
                weights[i] = target[i] / total
    return combined, history
