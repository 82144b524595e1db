"""EGARCH(1,1): gₜ = ω + βgₜ₋₁ + shockₜ₋₁, with g = log σ² and shock = (γe + δ|e|) exp(−g/2).

The coefficients are (ω, β, up, down): a rise counts up = δ + γ times, a fall down = δ − γ times.
The first g is log `start`.
"""

import math

from frequentist.core.compiled import dot, exact, inlined, vectorised
from frequentist.core.types import Array
from frequentist.parametric.kernels.model import (
    ADJOINT,
    BEND,
    CARRY,
    PRECISION,
    RESID,
    SCRATCH,
    SHOCK,
    SPARE,
    STATE,
    TANGENT,
    add_pair,
)


@inlined
def response(up: float, down: float, resid: float) -> float:
    """γe + δ|e|."""
    return up * max(resid, 0.0) - down * min(resid, 0.0)


@exact
def advance(coef: Array, work: Array, generate: bool) -> None:
    """Run the recursion on from the past in `work`. With `generate`, RESID comes in as Z."""
    omega, beta, up, down = coef[0], coef[1], coef[2], coef[3]
    resid, shocks, states = work[RESID, 1:], work[SHOCK, 1:], work[STATE, 1:]
    precision = work[PRECISION, 1:]
    shock, state = work[SHOCK, 0], work[STATE, 0]
    resid[-1] = 0.0
    for t in range(states.size):
        states[t] = state = omega + beta * state + shock
        root = math.exp(-0.5 * state)
        if generate:
            shock = response(up, down, resid[t])
            resid[t] /= root
        else:
            shock = response(up, down, resid[t]) * root
        shocks[t], precision[t] = shock, root * root


@vectorised
def sources(coef: Array, work: Array, first_slope: float) -> None:
    """Write each step's own derivatives to the TANGENT rows; `first_slope` is ∂g₀/∂μ."""
    beta, up, down = coef[1], coef[2], coef[3]
    resid, shocks, states = work[RESID, 1:-1], work[SHOCK, 1:], work[STATE, 1:]
    precision, roots, carry = work[PRECISION, 1:], work[SPARE, 1:], work[CARRY, 2:]
    by_mean, by_beta = work[TANGENT, 2:], work[TANGENT + 2, 2:]
    by_up, by_down = work[TANGENT + 3, 2:], work[TANGENT + 4, 2:]
    work[TANGENT + 1].fill(1.0)
    # Short loops over few arrays are the ones that the compiler vectorises.
    for t in range(resid.size):
        roots[t] = math.sqrt(precision[t])
        by_mean[t] = (-up if resid[t] > 0 else down) * roots[t]
    for t in range(resid.size):
        z = resid[t] * roots[t]
        by_up[t], by_down[t] = max(z, 0.0), max(-z, 0.0)
    for t in range(resid.size):
        carry[t], by_beta[t] = beta - 0.5 * shocks[t], states[t]
    for k in range(5):
        work[TANGENT + k, 0] = work[TANGENT + k, 1] = 0.0
    work[TANGENT, 1], work[CARRY, 1] = first_slope, 0.0


@vectorised
def resid_gradient(work: Array, gradient: Array) -> float:
    """Add what the residuals do through later states, and return ∂loss/∂g₀."""
    adjoint, by_mean = work[ADJOINT, 2:-1], work[TANGENT, 2:]
    for t in range(adjoint.size):
        gradient[t] -= adjoint[t] * by_mean[t]
    return work[ADJOINT, 1]


@vectorised
def curvature(coef: Array, work: Array, mean: bool, first_bend: float, hessian: Array) -> None:
    """Add Σ SLOPE·∂²state, but for its part in ∇g∇gᵀ, which joins BEND.

    `first_bend` is ∂²g₀/∂μ².
    """
    up, down = coef[2], coef[3]
    adjoint, resid, roots = work[ADJOINT, 2:-1], work[RESID, 1:], work[SPARE, 1:]
    bend, shocks, mixed = work[BEND, 1:], work[SHOCK, 1:], work[SCRATCH, 2:-1]
    for t in range(adjoint.size):
        bend[t] += 0.25 * adjoint[t] * shocks[t]
    first = 0 if mean else 1
    for k in range(first, 5):
        add_pair(hessian, 2, k, dot(adjoint, work[TANGENT + k, 1:]))
    # Each source that holds exp(−g/2) has the derivative −source/2 in g.
    for i in range(3, 5):
        sign = 1.0 if i == 3 else -1.0
        for t in range(adjoint.size):
            mixed[t] = adjoint[t] * roots[t] * max(sign * resid[t], 0.0)
        for k in range(first, 5):
            add_pair(hessian, i, k, -0.5 * dot(mixed, work[TANGENT + k, 1:]))
    if mean:
        rises = falls = 0.0
        for t in range(adjoint.size):
            pull = adjoint[t] * roots[t]
            mixed[t] = pull * (-up if resid[t] > 0 else down)
            rises += pull if resid[t] > 0 else 0.0
            falls += 0.0 if resid[t] > 0 else pull
        for k in range(5):
            add_pair(hessian, 0, k, -0.5 * dot(mixed, work[TANGENT + k, 1:]))
        add_pair(hessian, 0, 3, -rises)
        add_pair(hessian, 0, 4, falls)
        hessian[0, 0] += work[ADJOINT, 1] * first_bend
