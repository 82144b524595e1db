"""Which model is meant, and where its numbers are kept.

Callers see `theta`, the parameters of the variance equation in their published form. The
recursions use `coef`, in which the constraints are a box and the information is regular on it:

    GARCH   theta = coef = (ω, α₁ … αₚ, β₁ … β_q)
    AGARCH  theta = (ω, α₁ … αₚ, γ, β₁ … β_q)   coef = (ω, α(1 + γ²), 2γ/(1 + γ²), β)
    EGARCH  theta = (ω, β, γ, δ)                 coef = (ω, β, δ + γ, δ − γ)

`params` is (μ, *theta, ν) and `point` is (μ, *coef, 1/ν), with μ = 0 and ν = ∞ where unused.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from frequentist.core.compiled import exact, inlined
from frequentist.core.types import Array

GARCH, AGARCH, EGARCH = range(3)

# Numba optimises all that a function calls over again, so each level of calls above the
# likelihood adds seconds of compilation. A function with this mark is pasted into its caller.
pasted: Any = njit(nogil=True, error_model="numpy", inline="always")

# Rows of a workspace. Time t is in column `lags(model) + t`, after the pre-sample values.
# They are NumPy integers because numba compiles a callee anew for each plain constant.
(
    RESID,
    SHOCK,  # what a return adds to later states
    STATE,  # the variance; for EGARCH its logarithm
    PRECISION,  # 1/variance
    CARRY,  # ∂state[t]/∂state[t − 1]
    SLOPE,  # ∂loss[t]/∂state[t]
    BEND,  # ∂²loss[t]/∂state[t]²
    ADJOINT,  # ∂(whole loss)/∂state[t]
    SCRATCH,
    SPARE,
    TANGENT,  # from here on ∂state/∂μ, then ∂state/∂coef
) = np.arange(11)


class Model(NamedTuple):
    """A model and the way to fit it. It can be built inside compiled code too.

    Attributes
    ----------
    kind : int
        `GARCH`, `AGARCH` or `EGARCH`.
    p, q : int
        Lagged squared returns (at least 1) and lagged variances; both 1 for EGARCH.
    mean, student, invertible : bool
        Whether a fit estimates a mean, uses Student's t, and keeps EGARCH invertible.
    """

    kind: int
    p: int = 1
    q: int = 1
    mean: bool = False
    student: bool = False
    invertible: bool = False


@inlined
def lags(model: Model) -> int:
    """How far back the recursion looks."""
    return max(model.p, model.q)


@inlined
def theta_size(model: Model) -> int:
    """The number of parameters in the variance equation."""
    return 1 + model.p + model.q + (model.kind != GARCH)


@exact
def workspace(model: Model, n: int, rows: int) -> Array:
    """Room for `n` returns, their past and the state that follows them."""
    return np.empty((rows, lags(model) + n + 1))


@inlined
def window(model: Model, work: Array, row: int, lag: int) -> Array:
    """The n values of a row at times −lag … n − 1 − lag."""
    return work[row, lags(model) - lag : work.shape[1] - 1 - lag]


@exact
def to_coef(model: Model, theta: Array) -> Array:
    """The recursion's coefficients for published parameters."""
    coef = theta.copy()
    if model.kind == EGARCH:
        coef[2], coef[3] = theta[3] + theta[2], theta[3] - theta[2]
    elif model.kind == AGARCH:
        gamma = theta[model.p + 1]
        for i in range(1, model.p + 1):
            coef[i] *= 1 + gamma * gamma
        coef[model.p + 1] = 2 * gamma / (1 + gamma * gamma)
    return coef


@exact
def to_theta(model: Model, coef: Array) -> Array:
    """The inverse of `to_coef`."""
    theta = coef.copy()
    if model.kind == EGARCH:
        theta[2], theta[3] = (coef[2] - coef[3]) / 2, (coef[2] + coef[3]) / 2
    elif model.kind == AGARCH:
        tilt = coef[model.p + 1]
        gamma = tilt / (1 + math.sqrt(1 - tilt * tilt))
        for i in range(1, model.p + 1):
            theta[i] /= 1 + gamma * gamma
        theta[model.p + 1] = gamma
    return theta


@exact
def to_point(model: Model, params: Array) -> Array:
    """(μ, *coef, 1/ν) for (μ, *theta, ν)."""
    point, coef = params.copy(), to_coef(model, params[1:-1])
    for k in range(coef.size):
        point[1 + k] = coef[k]
    point[0] = params[0] if model.mean else 0.0
    point[-1] = 1 / params[-1] if model.student else 0.0
    return point


@exact
def to_params(model: Model, point: Array, centre: float, scale: float) -> Array:
    """(μ, *theta, ν) for the returns centre + scale·x, from a point for x."""
    params = point.copy()
    rescale(model, params, scale)
    theta = to_theta(model, params[1:-1])
    for k in range(theta.size):
        params[1 + k] = theta[k]
    params[0], params[-1] = params[0] + centre, 1 / params[-1]
    return params


@exact
def rescale(model: Model, point: Array, factor: float) -> None:
    """Change a point to suit returns multiplied by `factor`."""
    point[0] *= factor
    if model.kind == EGARCH:
        point[1] += 2 * (1 - point[2]) * math.log(factor)
    else:
        point[1] *= factor * factor


@exact
def pull_back(model: Model, theta: Array, gradient: Array) -> None:
    """Turn a gradient in `coef` into one in `theta`, in place."""
    if model.kind == EGARCH:
        gradient[2], gradient[3] = gradient[2] - gradient[3], gradient[2] + gradient[3]
    elif model.kind == AGARCH:
        at = model.p + 1
        stretch = 1 + theta[at] * theta[at]
        gradient[at] *= 2 * (2 - stretch) / (stretch * stretch)
        for i in range(1, at):
            gradient[at] += 2 * theta[at] * theta[i] * gradient[i]
            gradient[i] *= stretch


@inlined
def add_pair(matrix: Array, i: int, j: int, value: float) -> None:
    """Add to entries (i, j) and (j, i), and so twice to a diagonal entry."""
    matrix[i, j] += value
    matrix[j, i] += value
