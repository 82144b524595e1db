"""The likelihood of a GARCH process with one period of other parameters, its window summed out.

As in the sup test, each set of parameters has its own filter over the whole past, and a return
takes its variance from the set in force. All windows together then cost two passes.
"""

import math

import numpy as np

from bayes_tvarch.models.compiled_op import CompiledOp
from bayes_tvarch.models.garch_ops import plain_model
from frequentist.core.compiled import dot, exact
from frequentist.core.types import Array
from frequentist.parametric import kernels
from frequentist.parametric.kernels import GARCH, pointwise_loglikelihood, variance_path

_START_RETURNS = 20


@exact
def start_variance(x: Array) -> float:
    """From the first returns alone: an explosive period would swamp the whole sample's mean."""
    first = x[:_START_RETURNS]
    return dot(first, first) / first.size


@exact
def window_loglikelihoods(thetas: Array, nu: float, x: Array, windows: Array) -> Array:
    """One for each row (first, stop) of `windows`. The rows of `thetas` are outside and inside."""
    model, start = plain_model(GARCH, 1, 1), start_variance(x)
    outside = pointwise_loglikelihood(model, thetas[0].copy(), nu, x, start)
    inside = pointwise_loglikelihood(model, thetas[1].copy(), nu, x, start)
    gain, total, values = np.zeros(x.size + 1), 0.0, np.empty(len(windows))
    for t in range(x.size):
        gain[t + 1] = gain[t] + inside[t] - outside[t]
        total += outside[t]
    for k in range(values.size):
        values[k] = total + gain[int(windows[k, 1])] - gain[int(windows[k, 0])]
    return values


@exact
def _summed_out(thetas: Array, nu: Array, x: Array, windows: Array) -> tuple[Array, Array, Array]:
    x, windows, thetas, df = x.copy(), windows.copy(), thetas.copy(), nu.item()
    weights = window_loglikelihoods(thetas, df, x, windows)
    value, gradient = _normalise(weights), np.zeros((2, 3))
    if not math.isfinite(value):
        return np.array(-math.inf), gradient, np.array(0.0)
    # The gradient is that of each return's density, weighted by its chance of being in each regime.
    entering = np.zeros(x.size + 1)
    for k in range(weights.size):
        entering[int(windows[k, 0])] += weights[k]
        entering[int(windows[k, 1])] -= weights[k]
    start = start_variance(x)
    for regime in range(2):
        variance = variance_path(plain_model(GARCH, 1, 1), thetas[regime].copy(), x, start)
        inside = adjoint = 0.0
        for t in range(x.size - 1, -1, -1):
            inside -= entering[t + 1]
            ratio = x[t] ** 2 / variance[t]
            pull = ratio if math.isinf(df) else (df + 1) * ratio / (df - 2 + ratio)
            slope = (inside if regime else 1 - inside) * (pull - 1) / (2 * variance[t])
            adjoint = slope + thetas[regime, 2] * adjoint
            gradient[regime, 0] += adjoint
            gradient[regime, 1] += adjoint * (x[t - 1] ** 2 if t else start)
            gradient[regime, 2] += adjoint * (variance[t - 1] if t else start)
    by_df = 0.0
    if math.isfinite(df):  # smooth in one number, so a central difference is good to eight digits
        step = 1e-4 * (df - 2)
        above = _normalise(window_loglikelihoods(thetas, df + step, x, windows))
        by_df = (above - _normalise(window_loglikelihoods(thetas, df - step, x, windows))) / (
            2 * step
        )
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

    kernel = _summed_out
    differentiable = 2
    depends_on = (kernels,)
