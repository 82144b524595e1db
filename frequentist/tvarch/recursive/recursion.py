"""The ANRE recursion, in scaled units: the one copy that batch, online and tuning all run."""

import math
from typing import NamedTuple

import numpy as np

from frequentist.core.numerics.jit import exact, exact_inline
from frequentist.core.types import Array

# Positions in `State.scalars`.
SEEN, LEVEL, ERROR_SUM, VARIANCE_SUM, SETTLED = range(5)

# For forecasts a0 is kept above this share of the recent variance.
FLOOR_SHARE = 0.1
# The start-up ends when no more than this share of the start's error can be left.
STARTUP_SHARE = 0.1
# Kurtosis needs far more data than the coefficients do, so it is forgotten more slowly.
_KURTOSIS_RATE = 1 / 40
_PRIOR_TERMS = 20.0
_SMALLEST_LEVEL = 1e-12


class State(NamedTuple):
    """All that the recursion remembers. It has one track per step: λ, and wλ if corrected."""

    estimates: Array  # (tracks, p + 1)
    covariance: Array  # (tracks, tracks, p + 1, p + 1), filled for first track ≤ second
    start_share: Array  # (p + 1, p + 1): what the slowest track keeps of the start's error
    design: Array  # (p + 1, p + 1): a running estimate of F
    regressors: Array  # (p + 1,)
    scalars: Array


class Rule(NamedTuple):
    """How the recursion steps. It runs on x / `scale`."""

    scale: float
    step: float  # or the gain of a decreasing step
    decreasing: bool
    w: float
    running: float  # the running scale, in recent standard deviations; zero for none
    largest_surprise: float  # a square counts for at most this multiple of its forecast


class Paths(NamedTuple):
    """What the recursion reports, a row per return. An output with no rows is not computed."""

    params: Array
    std_err: Array
    drift: Array
    variance: Array  # made before the row's return was seen
    floor: Array
    startup: Array


def initial_state(start: Array, tracks: int, level: float) -> State:
    """The state before any return, for returns of about the variance `level`."""
    size = start.size
    prior_sd = np.full(size, 0.25 / max(size - 1, 1) ** 0.5)
    prior_sd[0] = 0.5 * level
    lags = np.full(size, level)
    lags[0] = 1.0
    return State(
        estimates=np.tile(start, (tracks, 1)),
        covariance=np.tile(np.diag(prior_sd**2), (tracks, tracks, 1, 1)),
        start_share=np.eye(size),
        design=np.zeros((size, size)),
        regressors=lags,
        scalars=np.array([0, math.sqrt(level), 2 * _PRIOR_TERMS, _PRIOR_TERMS, 0]),
    )


@exact
def advance(x: Array, rule: Rule, state: State, out: Paths) -> None:
    """Absorb the returns `x` into `state`, and write a row of `out`, in x's units, for each."""
    tracks, size = state.estimates.shape
    if tracks == 1 and size == 2:  # as constants, these let the compiler unroll the default case
        _advance(1, 2, x, rule, 0.0, state, out)
    else:
        _advance(tracks, size, x, rule, rule.w, state, out)


@exact_inline
def _advance(
    tracks: int, size: int, x: Array, rule: Rule, w: float, state: State, out: Paths
) -> None:
    scale, step, decreasing, _, running, largest_surprise = rule
    estimates, covariance, start_share, design, lags, scalars = state
    params, std_err, drift, variances, floors, startup = out
    unit, seen, level = scale * scale, scalars[SEEN], scalars[LEVEL]
    error_sum, variance_sum = scalars[ERROR_SUM], scalars[VARIANCE_SUM]
    settled, last = scalars[SETTLED] > 0, tracks - 1
    speeds, shares = (1.0, w), (1 / (1 - w), -w / (1 - w))
    left, right, along = np.empty(size), np.empty(size), np.empty(size)
    for t in range(x.size):
        scaled = x[t] / scale
        square = scaled * scaled
        seen += 1
        rate = min(step / seen, 1.0) if decreasing else step
        variance = projected_variance(size, estimates, w, lags, level)
        variances[t] = variance * unit
        if seen >= size:
            norm = 0.0
            for j in range(size):
                norm += lags[j]
            # A running scale gives the steps that the returns over that scale would have.
            inverse = 1 / (running * level) ** 2 if running else 1.0
            for j in range(size):
                along[j] = lags[j] * inverse * inverse if j else 1.0
            gain = rate / (1 + (norm - 1) * inverse) ** 2 if running else rate / (norm * norm)
            target = min(square, largest_surprise * max(variance, level * level))
            for track in range(tracks):
                error = target
                for j in range(size):
                    error -= estimates[track, j] * lags[j]
                for j in range(size):
                    estimates[track, j] += speeds[track] * gain * error * along[j]
            if std_err.shape[0]:
                # μ₄ as a ratio of sums, which a forecast near zero cannot blow up.
                weight, keep = 1 / (level * level + norm - 1) ** 2, 1 - rate * _KURTOSIS_RATE
                error_sum = keep * error_sum + weight * (target - variance) ** 2
                variance_sum = keep * variance_sum + weight * variance * variance
                noise = error_sum / variance_sum * variance * variance
                for one in range(tracks):
                    for two in range(one, tracks):
                        # P ← (I − g₁Rᵀ) P (I − g₂Rᵀ)ᵀ + μ₄σ⁴ g₁g₂ᵀ, whose fixed point is λΣ.
                        spread = noise
                        for i in range(size):
                            by_row = by_column = 0.0
                            for j in range(size):
                                by_row += covariance[one, two, i, j] * lags[j]
                                by_column += covariance[one, two, j, i] * lags[j]
                            right[i], left[i] = by_row, by_column
                            spread += by_row * lags[i]
                        for i in range(size):
                            first = speeds[one] * gain * along[i]
                            for j in range(size):
                                second = speeds[two] * gain * along[j]
                                covariance[one, two, i, j] += (
                                    first * (spread * second - left[j]) - right[i] * second
                                )
            if not settled:
                settled = _forget_start(start_share, lags, along, speeds[last] * gain)
            if tracks == 2:
                memory = max(w * rate, 1 / (seen - size + 1))
                for i in range(size):
                    for j in range(size):
                        design[i, j] += memory * (along[i] * lags[j] * gain / rate - design[i, j])
        # The mean absolute return, scaled to a normal sd, shrugs off single outliers.
        level += max(rate / 4, 1 / (seen + 1)) * (math.sqrt(math.pi / 2) * abs(scaled) - level)
        level = max(level, _SMALLEST_LEVEL)
        for j in range(size - 1, 0, -1):
            lags[j] = lags[j - 1] if j > 1 else square
        floors[t], startup[t] = FLOOR_SHARE * level * level * unit, not settled
        for j in range(size):
            factor = unit if j == 0 else 1.0
            params[t, j] = factor * (estimates[0, j] - w * estimates[last, j]) * shares[0]
            if std_err.shape[0]:
                spread = (
                    shares[0] ** 2 * covariance[0, 0, j, j]
                    + 2 * shares[0] * shares[1] * covariance[0, last, j, j]
                    + shares[1] ** 2 * covariance[last, last, j, j]
                )
                std_err[t, j] = factor * math.sqrt(abs(spread))
            if drift.shape[0]:
                gap = 0.0
                for i in range(size):
                    gap += design[j, i] * (estimates[0, i] - estimates[last, i])
                drift[t, j] = -factor * rate * shares[1] * gap
    scalars[SEEN], scalars[LEVEL], scalars[SETTLED] = seen, level, settled
    scalars[ERROR_SUM], scalars[VARIANCE_SUM] = error_sum, variance_sum


@exact_inline
def projected_variance(size: int, estimates: Array, w: float, lags: Array, level: float) -> float:
    """The next variance, from the estimate moved into the parameter space."""
    variance = 0.0
    for j in range(size):
        raw = (estimates[0, j] - w * estimates[-1, j]) * (1 / (1 - w))
        variance += max(raw, FLOOR_SHARE * level * level if j == 0 else 0.0) * lags[j]
    return variance


@exact_inline
def _forget_start(start_share: Array, lags: Array, along: Array, gain: float) -> bool:
    total = 0.0
    for j in range(lags.size):
        seen = 0.0
        for i in range(lags.size):
            seen += lags[i] * start_share[i, j]
        for i in range(lags.size):
            start_share[i, j] -= gain * along[i] * seen
            total += start_share[i, j] ** 2
    return total <= STARTUP_SHARE**2
