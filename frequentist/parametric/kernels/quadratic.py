"""GARCH and AGARCH: σ²ₜ = ω + Σ aᵢ shockₜ₋ᵢ + Σ βⱼ σ²ₜ₋ⱼ, with shock = e² − tilt·e|e|.

Before the sample, the variance and the shock both equal `start`.
"""

import math

from frequentist.core.compiled import dot, exact, inlined, vectorised
from frequentist.core.types import Array
from frequentist.parametric.kernels.model import (
    ADJOINT,
    AGARCH,
    CARRY,
    PRECISION,
    RESID,
    SCRATCH,
    SHOCK,
    SPARE,
    STATE,
    TANGENT,
    Model,
    add_pair,
    lags,
    window,
)


@inlined
def _tilt(model: Model, coef: Array) -> float:
    return coef[model.p + 1] if model.kind == AGARCH else 0.0


@exact
def advance(model: Model, coef: Array, work: Array, generate: bool) -> None:
    """Run the recursion on from the past in `work`. With `generate`, RESID comes in as Z."""
    p, q, past = model.p, model.q, lags(model)
    resid, shocks, states = work[RESID], work[SHOCK], work[STATE]
    omega, alpha, tilt = coef[0], coef[1], _tilt(model, coef)
    beta = coef[coef.size - q] if q else 0.0
    shock, state = shocks[past - 1], states[past - 1]
    resid[-1] = 0.0
    # Views that start at time 0 spare the loop its checks for negative positions.
    now_resid, now_shock, now_state = resid[past:], shocks[past:], states[past:]
    for t in range(now_state.size):
        level = omega + alpha * shock
        if past > 1:
            for i in range(1, p):
                level += coef[1 + i] * shocks[past + t - 1 - i]
            for j in range(1, q):
                level += coef[coef.size - q + j] * states[past + t - 1 - j]
        now_state[t] = state = level + beta * state
        if generate:
            now_resid[t] *= math.sqrt(state)
        now_shock[t] = shock = now_resid[t] * (now_resid[t] - tilt * abs(now_resid[t]))
    precision = work[PRECISION]
    for t in range(states.size):
        precision[t] = 1 / states[t]


@vectorised
def sources(model: Model, coef: Array, work: Array, start_slope: float) -> None:
    """Write each step's own derivatives to the TANGENT rows; `start_slope` is ∂start/∂μ."""
    p, q, past, tilt = model.p, model.q, lags(model), _tilt(model, coef)
    work[CARRY].fill(coef[coef.size - q] if q else 0.0)
    work[TANGENT + 1].fill(1.0)
    for k in range(1, coef.size):
        is_beta = k >= coef.size - q
        if is_beta or k <= p:
            lag = k + 1 + q - coef.size if is_beta else k
            lagged = window(model, work, STATE if is_beta else SHOCK, lag)
            row = work[TANGENT + 1 + k, past:]
            for t in range(lagged.size):
                row[t] = lagged[t]
    if model.kind == AGARCH:
        _shock_by_tilt(model, work)
        _spread(model, coef, work, TANGENT + 2 + p)
    if model.mean:
        _shock_by_mean(model, work, tilt, start_slope)
        _spread(model, coef, work, TANGENT)
    for t in range(past):
        for k in range(1 + coef.size):
            work[TANGENT + k, t] = 0.0 if k else start_slope


@vectorised
def resid_gradient(model: Model, coef: Array, work: Array, gradient: Array) -> float:
    """Add what the residuals do through later states, and return ∂loss/∂start."""
    by_start, tilt = _gather(model, coef, work), _tilt(model, coef)
    resid, pull = window(model, work, RESID, 0), window(model, work, SPARE, 0)
    for t in range(resid.size):
        gradient[t] += 2 * pull[t] * (resid[t] - tilt * abs(resid[t]))
    return by_start


@vectorised
def curvature(model: Model, coef: Array, work: Array, start_slope: float, hessian: Array) -> None:
    """Add Σ SLOPE·∂²state, which is Σ ADJOINT·(each step's own second derivatives)."""
    p, q, tilt = model.p, model.q, _tilt(model, coef)
    adjoint = window(model, work, ADJOINT, 0)
    for j in range(1, q + 1):
        for k in range(0 if model.mean else 1, coef.size + 1):
            lagged = window(model, work, TANGENT + k, j)
            add_pair(hessian, coef.size - q + j, k, dot(adjoint, lagged))
    if model.kind == AGARCH:
        _shock_by_tilt(model, work)
        for i in range(1, p + 1):
            add_pair(hessian, 1 + i, 2 + p, dot(adjoint, window(model, work, SCRATCH, i)))
    if model.mean:
        _shock_by_mean(model, work, tilt, start_slope)
        for i in range(1, p + 1):
            add_pair(hessian, 1 + i, 0, dot(adjoint, window(model, work, SCRATCH, i)))
        twice, crossed = _gather(model, coef, work), 0.0
        resid, pull = window(model, work, RESID, 0), window(model, work, SPARE, 0)
        for t in range(resid.size):
            twice += pull[t] * (1 - math.copysign(1.0, resid[t]) * tilt)
            crossed += pull[t] * abs(resid[t])
        hessian[0, 0] += 2 * twice
        if model.kind == AGARCH:
            add_pair(hessian, 0, 2 + p, 2 * crossed)


@vectorised
def _shock_by_tilt(model: Model, work: Array) -> None:
    """∂shock/∂tilt, to SCRATCH."""
    resid, slope = work[RESID], work[SCRATCH]
    for t in range(resid.size):
        slope[t] = -resid[t] * abs(resid[t]) if t >= lags(model) else 0.0


@vectorised
def _shock_by_mean(model: Model, work: Array, tilt: float, start_slope: float) -> None:
    """∂shock/∂μ, to SCRATCH."""
    resid, slope = work[RESID], work[SCRATCH]
    for t in range(resid.size):
        slope[t] = 2 * (tilt * abs(resid[t]) - resid[t]) if t >= lags(model) else start_slope


@vectorised
def _spread(model: Model, coef: Array, work: Array, row: int) -> None:
    """Σ aᵢ SCRATCH[t − i], to a row."""
    total = window(model, work, row, 0)
    total.fill(0.0)
    for i in range(1, model.p + 1):
        lagged, weight = window(model, work, SCRATCH, i), coef[i]
        for t in range(total.size):
            total[t] += weight * lagged[t]


@vectorised
def _gather(model: Model, coef: Array, work: Array) -> float:
    """Write ∂loss/∂shock to SPARE, and return ∂loss/∂start."""
    adjoint = window(model, work, ADJOINT, 0)
    work[SPARE].fill(0.0)
    for i in range(1, model.p + 1):
        pull, weight = window(model, work, SPARE, i), coef[i]
        for t in range(adjoint.size):
            pull[t] += weight * adjoint[t]
    by_start = 0.0
    for t in range(lags(model)):
        by_start += work[SPARE, t]
        for j in range(t, model.q if t < adjoint.size else 0):
            by_start += coef[coef.size - model.q + j] * adjoint[t]
    return by_start
