"""Newton's method for compiled callers, which make thousands of fits of a few microseconds each.

`newton.minimise` would spend far longer in Python than such a fit takes. The step and the line
search are the same as there. The caller owns the loop: it evaluates its loss at `trial` and calls
`advance`, for as long as that says RUNNING. So it can also evaluate many fits side by side.
"""

import math
from typing import Any

import numpy as np

from frequentist.core.numerics.jit import exact, exact_inline, intrinsic_or
from frequentist.core.numerics.linalg import add_ridge, bounded_step
from frequentist.core.numerics.line_search import backtrack
from frequentist.core.types import Array

RUNNING, CONVERGED, STALLED, INDEFINITE = range(4)
# The entries of `progress`: the loss at `point`, the fall that the gradient promises for the step
# to `trial`, and the evaluations so far.
LOSS, DECREMENT, _COUNT = range(3)
_MOST_EVALUATIONS = 150
# Where the Hessian is not definite, these shares of it give way to the Fisher information.
_BLENDS = (0.1, 0.4, 1.0)
RIDGE = 1e-9


@intrinsic_or(lambda array: array)
def borrowed(typing: Any, array: Any) -> Any:
    """A view that counts no references, for an array that the caller keeps alive.

    Numba counts them atomically at every call, which would take a fifth of a small fit's time.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), generate


@exact_inline
def begin(progress: Array) -> None:
    """Make three numbers ready for a new search. Any finite loss will pass as an improvement."""
    progress[LOSS], progress[DECREMENT], progress[_COUNT] = math.inf, 1.0, 0.0


@exact_inline
def advance(
    point: Array,
    trial: Array,
    progress: Array,
    loss: float,
    gradient: Array,
    curvatures: Array,
    lower: Array,
    upper: Array,
    tolerance: float,
    summed: int | None,
) -> int:
    """Take in the loss and its derivatives at `trial`, and move `trial` to the next place to try.

    `point` is the best place so far. The search has converged once a step promises less than
    `tolerance`. If the Hessian itself gave that step, `point` takes it unchecked.

    Parameters
    ----------
    curvatures : ndarray
        The Hessian, and optionally Fisher's information after it. A caller that left that out may
        answer INDEFINITE by calling again with it.
    summed : int or None
        The sum of this many last coordinates must stay within the last entry of `upper`.
    """
    point, trial, gradient = borrowed(point), borrowed(trial), borrowed(gradient)
    curvatures, lower, upper = borrowed(curvatures), borrowed(lower), borrowed(upper)
    progress[_COUNT] += 1
    share = backtrack(loss - progress[LOSS], progress[DECREMENT], 0.0)
    if share < 1:
        progress[DECREMENT] *= share
        for i in range(point.size):
            trial[i] = point[i] + share * (trial[i] - point[i])
        hopeless = progress[DECREMENT] < 1e-6 * tolerance
        return STALLED if hopeless or progress[_COUNT] >= _MOST_EVALUATIONS else RUNNING
    for i in range(point.size):
        point[i] = trial[i]
    matrix, attempt = curvatures[0], 0
    while True:
        decrement = bounded_step(matrix, gradient, point, lower, upper, trial)
        if summed is not None and summed > 1 and decrement >= 0:
            decrement = _keep_sum(summed, matrix.copy(), gradient, point, lower, upper, trial)
        if decrement >= 0 or attempt == len(_BLENDS) or len(curvatures) == 1:
            break
        matrix, attempt = _blended(curvatures, _BLENDS[attempt]), attempt + 1
    progress[LOSS], progress[DECREMENT] = loss, max(decrement, 0.0)
    if decrement >= tolerance:
        return RUNNING if progress[_COUNT] < _MOST_EVALUATIONS else STALLED
    for i in range(point.size):
        point[i] = trial[i] = trial[i] if decrement >= 0 and attempt == 0 else point[i]
    return CONVERGED if decrement >= 0 else INDEFINITE


@exact
def _blended(curvatures: Array, share: float) -> Array:
    matrix = np.empty(curvatures.shape[1:])
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[i, j] = (1 - share) * curvatures[0, i, j] + share * curvatures[1, i, j]
    if share == 1:
        add_ridge(matrix, RIDGE)
    return matrix


@exact
def _keep_sum(
    count: int,
    matrix: Array,
    gradient: Array,
    point: Array,
    lower: Array,
    upper: Array,
    target: Array,
) -> float:
    """Take the step again if the sum is too large, with the sum in place of its largest term."""
    size, pivot, now, then = point.size, point.size - count, 0.0, 0.0
    for j in range(size - count, size):
        pivot = j if point[j] > point[pivot] else pivot
        now, then = now + point[j], then + target[j]
    share = 1.0
    if then > upper[-1]:
        slope, moved = gradient.copy(), point.copy()
        moved[pivot] = min(now, upper[-1])
        for j in range(size - count, size):
            if j != pivot:
                slope[j] -= slope[pivot]
                for i in range(size):
                    matrix[j, i] -= matrix[pivot, i]
                for i in range(size):
                    matrix[i, j] -= matrix[i, pivot]
        if bounded_step(matrix, slope, moved, lower, upper, target) < 0:
            return -1.0
        for j in range(size - count, size):
            target[pivot] -= target[j] if j != pivot else 0.0
        if target[pivot] < 0:
            share = point[pivot] / (point[pivot] - target[pivot])
    decrement = 0.0
    for i in range(size):
        target[i] = max(point[i] + share * (target[i] - point[i]), lower[i])
        decrement -= gradient[i] * (target[i] - point[i])
    return max(decrement, 0.0)
