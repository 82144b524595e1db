"""What a search leaves behind, turned into the evidence that a fit reports."""

import math

import numpy as np

from frequentist.core.compiled import exact, log, vectorised
from frequentist.core.newton import cholesky, substitute
from frequentist.core.types import Array
from frequentist.parametric.kernels import likelihood
from frequentist.parametric.kernels.estimation import Optimum
from frequentist.parametric.kernels.model import (
    AGARCH,
    CARRY,
    EGARCH,
    PRECISION,
    RESID,
    Model,
    to_theta,
    window,
)


def refresh(model: Model, optimum: Optimum) -> None:
    """Bring the workspace and the Hessian back to the optimum, after a search that went on."""
    point, work = optimum.point, optimum.work
    start = likelihood.set_resid(model, work, optimum.x, point[0])
    likelihood.loss(model, point[1:-1], point[-1], work, start[0])
    likelihood.differentiate(model, point, work, start, np.empty(point.size), optimum.hessian)


@vectorised
def appraise(model: Model, tail: float, work: Array) -> tuple[Array, float, float, float]:
    """The scores' outer product, the least variance, the largest Z², and EGARCH's contraction."""
    precision, carry = window(model, work, PRECISION, 0), window(model, work, CARRY, -1)
    resid, highest, surprise, total = window(model, work, RESID, 0), 0.0, 0.0, 0.0
    for t in range(precision.size):
        highest = max(highest, precision[t])
        surprise = max(surprise, resid[t] * resid[t] * precision[t])
    for t in range(carry.size if model.kind == EGARCH else 0):
        total += log(abs(carry[t]))
    return likelihood.outer_product(model, tail, work), 1 / highest, surprise, total / carry.size


@exact
def jacobian(model: Model, point: Array, scale: float) -> Array:
    """The derivatives of `to_params` in the point."""
    matrix = np.zeros((point.size, point.size))
    for i in range(point.size):
        matrix[i, i] = 1.0
    matrix[0, 0], matrix[-1, -1] = scale, -1 / (point[-1] * point[-1])
    if model.kind == EGARCH:
        matrix[1, 2] = -2 * math.log(scale)
        matrix[3, 3], matrix[3, 4], matrix[4, 3], matrix[4, 4] = 0.5, -0.5, 0.5, 0.5
    else:
        matrix[1, 1] = scale * scale
    if model.kind == AGARCH:
        theta, at = to_theta(model, point[1:-1]), model.p + 2
        stretch = 1 + theta[at - 1] * theta[at - 1]
        matrix[at, at] = stretch * stretch / (2 * (2 - stretch))
        for i in range(2, at):
            matrix[i, i] = 1 / stretch
            matrix[i, at] = -2 * theta[at - 1] * theta[i - 1] / stretch * matrix[at, at]
    return matrix


@exact
def invert(matrix: Array) -> tuple[Array, bool]:
    """The inverse of a symmetric matrix, and whether it is positive definite."""
    size = matrix.shape[0]
    factor, inverse = np.empty((size, size)), np.zeros((size, size))
    definite = cholesky(matrix, np.ones(size, np.bool_), factor)
    for i in range(size if definite else 0):
        inverse[i, i] = 1.0
        substitute(factor, inverse[i])
    return inverse, definite
