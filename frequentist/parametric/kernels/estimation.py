"""A whole fit: scaling, bounds, starting points and the choice between local optima."""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from frequentist.core.compiled import exact, vectorised
from frequentist.core.types import Array
from frequentist.parametric.kernels import constraint, likelihood
from frequentist.parametric.kernels.density import HALF_LOG_2PI
from frequentist.parametric.kernels.model import (
    AGARCH,
    EGARCH,
    Model,
    pasted,
    rescale,
    theta_size,
    to_params,
    to_point,
)
from frequentist.parametric.kernels.optimiser import (
    CONVERGED,
    INFEASIBLE,
    NEARLY,
    TOLERANCE,
    descend,
)

# Bounds, for returns of mean square one.
SMALLEST_OMEGA, LARGEST_BETA = 1e-12, 1 - 1e-6
SMALLEST_NU, LARGEST_NU = 2.05, 500.0
# Pass this as `warm` to search from the built-in starting points.
COLD = np.empty(0)

# Starting points: the weight of the news (Σα or δ), of the past (Σβ), and the asymmetry.
_STARTS = np.array(
    [
        (0.09, 0.87, 0.0),
        (0.02, 0.97, 0.0),
        (0.25, 0.50, 0.5),
        (0.15, 0.00, -0.5),
        (0.00, 0.998, 0.0),
        (0.05, 0.92, 0.9),
        (0.60, 0.30, -0.9),
        (0.01, 0.75, 0.0),
    ]
)
# One start is trusted only with this many returns, this gain over a constant variance, and no
# return that holds this share of the sum of squares.
_LONG, _CLEAR_GAIN, _OUTLIER_SHARE = 1500, 40.0, 0.05
# After a search without the invertibility constraint come those with its corner ever less rounded.
_WIDTHS = np.array([0.0, 0.1, 1e-2, 1e-3, 1e-4, 1e-5])


class Optimum(NamedTuple):
    """The end of a search. All but the first three fields are for the standardised returns `x`."""

    params: Array
    loglikelihood: float
    converged: bool
    x: Array
    scale: float
    point: Array
    box: Array
    hessian: Array
    work: Array
    current: bool  # whether `hessian` and `work` belong to `point`


# Called from Python this is not compiled itself, and so shares the compiled `maximise`.
@register_jitable(inline="always")
def estimate(model: Model, x: Array, warm: Array) -> tuple[Array, float, bool]:
    """Maximise the quasi-likelihood.

    Parameters
    ----------
    model : Model
    x : ndarray of shape (n,)
        Finite returns in any unit, not all equal.
    warm : ndarray
        The `params` of an earlier fit, or `COLD` (an empty array). From a warm start only the
        nearest optimum is sought, unless that search fails.

    Returns
    -------
    params : ndarray
        (μ, *theta, ν) in the unit of `x`, with μ = 0 and ν = inf where they are not estimated.
    loglikelihood : float
    converged : bool
        Never true for a fit that is worse than a constant variance.
    """
    optimum = maximise(model, x, warm, np.empty(likelihood.full_shape(model, x.size)))
    return optimum.params, optimum.loglikelihood, optimum.converged


@exact
def maximise(model: Model, x: Array, warm: Array, work: Array) -> Optimum:
    """`estimate`, with what is needed to go on to standard errors.

    The caller brings the workspace: for long series, NumPy's memory is much cheaper to touch for
    the first time than numba's, since it asks for huge pages.
    """
    n, box = x.size, _bounds(model)
    scaled, centre, scale, peak = _standardise(x, model.mean)
    size, constant = box.shape[1], n * (HALF_LOG_2PI + 0.5)
    regular = n >= _LONG and max(model.p, model.q) == 1 and peak < _OUTLIER_SHARE * n
    best, hessian = np.zeros(size), np.empty((size, size))
    lowest, converged, current = math.inf, False, False
    for attempt in range(-1 if warm.size else 0, len(_STARTS) + 1):
        if attempt < 0:
            point = to_point(model, warm.copy())
            point[0] -= centre
            rescale(model, point, 1 / scale)
        elif attempt < len(_STARTS) or lowest > constant:
            point = _starting_point(model, attempt, scaled)
        else:
            break
        for i in range(size):
            point[i] = min(max(point[i], box[0, i]), box[1, i])
        value, status = _search(model, scaled, point, box, work, hessian)
        settled, current = status <= NEARLY and value <= constant + 1e-11 * n, False
        # Between two ends at the same optimum, keep the earlier, or the one that converged.
        if value < lowest - 1e-4 * (int(converged) - int(settled)) - 1e-7:
            best, lowest, converged, current = point, value, settled, status == CONVERGED
        clear = attempt == 0 and regular and lowest < constant - _CLEAR_GAIN
        if converged and (attempt < 0 or clear):
            break
    params, loglikelihood = to_params(model, best, centre, scale), -lowest - n * math.log(scale)
    return Optimum(
        params, loglikelihood, converged, scaled, scale, best, box, hessian, work, current
    )


@pasted
def _search(
    model: Model, x: Array, point: Array, box: Array, work: Array, hessian: Array
) -> tuple[float, int]:
    """Descend, and go on along the invertibility constraint if the descent crosses it."""
    value, status = math.inf, INFEASIBLE
    for stage in range(_WIDTHS.size):
        width, rough = _WIDTHS[stage], 0 < stage < _WIDTHS.size - 1
        tolerance = width * width if rough else TOLERANCE
        value, status = descend(model, x, point, box, width, tolerance, work, hessian)
        if value == math.inf or not (rough or status == INFEASIBLE):
            break
    return value, status


@vectorised
def _standardise(x: Array, demean: bool) -> tuple[Array, float, float, float]:
    """(x − centre)/scale, of mean square one; the centre; the scale; the largest square."""
    scaled, total, squares, peak = np.empty(x.size), 0.0, 0.0, 0.0
    for t in range(x.size if demean else 0):
        total += x[t]
    centre = total / x.size
    for t in range(x.size):
        scaled[t] = x[t] - centre
        squares += scaled[t] * scaled[t]
    scale = math.sqrt(squares / x.size)
    for t in range(x.size):
        scaled[t] /= scale
    for t in range(x.size):
        peak = max(peak, scaled[t] * scaled[t])
    return scaled, centre, scale, peak


@exact
def _bounds(model: Model) -> Array:
    """The lower and the upper bounds of a point."""
    size = theta_size(model) + 2
    box = np.zeros((2, size))
    box[1, 1:-1].fill(math.inf)
    if model.mean:
        box[0, 0], box[1, 0] = -math.inf, math.inf
    if model.student:
        box[0, -1], box[1, -1] = 1 / LARGEST_NU, 1 / SMALLEST_NU
    if model.kind != EGARCH:
        box[0, 1] = SMALLEST_OMEGA
        box[1, size - 1 - model.q : -1].fill(LARGEST_BETA)
        if model.kind == AGARCH:
            box[0, model.p + 2], box[1, model.p + 2] = -1.0, 1.0
    elif model.invertible:
        box[0, 1], box[1, 2] = -math.inf, LARGEST_BETA * math.exp(-constraint.AIM)
    else:
        box[0, 1:-1].fill(-math.inf)
        box[0, 2], box[1, 2] = -LARGEST_BETA, LARGEST_BETA
    return box


@exact
def _starting_point(model: Model, attempt: int, x: Array) -> Array:
    """A built-in start; after the last of them, the constant variance."""
    point = np.zeros(theta_size(model) + 2)
    if attempt == len(_STARTS):
        point[1] = 0.0 if model.kind == EGARCH else 1.0
        return point
    news, memory, tilt = _STARTS[attempt, 0], _STARTS[attempt, 1], _STARTS[attempt, 2]
    level = 1.0
    if attempt % 2:
        # A level from the mean size, which an outlier moves far less than the mean square.
        size = 0.0
        for t in range(x.size):
            size += abs(x[t]) / x.size
        level = 0.5 * math.pi * size * size
    point[-1] = 1 / 8 if model.student else 0.0
    if model.kind == EGARCH:
        delta, beta = 1.6 * news, min(memory + 0.9 * news, 0.998)
        point[1] = (1 - beta) * (math.log(level) - 2 * news) - 0.78 * delta
        point[2], point[3], point[4] = beta, delta * (1 - tilt), delta * (1 + tilt)
        return point
    if model.q == 0:
        news, memory = max(news, 0.3 * memory), 0.0
    point[1] = level * (1 - news - memory)
    # Higher orders have optima that lean on different lags, so the starts take turns.
    point[2 + attempt // 3 % model.p] = news
    if model.q:
        point[point.size - 1 - model.q + attempt % model.q] = memory
    if model.kind == AGARCH:
        point[model.p + 2] = tilt
    return point
