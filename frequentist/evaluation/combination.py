"""Learning from past losses: which setting to follow, and how to weigh the models.

For n returns every path has n + 1 entries, and entry t of a result has seen only the
squares before t.
"""

import math

import numpy as np

from frequentist.core.numerics.jit import exact
from frequentist.core.numerics.linalg import bounded_step
from frequentist.core.types import Array
from frequentist.distributions.normal import qlik

# What is kept of past losses at each return. A mixture has more to learn than a choice has.
_KEEP, _KEEP_FOR_MIXTURE = 1 - 1 / 1000, 1 - 1 / 2500
# The log-likelihood is −QLIK/2, so this tempers it by a fifth, to allow for heavy tails.
_LEARNING_RATE = 0.1
# The pull of a mixture towards equal weights, per unit of the variance of Z².
_RIDGE = 5.0
_PRIOR_TERMS = 20.0
# In learning, a return counts for at most five forecast sds and a forecast for at most ten times
# the combined one, so that one day cannot decide the weights for years.
_LARGEST_SURPRISE, _LARGEST_RATIO = 25.0, 10.0
# Curvature that keeps the sum of the weights still, which leaves only bounds on each.
_STIFF = 1e7


def combine(forecasts: Array, squares: Array) -> tuple[Array, Array]:
    """A convex combination of the columns of `forecasts`, and its weights.

    It averages two learners. One seeks the best model, and does better where a model is right.
    The other seeks the best mixture, and does better where none is.
    """
    exponential = exponential_weights(forecasts, squares)
    trust = _trust(forecasts, exponential)
    weights = trust * (exponential + mixture_weights(trust * forecasts, squares))
    weights /= _row_sums(weights)[:, None]
    return _row_sums(weights * forecasts), weights


def _row_sums(values: Array) -> Array:
    # In column order, so that the rounding cannot depend on the number of rows.
    return np.cumsum(values, axis=1)[:, -1]


@exact
def _trust(forecasts: Array, weights: Array) -> Array:
    """Factors that cut a forecast down to a multiple of the day's weighted geometric mean.

    Without them even a tiny weight would let a model that explodes carry the combination along.
    """
    trust = np.empty(forecasts.shape)
    for t in range(forecasts.shape[0]):
        centre = 0.0
        for i in range(forecasts.shape[1]):
            centre += weights[t, i] * math.log(forecasts[t, i])
        ceiling = _LARGEST_RATIO * math.exp(centre)
        for i in range(forecasts.shape[1]):
            trust[t, i] = min(ceiling / forecasts[t, i], 1.0)
    return trust


@exact
def follow_the_leader(paths: Array, squares: Array) -> Array:
    """At each t, the entry of the path (a row) with the lowest discounted QLIK so far."""
    scores, chosen, leader = np.zeros(paths.shape[0]), np.empty(squares.size + 1), 0
    for t in range(squares.size):
        chosen[t], comparable = paths[leader, t], True
        for i in range(scores.size):
            comparable &= paths[i, t] > 0
        if not comparable:
            continue
        least, leader = math.inf, 0
        for i in range(scores.size):
            scores[i] = _KEEP * scores[i] + qlik(paths[i, t], squares[t])
            # Paths that coincide differ by rounding, which must not choose between them.
            if scores[i] < least - 1e-7:
                least, leader = scores[i], i
    chosen[-1] = paths[leader, -1]
    return chosen


@exact
def exponential_weights(forecasts: Array, squares: Array) -> Array:
    """Weights that fall exponentially with each column's discounted QLIK."""
    size = forecasts.shape[1]
    weights, scores = np.full(forecasts.shape, 1 / size), np.zeros(size)
    for t in range(squares.size):
        combined, least, total = 0.0, math.inf, 0.0
        for i in range(size):
            combined += weights[t, i] * forecasts[t, i]
        square = min(squares[t], _LARGEST_SURPRISE * combined)
        for i in range(size):
            scores[i] = _KEEP * scores[i] + qlik(forecasts[t, i], square)
            least = min(least, scores[i])
        for i in range(size):
            weights[t + 1, i] = math.exp(_LEARNING_RATE * (least - scores[i]))
            total += weights[t + 1, i]
        for i in range(size):
            weights[t + 1, i] /= total
    return weights


@exact
def mixture_weights(forecasts: Array, squares: Array) -> Array:
    """Weights whose mixture of the columns would have had the lowest discounted QLIK.

    Each past loss is replaced by its Fisher-scoring quadratic about the mixture of that day, so a
    day costs the same however long the past is.
    """
    size, keep = forecasts.shape[1], _KEEP_FOR_MIXTURE
    history = np.full(forecasts.shape, 1 / size)
    lower, upper, ratios = np.zeros(size), np.full(size, np.inf), np.empty(size)
    slope, curvature = np.zeros(size), np.zeros((size, size))
    gradient, hessian, target = np.empty(size), np.empty((size, size)), np.empty(size)
    noise, count = 2 * _PRIOR_TERMS, _PRIOR_TERMS
    for t in range(squares.size):
        weights, mixture, centre, common, total = history[t], 0.0, 0.0, 0.0, 0.0
        for i in range(size):
            mixture += weights[i] * forecasts[t, i]
        for i in range(size):
            ratios[i] = min(forecasts[t, i] / mixture, _LARGEST_RATIO)
            centre += weights[i] * ratios[i]
        error = 1 - min(squares[t] / mixture, _LARGEST_SURPRISE)
        noise, count = keep * noise + error * error, keep * count + 1
        ridge = _RIDGE * noise / count
        for i in range(size):
            slope[i] = keep * slope[i] + error * (ratios[i] - centre)
            gradient[i] = slope[i] + ridge * weights[i]
            for j in range(size):
                curvature[i, j] = keep * curvature[i, j] + (ratios[i] - centre) * (
                    ratios[j] - centre
                )
                gradient[i] += curvature[i, j] * weights[j]
                hessian[i, j] = curvature[i, j] + _STIFF + ridge * (i == j)
            common += weights[i] * gradient[i]
        for i in range(size):
            gradient[i] -= common
        solved = bounded_step(hessian, gradient, weights, lower, upper, target) >= 0
        for i in range(size):
            total += target[i]
        for i in range(size):
            history[t + 1, i] = target[i] / total if solved else weights[i]
    return history
