"""The loss −log f(e/σ) + log σ of one return, for normal and Student-t laws of variance one.

The law is given by `tail` = 1/ν, which is 0 for the normal. With u = e²/σ², the loss is
constant + ½ log σ² + (ν + 1)/2 · log(1 + u/(ν − 2)).
"""

import math

from frequentist.core.compiled import exact, inlined, log, vectorised
from frequentist.core.types import Array
from frequentist.parametric.kernels.model import (
    BEND,
    EGARCH,
    PRECISION,
    RESID,
    SCRATCH,
    SLOPE,
    SPARE,
    STATE,
    Model,
    window,
)

HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


@vectorised
def losses(model: Model, tail: float, work: Array) -> float:
    """Write each return's loss to SCRATCH, and return their sum."""
    resid, precision = window(model, work, RESID, 0), window(model, work, PRECISION, 0)
    states, loss = window(model, work, STATE, 0), window(model, work, SCRATCH, 0)
    if model.kind == EGARCH:
        for t in range(loss.size):
            loss[t] = 0.5 * states[t]
    else:
        for t in range(loss.size):
            loss[t] = 0.5 * log(states[t])
    total = 0.0
    if tail == 0:
        for t in range(loss.size):
            loss[t] += HALF_LOG_2PI + 0.5 * resid[t] * resid[t] * precision[t]
            total += loss[t]
        return total
    nu = 1 / tail
    constant = math.lgamma(nu / 2) - math.lgamma((nu + 1) / 2) + 0.5 * math.log(math.pi * (nu - 2))
    shrink = 1 / (nu - 2)
    for t in range(loss.size):
        ratio = shrink * resid[t] * resid[t] * precision[t]
        # The fast logarithm turns NaN and inf into numbers; 0·ratio keeps them visible.
        loss[t] += constant + 0.5 * (nu + 1) * log(1 + ratio) + 0.0 * ratio
        total += loss[t]
    return total


@inlined
def _weights(tail: float, u: float) -> tuple[float, float]:
    """(ν + 1)/(ν − 2 + u) and (ν − 2)/(ν − 2 + u), which are both 1 for the normal."""
    inverse = 1 / (1 + tail * (u - 2))
    return (1 + tail) * inverse, (1 - 2 * tail) * inverse


@vectorised
def state_terms(model: Model, tail: float, work: Array) -> None:
    """Write the loss's first two derivatives in the state to SLOPE and BEND."""
    resid, precision = window(model, work, RESID, 0), window(model, work, PRECISION, 0)
    slope, bend = window(model, work, SLOPE, 0), window(model, work, BEND, 0)
    logarithmic = model.kind == EGARCH
    for t in range(resid.size):
        u = resid[t] * resid[t] * precision[t]
        weight, damping = _weights(tail, u)
        first, second = 0.5 * (1 - weight * u), 0.5 * weight * u * damping
        slope[t] = first if logarithmic else first * precision[t]
        bend[t] = second if logarithmic else (second - first) * precision[t] * precision[t]


@vectorised
def mean_terms(model: Model, tail: float, work: Array) -> tuple[float, float]:
    """Write ∂loss/∂μ to SCRATCH and its derivative in the state to SPARE, at fixed states.

    Returns the sums of ∂²loss/∂μ² and ∂²loss/∂μ∂tail.
    """
    resid, precision = window(model, work, RESID, 0), window(model, work, PRECISION, 0)
    slope, mixed = window(model, work, SCRATCH, 0), window(model, work, SPARE, 0)
    logarithmic = model.kind == EGARCH
    twice = crossed = 0.0
    for t in range(resid.size):
        e, inverse = resid[t], precision[t]
        u = e * e * inverse
        weight, damping = _weights(tail, u)
        slope[t] = -weight * e * inverse
        mixed[t] = weight * e * inverse * damping * (1.0 if logarithmic else inverse)
        twice += weight * inverse * (2 * damping - 1)
        crossed += (u - 3) * weight * weight * e * inverse
    return twice, crossed / (1 + tail) ** 2


@vectorised
def tail_terms(model: Model, tail: float, work: Array) -> float:
    """Write ∂loss/∂tail to SCRATCH and its derivative in the state to SPARE.

    Returns the sum of ∂²loss/∂tail².
    """
    resid, precision = window(model, work, RESID, 0), window(model, work, PRECISION, 0)
    slope, mixed = window(model, work, SCRATCH, 0), window(model, work, SPARE, 0)
    logarithmic = model.kind == EGARCH
    nu = 1 / tail
    shrink = 1 / (nu - 2)
    first, second = _constant_slopes(nu)
    twice = 0.0
    for t in range(resid.size):
        inverse = precision[t]
        u = resid[t] * resid[t] * inverse
        near = 1 / (nu - 2 + u)
        share, by_state = u * near, -0.5 * u * (u - 3) * near * near
        by_nu = first + 0.5 * log(1 + u * shrink) - 0.5 * (nu + 1) * share * shrink
        slope[t] = -nu * nu * by_nu
        mixed[t] = -nu * nu * by_state * (1.0 if logarithmic else inverse)
        twice += nu * (second + shrink * (1.5 * share * shrink + by_state)) + 2 * by_nu
    return twice * nu * nu * nu


@exact
def expected_terms(tail: float) -> tuple[float, float, float, float]:
    """The information of a return about: log σ²; μ/σ; log σ² with the tail; the tail."""
    scale, location = 0.5 / (1 + 3 * tail), (1 + tail) / ((1 + 3 * tail) * (1 - 2 * tail))
    if tail == 0:
        return scale, location, 0.0, 1.0
    nu = 1 / tail
    crossed = 3 / ((nu - 2) * (nu + 1) * (nu + 3))
    twice = _constant_slopes(nu)[1] + (1.5 / ((nu + 1) * (nu - 2)) + crossed) / (nu - 2)
    return scale, location, -nu * nu * crossed, nu * nu * nu * nu * twice


@exact
def _constant_slopes(nu: float) -> tuple[float, float]:
    """The first two derivatives in ν of the t density's constant."""
    low, high = _polygammas(nu / 2), _polygammas((nu + 1) / 2)
    shrink = 1 / (nu - 2)
    return 0.5 * (low[0] - high[0] + shrink), 0.25 * (low[1] - high[1]) - 0.5 * shrink * shrink


@exact
def _polygammas(x: float) -> tuple[float, float]:
    """Digamma and trigamma. SciPy's cannot be called from cached compiled code."""
    first = second = 0.0
    while x < 16:
        first, second, x = first - 1 / x, second + 1 / (x * x), x + 1
    s = 1 / (x * x)
    first += math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))
    second += 0.5 * s + (1 + s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s / 30)))) / x
    return first, second
