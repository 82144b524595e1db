"""The likelihood and its analytic derivatives, for any of the models.

The loss is minus the log-likelihood. Derivatives of the states obey a linear recursion. Run
forwards it gives every return's score; run backwards, once, it gives the gradient, or the part
of the Hessian that holds second derivatives of the states.
"""

import math

import numpy as np

from frequentist.core.compiled import dot, exact, vectorised, weighted_dot
from frequentist.core.types import Array
from frequentist.parametric.kernels import density, exponential, paths, quadratic
from frequentist.parametric.kernels.model import (
    ADJOINT,
    BEND,
    CARRY,
    EGARCH,
    PRECISION,
    RESID,
    SCRATCH,
    SLOPE,
    SPARE,
    TANGENT,
    Model,
    add_pair,
    lags,
    pasted,
    pull_back,
    theta_size,
    to_coef,
    window,
    workspace,
)


@exact
def full_shape(model: Model, n: int) -> tuple[int, int]:
    """The shape of a workspace with room for derivatives."""
    return TANGENT + 1 + theta_size(model), lags(model) + n + 1


@vectorised
def set_resid(model: Model, work: Array, x: Array, mean: float) -> tuple[float, float]:
    """Write `x − mean` to RESID. Returns its mean square, and the derivative of that in μ."""
    resid = window(model, work, RESID, 0)
    squares = total = 0.0
    for t in range(resid.size):
        resid[t] = x[t] - mean
        squares += resid[t] * resid[t]
        total += resid[t]
    return squares / resid.size, -2 * total / resid.size


@exact
def loss(model: Model, coef: Array, tail: float, work: Array, start: float) -> float:
    """Filter RESID and sum the losses; infinite where the filter breaks down."""
    paths.set_past(model, coef, work, start)
    paths.advance(model, coef, work, np.bool_(False))
    total = density.losses(model, tail, work)
    return total if math.isfinite(total) else math.inf


@exact
def differentiate(
    model: Model,
    point: Array,
    work: Array,
    start: tuple[float, float],
    gradient: Array,
    hessian: Array,
) -> None:
    """The gradient and Hessian at the `point` that `loss` last saw; `start` is from `set_resid`."""
    coef, tail, last = point[1:-1], point[-1], point.size - 1
    first = 0 if model.mean else 1
    _linearise(model, coef, tail, work, start)
    _forward(model, coef, work)
    gradient.fill(0.0)
    hessian.fill(0.0)
    if model.kind == EGARCH:
        first_bend = 2 / start[0] - (start[1] / start[0]) ** 2
        exponential.curvature(coef, work, model.mean, first_bend, hessian)
    else:
        quadratic.curvature(model, coef, work, start[1], hessian)
    _add_gram(model, work, window(model, work, BEND, 0), hessian)
    for k in range(first, last):
        gradient[k] = dot(window(model, work, SLOPE, 0), window(model, work, TANGENT + k, 0))
    if model.mean:
        twice, crossed = density.mean_terms(model, tail, work)
        hessian[0, 0] += twice
        add_pair(hessian, 0, last, crossed if model.student else 0.0)
        gradient[0] += _add_direct(model, work, first, hessian)
    if model.student:
        hessian[last, last] = density.tail_terms(model, tail, work)
        gradient[last] = _add_direct(model, work, last, hessian)


@vectorised
def expected_hessian(model: Model, tail: float, work: Array, matrix: Array) -> None:
    """Fisher's information, after `differentiate`. Unlike the Hessian it is never indefinite."""
    scale, location, crossed, twice = density.expected_terms(tail)
    precision, weights = window(model, work, PRECISION, 0), window(model, work, SCRATCH, 0)
    last, total = matrix.shape[0] - 1, 0.0
    matrix.fill(0.0)
    for t in range(weights.size):
        weights[t] = 1.0 if model.kind == EGARCH else precision[t]
        total += precision[t]
    if model.student:
        for k in range(0 if model.mean else 1, last):
            add_pair(matrix, k, last, crossed * dot(weights, window(model, work, TANGENT + k, 0)))
    for t in range(weights.size):
        weights[t] *= scale * weights[t]
    _add_gram(model, work, weights, matrix)
    matrix[0, 0] += location * total
    matrix[last, last] = twice * weights.size


@exact
def outer_product(model: Model, tail: float, work: Array) -> Array:
    """The sum of the scores' outer products, after `differentiate`. It spends the workspace."""
    size, first = theta_size(model) + 2, 0 if model.mean else 1
    slope, direct = window(model, work, SLOPE, 0), window(model, work, SCRATCH, 0)
    outer = np.zeros((size, size))
    for k in range(first, size - 1):
        score = window(model, work, TANGENT + k, 0)
        for t in range(slope.size):
            score[t] *= slope[t]
        if k == 0:
            density.mean_terms(model, tail, work)
            for t in range(slope.size):
                score[t] += direct[t]
    if model.student:
        density.tail_terms(model, tail, work)
    for i in range(first, size - 1 + model.student):
        score = window(model, work, TANGENT + i, 0) if i < size - 1 else direct
        for k in range(first, i + 1):
            other = window(model, work, TANGENT + k, 0) if k < i else score
            outer[i, k] = outer[k, i] = dot(score, other)
    return outer


@exact
def pointwise_loglikelihood(
    model: Model, theta: Array, nu: float, resid: Array, start: float
) -> Array:
    """Each return's log density given its past; see `variance_path` and `loglikelihood`."""
    work = workspace(model, resid.size, SCRATCH + 1)
    set_resid(model, work, resid, 0.0)
    loss(model, to_coef(model, theta), 1 / nu, work, start)
    values = window(model, work, SCRATCH, 0).copy()
    for t in range(values.size):
        values[t] = -values[t]
    return values


@exact
def loglikelihood(model: Model, theta: Array, nu: float, resid: Array) -> float:
    """The log-likelihood, with the mean of `resid**2` as the variance before the sample.

    Parameters
    ----------
    model : Model
        Only its kind and orders are read.
    theta : ndarray
        The parameters of the variance equation. The caller keeps them in their space.
    nu : float
        Degrees of freedom, above 2; `np.inf` for the normal law.
    resid : ndarray of shape (n,)
        Returns less their mean.

    Returns
    -------
    float
        −inf where the filter breaks down.
    """
    work = workspace(model, resid.size, SCRATCH + 1)
    start = set_resid(model, work, resid, 0.0)[0]
    return -loss(model, to_coef(model, theta), 1 / nu, work, start)


@exact
def loglikelihood_gradient(
    model: Model, theta: Array, nu: float, resid: Array
) -> tuple[float, Array, float, Array]:
    """`loglikelihood`, then its gradients in `theta`, in `nu` and in `resid`.

    The last includes what the residuals do through the start value. All are zero where the
    log-likelihood is −inf.
    """
    coef, tail, n = to_coef(model, theta), 1 / nu, resid.size
    work, by_theta, by_resid = np.empty(full_shape(model, n)), np.zeros(theta.size), np.zeros(n)
    start = set_resid(model, work, resid, 0.0)
    total = loss(model, coef, tail, work, start[0])
    if total == math.inf:
        return -total, by_theta, 0.0, by_resid
    _linearise(model, coef, tail, work, start)
    adjoint, direct = window(model, work, ADJOINT, 0), window(model, work, SCRATCH, 0)
    for k in range(theta.size):
        by_theta[k] = -dot(adjoint, window(model, work, TANGENT + 1 + k, 0))
    pull_back(model, theta, by_theta)
    if model.kind == EGARCH:
        by_start = exponential.resid_gradient(work, by_resid) / start[0]
    else:
        by_start = quadratic.resid_gradient(model, coef, work, by_resid)
    density.mean_terms(model, tail, work)
    for t in range(n):
        by_resid[t] = direct[t] - by_resid[t] - 2 * by_start / n * resid[t]
    if tail == 0:
        return -total, by_theta, 0.0, by_resid
    density.tail_terms(model, tail, work)
    return -total, by_theta, tail * tail * _sum(direct), by_resid


@pasted
def _linearise(
    model: Model, coef: Array, tail: float, work: Array, start: tuple[float, float]
) -> None:
    """Fill SLOPE, BEND, CARRY, ADJOINT, and TANGENT with each step's own derivatives."""
    density.state_terms(model, tail, work)
    if model.kind == EGARCH:
        exponential.sources(coef, work, start[1] / start[0])
    else:
        quadratic.sources(model, coef, work, start[1])
    slope, adjoint = window(model, work, SLOPE, 0), window(model, work, ADJOINT, 0)
    carry, n, q = window(model, work, CARRY, 0), slope.size, model.q
    later = 0.0
    for step in range(n):
        t = np.uint64(n - 1 - step)
        value = slope[t] + later
        if q > 1:
            for j in range(1, min(q, step)):
                value += coef[coef.size - q + j] * adjoint[n - step + j]
        adjoint[t], later = value, carry[t] * value


@vectorised
def _forward(model: Model, coef: Array, work: Array) -> None:
    """Turn each step's own derivatives into those of the states."""
    past, q, last = lags(model), model.q, work.shape[0] - 1
    first, carry = TANGENT + (0 if model.mean else 1), window(model, work, CARRY, 0)
    if q > 1:
        for k in range(first, last + 1):
            for t in range(past, past + carry.size):
                for j in range(q):
                    work[k, t] += coef[coef.size - q + j] * work[k, t - 1 - j]
        return
    # One recursion waits on its own last result, so four side by side cost no more than one.
    for k in range(first, last + 1, 4):
        k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        a, b, c, d = work[k, past:], work[k1, past:], work[k2, past:], work[k3, past:]
        w, x, y, z = work[k, past - 1], work[k1, past - 1], work[k2, past - 1], work[k3, past - 1]
        for t in range(carry.size):
            kept = carry[t]
            w, x, y, z = a[t] + kept * w, b[t] + kept * x, c[t] + kept * y, d[t] + kept * z
            a[t], b[t], c[t], d[t] = w, x, y, z


@exact
def _add_gram(model: Model, work: Array, weights: Array, matrix: Array) -> None:
    """Add Σ weights·∇state∇stateᵀ."""
    first = 0 if model.mean else 1
    for i in range(first, matrix.shape[0] - 1):
        row = window(model, work, TANGENT + i, 0)
        for k in range(first, i + 1):
            value = weighted_dot(weights, row, window(model, work, TANGENT + k, 0))
            add_pair(matrix, i, k, value if k < i else value / 2)


@exact
def _add_direct(model: Model, work: Array, at: int, hessian: Array) -> float:
    """Add the cross terms of μ or the tail with the states, and return its own slope."""
    mixed = window(model, work, SPARE, 0)
    for k in range(0 if model.mean else 1, hessian.shape[0] - 1):
        add_pair(hessian, at, k, dot(mixed, window(model, work, TANGENT + k, 0)))
    return _sum(window(model, work, SCRATCH, 0))


@vectorised
def _sum(values: Array) -> float:
    total = 0.0
    for t in range(values.size):
        total += values[t]
    return total
