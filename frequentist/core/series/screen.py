"""One compiled pass that tells which of the slower checks a series needs."""

from typing import NamedTuple

import numpy as np

from frequentist.core.numerics.jit import vectorised
from frequentist.core.series.stale import WEEK
from frequentist.core.types import Array

BLOCK = 50


class Screen(NamedTuple):
    """`ties` are with the return before, `weekly_ties` with that a week before.

    Squares are also summed in blocks. `surge` is the largest ratio of a block to the one before.
    """

    total: float
    squares: float
    products: float
    ties: int
    weekly_ties: int
    negatives: int
    largest_block: float
    surge: float

    @classmethod
    def of(cls, x: Array) -> "Screen":
        """For read-only values."""
        return cls(*_screen(x))


@vectorised
def _screen(x: Array) -> tuple[float, float, float, int, int, int, float, float]:
    total = squares = products = before = largest = surge = 0.0
    ties = weekly_ties = negatives = 0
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
        if first and block > surge * before:
            surge = block / before
        squares, before, largest = squares + block, block, max(largest, block)
    return total, squares, products, ties, weekly_ties, negatives, largest, surge
