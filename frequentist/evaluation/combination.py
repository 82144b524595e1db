"""Learning from past losses: which setting to follow, and how to weigh the models.

For n returns every path has n + 1 entries, and entry t of a result has seen only the
squares before t.
"""

import math
from dataclasses import dataclass

import numpy as np

from frequentist.core.numerics.elementary import dot
from frequentist.core.numerics.jit import exact
from frequentist.core.numerics.linalg import bounded_step
from frequentist.core.types import Array
from frequentist.distributions.normal import qlik

# What a choice between settings keeps of past losses at each return.
_KEEP = 1 - 1 / 1000
_PRIOR_TERMS = 20.0
# In learning, a return counts for at most five forecast sds and a forecast for at most ten times
# the combined one, so that one day cannot decide the weights for years.
_LARGEST_SURPRISE, _LARGEST_RATIO = 25.0, 10.0
# Curvature that keeps the sum of the weights still, which leaves only bounds on each.
_STIFF = 1e7


@dataclass(frozen=True)
class Learning:
    """The constants of the combination. The validation's part "combination" chooses them.

    Attributes
    ----------
    rate : float
        Exponential weights fall with this multiple of the summed QLIK.
    memory : float
        The returns over which they forget. A mixture has more to learn, and takes 2.5 times that.
    ridge : float
        The penalty on a mixture's unequal weights, per unit of the variance of its errors.
    overlap : float
        Losses over h returns overlap, and so count for less by h to this power.
    """

    rate: float = 0.25
    memory: float = 2500.0
    ridge: float = 2.5
    overlap: float = 0.75


def combine(
    forecasts: Array, squares: Array, horizon: int = 1, learning: Learning | None = None
) -> tuple[Array, Array]:
    """A convex combination of the columns of `forecasts`, and its weights.

    It averages two learners. One seeks the best model, and does better where a model is right.
    The other seeks the best mixture, and does better where none is. A forecast of `horizon` returns
    is learned from only once the last of them is known.
    """
    own, realised = learning or Learning(), moving_sums(squares, horizon)
    late = np.maximum(np.arange(len(forecasts)) + 1 - horizon, 0)
    discount = horizon**own.overlap
    exponential = exponential_weights(forecasts, realised, own.rate / discount, 1 - 1 / own.memory)
    factors, keep = _capping_factors(forecasts, exponential[late]), 1 - 1 / (2.5 * own.memory)
    mixture = mixture_weights(factors * forecasts, realised, own.ridge * discount, keep)
    weights = factors * (exponential + mixture)[late]
    weights /= _row_sums(weights)[:, None]
    return _row_sums(weights * forecasts), weights


def moving_sums(values: Array, count: int) -> Array:
    """Entry t is the sum of `count` values from t on, as far as there are that many."""
    size = max(values.size - count + 1, 0)
    return np.asarray(sum(values[k : k + size] for k in range(count)))


def _row_sums(values: Array) -> Array:
    # In column order, so that the rounding cannot depend on the number of rows.
    return np.cumsum(values, axis=1)[:, -1]


def _capping_factors(forecasts: Array, weights: Array) -> Array:
    """Factors that cut a forecast down to a multiple of the day's weighted geometric mean.

    Without them even a tiny weight would let a model that explodes carry the combination along.
    """
    ceiling = _LARGEST_RATIO * np.exp(_row_sums(weights * np.log(forecasts)))
    return np.minimum(ceiling[:, None] / forecasts, 1.0)


@exact
def follow_the_leader(paths: Array, squares: Array) -> Array:
    """At each t, the row of the path with the lowest discounted QLIK so far."""
    scores, chosen, leader = np.zeros(paths.shape[0]), np.empty(squares.size + 1, np.intp), 0
    for t in range(squares.size):
        chosen[t], comparable = leader, True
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
    chosen[-1] = leader
    return chosen


@exact
def exponential_weights(forecasts: Array, squares: Array, rate: float, keep: float) -> Array:
    """Weights that fall exponentially with each column's discounted QLIK."""
    size = forecasts.shape[1]
    weights, scores = np.full(forecasts.shape, 1 / size), np.zeros(size)
    for t in range(squares.size):
        square = min(squares[t], _LARGEST_SURPRISE * dot(weights[t], forecasts[t]))
        least, total = math.inf, 0.0
        for i in range(size):
            scores[i] = keep * scores[i] + qlik(forecasts[t, i], square)
            least = min(least, scores[i])
        for i in range(size):
            weights[t + 1, i] = math.exp(rate * (least - scores[i]))
            total += weights[t + 1, i]
        for i in range(size):
            weights[t + 1, i] /= total
    return weights


@exact
def mixture_weights(forecasts: Array, squares: Array, penalty: float, keep: float) -> Array:
    """Weights whose mixture of the columns would have had the lowest discounted QLIK.

    Each past loss is replaced by its Fisher-scoring quadratic about the mixture of that day, so a
    day costs the same however long the past is.
    """
    size = forecasts.shape[1]
    history = np.full(forecasts.shape, 1 / size)
    lower, upper, ratios = np.zeros(size), np.full(size, np.inf), np.empty(size)
    slope, curvature = np.zeros(size), np.zeros((size, size))
    gradient, hessian, target = np.empty(size), np.empty((size, size)), np.empty(size)
    noise, count = 2 * _PRIOR_TERMS, _PRIOR_TERMS
    for t in range(squares.size):
        weights, mixture = history[t], dot(history[t], forecasts[t])
        for i in range(size):
            ratios[i] = min(forecasts[t, i] / mixture, _LARGEST_RATIO)
        centre = dot(weights, ratios)
        for i in range(size):
            ratios[i] -= centre
        error = 1 - min(squares[t] / mixture, _LARGEST_SURPRISE)
        noise, count = keep * noise + error * error, keep * count + 1
        ridge = penalty * noise / count
        for i in range(size):
            slope[i] = keep * slope[i] + error * ratios[i]
            gradient[i] = slope[i] + ridge * weights[i]
            for j in range(size):
                curvature[i, j] = keep * curvature[i, j] + ratios[i] * ratios[j]
                gradient[i] += curvature[i, j] * weights[j]
                hessian[i, j] = curvature[i, j] + _STIFF + ridge * (i == j)
        common, total = dot(weights, gradient), 0.0
        for i in range(size):
            gradient[i] -= common
        solved = bounded_step(hessian, gradient, weights, lower, upper, target) >= 0
        for i in range(size):
            total += target[i]
        for i in range(size):
            history[t + 1, i] = target[i] / total if solved else weights[i]
    return history
