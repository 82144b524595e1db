"""Small dense linear algebra for Newton steps under bounds. Failure is a flag, never an error."""

import math

import numpy as np

from frequentist.core.numerics.jit import exact
from frequentist.core.types import Array

# A pivot this small against its diagonal entry means that the matrix is singular in practice.
_PIVOT = 1e-12


@exact
def cholesky(matrix: Array, free: Array, factor: Array) -> bool:
    """Factor the rows and columns marked `free`, with an identity in place of the others."""
    for i in range(free.size):
        for j in range(i + 1):
            if not (free[i] and free[j]):
                factor[i, j] = 1.0 if i == j else 0.0
                continue
            rest = matrix[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = rest / factor[j, j]
            elif rest > _PIVOT * abs(matrix[i, i]):
                factor[i, i] = math.sqrt(rest)
            else:
                return False
    return True


@exact
def substitute(factor: Array, vector: Array) -> None:
    """Overwrite `vector` with the solution of L Lᵀ v = vector."""
    size = vector.size
    for i in range(size):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] /= factor[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= factor[k, i] * vector[k]
        vector[i] /= factor[i, i]


@exact
def add_ridge(matrix: Array, share: float) -> None:
    """Raise the diagonal by a share of itself, which makes a singular Gram matrix definite."""
    for i in range(matrix.shape[0]):
        matrix[i, i] = matrix[i, i] * (1 + share) if matrix[i, i] > 0 else 1.0


@exact
def bounded_step(
    hessian: Array, gradient: Array, point: Array, lower: Array, upper: Array, target: Array
) -> float:
    """Minimise the quadratic model inside a box, by an active-set method.

    Writes the minimiser to `target`, exactly on the bounds that bind. Returns the decrement
    −g·step, or −1 where the Hessian is not definite in the free directions.
    """
    size = point.size
    free = np.empty(size, np.bool_)
    factor, move = np.empty((size, size)), np.empty(size)
    for i in range(size):
        target[i] = point[i]
        free[i] = not (
            (point[i] <= lower[i] and gradient[i] >= 0)
            or (point[i] >= upper[i] and gradient[i] <= 0)
        )
    for _ in range(4 * size):
        if not cholesky(hessian, free, factor):
            return -1.0
        for i in range(size):
            move[i] = -_model_slope(hessian, gradient, point, target, i) if free[i] else 0.0
        substitute(factor, move)
        share, blocker = 1.0, -1
        for i in range(size):
            room = (lower[i] if move[i] < 0 else upper[i]) - target[i]
            if move[i] != 0 and room / move[i] < share:
                share, blocker = room / move[i], i
        for i in range(size):
            target[i] = min(max(target[i] + share * move[i], lower[i]), upper[i])
        if blocker >= 0:
            target[blocker] = lower[blocker] if move[blocker] < 0 else upper[blocker]
            free[blocker] = False
            continue
        released = False
        for i in range(size):
            if not free[i] and not released and lower[i] < upper[i] and hessian[i, i] > 0:
                slope = _model_slope(hessian, gradient, point, target, i)
                free[i] = released = slope < 0 if target[i] <= lower[i] else slope > 0
        if not released:
            break
    decrement = 0.0
    for i in range(size):
        decrement -= gradient[i] * (target[i] - point[i])
    return max(decrement, 0.0) if math.isfinite(decrement) else -1.0


@exact
def _model_slope(hessian: Array, gradient: Array, point: Array, target: Array, i: int) -> float:
    slope = gradient[i]
    for j in range(point.size):
        slope += hessian[i, j] * (target[j] - point[j])
    return slope


@exact
def invert(matrix: Array, inverse: Array) -> bool:
    """Write the inverse of a symmetric matrix over the zeros in `inverse`, if it is definite."""
    size = matrix.shape[0]
    factor = np.empty((size, size))
    definite = cholesky(matrix, np.ones(size, np.bool_), factor)
    for i in range(size if definite else 0):
        inverse[i, i] = 1.0
        substitute(factor, inverse[i])
    return definite
