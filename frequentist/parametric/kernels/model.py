"""Which model is meant, and where its numbers are kept.

Callers see `theta`, the parameters of the variance equation in their published form. The
recursions use `coef`, in which the constraints are a box and the information is regular on it:

    GARCH   theta = coef = (ω, α₁ … αₚ, β₁ … β_q)
    AGARCH  theta = (ω, α₁ … αₚ, γ, β₁ … β_q)   coef = (ω, α(1 + γ²), 2γ/(1 + γ²), β)
    EGARCH  theta = (ω, β, γ, δ)                 coef = (ω, β, δ + γ, δ − γ)

`params` is (μ, *theta, ν) and `point` is (μ, *coef, 1/ν), with μ = 0 and ν = ∞ where unused.
"""

import math
from typing import NamedTuple

import numpy as np

from frequentist.core.compiled import exact, inlined
from frequentist.core.types import Array

GARCH, AGARCH, EGARCH = range(3)

# Rows of a workspace. Time t is in column `lags(model) + t`, after the pre-sample values.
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
) = range(11)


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
