"""Newton's method under bounds and linear constraints, with Fisher scoring far from the optimum.

The loop is Python, so that it needs no compiling and takes any objective. What runs over the
observations is the objective's own compiled code.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from frequentist.core.numerics.linalg import bounded_step
from frequentist.core.numerics.line_search import backtrack
from frequentist.core.types import Array

# The decrement is the squared distance to the optimum, in standard errors. A search stops at the
# first of these, and has still converged at the second if it can get no further.
TOLERANCE, _NEAR = 1e-10, 1e-5
# Beyond this decrement, scoring takes better steps than Newton's method does.
_FAR = 4.0
# A step that fails within the first decrement has met a corner. There, the second is enough.
_CLOSE, _AT_CORNER = 0.1, 1e-6
_ITERATIONS, _DAMPED_ITERATIONS, _LATE = 150, 5, 20
# A step's decrement, which is negative if there is none, its end, and its gradient and matrix.
_Step = tuple[float, Array, Array, Array]


class Objective(Protocol):
    """Minus a log-likelihood of `n` terms. Derivatives are at the point that `loss` last saw."""

    n: int

    def loss(self, point: Array) -> float:
        """Infinite where the point is not allowed."""

    def observed(self) -> tuple[Array, Array]:
        """The gradient and the Hessian."""

    def expected(self) -> tuple[Array, Array]:
        """The gradient and Fisher's information, which is never indefinite."""


@dataclass(frozen=True, eq=False)
class Region:
    """Where a search may go.

    Attributes
    ----------
    lower, upper : ndarray
    constraints : tuple of (ndarray, float)
        Each pair (a, b) asks for a · point ≤ b.
    damped : tuple of int
        Coordinates whose first steps overshoot towards their upper bound.
    kinked : tuple of int
        Coordinates in which the loss may have corners, as where a residual changes its sign.
    """

    lower: Array
    upper: Array
    constraints: tuple[tuple[Array, float], ...] = ()
    damped: tuple[int, ...] = ()
    kinked: tuple[int, ...] = ()

    def clip(self, point: Array) -> Array:
        """The nearest point inside the bounds."""
        return np.minimum(np.maximum(point, self.lower), self.upper)

    def admits(self, point: Array) -> bool:
        """Whether the linear constraints hold, up to rounding."""
        return all(weights @ point <= limit + 1e-12 for weights, limit in self.constraints)


class Minimum(NamedTuple):
    """The end of a search."""

    point: Array
    loss: float
    converged: bool


@np.errstate(all="ignore")  # a wild trial may overflow, and is then simply refused
def minimise(
    objective: Objective,
    point: Array,
    region: Region,
    *,
    tolerance: float = TOLERANCE,
    abandon: Callable[[Array, float], bool] | None = None,
    near: bool = False,
) -> Minimum:
    """Descend from `point` to a local minimum.

    `abandon` sees each accepted point and its loss, and may end the search there. `near` says
    that the start is close to the minimum, so that no step of scoring is needed.
    """
    point = region.clip(point)
    loss = objective.loss(point) if region.admits(point) else math.inf
    decrement, n = 0.0 if near else math.inf, objective.n
    for iteration in range(_ITERATIONS):
        if loss == math.inf or (abandon is not None and abandon(point, loss)):
            return Minimum(point, loss, False)
        reach, previous = region.upper, decrement
        if region.damped and iteration < _DAMPED_ITERATIONS:
            reach = reach.copy()
            for i in region.damped:
                reach[i] += 0.6 * (point[i] - reach[i])
        decrement, target, *_ = step = _propose(objective, point, region, reach, previous)
        # Between corners the curvature is misjudged, and the last digits come ever more slowly.
        stalled = region.kinked and 0 < previous / 10 < decrement < _AT_CORNER
        if decrement < tolerance or stalled:
            return Minimum(point, loss, decrement >= 0)
        trial, length, rounding = target, 1.0, 1e-14 * (n + abs(loss))
        reached = objective.loss(trial)
        if decrement < _CLOSE and loss + rounding < reached < math.inf:
            fall, corner = _to_corner(objective, point, region, step, reached - loss)
            if abs(fall) < _AT_CORNER:
                return Minimum(point, loss, True)
            if fall > 0:
                trial = target = corner
                decrement, reached = fall, objective.loss(corner)
        while (share := backtrack(reached - loss, length * decrement, rounding)) < 1:
            if length < 1e-9 or length * decrement < 1e-14 * n:
                return Minimum(point, loss, decrement < _NEAR)
            length *= share
            trial = point + length * (target - point)
            reached = objective.loss(trial)
        if length < 1 and (decrement < 1 or iteration >= _LATE) and region.kinked:
            # Steps that fail however short they are have found a corner. Stay on it.
            held = list(region.kinked)
            if np.abs(trial - point)[held].max() * math.sqrt(n) < 1e-4:
                region = replace(region, lower=region.lower.copy(), upper=region.upper.copy())
                region.lower[held] = region.upper[held] = trial[held]
        point, loss = trial, reached
    return Minimum(point, loss, decrement < _NEAR)


def _propose(
    objective: Objective, point: Array, region: Region, reach: Array, previous: float
) -> _Step:
    """The next step, after one of the decrement `previous`. Scoring goes no higher than `reach`."""

    def solve(matrix: Array, upper: Array) -> _Step:
        return *_step(matrix, gradient, point, upper, region), gradient, matrix

    information = None
    if previous > 25 * _FAR:
        gradient, information = objective.expected()
        if (step := solve(information, reach))[0] > _FAR:
            return step
    gradient, hessian = objective.observed()
    if 0 <= (step := solve(hessian, region.upper))[0] <= _FAR:
        return step
    if information is None:
        information = objective.expected()[1]
    diagonal = information.diagonal()
    ridge = np.diag(np.where(diagonal > 0, diagonal, 1e10))
    # Move the Hessian towards its expectation, and then add a ridge, until it is definite.
    shares = (1.0,) if step[0] > _FAR or previous == math.inf else (1 / 64, 1 / 16, 1 / 4, 1.0)
    for share, size in [*((share, 1e-10) for share in shares), (1, 1e-7), (1, 1e-4), (1, 0.1)]:
        blend = information if share == 1 else hessian + share * (information - hessian)
        if (step := solve(blend + size * ridge, reach))[0] >= 0:
            break
    return step


def _to_corner(
    objective: Objective, point: Array, region: Region, step: _Step, rise: float
) -> tuple[float, Array]:
    """The promised fall and the end of a step that allows for a corner, after `step` has failed.

    What the quadratic model missed at the target, in value and in gradient, gives a second model
    for beyond the corner. The larger of the two is least where they meet, so that the search moves
    along the corner, where shorter steps would zigzag across it.
    """
    _, target, gradient, matrix = step

    def model(end: Array) -> float:
        return float((end - point) @ (gradient + 0.5 * matrix @ (end - point)))

    jump = objective.expected()[0] - gradient - matrix @ (target - point)
    missed = rise - model(target)
    back = _step(matrix, gradient + jump, point, region.upper, region)[1] - target
    back *= min(missed / abs(jump @ back), 1.0)
    return -model(target + back) - max(missed + jump @ back, 0.0), region.clip(target + back)


def _step(
    matrix: Array, gradient: Array, point: Array, upper: Array, region: Region
) -> tuple[float, Array]:
    """Minimise the quadratic model in the region."""
    target, lower = np.empty(point.size), region.lower
    decrement = bounded_step(matrix, gradient, point, lower, upper, target)
    if not region.constraints or decrement < 0 or region.admits(target):
        return decrement, target
    # A constraint that the step breaks becomes a bound: its sum takes the place of a coordinate
    # that is far from its own bounds.
    basis, low, high = np.eye(point.size), lower.copy(), upper.copy()
    room, waiting = np.minimum(np.minimum(point - lower, upper - point), 1), [*region.constraints]
    # The only coordinate of a sum that is not zero may well sit on an upper bound as high as it.
    room += 1e-6 * np.minimum(point - lower, 1) + 1e-12
    while broken := [k for k, (a, b) in enumerate(waiting) if a @ target > b + 1e-12]:
        weights, limit = waiting.pop(broken[0])
        pivot = int(np.argmax(np.abs(weights @ np.linalg.inv(basis)) * room))
        basis[pivot], low[pivot], high[pivot], room[pivot] = weights, -math.inf, limit, 0.0
        back, start = np.linalg.inv(basis), np.minimum(basis @ point, high)
        if bounded_step(back.T @ matrix @ back, gradient @ back, start, low, high, target) < 0:
            return -1.0, point
        target = np.where(room > 0, target, point + back @ (target - start))
    move = target - point
    outside = (target < lower - 1e-12) | (target > upper + 1e-12)
    if outside.any():
        edge = np.where(move < 0, lower, upper)
        target = point + move * ((edge - point)[outside] / move[outside]).min()
    target = np.minimum(np.maximum(target, lower), upper)
    return max(float(gradient @ (point - target)), 0.0), target
