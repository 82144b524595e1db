"""Filtered historical simulation: the tail of the latest standardised returns."""

import numpy as np
from scipy import special

from frequentist.core.numerics.jit import exact
from frequentist.core.types import Array
from frequentist.distributions import NORMAL


@exact
def rolling_tails(z: Array, start: int, window: int, chance: float, delay: int = 0) -> Array:
    """Three rows for t = start … n + delay, each from the `window` values before t − delay.

    They are the `chance` quantile, the mean of the values below it, and the rank of z[t] among
    the values as a probability (NaN from n on). The quantile lies at rank (m + 1)·chance of m
    values, where an exchangeable new value falls below it with just that chance.
    """
    start = start - delay
    tails = np.full((3, z.size + 1 - start), np.nan)
    ordered, count = np.empty(min(window, z.size) + 1), 0
    for t in range(z.size + 1):
        if t >= start:
            rank = max((count + 1) * chance - 1, 0.0)
            low = int(rank)
            tails[0, t - start] = ordered[low] + (rank - low) * (ordered[low + 1] - ordered[low])
            share = count * chance
            total = (share - int(share)) * ordered[int(share)]
            for i in range(int(share)):
                total += ordered[i]
            tails[1, t - start] = min(total / share, tails[0, t - start])
            if t + delay < z.size:
                below = _count_below(ordered, count, z[t + delay])
                tails[2, t - start] = (below + 0.5) / (count + 1)
        if t == z.size:
            break
        place = _count_below(ordered, count, z[t])
        # Slide the values between the one that leaves and the one that enters.
        gap = _count_below(ordered, count, z[t - window]) if t >= window else count
        count += t < window
        if gap < place:
            place -= 1
            for i in range(gap, place):
                ordered[i] = ordered[i + 1]
        else:
            for i in range(gap, place, -1):
                ordered[i] = ordered[i - 1]
        ordered[place] = z[t]
    return tails


def normal_floor(tails: Array, z: Array, chance: float) -> Array:
    """`rolling_tails` of the values `z`, but never milder than those of the normal law."""
    limits = [[NORMAL.quantile(chance)], [NORMAL.tail_mean(chance)]]
    return np.vstack([np.minimum(tails[:2], limits), np.maximum(tails[2], special.ndtr(z))])


@exact
def _count_below(ordered: Array, count: int, value: float) -> int:
    """`np.searchsorted`, which would take as long to compile as all the rest."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low
