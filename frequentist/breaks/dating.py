"""The date of one break, to the return."""

import numpy as np
from scipy import special

from frequentist.core.types import Array

_BATCH, _LEAST_REACH = 20, 100
# For the error in the two scales. It was set on simulated series.
_CAUTION = 1.4


def date(x: Array, start: int, guess: int, stop: int, level: float) -> tuple[Array, float]:
    """The first position after the break with the ends of its interval; the ratio of variances.

    `x[start:stop]` holds no other break. The likelihood is that of one scale before and another
    after, near the `guess`. It is tempered by the long-run variance of the returns' sizes, which
    allows for their law and their clustering.
    """
    reach = max(x.size // 10, _LEAST_REACH)
    for _ in range(2):
        first = max(guess - reach, start)
        sizes, at = np.abs(x[first : min(guess + reach, stop)]), guess - first
        before, after = (max(own.mean(), 1e-6 * sizes.mean()) for own in (sizes[:at], sizes[at:]))
        relative = sizes / np.where(np.arange(sizes.size) < at, before, after) - 1
        spread = np.mean(np.convolve(relative, np.ones(_BATCH), "valid") ** 2) / _BATCH
        gains = np.cumsum(sizes * (1 / after - 1 / before) + np.log(after / before))[:-1]
        chances = special.softmax(gains / (_CAUTION * max(spread, 0.3))).cumsum()
        low, guess, high = first + 1 + np.searchsorted(chances, [level / 2, 0.5, 1 - level / 2])
    return np.array([guess, low, high]), float((after / before) ** 2)
