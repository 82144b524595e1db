"""The engine's likelihoods as PyTensor expressions.

Each takes residuals, so a model may have any mean, and goes into a model as a `pm.Potential`.
They run under nutpie and under PyMC's NUTS.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pt
from bayes_tvarch.models.compiled_op import CompiledOp, as_scalar, as_vector, joined
from bayes_tvarch.models.garch.kernel import kernel_of
from bayes_tvarch.models.garch.priors import within
from bayes_tvarch.models.ops import DeltaLimit
from frequentist.core.numerics.jit import jit
from frequentist.core.types import Array
from frequentist.distributions import Distribution, Normal, StudentT, as_law
from frequentist.engine.base import unit_free_bounds
from frequentist.engine.gradient import compiled_likelihood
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
    values = list(map(as_scalar, given, names))
    theta = values[: len(model.names)]
    allowed = within(model, theta, unit_free_bounds(model))
    return _unless(allowed, engine_loglikelihood(resid, model, law, values))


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
    omega, asymmetry = (
        as_scalar(omega, "omega"),
        [] if gamma is None else [as_scalar(gamma, "gamma")],
    )
    alpha, beta = (
        as_vector(pt.atleast_1d(_tensor(alpha)), "alpha"),
        as_vector(pt.atleast_1d(_tensor(beta)), "beta"),
    )
    allowed = [omega > 0, pt.all(alpha >= 0), pt.all(beta >= 0), *(abs(g) <= 1 for g in asymmetry)]
    family, (p,), (q,) = AGARCH if asymmetry else GARCH, alpha.type.shape, beta.type.shape
    if p == 0:
        raise ValueError("alpha must hold at least one value")
    if p is None or q is None:
        orders = pt.stack([kernels.describe(family()).kind, alpha.shape[0], beta.shape[0]])
        theta, df = (
            joined([omega, alpha, *asymmetry, beta]),
            math.inf if nu is None else as_scalar(nu, "nu"),
        )
        value = _AnyOrders().value(theta, df, as_vector(resid, "resid"), orders.astype("int64"))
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
    theta = list(map(as_scalar, (omega, beta, gamma, delta), EGARCH.names))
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
    scalars = list(map(as_scalar, (omega, beta, ratio), ("omega", "beta", "ratio")))
    return DeltaLimit().value(joined(scalars), as_vector(resid, "resid"))


def engine_loglikelihood(
    resid: Any, model: VolatilityModel, law: type[Distribution], params: Sequence[Any]
) -> Any:
    """The log-likelihood at scalars that the caller keeps in their space."""
    theta, shape = params[: len(model.names)], params[len(model.names) :]
    point = pt.stack([*model.to_coef(theta), *law.to_shape(shape)])
    return EngineLikelihood(model, law).value(point, as_vector(resid, "resid"))


def _tensor(value: Any) -> Any:
    return pt.as_tensor(np.asarray(value, float) if np.size(value) == 0 else value)


def _student_or_normal(resid: Any, model: VolatilityModel, theta: list[Any], nu: Any) -> Any:
    if nu is None or (isinstance(nu, float) and nu == math.inf):
        return engine_loglikelihood(resid, model, Normal, theta)
    nu = as_scalar(nu, "nu")
    return _unless(
        [nu > 2], engine_loglikelihood(resid, model, StudentT, [*theta, pt.minimum(nu, 1e8)])
    )


def _unless(allowed: list[Any], value: Any) -> Any:
    return pt.switch(pt.all(pt.stack(allowed)), value, -np.inf)


class EngineLikelihood(CompiledOp):
    """See `kernel_of`."""

    __props__ = ("key", "regressors")
    differentiable = 2

    def __init__(
        self, model: VolatilityModel, law: type[Distribution], regressors: bool = False
    ) -> None:
        self.model, self.law, self.regressors = model, law, regressors
        functions = compiled_likelihood(model, law)
        self.cacheable, self.key = bool(functions.key), functions.key or str(id(functions))

    @property
    def kernel(self) -> Any:
        return kernel_of(self.model, self.law, self.regressors)


def _any_orders(theta: Array, nu: Array, resid: Array, orders: Array) -> tuple[Array, ...]:
    model = kernels.Model(orders[0], max(orders[1], 1), orders[2])
    value, by_theta, by_nu, by_resid = kernels.loglikelihood_gradient(
        model, theta, nu.item(), resid
    )
    return np.array(value), by_theta, np.array(by_nu), by_resid


class _AnyOrders(CompiledOp):
    """GARCH or AGARCH whose orders are known only when the graph runs. It holds the GIL."""

    kernel = staticmethod(jit(_any_orders, cache=False))
    differentiable = 3
    cacheable = False
