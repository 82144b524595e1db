"""The likelihood of a GARCH process with one period of other parameters, its window summed out.

Each set of parameters has its own filter over the whole past. The model's one recursion switches
between the sets, and so differs from the filter in force by the gap at the last switch, which then
shrinks by β at each step. Leaving that gap out gives the parallel filters of the sup test.
"""

import math

import numpy as np

from frequentist.core.numerics.elementary import dot
from frequentist.core.numerics.jit import exact, vectorised
from frequentist.core.types import Array
from frequentist.distributions.squares import summed_loss

_START_RETURNS = 20
# A gap that has shrunk by this factor, and a window with this chance, no longer count.
_FORGOTTEN, _UNLIKELY = 1e-7, 1e-8
# Rows for one set of parameters. The three slopes are those of the variance in ω, α and β.
_VARIANCE, _SLOPES, _POWER, _LOSSES, _ADJOINT = 0, 1, 4, 5, 6


@exact
def start_variance(x: Array) -> float:
    """From the first returns alone: an explosive period would swamp the whole sample's mean."""
    first = x[:_START_RETURNS]
    return dot(first, first) / first.size


@exact
def _filter(theta: Array, squares: Array, start: float, rows: Array) -> None:
    """Column t + 1 is for time t, and column 0 for the time before the sample."""
    omega, alpha, beta, square = theta[0], theta[1], theta[2], start
    rows[_VARIANCE, 0], rows[_POWER, 0] = start, 1.0
    for t in range(squares.size):
        for k, own in enumerate((1.0, square, rows[_VARIANCE, t])):
            rows[_SLOPES + k, t + 1] = own + beta * rows[_SLOPES + k, t]
        rows[_VARIANCE, t + 1] = omega + alpha * square + beta * rows[_VARIANCE, t]
        rows[_POWER, t + 1] = beta * rows[_POWER, t] * (rows[_POWER, t] > _FORGOTTEN)
        square = squares[t]


@vectorised
def _stretch(
    rows: Array,
    gap: float,
    since: int,
    first: int,
    stop: int,
    df: float,
    squares: Array,
    room: Array,
) -> tuple[float, float]:
    """The loss of times first … stop − 1 and its slope in `df`, after a gap at column `since`.

    The slopes in the variances are left in `room[1]`.
    """
    base, powers = rows[_VARIANCE, first + 1 : stop + 1], rows[_POWER, first + 1 - since :]
    variance = room[0, : base.size]
    for i in range(base.size):
        variance[i] = base[i] + gap * powers[i]
    return summed_loss(variance, squares[first:stop], df, room[1])


@vectorised
def _pass_back(
    rows: Array, weight: float, since: int, first: int, stop: int, room: Array
) -> tuple[float, float]:
    """Credit the slopes in `room[1]` to the filter. Return those in the gap, and in log β."""
    adjoint, powers = rows[_ADJOINT, first + 1 : stop + 1], rows[_POWER, first + 1 - since :]
    scores, by_gap, by_rate = room[1], 0.0, 0.0
    for i in range(adjoint.size):
        adjoint[i] += weight * scores[i]
        by_gap += scores[i] * powers[i]
        by_rate += scores[i] * powers[i] * np.int32(first + 1 - since + i)
    return weight * by_gap, weight * by_rate


@exact
def summed_out(
    thetas: Array, df: float, x: Array, windows: Array, switching: bool
) -> tuple[float, Array, float, Array]:
    """The log of the mean likelihood over the windows, its slopes, and each window's chance.

    Parameters
    ----------
    thetas : ndarray of shape (2, 3)
        ω, α and β outside the period, and inside.
    df : float
        Infinite for the normal law.
    windows : ndarray of shape (m, 2)
        The first position of each and that after its last, in ascending order.
    switching : bool
        Whether the likelihood is the exact one.
    """
    n, count, squares = x.size, len(windows), x * x
    both, room, values = np.zeros((2, 7, n + 1)), np.empty((2, n)), np.empty(count)
    for side in range(2):
        _filter(thetas[side], squares, start_variance(x), both[side])
    outside, inside, reach = both[0], both[1], 0
    while switching and reach < n and outside[_POWER, reach + 1] > 0:
        reach += 1
    # The stretches that windows share are summed once, between neighbouring ends.
    ends, gaps = np.zeros(n + 1, np.bool_), np.empty((count, 2))
    for k in range(count):
        ends[windows[k, 0]] = ends[windows[k, 1]] = True
        ends[min(windows[k, 1] + reach, n)] = True
    ends[n], sums, last = True, outside[_LOSSES], 0
    for t in range(1, n + 1):
        if ends[t]:
            sums[t] = sums[last] + _stretch(outside, 0.0, last, last, t, df, squares, room)[0]
            last = t
    within = 0.0
    for k in range(count):
        first, stop = windows[k]
        fresh, after = k == 0 or windows[k - 1, 0] != first, min(stop + reach, n)
        gaps[k, 0] = switching * (outside[_VARIANCE, first] - inside[_VARIANCE, first])
        leaving = inside[_VARIANCE, stop] + gaps[k, 0] * inside[_POWER, stop - first]
        gaps[k, 1] = switching * (leaving - outside[_VARIANCE, stop])
        since = first if fresh else windows[k - 1, 1]
        added = _stretch(inside, gaps[k, 0], first, since, stop, df, squares, room)[0]
        within = added if fresh else within + added
        tail = _stretch(outside, gaps[k, 1], stop, stop, after, df, squares, room)[0]
        values[k] = -(sums[first] + within + tail + sums[n] - sums[after])
    total, gradient, by_df = _normalise(values), np.zeros((2, 3)), 0.0
    if not math.isfinite(total):
        return -math.inf, gradient, 0.0, values
    plain, later = np.zeros(n + 1), 0.0
    for k in range(count - 1, -1, -1):
        first, stop = windows[k]
        after, chance = min(stop + reach, n), values[k]
        plain[first], plain[after] = plain[first] - chance, plain[after] + chance
        later = chance + (later if k + 1 < count and windows[k + 1, 0] == first else 0.0)
        by_entry = 0.0
        if chance > _UNLIKELY and switching:
            by_df += chance * _stretch(outside, gaps[k, 1], stop, stop, after, df, squares, room)[1]
            by_exit, by_rate = _pass_back(outside, chance, stop, stop, after, room)
            gradient[0, 2] += gaps[k, 1] * by_rate / thetas[0, 2]
            inside[_ADJOINT, stop] += by_exit
            outside[_ADJOINT, stop] -= by_exit
            by_entry = by_exit * inside[_POWER, stop - first]
            gradient[1, 2] += gaps[k, 0] * by_entry * (stop - first) / thetas[1, 2]
        if later > _UNLIKELY:
            since = first if k == 0 or windows[k - 1, 0] != first else windows[k - 1, 1]
            by_df += later * _stretch(inside, gaps[k, 0], first, since, stop, df, squares, room)[1]
            by_gap, by_rate = _pass_back(inside, later, first, since, stop, room)
            gradient[1, 2] += gaps[k, 0] * by_rate / thetas[1, 2]
            outside[_ADJOINT, first] += switching * (by_entry + by_gap)
            inside[_ADJOINT, first] -= switching * (by_entry + by_gap)
    weight, last = 1 + plain[0], 0
    for t in range(1, n + 1):
        if ends[t]:
            by_df += weight * _stretch(outside, 0.0, last, last, t, df, squares, room)[1]
            _pass_back(outside, weight, last, last, t, room)
            weight, last = weight + plain[t], t
    for side in range(2):
        for k in range(3):
            own = dot(both[side, _ADJOINT], both[side, _SLOPES + k])
            gradient[side, k] = -gradient[side, k] - own
    return total, gradient, -by_df, values


@exact
def _normalise(values: Array) -> float:
    """Turn log-likelihoods into probabilities, in place, and return the log of their mean."""
    peak, total = -math.inf, 0.0
    for value in values:
        peak = max(peak, value)
    for k in range(values.size):
        values[k] = math.exp(values[k] - peak)
        total += values[k]
    for k in range(values.size):
        values[k] /= total
    return peak + math.log(total / values.size)
