"""The engine's likelihoods as PyTensor expressions.

Each takes residuals, so a model may have any mean, and goes into a model as a `pm.Potential`.
They run under nutpie and under PyMC's NUTS.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pt, pytensor
from bayes_tvarch.models.garch.invertibility import delta_limit
from bayes_tvarch.models.garch.priors import within
from bayes_tvarch.models.ops import CompiledOp
from frequentist.core.numerics.cache import is_ours
from frequentist.core.numerics.jit import jit
from frequentist.core.types import Array
from frequentist.distributions import Distribution, Normal, StudentT, as_law
from frequentist.engine.base import unit_free_bounds
from frequentist.engine.gradient import likelihood_kernel
from frequentist.engine.model import VolatilityModel
from frequentist.engine.verification import as_model
from frequentist.parametric import kernels
from frequentist.volatility import AGARCH, EGARCH, GARCH


def volatility_loglikelihood(
    resid: Any, model: VolatilityModel, params: Sequence[Any], *, innovations: Any = "normal"
) -> Any:
    """The log-likelihood of any volatility model; −inf outside its bounds and constraints.

    Parameters
    ----------
    resid : vector
        Returns less their mean. Their mean square is the variance before the sample.
    model : VolatilityModel
    params : sequence of scalars
        One for each of the model's `names`, and then those of the law, as in a fit's `params`.
    innovations : {"normal", "t", "skewt", "ged"}

    Returns
    -------
    scalar tensor
        It has first derivatives in `resid` and `params`, at a cost that is linear in time.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq, pymc as pm
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(500, seed=0)
    >>> with pm.Model():
    ...     params = [0.1, 0.1, pm.HalfNormal("gamma", 0.1), 0.8]
    ...     term = pm.Potential("x", bt.volatility_loglikelihood(x, fq.GJR(), params))
    """
    model, law = as_model(model), as_law(innovations)
    names = [*model.names, *law.names]
    given = list(params) if np.iterable(params) else []
    if len(given) != len(names):
        raise ValueError(f"params must be a list with a scalar for each of {', '.join(names)}")
    values = list(map(_as_scalar, given, names))
    theta = values[: len(model.names)]
    allowed = within(model, theta, unit_free_bounds(model))
    return _unless(allowed, _loglikelihood(resid, model, law, values))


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
        One for all lags.
    nu : scalar, optional
        Degrees of freedom of Student's t; normal innovations without it.

    Returns
    -------
    TensorVariable
        A scalar with a gradient, for `pm.Potential`.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq, pymc as pm
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> with pm.Model():
    ...     omega = pm.HalfNormal("omega")
    ...     term = pm.Potential("x", bt.garch_loglikelihood(x, omega, 0.1, 0.8))
    """
    omega = _as_scalar(omega, "omega")
    asymmetry = [] if gamma is None else [_as_scalar(gamma, "gamma")]
    alpha, beta = _lags(alpha, "alpha"), _lags(beta, "beta")
    allowed = [omega > 0, pt.all(alpha >= 0), pt.all(beta >= 0), *(abs(g) <= 1 for g in asymmetry)]
    family, (p,), (q,) = AGARCH if asymmetry else GARCH, alpha.type.shape, beta.type.shape
    if p == 0:
        raise ValueError("alpha must hold at least one value")
    if p is None or q is None:
        orders = pt.stack([kernels.describe(family()).kind, alpha.shape[0], beta.shape[0]])
        theta = pt.concatenate([omega[None], alpha, *(g[None] for g in asymmetry), beta])
        df = math.inf if nu is None else _as_scalar(nu, "nu")
        op = CompiledOp(_any_orders, 3, cacheable=False)
        value = op.value(theta, df, _as_vector(resid, "resid"), orders.astype("int64"))
        return _unless([*allowed, pt.gt(df, 2), orders[1] > 0], value)
    theta = [omega, *(alpha[i] for i in range(p)), *asymmetry, *(beta[j] for j in range(q))]
    return _unless(allowed, _student_or_normal(resid, family(p, q), theta, nu))


def egarch_loglikelihood(
    resid: Any, omega: Any, beta: Any, gamma: Any, delta: Any, *, nu: Any = None
) -> Any:
    """The log-likelihood of EGARCH(1,1), invertible or not, for a PyMC model of your own.

    Parameters
    ----------
    resid : vector
        Returns less their mean. Their mean square is the variance before the sample.
    omega : scalar
        The intercept of the log variance.
    beta : scalar
        The weight of the last log variance.
    gamma : scalar
        The effect of the last innovation's sign.
    delta : scalar
        The effect of its size.
    nu : scalar, optional
        The degrees of freedom of Student's t. Without it, innovations are normal.

    Returns
    -------
    TensorVariable
        A scalar with a gradient, for `pm.Potential`.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq, pymc as pm
    >>> x = fq.EGARCHProcess(-0.2, 0.9, -0.1, 0.2).simulate(1000, seed=0)
    >>> with pm.Model():
    ...     beta = pm.Beta("beta", 8, 2)
    ...     term = pm.Potential("x", bt.egarch_loglikelihood(x, -0.2, beta, -0.1, 0.2))
    """
    theta = list(map(_as_scalar, (omega, beta, gamma, delta), EGARCH.names))
    return _student_or_normal(resid, EGARCH(invertible=False), theta, nu)


def egarch_delta_limit(resid: Any, omega: Any, beta: Any, ratio: Any) -> Any:
    """The largest δ for which EGARCH with γ = ratio · δ meets the empirical constraint.

    It needs 0 < β < 1 and |ratio| ≤ 1. Every δ between zero and the limit meets it too.

    Parameters
    ----------
    resid : vector
        Returns less their mean. Their mean square is the variance before the sample.
    omega : scalar
        The intercept of the log variance.
    beta : scalar
        The weight of the last log variance.
    ratio : scalar
        γ over δ.

    Returns
    -------
    TensorVariable
        A scalar with a gradient.

    References
    ----------
    Wintenberger and Cai (2011), "Parametric inference and forecasting for continuously invertible
    volatility models", preprint.

    Examples
    --------
    >>> import bayes_tvarch as bt, numpy as np
    >>> limit = bt.egarch_delta_limit(np.array([0.5, -1.2, 0.3]), -0.2, 0.9, -0.5)
    >>> limit.ndim
    0
    """
    point = pt.stack(list(map(_as_scalar, (omega, beta, ratio), ("omega", "beta", "ratio"))))
    return CompiledOp(delta_limit).value(point, _as_vector(resid, "resid"), np.array(0.0))


def _loglikelihood(
    resid: Any, model: VolatilityModel, law: type[Distribution], params: Sequence[Any]
) -> Any:
    """The log-likelihood at scalars that the caller keeps in their space."""
    theta, shape = params[: len(model.names)], params[len(model.names) :]
    point = pt.stack([*model.to_coef(theta), *law.to_shape(shape)])
    return EngineLikelihood(model, law).value(point, _as_vector(resid, "resid"), np.empty((0, 0)))


def _as_scalar(value: Any, name: str) -> Any:
    """A scalar tensor, from one number in any shape."""
    tensor = pt.as_tensor(value).astype("float64")
    shape = tensor.type.shape
    if None in shape:
        # The lengths of a PyMC variable with `dims` are not part of its type.
        with suppress(pytensor.graph.utils.MissingInputError):
            shape = tuple(tensor.shape.eval(mode="FAST_COMPILE").tolist())
    if set(shape) - {1, None}:
        raise ValueError(f"{name} must be a scalar, but has the shape {shape}")
    return pt.specify_shape(tensor, (1,) * tensor.ndim).squeeze() if tensor.ndim else tensor


def _as_vector(values: Any, name: str) -> Any:
    """A tensor with one dimension."""
    symbolic = isinstance(values, pt.TensorVariable)
    if (vector := pt.as_tensor(values if symbolic else np.asarray(values, float))).ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but has {vector.ndim} dimensions")
    return vector


def _lags(value: Any, name: str) -> Any:
    tensor = pt.as_tensor(np.asarray(value, float) if np.size(value) == 0 else value)
    return _as_vector(pt.atleast_1d(tensor), name)


def _student_or_normal(resid: Any, model: VolatilityModel, theta: list[Any], nu: Any) -> Any:
    if nu is None or (isinstance(nu, float) and nu == math.inf):
        return _loglikelihood(resid, model, Normal, theta)
    nu = _as_scalar(nu, "nu")
    value = _loglikelihood(resid, model, StudentT, [*theta, pt.minimum(nu, 1e8)])
    return _unless([nu > 2], value)


def _unless(allowed: list[Any], value: Any) -> Any:
    return pt.switch(pt.all(pt.stack(allowed)), value, -np.inf)


class EngineLikelihood(CompiledOp):
    """See `likelihood_kernel`."""

    def __init__(self, model: VolatilityModel, law: type[Distribution]) -> None:
        cacheable, self._arguments = model.compiled.cacheable and is_ours(law), (model, law)
        super().__init__(likelihood_kernel(model, law), cacheable=cacheable)

    def __reduce__(self) -> Any:
        # Another process then finds the kernel in the cache, and does not compile a copy.
        return type(self), self._arguments


@partial(jit, cache=False)
def _any_orders(theta: Array, nu: Array, x: Array, orders: Array) -> tuple[Array, ...]:
    """GARCH or AGARCH whose orders are known only when the graph runs. It holds the GIL."""
    model = kernels.Model(orders[0], max(orders[1], 1), orders[2])
    value, by_theta, by_nu, by_x = kernels.loglikelihood_gradient(model, theta, nu.item(), x)
    return np.array(value), by_theta, np.array(by_nu), by_x
