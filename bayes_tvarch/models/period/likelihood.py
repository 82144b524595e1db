"""The likelihood of a GARCH process with one period of other parameters, its window summed out.

As in the sup test, each set of parameters has its own filter over the whole past, and a return
takes its variance from the set in force. All windows together then cost two passes.
"""

import math

import numpy as np

from bayes_tvarch.models.compiled_op import CompiledOp
from frequentist.core.numerics.elementary import dot
from frequentist.core.numerics.jit import exact
from frequentist.core.types import Array
from frequentist.distributions import Normal, StudentT
from frequentist.engine.gradient import compiled_likelihood
from frequentist.volatility import GARCH

_START_RETURNS = 20
_normal, _normal_gradient, _ = compiled_likelihood(GARCH(), Normal)
_student, _student_gradient, _ = compiled_likelihood(GARCH(), StudentT)


@exact
def start_variance(x: Array) -> float:
    """From the first returns alone: an explosive period would swamp the whole sample's mean."""
    first = x[:_START_RETURNS]
    return dot(first, first) / first.size


@exact
def window_loglikelihoods(thetas: Array, nu: float, x: Array, windows: Array) -> Array:
    """One for each row (first, stop) of `windows`. The rows of `thetas` are outside and inside."""
    return _by_window(_filter(thetas[0], nu, x)[1], _filter(thetas[1], nu, x)[1], windows)


@exact
def _filter(theta: Array, nu: float, x: Array) -> tuple[Array, Array]:
    """The engine's workspace, and each return's loss."""
    if math.isinf(nu):
        return _normal(theta.copy(), np.empty(0), x, start_variance(x))
    return _student(theta.copy(), np.full(1, 1 / nu), x, start_variance(x))


@exact
def _by_window(outside: Array, inside: Array, windows: Array) -> Array:
    gain, total, values = np.zeros(outside.size + 1), 0.0, np.empty(len(windows))
    for t in range(outside.size):
        gain[t + 1] = gain[t] + outside[t] - inside[t]
        total -= outside[t]
    for k in range(values.size):
        values[k] = total + gain[int(windows[k, 1])] - gain[int(windows[k, 0])]
    return values


@exact
def _summed_out(thetas: Array, nu: Array, x: Array, windows: Array) -> tuple[Array, Array, Array]:
    x, windows, thetas, df = x.copy(), windows.copy(), thetas.copy(), nu.item()
    filters = _filter(thetas[0], df, x), _filter(thetas[1], df, x)
    chances = _by_window(filters[0][1], filters[1][1], windows)
    value, gradient, by_df = _normalise(chances), np.zeros((2, 3)), 0.0
    if not math.isfinite(value):
        return np.array(-math.inf), gradient, np.array(0.0)
    # The gradient is that of each return's density, weighted by its chance of being in each regime.
    entering, weights = np.zeros(x.size + 1), np.empty(x.size)
    for k in range(chances.size):
        entering[int(windows[k, 0])] += chances[k]
        entering[int(windows[k, 1])] -= chances[k]
    for regime in range(2):
        inside, work = 0.0, filters[regime][0]
        for t in range(x.size):
            inside += entering[t]
            weights[t] = -inside if regime else inside - 1
        if math.isinf(df):
            slopes = _normal_gradient(work, weights)[0]
        else:
            slopes = _student_gradient(work, weights)[0]
            by_df -= slopes[3] / (df * df)
        for k in range(3):
            gradient[regime, k] = slopes[k]
    return np.array(value), gradient, np.array(by_df)


@exact
def _normalise(values: Array) -> float:
    """Turn log-likelihoods into probabilities, in place, and return the log of their mean."""
    peak, total = -math.inf, 0.0
    for value in values:
        peak = max(peak, value)
    for k in range(values.size):
        values[k] = math.exp(values[k] - peak)
        total += values[k]
    for k in range(values.size):
        values[k] /= total
    return peak + math.log(total / values.size)


class PeriodLikelihood(CompiledOp):
    """The log of the mean likelihood over the windows; see `window_loglikelihoods`."""

    kernel = staticmethod(_summed_out)
    differentiable = 2
