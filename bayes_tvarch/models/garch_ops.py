"""The core's GARCH, AGARCH and EGARCH likelihoods as PyTensor expressions.

Each takes residuals, so a model may have any mean, and goes into a model as a `pm.Potential`.
They run under nutpie and under PyMC's NUTS.
"""

import math
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pt
from bayes_tvarch.models.compiled_op import CompiledOp
from frequentist.core.compiled import exact
from frequentist.core.types import Array
from frequentist.parametric import kernels
from frequentist.parametric.kernels import (
    AGARCH,
    EGARCH,
    GARCH,
    MARGIN,
    Model,
    invertibility_gradient,
    largest_delta,
    loglikelihood_gradient,
)

# E|Z| for the normal law.
MEAN_SIZE = math.sqrt(2 / math.pi)


def garch_loglikelihood(
    resid: Any, omega: Any, alpha: Any, beta: Any, *, gamma: Any = None, nu: Any = None
) -> Any:
    """The log-likelihood of GARCH(p, q), or with `gamma` of AGARCH; −inf outside their space.

    Parameters
    ----------
    resid : vector
        Returns less their mean. Their mean square is the variance before the sample.
    omega : scalar
    alpha, beta : scalar or vector
        Their lengths are p and q.
    gamma : scalar, optional
    nu : scalar, optional
        Degrees of freedom of Student's t; normal innovations without it.
    """
    alpha, beta = pt.atleast_1d(pt.as_tensor(alpha)), pt.atleast_1d(pt.as_tensor(beta))
    parts = [omega, alpha, *([] if gamma is None else [gamma]), beta]
    return family_loglikelihood(
        GARCH if gamma is None else AGARCH, _joined(parts), resid, nu, alpha.shape[0]
    )


def egarch_loglikelihood(
    resid: Any, omega: Any, beta: Any, gamma: Any, delta: Any, *, nu: Any = None
) -> Any:
    """The log-likelihood of EGARCH(1,1), invertible or not. See `garch_loglikelihood`."""
    return family_loglikelihood(EGARCH, _joined([omega, beta, gamma, delta]), resid, nu)


def egarch_delta_limit(resid: Any, omega: Any, beta: Any, ratio: Any) -> Any:
    """The largest δ for which EGARCH with γ = ratio · δ meets the empirical constraint.

    It needs 0 < β < 1 and |ratio| ≤ 1. Every δ between zero and the limit meets it too.
    """
    return _DeltaLimit().value(_joined([omega, beta, ratio]), _as_vector(resid))


def delta_limit_at_level(x: Any, level: Any, beta: Any, ratio: Any) -> Any:
    """`egarch_delta_limit` where ω moves with δ, so as to hold the mean log variance at `level`."""
    return _DeltaLimitAtLevel().value(_joined([level, beta, ratio]), _as_vector(x))


def family_loglikelihood(kind: int, theta: Any, resid: Any, nu: Any, p: Any = 1) -> Any:
    """The same for a vector `theta`, ordered as in `frequentist.parametric.kernels`."""
    df = math.inf if nu is None else nu
    return _LogLikelihood().value(
        theta, df, _as_vector(resid), pt.as_tensor([kind, p], dtype="int64")
    )


def _joined(parts: list[Any]) -> Any:
    return pt.join(0, *(pt.atleast_1d(pt.as_tensor(part).astype("float64")) for part in parts))


def _as_vector(resid: Any) -> Any:
    vector = pt.as_tensor(
        resid if isinstance(resid, pt.TensorVariable) else np.asarray(resid, float)
    )
    if vector.ndim != 1:
        raise ValueError(f"resid must be one-dimensional, but has {vector.ndim} dimensions")
    return vector


@exact
def plain_model(kind: Any, p: Any, q: Any) -> Model:
    """A `Model` with no literal in its type, for which the core's kernels are already compiled."""
    whole: Any = np.int64
    no: Any = np.bool_(False)
    return Model(whole(kind), whole(p), whole(q), no, no, no)


@exact
def _loglikelihood(
    theta: Array, nu: Array, resid: Array, spec: Array
) -> tuple[Array, Array, Array, Array]:
    kind, p = spec[0], spec[1]
    q = 1 if kind == EGARCH else theta.size - 1 - p - (kind == AGARCH)
    allowed = nu.item() > 2 and p > 0 and resid.size > 0 and (kind == EGARCH or theta[0] > 0)
    for k in range(1, theta.size * (kind != EGARCH)):
        allowed &= abs(theta[k]) <= 1 if kind == AGARCH and k == p + 1 else theta[k] >= 0
    if not allowed:
        return np.array(-math.inf), np.zeros(theta.size), np.array(0.0), np.zeros(resid.size)
    # Copies are plain arrays whatever came in, and so reuse the core's compiled code.
    model = plain_model(kind, p, q)
    value, by_theta, by_nu, by_resid = loglikelihood_gradient(
        model, theta.copy(), nu.item(), resid.copy()
    )
    return np.array(value), by_theta, np.array(by_nu), by_resid


@exact
def _delta_limit(point: Array, resid: Array) -> tuple[Array, Array, Array]:
    omega, beta, ratio, resid = point[0], point[1], point[2], resid.copy()
    by_point = np.zeros(3)
    delta = (
        largest_delta(omega, beta, ratio, resid, MARGIN) if beta > 0 and abs(ratio) <= 1 else 0.0
    )
    if not 0 < delta < math.inf:
        return np.array(0.0), by_point, np.zeros(resid.size)
    # The constraint stays at its margin along the limit, which gives the limit's derivatives.
    _, slope, by_resid = invertibility_gradient(
        np.array([omega, beta, ratio * delta, delta]), resid
    )
    factor = -1 / (slope[3] + ratio * slope[2])
    by_point[0], by_point[1], by_point[2] = (
        factor * slope[0],
        factor * slope[1],
        factor * delta * slope[2],
    )
    for t in range(resid.size):
        by_resid[t] *= factor
    return np.array(delta), by_point, by_resid


@exact
def _delta_limit_at_level(point: Array, x: Array) -> tuple[Array, Array]:
    level, beta, moved = point[0], point[1], point.copy()
    moved[0] = (1 - beta) * level
    value, slope, _ = _delta_limit(moved, x.copy())
    limit, rate = value.item(), MEAN_SIZE / (2 * (1 - beta))
    if not 0 < limit * rate < math.inf:
        return np.array(0.0), np.zeros(3)
    # Lowering ω by δ·E|Z| shrinks the limit by exp(−rate·δ), so rate·δ is a Lambert W.
    w = math.log1p(rate * limit)
    for _ in range(8):
        w *= (1 + math.log(rate * limit / w)) / (1 + w)
    delta = w / rate
    by_limit = delta / (limit * (1 + w))
    slope[1] = by_limit * (slope[1] - level * slope[0]) - delta * w / ((1 + w) * (1 - beta))
    slope[0], slope[2] = by_limit * (1 - beta) * slope[0], by_limit * slope[2]
    return np.array(delta), slope


class _LogLikelihood(CompiledOp):
    kernel = _loglikelihood
    differentiable = 3
    depends_on = (kernels,)


class _DeltaLimit(CompiledOp):
    kernel = _delta_limit
    differentiable = 2
    depends_on = (kernels,)


class _DeltaLimitAtLevel(CompiledOp):
    kernel = _delta_limit_at_level
    differentiable = 1
    depends_on = (kernels,)
