"""The empirical invertibility constraint of EGARCH (Wintenberger and Cai, 2011).

It reads mean log max{β, ½(γe + δ|e|) exp(−level/2) − β} < 0, where level = ω/(1 − β) is the
lowest log variance that the filter can reach. The mean falls as the level rises, so the
constraint is a floor under ω, which an optimiser can treat as a plain bound.
"""

import math
from itertools import accumulate

import numpy as np

from frequentist.core.numerics.elementary import log
from frequentist.core.numerics.jit import exact, jit_inline, vectorised
from frequentist.core.types import Array, Vector

# How far below zero a constrained fit keeps `invertibility`.
MARGIN = 1e-4
# The optimiser aims a little lower still, so that a change of unit cannot round across the margin.
AIM = MARGIN + 1e-10


@jit_inline
def _response(up: float, down: float, resid: float) -> float:
    """γe + δ|e|."""
    return up * max(resid, 0.0) - down * min(resid, 0.0)


@exact
def _total(
    beta: float, up: float, down: float, resid: Array, width: float, slopes: Array
) -> tuple[float, float]:
    """Σ log max{β, r − β} with r = γe + δ|e|, and its derivative in log r.

    Each term's derivative goes to `slopes`. Within `width`·β of the corner a parabola replaces
    the maximum; it lies above it, so whatever passes the rounded constraint passes the true one.
    """
    total, slope, flat, band = 0.0, 0.0, resid.size, width * beta
    for t in range(resid.size):
        reach = _response(up, down, resid[t])
        excess, slopes[t] = reach - 2 * beta, 0.0
        if excess > -band:
            share = 1.0 if excess >= band else (excess + band) / (2 * band)
            value = beta + (excess if excess >= band else band * share * share)
            slopes[t] = share * reach / value
            total, slope, flat = total + math.log(value), slope + slopes[t], flat - 1
    return total + (flat * math.log(beta) if flat else 0.0), slope


def mean_log(coef: Vector, shift: float, resid: Array, slopes: Array) -> float:
    """`invertibility` inside the cone, from the search's coefficients with `shift` added to ω."""
    omega, beta, up, down = coef
    gain = 0.5 * math.exp(min(-0.5 * (omega + shift) / (1 - beta), 600.0))
    return _total(beta, gain * up, gain * down, resid, 0.0, slopes)[0] / resid.size


@exact
def invertibility_gradient(theta: Array, resid: Array) -> tuple[float, Array, Array]:
    """`invertibility`, then its gradients in `theta` and in `resid` (zero where it is infinite)."""
    omega, beta, gamma, delta = theta[0], theta[1], theta[2], theta[3]
    by_theta, by_resid, n = np.zeros(4), np.zeros(resid.size), resid.size
    if not (0 <= beta < 1 and delta >= abs(gamma)):
        return math.inf, by_theta, by_resid
    level, up, down = omega / (1 - beta), delta + gamma, delta - gamma
    gain = 0.5 * math.exp(min(-0.5 * level, 600.0))
    total, slope = _total(beta, gain * up, gain * down, resid, 0.0, by_resid)
    if not math.isfinite(total):
        return total, by_theta, np.zeros(n)
    for t in range(n):
        if by_resid[t] > 0:
            by_size = by_resid[t] / (n * (up if resid[t] > 0 else down))
            by_theta[2] += by_size if resid[t] > 0 else -by_size
            by_theta[3] += by_size
            by_resid[t] /= n * resid[t]
    by_theta[0] = -0.5 * slope / (n * (1 - beta))
    by_theta[1] = (1 - slope / n) / beta + by_theta[0] * level
    return total / n, by_theta, by_resid


@exact
def invertibility(theta: Array, resid: Array) -> float:
    """The constraint's mean at `theta` = (ω, β, γ, δ); negative for an invertible filter.

    It is +inf outside the cone 0 ≤ β < 1, δ ≥ |γ|, where the bound behind it does not hold.
    """
    return invertibility_gradient(theta, resid)[0]


@exact
def largest_delta(omega: float, beta: float, ratio: float, resid: Array, margin: float) -> float:
    """The δ at which `invertibility` reaches −margin, with γ = ratio·δ and |ratio| ≤ 1.

    Every smaller δ passes too. It needs 0 < β < exp(−margin), and is 0 for a larger β. Its
    derivatives follow from `invertibility_gradient` by the implicit function theorem.
    """
    slopes = np.empty(resid.size)
    level = lowest_level(beta, 1 + ratio, 1 - ratio, resid, margin, 0.0, math.nan, slopes)
    return math.exp(0.5 * (omega / (1 - beta) - level))


@exact
def lowest_level(
    beta: float,
    up: float,
    down: float,
    resid: Array,
    margin: float,
    width: float,
    guess: float,
    slopes: Array,
) -> float:
    """The level at which the rounded constraint reaches −margin, by bracketed Newton steps."""
    peak = 0.0
    for t in range(resid.size):
        peak = max(peak, _response(up, down, resid[t]))
    if peak == 0 or math.log(beta) >= -margin:
        return -math.inf if peak == 0 else math.inf
    # At `high` and above, every term is log β.
    low, high = -math.inf, 2 * math.log(peak / (2 * beta * (2 - width)))
    level = guess if high - 60 < guess < high else high - 1
    for _ in range(100):
        gain = 0.5 * math.exp(-0.5 * level)
        total, slope = _total(beta, gain * up, gain * down, resid, width, slopes)
        gap = total + margin * resid.size
        low, high = (level, high) if gap > 0 else (low, level)
        step = max(2 * gap / slope, -2.0) if slope > 0 else -1.0
        if abs(step) < 1e-11 or high - low < 1e-13:
            return level + step if abs(step) < 1e-11 else high
        level = level + step if low < level + step < high else (low + high) / 2
    return level


@vectorised
def contraction(theta: Array, z: Array) -> float:
    """The mean of log|β − ½(γz + δ|z|)|; +inf if the filter that gave `z` has broken down."""
    beta, gamma, delta, total, zeros = theta[1], theta[2], theta[3], 0.0, 0
    for t in range(z.size):
        carry = abs(beta - 0.5 * (gamma * z[t] + delta * abs(z[t])))
        # The fast logarithm turns NaN, inf and zero into ordinary numbers.
        total, zeros = total + log(carry) + 0.0 * carry, zeros + (carry == 0)
    return math.inf if math.isnan(total) else -math.inf if zeros else total / z.size


@exact
def floor_derivatives(
    point: Array,
    level: float,
    resid: Array,
    tangents: Array,
    width: float,
    slopes: Array,
    first: Array,
    second: Array,
) -> None:
    """Write the gradient and add the Hessian of the floor (1 − β)·level, after `lowest_level`.

    The point begins with the mean's coordinates, in which the residuals have these `tangents`.
    Their second derivatives are left out, which can slow the search but does not move its end.
    """
    means, n = tangents.shape[0], resid.size
    at, size, beta = means + 1, means + 4, point[means + 1]
    gain, weight = 0.5 * math.exp(-0.5 * level) / beta, 0.0
    # Each term is log β + f(y), with y = log(r/β) − level/2. `inner` is the gradient of log(r/β),
    # with −1/2 for the level in the place of ω. The level then follows by implicit differentiation.
    inner, sums = np.empty(size), np.zeros((size, size))
    for i in range(size):
        first[i] = 0.0
    for t in range(n):
        if slopes[t] > 0:
            side = at + 1 if resid[t] > 0 else at + 2
            for i in range(means):
                inner[i] = tangents[i, t] / resid[t]
            inner[means], inner[at], inner[at + 1], inner[at + 2] = -0.5, -1 / beta, 0.0, 0.0
            inner[side] = 1 / point[side]
            ratio, curve = gain * point[side] * abs(resid[t]), slopes[t] * (1 - slopes[t])
            if ratio < 2 + width:
                curve += slopes[t] * ratio / (ratio - 2 + width)
            weight += slopes[t] / 2
            for i in range(size):
                first[i] += slopes[t] * inner[i]
                for j in range(size):
                    own = max(i, j) < means or i == j == side
                    sums[i, j] += (curve - slopes[t] * own) * inner[i] * inner[j]
    first[means], first[at] = 0.0, first[at] + n / beta
    sums[at, at] -= first[at] / beta
    for i in range(size):
        first[i] /= weight
    for i in range(size):
        for j in range(size):
            if i != means and j != means:
                value = sums[i, j] + first[i] * sums[means, j] + first[j] * sums[i, means]
                value = (value + first[i] * first[j] * sums[means, means]) * (1 - beta) / weight
                second[i, j] += value - first[j] * (i == at) - first[i] * (j == at)
    for i in range(size):
        first[i] = (1 - beta) * first[i] - level * (i == at)


def moving_logs(coef: Array, resid: Array, log_variance: Array) -> Array:
    """The terms of `contraction` and of `invertibility`, for coefficients that move.

    `coef` has a row for ω, β and the weights of a rise and of a fall, and a column for each of
    the n + 1 log variances. The lowest log variance that the filter can reach then moves too: it
    is that of a filter which sees no news.
    """
    omega, beta, up, down = coef[:, 1:]
    reach = 0.5 * (up * np.maximum(resid, 0) - down * np.minimum(resid, 0))
    first = min(coef[0, 0] / (1 - coef[1, 0]), log_variance[0])
    steps = zip(omega[:-1].tolist(), beta[:-1].tolist(), strict=True)
    floor = np.array(list(accumulate(steps, lambda g, own: own[0] + own[1] * g, initial=first)))
    with np.errstate(all="ignore"):
        actual, most = (
            reach * np.exp(np.minimum(-g / 2, 600)) - beta for g in (log_variance[:-1], floor)
        )
        bound = np.where(np.minimum(up, down) < 0, np.inf, np.maximum(beta, most))
        return np.log([np.abs(actual), bound])
