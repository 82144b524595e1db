"""One compiled pass that tells which of the slower checks a series needs."""

import math
from typing import NamedTuple

import numpy as np

from frequentist.core.numerics.jit import vectorised
from frequentist.core.series.stale import WEEK
from frequentist.core.types import Array

BLOCK = 50
# A jump is this many times the root mean square of the returns just before it. The crash of October
# 1987 was 21 times.
JUMP, RECENT = 30, 2 * BLOCK
# Whole weeks, of five days or of seven, and a number of days that makes any date positive.
_WEEKS, _EPOCH = 35, 1e7


class Screen(NamedTuple):
    """`ties` are with the return before, `weekly_ties` with that a week before.

    `largest_block` is the largest sum of squares in a block of 50.
    """

    total: float
    squares: float
    products: float
    ties: int
    weekly_ties: int
    negatives: int
    largest_block: float
    jumps: int

    @classmethod
    def of(cls, x: Array) -> "Screen":
        """For read-only values."""
        return cls(*_screen(x))


@vectorised
def _screen(x: Array) -> tuple[float, float, float, int, int, int, float, int]:
    total = squares = products = before = largest = 0.0
    ties = weekly_ties = negatives = jumps = 0
    # Unsigned indices spare the check for negative ones, which would stop vectorisation.
    n, one, week = np.uint64(x.size), np.uint64(1), np.uint64(WEEK)
    for t in range(one, n):
        products += x[t] * x[t - one]
        ties += np.float32(x[t]) == np.float32(x[t - one])
    for t in range(week, n):
        weekly_ties += np.float32(x[t]) == np.float32(x[t - week])
    for first in range(0, x.size, BLOCK):
        block = 0.0
        for t in range(np.uint64(first), np.uint64(min(first + BLOCK, x.size))):
            total += x[t]
            block += x[t] * x[t]
            negatives += x[t] < 0
        # Only then can the block hold a jump, since the one before is part of its recent past.
        if first and block > JUMP**2 / RECENT * before:
            for t in range(first, min(first + BLOCK, x.size)):
                recent = 0.0
                if x[t] * x[t] > JUMP**2 / RECENT * before:
                    for s in range(max(t - RECENT, 0), t):
                        recent += x[s] * x[s]
                jumps += 0 < JUMP**2 * recent < x[t] * x[t] * min(t, RECENT)
        squares, before, largest = squares + block, block, max(largest, block)
    return total, squares, products, ties, weekly_ties, negatives, largest, jumps


@vectorised
def weekday_spread(x: Array, ticks: Array, ticks_a_day: int) -> float:
    """Nearly the sd of the weekdays' `calendar.profile`; infinite for several returns a day."""
    sums, counts, repeats, last = np.zeros(WEEK), np.zeros(WEEK), 0, np.uint64(0)
    for first in range(0, x.size, _WEEKS):
        times, total = range(np.uint64(first), np.uint64(min(first + _WEEKS, x.size))), 1e-300
        for t in times:
            total += abs(x[t])
        # Sizes count against those around them, so that clustering cancels.
        scale = len(times) / total
        for t in times:
            day = np.uint64(ticks[t] / ticks_a_day + _EPOCH)
            repeats, last = repeats + (day == last), day
            sums[day % np.uint64(WEEK)] += abs(x[t]) * scale
            counts[day % np.uint64(WEEK)] += 1
    mean = squares = 0.0
    for k in range(WEEK):
        size, share = math.log(sums[k] / (counts[k] + 1e-300) + 1e-3), counts[k] / x.size
        mean, squares = mean + share * size, squares + share * size * size
    return math.inf if repeats > x.size / 4 else math.sqrt(abs(squares - mean * mean))
