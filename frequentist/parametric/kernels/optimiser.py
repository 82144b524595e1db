"""Projected Newton descent on the loss, for returns of mean square one."""

import math

import numpy as np

from frequentist.core.compiled import exact
from frequentist.core.newton import bounded_step
from frequentist.core.types import Array
from frequentist.parametric.kernels import constraint, likelihood
from frequentist.parametric.kernels.model import (
    EGARCH,
    RESID,
    STATE,
    Model,
    pasted,
    to_theta,
    window,
)

# Only after CONVERGED do the workspace and the Hessian belong to the point that is returned.
CONVERGED, NEARLY, STALLED, INFEASIBLE = range(4)
# The squared distance to the optimum, in standard errors, at which to stop.
TOLERANCE = 1e-10
# A search that can fall no further has still converged if it is this close.
NEAR = 1e-5
ITERATIONS = 150
# Beyond this squared distance, scoring takes better steps than Newton's method does.
_FAR = 4.0
# An EGARCH filter that does not contract has ever sharper ridges. Above this curvature per return,
# rounding the parameters would change the variances.
_CHAOTIC = 1e13
# On a run of zeros the log variance would fall without limit.
_LOWEST_STATE = -45.0


@exact
def newton_target(
    hessian: Array,
    expected: Array,
    share: float,
    gradient: Array,
    point: Array,
    box: Array,
    target: Array,
) -> float:
    """`bounded_step` on the Hessian, moved towards its expectation until it is definite.

    The expectation has at least the given `share`. `box` holds the lower and upper bounds.
    """
    blend, ridge = np.empty_like(hessian), 1e-10
    for _ in range(8):
        for i in range(point.size):
            for j in range(point.size):
                blend[i, j] = share * expected[i, j]
                if share < 1:
                    blend[i, j] += (1 - share) * hessian[i, j]
            blend[i, i] += ridge * expected[i, i] if expected[i, i] > 0 else 1.0
        fall = bounded_step(blend, gradient, point, box[0], box[1], target)
        if fall >= 0:
            return fall
        share, ridge = (
            (min(max(4 * share, 1 / 64), 1.0), ridge) if share < 1 else (1.0, 1e3 * ridge)
        )
    return -1.0


@exact
def is_progress(value: float, reached: float, fall: float, n: int) -> bool:
    """Armijo's test of a step that promised `fall`, allowing for the rounding in n terms."""
    return reached < math.inf and reached <= value - 1e-4 * fall + 1e-14 * (n + abs(value))


@exact
def shorter(length: float, fall: float, rise: float) -> float:
    """The next step length to try, from the parabola through a trial that failed."""
    best = 0.5 * fall * length / (rise + fall * length)
    return length * (min(best, 0.5) if best > 0.1 else 0.1)


@pasted
def descend(
    model: Model,
    x: Array,
    point: Array,
    box: Array,
    width: float,
    tolerance: float,
    work: Array,
    hessian: Array,
) -> tuple[float, int]:
    """Move `point` to a local minimum inside `box`. Returns the loss and a status.

    With a positive `width`, the search runs over the height of EGARCH's ω above its floor, which
    keeps every trial invertible. Otherwise it stops at the first point that is not.
    """
    size, resid, floored = point.size, window(model, work, RESID, 0), width > 0
    gradient, target, slopes = np.zeros(size), point.copy(), np.empty(x.size if floored else 0)
    # `here`, `target` and `trial` are in the search's coordinates; `actual` is `trial` with its ω.
    here, trial, actual, limits = point.copy(), point.copy(), point.copy(), box.copy()
    start = likelihood.set_resid(model, work, x, point[0])
    level, value, fall, length = point[1] / (1 - point[2]), math.inf, 0.0, 1.0
    if floored:
        limits[0, 1], limits[0, 2] = 0.0, 1e-6
        here[2] = target[2] = max(point[2], limits[0, 2])
    for iteration in range(ITERATIONS):
        length = 1.0
        while True:
            for i in range(size):
                moved = here[i] + length * (target[i] - here[i]) if length < 1 else target[i]
                trial[i] = actual[i] = moved
            if model.mean:
                start = likelihood.set_resid(model, work, x, trial[0])
            if floored:
                level = constraint.lowest_level(
                    trial[2], trial[3], trial[4], resid, constraint.AIM, width, level, slopes
                )
                if iteration == 0:
                    trial[1] = max(point[1] - (1 - trial[2]) * level, 0.0)
                actual[1] = trial[1] + (1 - trial[2]) * level
            reached = math.inf
            if _memory(model, actual) < 1:
                reached = likelihood.loss(model, actual[1:-1], actual[-1], work, start[0])
            if model.kind == EGARCH and _has_collapsed(model, work):
                reached = math.inf
            if is_progress(value, reached, length * fall, x.size):
                break
            if length < 1e-9 or length * fall < 1e-14 * x.size:
                return value, NEARLY if iteration and fall < NEAR else STALLED
            length = shorter(length, fall, reached - value)
        # EGARCH's loss has a corner wherever μ equals a return. Hold a μ that has found one.
        cornered = length < 1 and abs(trial[0] - here[0]) * math.sqrt(x.size) < 1e-4
        if model.kind == EGARCH and cornered and fall < 1:
            limits[0, 0] = limits[1, 0] = trial[0]
        value = reached
        for i in range(size):
            here[i], point[i] = trial[i], actual[i]
        if model.invertible and not floored and _violates(model, point, resid):
            return value, INFEASIBLE
        likelihood.differentiate(model, point, work, start, gradient, hessian)
        if model.kind == EGARCH and not abs(hessian[1, 1]) < _CHAOTIC * x.size:
            return value, STALLED
        floor, curvature = np.zeros(size), hessian.copy()
        if floored:
            floor, bend = constraint.floor_derivatives(point, level, resid, width, slopes)
            _follow_floor(curvature, floor, bend, gradient[1])
            for i in range(size):
                gradient[i] += gradient[1] * floor[i] if model.mean or i else 0.0
        fall = bounded_step(curvature, gradient, here, limits[0], limits[1], target)
        if fall < 0 or fall > _FAR:
            expected, reach = np.empty((size, size)), limits.copy()
            likelihood.expected_hessian(model, point[-1], work, expected)
            if floored:
                _follow_floor(expected, floor, curvature, 0.0)
            if model.kind == EGARCH and iteration < 5:
                # Early steps overshoot towards β = 1, where the loss is far from quadratic.
                reach[1, 2] = min(reach[1, 2], 1 - 0.6 * (1 - here[2]))
            share = 1.0 if iteration == 0 or fall > _FAR else 1 / 64
            fall = newton_target(curvature, expected, share, gradient, here, reach, target)
        if fall < tolerance:
            return value, CONVERGED if fall >= 0 else STALLED
    return value, NEARLY if fall < NEAR else STALLED


@exact
def _has_collapsed(model: Model, work: Array) -> bool:
    states, count = window(model, work, STATE, -1), 0
    for t in range(states.size):
        count += not states[t] > _LOWEST_STATE
    return count > 0


@exact
def _violates(model: Model, point: Array, resid: Array) -> bool:
    return constraint.invertibility(to_theta(model, point[1:-1]), resid) > -constraint.AIM


@exact
def _memory(model: Model, point: Array) -> float:
    """Σβ, which must stay below 1, and for q > 1 is not held there by the box."""
    total = 0.0
    for j in range(0 if model.kind == EGARCH else model.q):
        total += point[point.size - 2 - j]
    return total


@exact
def _follow_floor(matrix: Array, floor: Array, bend: Array, slope: float) -> None:
    """The chain rule for a Hessian when ω = height + floor; `slope` is ∂loss/∂ω."""
    size = floor.size
    for i in range(size):
        for j in range(size):
            matrix[i, j] += matrix[i, 1] * floor[j]
    for i in range(size):
        for j in range(size):
            matrix[i, j] += floor[i] * matrix[1, j] + (slope * bend[i, j] if slope else 0.0)
