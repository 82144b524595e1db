"""What each window gains from a shift in ω alone, and from one along the contrast as well.

The variances are taken as linear in both shifts, which is exact for ω and α. No recursion then has
to run again, so all windows together cost about as much as one ordinary fit.
"""

import math

import numpy as np

from frequentist.core.numerics import compiled_newton as newton
from frequentist.core.numerics.jit import vectorised
from frequentist.core.types import Array
from frequentist.distributions.squares import summed_loss

# A search ends once its step has a smaller decrement, and is credited with half of that.
_TOLERANCE = 0.4


@vectorised
def window_gains(
    variance: Array, squares: Array, slopes: Array, df: float, windows: Array, free: int
) -> tuple[Array, Array]:
    """Each window's gain in log-likelihood, and its shift along the second row of `slopes`.

    The shifts along the first `free` rows, one or two, are fitted by Fisher scoring. A window that
    extends the one before it begins at that one's shifts.
    """
    gains, shifts = np.empty(len(windows)), np.empty(len(windows))
    moved, dloss, spread = np.empty(squares.size), np.empty(squares.size), 2 + 6 / df
    point, trial, gradient, progress = np.empty(2), np.empty(2), np.empty(2), np.empty(3)
    lower, upper, information = np.zeros(2), np.zeros(2), np.empty((1, 2, 2))
    lower[:free], upper[:free], unshifted = -math.inf, math.inf, 0.0
    for k in range(len(windows)):
        first, stop = windows[k, 0], windows[k, 1]
        done = windows[k - 1, 1] if k and windows[k - 1, 0] == first else first
        if done == first:
            unshifted = point[0] = point[1] = 0.0
        unshifted += summed_loss(variance[done:stop], squares[done:stop], df, dloss)[0]
        own, by_level, by_shift = variance[first:stop], slopes[0, first:stop], slopes[1, first:stop]
        # A start that makes a variance negative falls back towards no shift.
        trial[0], trial[1], point[0], point[1] = point[0], point[1], 0.0, 0.0
        newton.begin(progress)
        status = newton.RUNNING
        while status == newton.RUNNING:
            level, shift, negatives = trial[0], trial[1], 0
            for t in range(own.size):
                moved[t] = own[t] + level * by_level[t] + shift * by_shift[t]
                negatives += moved[t] <= 0
            loss = summed_loss(moved[: own.size], squares[first:stop], df, dloss)[0]
            u = v = uu = uv = vv = 0.0
            for t in range(own.size):
                a, b, weight = by_level[t], by_shift[t], 1 / (spread * moved[t] * moved[t])
                u, v = u + dloss[t] * a, v + dloss[t] * b
                uu, uv, vv = uu + weight * a * a, uv + weight * a * b, vv + weight * b * b
            gradient[0], gradient[1], information[0, 0, 1], information[0, 1, 0] = u, v, uv, uv
            information[0, 0, 0], information[0, 1, 1] = uu, vv * (1 + newton.RIDGE)
            loss = math.inf if negatives else loss
            status = newton.advance(
                point, trial, progress, loss, gradient, information, lower, upper, _TOLERANCE, None
            )
        credit = progress[newton.DECREMENT] / 2 if status == newton.CONVERGED else 0.0
        gains[k], shifts[k] = unshifted - progress[newton.LOSS] + credit, point[1]
    return gains, shifts
