"""Filtering and simulation, for any of the models."""

import math

import numpy as np

from frequentist.core.compiled import exact
from frequentist.core.types import Array
from frequentist.parametric.kernels import exponential, quadratic
from frequentist.parametric.kernels.model import (
    AGARCH,
    EGARCH,
    PRECISION,
    RESID,
    SHOCK,
    STATE,
    Model,
    lags,
    to_coef,
    window,
    workspace,
)


@exact
def advance(model: Model, coef: Array, work: Array, generate: bool) -> None:
    """Run the model's recursion on from the past in `work`."""
    if model.kind == EGARCH:
        exponential.advance(coef, work, generate)
    else:
        quadratic.advance(model, coef, work, generate)


@exact
def set_past(model: Model, coef: Array, work: Array, start: float) -> None:
    """Write the pre-sample values that stand for the variance `start`."""
    state = shock = start
    if model.kind == EGARCH:
        state, shock = 0.0, math.log(start) - coef[0]
    for t in range(lags(model)):
        work[RESID, t], work[SHOCK, t], work[STATE, t] = 0.0, shock, state


@exact
def run(model: Model, theta: Array, series: Array, start: float, generate: bool) -> Array:
    """The first rows of a workspace, after a pass over residuals or, with `generate`, over Z."""
    coef, work = to_coef(model, theta), workspace(model, series.size, PRECISION + 1)
    resid = window(model, work, RESID, 0)
    for t in range(series.size):
        resid[t] = series[t]
    set_past(model, coef, work, start)
    advance(model, coef, work, generate)
    return work


@exact
def variances(model: Model, work: Array) -> Array:
    """The n + 1 variances in a workspace."""
    values = work[PRECISION if model.kind == EGARCH else STATE, lags(model) :].copy()
    if model.kind == EGARCH:
        for t in range(values.size):
            values[t] = 1 / values[t]
    return values


@exact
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
    return variances(model, run(model, theta, resid, start, np.bool_(False)))


@exact
def simulate_path(model: Model, theta: Array, z: Array, start: float) -> tuple[Array, Array]:
    """The n residuals that the innovations `z` give, and their n + 1 variances.

    The other arguments are those of `variance_path`. There is no burn-in.
    """
    work = run(model, theta, z, start, np.bool_(True))
    return window(model, work, RESID, 0).copy(), variances(model, work)


@exact
def simulate_regimes(model: Model, thetas: Array, edges: Array, z: Array, start: float) -> Array:
    """The residuals that `z` gives, under `thetas[k]` from `edges[k]` to `edges[k + 1]`."""
    resid, count = z.copy(), 0
    work = run(model, thetas[0], z[:0], start, np.bool_(True))
    for k in range(thetas.shape[0]):
        work, count = _after(model, work, count, edges[k + 1] - edges[k]), edges[k + 1] - edges[k]
        piece = window(model, work, RESID, 0)
        for t in range(count):
            piece[t] = z[edges[k] + t]
        advance(model, to_coef(model, thetas[k]), work, np.bool_(True))
        for t in range(count):
            resid[edges[k] + t] = piece[t]
    return resid


@exact
def simulate_ahead(model: Model, theta: Array, resid: Array, start: float, z: Array) -> Array:
    """Variances of the steps after `resid`, for each row of the innovations `z` (paths, horizon).

    The returns along a path are its row of `z` times the root of its variances.
    """
    coef, ahead = to_coef(model, theta), np.empty(z.shape)
    work = _continuation(model, theta, resid, start, z.shape[1])
    draws = window(model, work, RESID, 0)
    for path in range(z.shape[0]):
        for t in range(draws.size):
            draws[t] = z[path, t]
        advance(model, coef, work, np.bool_(True))
        values = variances(model, work)
        for t in range(draws.size):
            ahead[path, t] = values[t]
    return ahead


@exact
def expected_ahead(model: Model, theta: Array, resid: Array, start: float, horizon: int) -> Array:
    """Expected variances of the steps after `resid`, for GARCH and AGARCH under a symmetric law."""
    coef, work = to_coef(model, theta), _continuation(model, theta, resid, start, horizon)
    # The recursion is linear, and a future shock has the mean that Z = 1 gives without a tilt.
    if model.kind == AGARCH:
        coef[model.p + 1] = 0.0
    window(model, work, RESID, 0).fill(1.0)
    advance(model, coef, work, np.bool_(True))
    return variances(model, work)[:-1]


@exact
def _continuation(model: Model, theta: Array, resid: Array, start: float, horizon: int) -> Array:
    """A workspace whose past is the end of `resid`."""
    return _after(model, run(model, theta, resid, start, np.bool_(False)), resid.size, horizon)


@exact
def _after(model: Model, seen: Array, count: int, horizon: int) -> Array:
    """A workspace whose past is the end of `seen`, which holds `count` steps."""
    work = workspace(model, horizon, PRECISION + 1)
    for t in range(lags(model)):
        for row in range(PRECISION):
            work[row, t] = seen[row, count + t]
    return work


@exact
def growth_rate(model: Model, theta: Array, z: Array) -> float:
    """The top Lyapunov exponent of GARCH or AGARCH along the innovations `z`.

    Without ω the recursion is a product of random matrices, whose growth this measures.
    """
    coef, work, past = to_coef(model, theta), workspace(model, 1, PRECISION + 1), lags(model)
    coef[0], total = 0.0, 0.0
    set_past(model, coef, work, 1.0)
    for t in range(-1, z.size):
        work[RESID, past] = z[t]
        advance(model, coef, work, np.bool_(True))
        size = 0.0
        for k in range(2, past + 2):
            size += work[STATE, k]
        if size == 0:
            return -math.inf
        total += math.log(size) if t >= 0 else 0.0
        for k in range(past):
            work[SHOCK, k], work[STATE, k] = work[SHOCK, k + 1] / size, work[STATE, k + 1] / size
    return total / z.size
