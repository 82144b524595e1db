"""A whole fit: scaling, bounds, starting points and the choice between local optima."""

import math

import numpy as np

from frequentist.core.compiled import dot, exact
from frequentist.core.types import Array
from frequentist.parametric.kernels import constraint, likelihood
from frequentist.parametric.kernels.density import HALF_LOG_2PI
from frequentist.parametric.kernels.model import AGARCH, EGARCH, Model, theta_size, to_theta
from frequentist.parametric.kernels.optimiser import (
    CONVERGED,
    INFEASIBLE,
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
# One start is trusted only with this many returns and this gain over a constant variance.
_LONG, _CLEAR_GAIN = 1500, 40.0
# The corner of the invertibility constraint is rounded, less at each stage.
_WIDTHS = np.array([0.1, 1e-2, 1e-3, 1e-4, 1e-5])


@exact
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
    n, scaled, centre, variance = x.size, np.empty(x.size), 0.0, 0.0
    for t in range(n if model.mean else 0):
        centre += x[t] / n
    for t in range(n):
        scaled[t] = x[t] - centre
    variance = dot(scaled, scaled) / n
    scale = math.sqrt(variance)
    for t in range(n):
        scaled[t] /= scale
    box, work = _bounds(model), likelihood.full_workspace(model, n)
    constant = n * (HALF_LOG_2PI + 0.5)
    best, lowest, converged = np.full(box.shape[1], math.nan), math.inf, False
    for attempt in range(-1 if warm.size else 0, len(_STARTS) + 1):
        if attempt < 0:
            point = likelihood.to_point(model, warm.copy())
            point[0] -= centre
            _rescale(model, point, 1 / scale)
        elif attempt < len(_STARTS) or lowest > constant:
            point = _starting_point(model, attempt, scaled)
        else:
            break
        for i in range(point.size):
            point[i] = min(max(point[i], box[0, i]), box[1, i])
        value, status = _search(model, scaled, point, box, work)
        settled = status == CONVERGED and value <= constant + 1e-9 * n
        # Between two ends at the same optimum, keep the earlier, or the one that converged.
        if value < lowest - 1e-4 * (int(converged) - int(settled)) - 1e-7:
            best, lowest, converged = point, value, settled
        if converged and (attempt < 0 or (attempt == 0 and _is_clear(model, best, box, work))):
            if attempt < 0 or lowest < constant - _CLEAR_GAIN:
                break
    _rescale(model, best, scale)
    theta = to_theta(model, best[1:-1])
    for k in range(theta.size):
        best[1 + k] = theta[k]
    best[0], best[-1] = best[0] + centre, 1 / best[-1]
    return best, -lowest - n * math.log(scale), converged


@exact
def on_bounds(model: Model, params: Array, start: float) -> Array:
    """Which of (μ, *coef, 1/ν) lie on a bound, for an estimate whose start value is `start`."""
    point, box = likelihood.to_point(model, params), _bounds(model)
    _rescale(model, point, 1 / math.sqrt(start))
    held = np.zeros(point.size, np.bool_)
    for i in range(point.size):
        near = SMALLEST_OMEGA if i == 1 else 1e-12
        held[i] = box[0, i] < box[1, i] and min(point[i] - box[0, i], box[1, i] - point[i]) < near
    return held


@exact
def _search(model: Model, x: Array, point: Array, box: Array, work: Array) -> tuple[float, int]:
    """Descend, and go on along the invertibility constraint if the descent crosses it."""
    stage = -1
    while True:
        width = _WIDTHS[stage] if stage >= 0 else 0.0
        rough = 0 <= stage < _WIDTHS.size - 1
        tolerance = max(width * width, TOLERANCE) if rough else TOLERANCE
        value, status = descend(model, x, point, box, width, tolerance, work)
        if status == INFEASIBLE or (rough and value < math.inf):
            stage += 1
        else:
            return value, status


@exact
def _is_clear(model: Model, point: Array, box: Array, work: Array) -> bool:
    """Whether the likelihood is of the kind that has one optimum."""
    resid, peak = work[0], 0.0
    for t in range(resid.size):
        peak = max(peak, resid[t] * resid[t])
    return resid.size >= _LONG and max(model.p, model.q) == 1 and peak < 0.05 * resid.size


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


@exact
def _rescale(model: Model, point: Array, factor: float) -> None:
    """Change a point to suit returns multiplied by `factor`."""
    point[0] *= factor
    if model.kind == EGARCH:
        point[1] += 2 * (1 - point[2]) * math.log(factor)
    else:
        point[1] *= factor * factor
