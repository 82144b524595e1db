"""A bound on what one return can do to an estimate.

Each return is cut off at some conditional standard deviations. Those come from a GARCH filter with
fixed coefficients, which is fed the capped returns too, so that nothing here is fitted to a crash.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import as_number
from frequentist.core.numerics.jit import exact
from frequentist.core.results import show
from frequentist.core.series.returns import Returns
from frequentist.core.types import Array

CAP = 6.0
# The filter returns to a slow average of the squares, so that it follows a level that moves.
_REACTION, _MEMORY, _SLOW = 0.08, 0.9, 0.005
# The first variance is from the median size of this many returns, which is about 0.6 sd.
_FIRST, _MEDIAN_SIZE = 50, 0.6
_NAMED, _AFTERMATH = 3, 1000
# Volatility stayed high if it is this many times as high, in a stretch that ends this much later.
_STAYED, _STRETCH, _LATER = 2.5, 100, 250


def as_cap(cap: Any) -> float:
    """A user's `cap`, where None means no cap. One below 3 would cut into ordinary returns."""
    return math.inf if cap is None else as_number(cap, "cap", 3, closed="low")


def capped(x: Array, cap: float = CAP) -> Array:
    """Returns of mean zero, each at most `cap` conditional standard deviations in size."""
    sizes = np.abs(x[x != 0][:_FIRST])
    if cap == math.inf or not sizes.size:
        return x
    return _capped(np.array(x), cap, (np.median(sizes) / _MEDIAN_SIZE) ** 2)


@exact
def _capped(x: Array, cap: float, variance: float) -> Array:
    slow, rebound = variance, 0.0
    for t in range(x.size):
        # The rebound from a bad tick gets no more room than the tick itself had.
        limit = abs(rebound) if x[t] * rebound > 0 else cap * math.sqrt(variance)
        rebound = -math.copysign(limit, x[t]) if abs(x[t]) > limit else 0.0
        x[t] = min(max(x[t], -limit), limit)
        slow += _SLOW * (x[t] ** 2 - slow)
        variance = (1 - _REACTION - _MEMORY) * slow + _REACTION * x[t] ** 2 + _MEMORY * variance
    return x


def aftermath(x: Array, within: Array, cap: float) -> Array:
    """By how much the log variance would be higher if the filter saw `x` and not those `within`.

    A return after which volatility stayed far higher has no such decay: it began a new level.
    """
    raised = np.zeros(x.size)
    for t in np.flatnonzero(x != within):
        before, later = x[max(t - _STRETCH, 0) : t], x[t + 1 : t + 1 + _LATER][-_STRETCH:]
        if before.size and later.size and np.median(abs(later)) > _STAYED * np.median(abs(before)):
            continue
        shock = _REACTION * cap**2 * ((x[t] / within[t]) ** 2 - 1)
        after = raised[t + 1 : t + 1 + _AFTERMATH]
        after += shock * (_REACTION + _MEMORY) ** np.arange(after.size)
    return np.log1p(raised)


def capped_table(returns: Returns, used: Array, marks: Array) -> pd.DataFrame:
    """A row for each return that is marked as capped, with its value and that which was `used`."""
    return pd.DataFrame(
        {"return": returns.values[marks], "capped": used[marks]}, returns.index[marks]
    )


def most_capped(table: pd.DataFrame) -> pd.Series:
    """Up to three returns of a `capped_table`: those that lost the most."""
    lost = (table["return"] - table["capped"]).abs().to_numpy()
    return table["return"].iloc[np.argsort(-lost)[:_NAMED]]


def capped_notes(table: pd.DataFrame) -> list[str]:
    """A sentence that names them, if there are any."""
    named = ", ".join(f"{show(value)} at {show(at)}" for at, value in most_capped(table).items())
    count = "One extreme return was" if len(table) == 1 else f"{len(table):,} extreme returns were"
    return [f"{count} capped{', above all' * (len(table) > _NAMED)}: {named}."] if named else []
