"""What each window gains from a shift in ω alone, and from one along the contrast as well.

The variances are taken as linear in both shifts, which is exact for ω and α. No recursion then has
to run again, so all windows together cost about as much as one ordinary fit.
"""

import math

import numpy as np

from frequentist.core.numerics.jit import vectorised
from frequentist.core.types import Array
from frequentist.distributions.squares import summed_loss

# A search ends once its step promises less than this, and is credited with that promise.
_TOLERANCE, _MOST_STEPS = 0.2, 40


@vectorised
def window_gains(
    variance: Array, squares: Array, slopes: Array, df: float, windows: Array, free: int
) -> tuple[Array, Array]:
    """Each window's gain in log-likelihood, and its shift along the second row of `slopes`.

    The shifts along the first `free` rows, one or two, are fitted by Fisher scoring. A window that
    extends the one before it begins at that one's shifts.
    """
    gains, shifts = np.empty(len(windows)), np.empty(len(windows))
    trial, dloss, spread = np.empty(squares.size), np.empty(squares.size), 2 + 6 / df
    unshifted = level = shift = 0.0
    for k in range(len(windows)):
        first, stop = windows[k, 0], windows[k, 1]
        done = windows[k - 1, 1] if k and windows[k - 1, 0] == first else first
        if done == first:
            unshifted = level = shift = 0.0
        unshifted += summed_loss(variance[done:stop], squares[done:stop], df, dloss)[0]
        own, by_level, by_shift = variance[first:stop], slopes[0, first:stop], slopes[1, first:stop]
        best, best_level, best_shift = math.inf, 0.0, 0.0
        for _ in range(_MOST_STEPS):
            negatives = 0
            for t in range(own.size):
                trial[t] = own[t] + level * by_level[t] + shift * by_shift[t]
                negatives += trial[t] <= 0
            loss = summed_loss(trial[: own.size], squares[first:stop], df, dloss)[0]
            if negatives or not loss <= best:
                level, shift = (level + best_level) / 2, (shift + best_shift) / 2
                continue
            best, best_level, best_shift = loss, level, shift
            u = v = uu = uv = vv = 0.0
            for t in range(own.size):
                a, b, weight = by_level[t], by_shift[t], 1 / (spread * trial[t] * trial[t])
                u, v = u - dloss[t] * a, v - dloss[t] * b
                uu, uv, vv = uu + weight * a * a, uv + weight * a * b, vv + weight * b * b
            along = (v - uv / uu * u) / (vv * (1 + 1e-9) - uv * uv / uu) if free == 2 else 0.0
            across = (u - uv * along) / uu
            level, shift, promise = level + across, shift + along, (across * u + along * v) / 2
            if promise < _TOLERANCE:
                best, best_level, best_shift = best - promise, level, shift
                break
        level, shift = best_level, best_shift
        gains[k], shifts[k] = unshifted - best, shift
    return gains, shifts
