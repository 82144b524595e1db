"""Starting points for the window fits, from recursions that all windows share.

The likelihood of a short window often has several optima. A few dozen candidates are run over the
whole series once, and each window begins at the one that suits it best.
"""

import math
from functools import cache

import numpy as np

from frequentist.core.numerics.elementary import log
from frequentist.core.numerics.jit import vectorised
from frequentist.core.types import Array
from frequentist.suptest.fitting.search import SMALLEST_OMEGA

MEMORIES = (0.0, 0.3, 0.55, 0.72, 0.84, 0.92, 0.96, 0.99)
_NEWS_SHARES = (0.15, 0.5, 0.8, 0.96)


@cache
def candidates(p: int, q: int) -> Array:
    """Parameters of unit variance, a row each, ordered by Σβ and then by the weight of the news."""
    rows = []
    for k, memory in enumerate(MEMORIES):
        for share in _NEWS_SHARES:
            rest = 1 - memory
            if q == 0:
                share, rest = share * (1 - k / len(MEMORIES)), 1.0
            alpha, beta = np.full(p, rest * share / p), np.full(q, memory / max(q, 1))
            rows.append([rest * (1 - share), *alpha, *beta])
    return np.array(rows)


@vectorised
def best_starts(
    totals: Array, theta: Array, groups: int, q: int, edges: Array, spans: Array, outside: bool
) -> Array:
    """For each span, the best row in each of `groups` equal parts of `theta`, at the span's level.

    Multiplying ω and α by c multiplies the variances by about c, so the best c is the mean x²/σ².
    """
    count, size = theta.shape
    starts, each = np.empty((len(spans) * groups, size)), count // groups
    losses, levels, end = np.empty(count), np.empty(count), np.uintp(edges.size - 1)
    whole, sign = (1.0, -1.0) if outside else (0.0, 1.0)
    for fit in range(len(spans)):
        first, last = np.uintp(spans[fit, 0]), np.uintp(spans[fit, 1])
        length = whole * edges[end] + sign * (edges[last] - edges[first])
        for k in range(count):
            logs = whole * totals[end, 0, k] + sign * (totals[last, 0, k] - totals[first, 0, k])
            ratios = whole * totals[end, 1, k] + sign * (totals[last, 1, k] - totals[first, 1, k])
            levels[k] = max(ratios / length, SMALLEST_OMEGA)
            losses[k] = logs + length * log(levels[k])
        for group in range(groups):
            best, lowest, row = group * each, math.inf, fit * groups + group
            for k in range(best, best + each):
                if losses[k] < lowest:
                    best, lowest = k, losses[k]
            for i in range(size):
                starts[row, i] = theta[best, i] * (levels[best] if i < size - q else 1.0)
            starts[row, 0] = max(starts[row, 0], SMALLEST_OMEGA)
    return starts
