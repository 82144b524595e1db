"""What ties the level to the size of the returns.

As the persistence nears 1, the data no longer tell the level. So it is held near the mean square
of the returns around it: freely within a factor, and ever more firmly beyond.
"""

import math
from typing import Any

import numpy as np

from frequentist.core.types import Array
from frequentist.curves.model.terms import KNOTS
from frequentist.engine.compiler.expression import Expression, apply

_WINDOW, _FREE_FACTOR, _STIFFNESS = 1500, 4.0, 5.0
_FIRST_RETURNS = 50


def local_log_levels(x: Array, positions: Array, breaks: Any = ()) -> Array:
    """At each position, the log mean square of the returns around it, up to the nearest breaks."""
    middles, edges = positions.round().astype(int), np.array([0, *breaks, x.size])
    stretch, totals = np.searchsorted(edges, middles, side="right"), np.cumsum(np.append(0, x * x))
    first = np.maximum(middles - _WINDOW // 2, edges[stretch - 1])
    stop = np.minimum(middles + _WINDOW // 2, edges[stretch])
    means = (totals[stop] - totals[first]) / (stop - first)
    # A window of zeros still needs a logarithm.
    return np.log(np.maximum(means, 1e-6 * totals[-1] / x.size))


def reference_level(x: Array) -> float:
    """The variance that the prior refers to: the geometric mean of the local mean squares."""
    overall, positions = float(np.mean(x * x)), np.linspace(0, x.size - 1, KNOTS)
    return overall * math.exp(local_log_levels(x / math.sqrt(overall), positions).mean())


def start_variance(x: Array) -> float:
    """The variance before scaled returns: from the first of them, since the level may move."""
    return max(float(np.mean(x[:_FIRST_RETURNS] ** 2)), 1e-3)


def level_penalty(gap: Expression) -> Expression:
    """A number whose square over 2 is the penalty on a log level that is `gap` from the local."""
    free = math.log(_FREE_FACTOR)
    return _STIFFNESS * (apply("max", gap - free, 0) + apply("min", gap + free, 0))
