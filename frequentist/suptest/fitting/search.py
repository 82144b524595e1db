"""Newton's method for many GARCH fits at once.

Each round packs the fits that are still running into the SIMD lanes of `sweep`, so a slow fit
does not hold up its neighbours. No fit depends on which others share its sweep.
"""

import math

import numpy as np

from frequentist.core.numerics.jit import exact, exact_inline
from frequentist.core.numerics.linalg import bounded_step
from frequentist.core.numerics.line_search import backtrack
from frequentist.core.types import Array
from frequentist.engine.base import BELOW_ONE
from frequentist.suptest.fitting.simd import WIDTH
from frequentist.suptest.fitting.sweep import FISHER, GRADIENT, HESSIAN, LOSS, Shape, sweep

# Bounds, for returns whose typical square is one.
SMALLEST_OMEGA, LARGEST_BETA = 1e-8, BELOW_ONE
_ROUNDS = 80
# Where the Hessian is not definite, these shares of it give way to the Fisher information.
_BLENDS = (0.0, 0.1, 0.4, 1.0)
_RIDGE = 1e-9


@exact
def minimise(
    shape: Shape,
    squares: Array,
    edges: Array,
    spans: Array,
    outside: bool,
    theta: Array,
    tolerance: float,
    with_outer: bool,
) -> tuple[Array, Array]:
    """Fit the cells inside, or `outside`, each of `spans`, from and into the rows of `theta`.

    A fit ends, with one last step, when that step promises less than `tolerance`.

    Returns
    -------
    converged : ndarray of bool
    sums : ndarray
        A row per fit: the sums of `sweep`, before the last step.
    """
    count, size = theta.shape
    cells, rows, q = edges.size - 1, GRADIENT + size + 3 * size * size, len(shape.betas)
    trial, kept = theta.copy(), np.full((count, rows), math.inf)
    promise, converged = np.zeros(count), np.zeros(count, np.bool_)
    packed, member = np.empty((size, WIDTH)), np.empty((cells, WIDTH))
    sums, by_cell = np.empty((rows, WIDTH)), np.empty((2 * cells, WIDTH))
    matrix, vectors = np.empty((size, size)), np.zeros((5, size))
    gradient, point, lower, upper, target = (
        vectors[0],
        vectors[1],
        vectors[2],
        vectors[3],
        vectors[4],
    )
    lower[0] = SMALLEST_OMEGA
    for i in range(size):
        upper[i] = LARGEST_BETA if i >= size - q else math.inf

    running, left = np.arange(count), count
    for _ in range(_ROUNDS):
        busy, left = left, 0
        for batch in range(0, busy, WIDTH):
            for lane in range(WIDTH):
                fit = running[min(batch + lane, busy - 1)]
                for i in range(size):
                    packed[i, lane] = trial[fit, i]
                for cell in range(cells):
                    member[cell, lane] = (spans[fit, 0] <= cell < spans[fit, 1]) != outside
            sweep(shape, squares, edges, packed, member, with_outer, sums, by_cell)
            for lane in range(min(WIDTH, busy - batch)):
                fit = running[batch + lane]
                share = backtrack(sums[LOSS, lane] - kept[fit, LOSS], promise[fit], 0.0)
                if share == 1:
                    for row in range(rows):
                        kept[fit, row] = sums[row, lane]
                    for i in range(size):
                        theta[fit, i] = point[i] = trial[fit, i]
                        gradient[i] = sums[GRADIENT + i, lane]
                    decrement = -1.0
                    for blend in _BLENDS:
                        _curvature(sums, lane, blend, matrix)
                        decrement = bounded_step(matrix, gradient, point, lower, upper, target)
                        if decrement >= 0 and q > 1:
                            decrement = _keep_sum(q, matrix, gradient, point, lower, upper, target)
                        if decrement >= 0:
                            break
                    if decrement < 0:
                        continue
                    promise[fit], converged[fit] = decrement, decrement < tolerance
                    for i in range(size):
                        trial[fit, i] = target[i]
                        if converged[fit] and blend == 0:
                            theta[fit, i] = target[i]
                else:
                    promise[fit] *= share
                    for i in range(size):
                        trial[fit, i] = theta[fit, i] + share * (trial[fit, i] - theta[fit, i])
                    if promise[fit] < 1e-6 * tolerance:
                        continue
                if not converged[fit]:
                    running[left] = fit
                    left += 1
    return converged, kept


@exact_inline
def _curvature(sums: Array, lane: int, blend: float, matrix: Array) -> None:
    size = matrix.shape[0]
    for i in range(size):
        for j in range(i + 1):
            row = GRADIENT + size + i * size + j
            hessian = sums[row + HESSIAN * size * size, lane]
            fisher = sums[row + FISHER * size * size, lane]
            matrix[i, j] = matrix[j, i] = hessian + blend * (fisher - hessian)
        if blend == 1:
            matrix[i, i] = matrix[i, i] * (1 + _RIDGE) if matrix[i, i] > 0 else 1.0


@exact
def _keep_sum(
    q: int, matrix: Array, gradient: Array, point: Array, lower: Array, upper: Array, target: Array
) -> float:
    """Take the step again if it breaks Σβ < 1, with that sum in the place of the largest β."""
    size, pivot, now, then = point.size, point.size - q, 0.0, 0.0
    for j in range(size - q, size):
        pivot = j if point[j] > point[pivot] else pivot
        now, then = now + point[j], then + target[j]
    share = 1.0
    if then > LARGEST_BETA:
        slope, moved = gradient.copy(), point.copy()
        moved[pivot] = min(now, LARGEST_BETA)
        for j in range(size - q, size):
            if j != pivot:
                slope[j] -= slope[pivot]
                for i in range(size):
                    matrix[j, i] -= matrix[pivot, i]
                for i in range(size):
                    matrix[i, j] -= matrix[i, pivot]
        if bounded_step(matrix, slope, moved, lower, upper, target) < 0:
            return -1.0
        for j in range(size - q, size):
            target[pivot] -= target[j] if j != pivot else 0.0
        if target[pivot] < 0:
            share = point[pivot] / (point[pivot] - target[pivot])
    decrement = 0.0
    for i in range(size):
        target[i] = max(point[i] + share * (target[i] - point[i]), lower[i])
        decrement -= gradient[i] * (target[i] - point[i])
    return max(decrement, 0.0)
