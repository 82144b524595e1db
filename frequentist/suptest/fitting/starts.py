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

_MEMORIES = (0.0, 0.3, 0.55, 0.72, 0.84, 0.92, 0.96, 0.99)
_NEWS_SHARES = (0.15, 0.5, 0.8, 0.96)


@cache
def candidates(p: int, q: int) -> Array:
    """Parameters of unit variance, a row each, ordered by Σβ and then by the weight of the news."""
    rows = []
    for k, memory in enumerate(_MEMORIES):
        for share in _NEWS_SHARES:
            rest = 1 - memory
            if q == 0:
                share, rest = share * (1 - k / len(_MEMORIES)), 1.0
            alpha, beta = np.full(p, rest * share / p), np.full(q, memory / max(q, 1))
            rows.append([rest * (1 - share), *alpha, *beta])
    return np.array(rows)


def spread_starts(totals: Array, theta: Array, q: int, n: int) -> Array:
    """The best of the `candidates` at each level of memory, from their sums over `n` returns."""
    levels = totals[1] / n
    losses = (totals[0] + n * np.log(levels)).reshape(len(_MEMORIES), -1)
    best = losses.argmin(axis=1) + np.arange(0, len(theta), len(_NEWS_SHARES))
    starts = theta[best]
    starts[:, : theta.shape[1] - q] *= levels[best, None]
    starts[:, 0] = np.maximum(starts[:, 0], SMALLEST_OMEGA)
    return starts


@vectorised
def best_starts(
    totals: Array, theta: Array, q: int, edges: Array, spans: Array, outside: bool
) -> Array:
    """For each span, the best row of `theta`, once its level is set to that of the span.

    Multiplying ω and α by c multiplies the variances by about c, so the best c is the mean x²/σ².
    """
    count, size = theta.shape
    starts, losses, levels = np.empty((len(spans), size)), np.empty(count), np.empty(count)
    whole, sign = (1.0, -1.0) if outside else (0.0, 1.0)
    for fit in range(len(spans)):
        first, last, end = (
            np.uintp(spans[fit, 0]),
            np.uintp(spans[fit, 1]),
            np.uintp(edges.size - 1),
        )
        length = whole * edges[end] + sign * (edges[last] - edges[first])
        for k in range(count):
            logs = whole * totals[end, 0, k] + sign * (totals[last, 0, k] - totals[first, 0, k])
            ratios = whole * totals[end, 1, k] + sign * (totals[last, 1, k] - totals[first, 1, k])
            levels[k] = max(ratios / length, SMALLEST_OMEGA)
            losses[k] = logs + length * log(levels[k])
        best, lowest = 0, math.inf
        for k in range(count):
            if losses[k] < lowest:
                best, lowest = k, losses[k]
        for i in range(size):
            starts[fit, i] = theta[best, i] * (levels[best] if i < size - q else 1.0)
        starts[fit, 0] = max(starts[fit, 0], SMALLEST_OMEGA)
    return starts
