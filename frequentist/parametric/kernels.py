"""GARCH, AGARCH and EGARCH on plain arrays, with no input checks, callable from numba code.

`theta` holds the parameters of the variance equation:

    GARCH   (ω, α₁ … αₚ, β₁ … β_q)
    AGARCH  (ω, α₁ … αₚ, γ, β₁ … β_q)
    EGARCH  (ω, β, γ, δ)

and `params` is (μ, *theta, ν), with μ = 0 for no mean and ν = inf for the normal law.

The functions that take a `model` are thin shells around the engine. From Python they take any
`VolatilityModel` too. Compiled code reaches them through numba's object mode, which holds the GIL
between the engine's loops.
"""

import inspect
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba import njit, objmode, types
from numba.extending import overload

from frequentist import volatility
from frequentist.core.types import Array
from frequentist.distributions import Distribution, Normal, StudentT, student_or_normal
from frequentist.engine.base import MeanModel
from frequentist.engine.estimation import NoVolatility, maximise
from frequentist.engine.gradient import likelihood_kernel
from frequentist.engine.model import VolatilityModel
from frequentist.engine.scenarios import Scenarios
from frequentist.engine.specification import Sample, specification_of
from frequentist.mean import MEANS, ZERO
from frequentist.volatility.egarch.constraint import (
    MARGIN,
    invertibility,
    invertibility_gradient,
    largest_delta,
)

GARCH, AGARCH, EGARCH = range(3)
# Pass this as `warm` to search from the built-in starting points.
COLD = np.empty(0)
# For each kind, its class and the fields of a `Model` that the class takes.
_KINDS: dict[int, tuple[Any, tuple[str, ...]]] = {
    GARCH: (volatility.GARCH, ("p", "q")),
    AGARCH: (volatility.AGARCH, ("p", "q")),
    EGARCH: (volatility.EGARCH, ("invertible",)),
}
_VECTOR, _NUMBER = types.float64[::1], types.float64
Function = TypeVar("Function", bound=Callable[..., Any])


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


def describe(
    model: VolatilityModel, mean: MeanModel = ZERO, law: type[Distribution] = Normal
) -> Any:
    """The `Model` that stands for a volatility model, or the model itself if it is of no kind."""
    for kind, (own, fields) in _KINDS.items():
        if type(model) is own:
            settings = {field: getattr(model, field) for field in fields}
            return Model(kind, mean=bool(mean.names), student=law is StudentT, **settings)
    return model


def _resolve(model: Any) -> VolatilityModel:
    return model if isinstance(model, VolatilityModel) else _of_kind(model)


@lru_cache(maxsize=64)
def _of_kind(model: Model) -> VolatilityModel:
    if model.kind not in _KINDS:
        raise ValueError(f"the kind of a Model must be GARCH, AGARCH or EGARCH, not {model.kind!r}")
    own, fields = _KINDS[model.kind]
    return own(*(getattr(model, field) for field in fields))


def _call(name: str, fields: tuple[Any, ...], arguments: tuple[Any, ...]) -> Any:
    return globals()[name](Model(*fields), *arguments)


def _callable_from_numba(*results: Any) -> Callable[[Function], Function]:
    """Let compiled code call a function of a `Model` that returns these types."""

    def register(function: Function) -> Function:
        name, returned = function.__name__, types.Tuple(results) if results[1:] else results[0]

        def bridge(fields: Any, arguments: Any) -> Any:
            with objmode(result=returned):
                result = _call(name, fields, arguments)
            return result  # noqa: RET504

        def choose(model: Any, *_: Any, **__: Any) -> Any:
            # Numba needs every argument spelled out. The model goes as a plain tuple, since numba
            # crashes on Ctrl-C while it hands a NamedTuple to Python.
            names = ", ".join(list(inspect.signature(function).parameters)[1:])
            fields = "".join(f"model[{k}], " for k in range(len(model)))
            source = f"lambda model, {names}: bridge(({fields}), ({names}))"
            return eval(source, {"__name__": __name__, "bridge": njit(bridge)})

        bridge.__qualname__ = f"{name}_bridge"
        overload(function, strict=False)(choose)
        return function

    return register


@_callable_from_numba(_VECTOR, _NUMBER, types.boolean)
def estimate(model: Model, x: Array, warm: Array) -> tuple[Array, float, bool]:
    """Maximise the quasi-likelihood.

    Parameters
    ----------
    model : Model
    x : ndarray of shape (n,)
        Finite returns in any unit, not all equal.
    warm : ndarray
        The `params` of an earlier fit, or `COLD` (an empty array). From a warm start only the
        nearest optimum is sought, unless that search fails.

    Returns
    -------
    params : ndarray
        (μ, *theta, ν) in the unit of `x`, with μ = 0 and ν = inf where they are not estimated.
    loglikelihood : float
    converged : bool
        Never true for a fit that is worse than a constant variance.
    """
    own, (mean, student) = _resolve(model), model[3:5] if isinstance(model, Model) else (0, 0)
    law, sample = StudentT if student else Normal, Sample.of(np.array(x, dtype=float))
    specification = specification_of(own, law, MEANS["constant" if mean else "zero"])
    params = np.array([0.0] * (1 + len(own.names)) + [math.inf])
    estimated = slice(1 - bool(mean), params.size - 1 + bool(student))
    try:
        end = maximise(specification, sample, warm[estimated] if warm.size else None)
    except NoVolatility:
        params[estimated] = math.nan
        return params, -math.inf, False
    params[estimated] = end.params
    return params, end.loglikelihood, bool(end.converged)


@_callable_from_numba(_VECTOR)
def variance_path(model: Model, theta: Array, resid: Array, start: float) -> Array:
    """Conditional variances: n + 1 values, of which entry t has seen only `resid[:t]`.

    Parameters
    ----------
    model : Model
    theta : ndarray
        The parameters of the variance equation.
    resid : ndarray of shape (n,)
        Returns less their mean.
    start : float
        The variance before the sample. A fit takes the mean of `resid**2`.
    """
    return _resolve(model).filter(theta, resid, start).variance


@_callable_from_numba(_VECTOR)
def pointwise_loglikelihood(
    model: Model, theta: Array, nu: float, resid: Array, start: float
) -> Array:
    """Each return's log density given its past; see `variance_path` and `loglikelihood`."""
    return student_or_normal(nu).log_density(resid, variance_path(model, theta, resid, start)[:-1])


@_callable_from_numba(_NUMBER)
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
    return float(_likelihood(model, theta, nu, resid, False)[0])


@_callable_from_numba(_NUMBER, _VECTOR, _NUMBER, _VECTOR)
def loglikelihood_gradient(
    model: Model, theta: Array, nu: float, resid: Array
) -> tuple[float, Array, float, Array]:
    """`loglikelihood`, then its gradients in `theta`, in `nu` and in `resid`.

    The last includes what the residuals do through the start value. All are zero where the
    log-likelihood is −inf.
    """
    value, gradient, by_resid = _likelihood(model, theta, nu, resid, True)
    if value == -math.inf:
        return -math.inf, np.zeros(theta.size), 0.0, by_resid
    # A small imaginary step gives the derivatives of `to_coef` to the last digit.
    jacobian = np.imag(_resolve(model).to_coef(theta[:, None] + 1e-30j * np.eye(theta.size))) * 1e30
    by_nu = -float(gradient[theta.size :].sum()) / nu**2
    return float(value), gradient[: theta.size] @ jacobian, by_nu, by_resid


def _likelihood(model: Model, theta: Array, nu: float, resid: Array, with_gradient: bool) -> Any:
    own, law = _resolve(model), Normal if nu == math.inf else StudentT
    point = np.array([*own.to_coef(theta), *[1 / nu] * len(law.names)], float)
    kernel = likelihood_kernel(own, law, with_gradient)
    return kernel(point, np.array(resid, float), np.empty((0, 0)))


@_callable_from_numba(_VECTOR, _VECTOR)
def simulate_path(model: Model, theta: Array, z: Array, start: float) -> tuple[Array, Array]:
    """The n residuals that the innovations `z` give, and their n + 1 variances.

    The other arguments are those of `variance_path`. There is no burn-in.
    """
    path = _resolve(model).simulate(theta, z, start)
    return path.resid, path.variance


@_callable_from_numba(_VECTOR)
def simulate_regimes(model: Model, thetas: Array, edges: Array, z: Array, start: float) -> Array:
    """The residuals that `z` gives, under `thetas[k]` from `edges[k]` to `edges[k + 1]`."""
    resid, span = np.array(z, dtype=float), slice(edges[0], edges[len(thetas)])
    by_time = np.repeat(thetas, np.diff(edges[: len(thetas) + 1]), axis=0)
    resid[span] = _resolve(model).simulate(np.vstack([by_time, thetas[-1]]).T, z[span], start).resid
    return resid


@_callable_from_numba(types.float64[:, ::1])
def simulate_ahead(model: Model, theta: Array, resid: Array, start: float, z: Array) -> Array:
    """Variances of the steps after `resid`, for each row of the innovations `z` (paths, horizon).

    The returns along a path are its row of `z` times the root of its variances.
    """
    return _resolve(model).filter(theta, resid, start).ahead(z)


@_callable_from_numba(_VECTOR)
def expected_ahead(model: Model, theta: Array, resid: Array, start: float, horizon: int) -> Array:
    """Expected variances of the steps after `resid`, under the normal law.

    For GARCH and AGARCH they hold under any symmetric law.
    """
    own = _resolve(model)
    past = own.filter(theta, resid, start)
    return Scenarios(own, theta, past, Normal(), horizon).expected_variances()


__all__ = [
    "AGARCH",
    "COLD",
    "EGARCH",
    "GARCH",
    "MARGIN",
    "Model",
    "estimate",
    "expected_ahead",
    "invertibility",
    "invertibility_gradient",
    "largest_delta",
    "loglikelihood",
    "loglikelihood_gradient",
    "pointwise_loglikelihood",
    "simulate_ahead",
    "simulate_path",
    "simulate_regimes",
    "variance_path",
]
