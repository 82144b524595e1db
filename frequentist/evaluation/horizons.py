"""Expected variances several steps ahead, from many dates at once.

Each function gives a row per step and a column per date. A column has seen only the returns before
its date.
"""

from dataclasses import replace
from functools import singledispatch

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frequentist.core.types import Array
from frequentist.distributions import Innovations
from frequentist.engine.model import VolatilityModel
from frequentist.engine.paths import Path
from frequentist.engine.scenarios import Scenarios
from frequentist.volatility import EGARCH, MF2GARCH, ComponentGARCH
from frequentist.volatility.linear import LinearModel

# For a model with no formula. The same draws serve every date.
_PATHS = 200


def summed(steps: Array, horizons: tuple[int, ...]) -> Array:
    """A row for each horizon, with the sum of that many steps."""
    with np.errstate(all="ignore"):
        return np.cumsum(steps, axis=0)[np.array(horizons) - 1]


def reverting(first: Array, intercept: float, persistence: float, horizon: int) -> Array:
    """The steps of v ← intercept + persistence · v."""
    with np.errstate(all="ignore"):
        powers = persistence ** np.arange(horizon)[:, None]
        return powers * first + intercept * (np.cumsum(powers, axis=0) - powers)


def arch_steps(first: Array, params: Array, squares: Array, horizon: int) -> Array:
    """Those of ARCH, under a row of coefficients for each date. `squares` lacks the last date."""
    p = params.shape[1] - 1
    padded = np.append(np.zeros(p), squares)
    steps = [*(padded[lag : lag + first.size] for lag in range(p)), first]
    with np.errstate(all="ignore"):
        for _ in range(horizon - 1):
            steps.append(params[:, 0] + sum(params[:, j] * steps[-j] for j in range(1, p + 1)))
    return np.array(steps[p:])


@singledispatch
def model_steps(
    model: VolatilityModel, theta: Array, law: Innovations, path: Path, first: int, horizon: int
) -> Array:
    """Those of a fitted model, from the dates `first` to the end of its `path`."""
    pad = path.recursion.lags
    pasts = (replace(path, work=path.work[:, : pad + t + 1]) for t in range(first, path.n + 1))
    futures = (Scenarios(model, theta, past, law, horizon, _PATHS) for past in pasts)
    return np.column_stack([future.expected_variances() for future in futures])


@model_steps.register
def _linear(
    model: LinearModel, theta: Array, law: Innovations, path: Path, first: int, horizon: int
) -> Array:
    if model.state != "variance" or max(model.p, model.q) > 1:
        return model_steps.dispatch(VolatilityModel)(model, theta, law, path, first, horizon)
    return reverting(path.variance[first:], theta[0], model.persistence(theta, law), horizon)


@model_steps.register
def _component(
    model: ComponentGARCH, theta: Array, law: Innovations, path: Path, first: int, horizon: int
) -> Array:
    omega, alpha, beta, rho, _ = theta.tolist()
    trend, gap = (path.series(name)[first:] for name in ("trend", "gap"))
    return reverting(trend, omega, rho, horizon) + reverting(gap, 0.0, alpha + beta, horizon)


@model_steps.register
def _egarch(
    model: EGARCH, theta: Array, law: Innovations, path: Path, first: int, horizon: int
) -> Array:
    """The log of each expectation is linear in that of the first variance."""
    opening = replace(path, work=path.work[:, : path.recursion.lags + 1])
    known = Scenarios(model, theta, opening, law, horizon).expected_variances()[:, None]
    with np.errstate(all="ignore"):
        return known * (path.variance[first:] / known[0]) ** theta[1] ** np.arange(horizon)[:, None]


@model_steps.register
def _mf2(
    model: MF2GARCH, theta: Array, law: Innovations, path: Path, first: int, horizon: int
) -> Array:
    row = path.work[path.recursion.rows["adjusted"], path.recursion.lags - model.memory : -1]
    state = path.variance, path.series("short"), sliding_window_view(row, model.memory).T
    return model.expected_from(
        theta, law, np.full(horizon, theta[3]), *(own[..., first:] for own in state)
    )
