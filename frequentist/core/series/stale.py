"""Runs of equal returns, which come from a price that was not updated.

Such returns say nothing about volatility, yet a likelihood rewards a variance that collapses on
them. So they are left out, as if the clock had stopped.
"""

import numpy as np

from frequentist.core.results import runs
from frequentist.core.series.returns import Returns
from frequentist.core.types import Array

# Liquid series have up to four equal returns in a row by chance, and thin ones a few more.
SHORTEST_RUN, WEEK = 8, 7
# The earlier returns that it takes to judge a new one.
MEMORY = WEEK * (SHORTEST_RUN - 1) + 1


def stale(x: Array, *, causal: bool = False) -> Array:
    """Mark runs of equal returns, on consecutive dates or on one weekday of consecutive weeks.

    With `causal`, a mark depends on no later return, and so the start of each run has none.
    """
    # Single precision hides the rounding in the returns of interpolated prices.
    x = x.astype(np.float32)
    daily, weekly = np.zeros((2, x.size), bool)
    daily[1:], weekly[WEEK:] = x[1:] == x[:-1], x[WEEK:] == x[:-WEEK]
    marks = np.zeros(x.size, bool)
    # A run of equal returns has one tie fewer than it has returns. A weekend may also be filled
    # with Friday's return, which is not itself stale.
    for ties, step, count in (
        (daily, 1, SHORTEST_RUN - 1),
        (weekly, WEEK, SHORTEST_RUN - 1),
        (daily, WEEK, SHORTEST_RUN),
    ):
        if (ends := _run_ends(ties, step, count)).any():
            for back in range(0, step * (1 if causal else SHORTEST_RUN), step):
                marks[: x.size - back] |= ends[back:]
    return marks


def stale_after(before: Array, new: Array) -> Array:
    """The causal marks of `new` returns, which follow those `before`."""
    recent = before[-MEMORY:]
    values = np.append(recent, new).astype(np.float32)
    # A stream pays for this at every return, and most have no tie at all.
    ties = max(np.count_nonzero(values[lag:] == values[:-lag]) for lag in (1, WEEK))
    if ties < SHORTEST_RUN - 1:
        return np.zeros(new.size, bool)
    return stale(values, causal=True)[recent.size :]


def forecast_rows(returns: Returns) -> Array:
    """Which forecast to use for each return, and for that after the last, given causal marks.

    It is the return's own, except that after a halt it is the one from before the halt began,
    which the first equal returns of the run have not pulled down.
    """
    rows, start = np.arange(len(returns) + 1), SHORTEST_RUN - 1
    gaps = np.flatnonzero(np.diff(returns.positions, append=len(returns.given)) > 1) + 1
    for row in gaps[gaps > start]:
        rows[row] -= start * is_run(returns.values[row - start : row])
    return rows


def is_run(values: Array) -> bool:
    """Whether these are all equal."""
    return bool(np.ptp(values.astype(np.float32)) == 0)


def _run_ends(flags: Array, step: int, count: int) -> Array:
    """Mark each flag that is the last of `count` in a row, `step` apart."""
    ends = flags.copy()
    ends[: step * (count - 1)] = False
    for back in range(step, step * count, step):
        ends[back:] &= flags[:-back]
    return ends


def describe(returns: Returns, name: str) -> str:
    """A warning that names the longest run."""
    marks = stale(returns.values)
    spans = runs(marks)
    first, last = max(spans, key=lambda span: span[1] - span[0])
    if last - first + 1 >= SHORTEST_RUN:
        found = (
            f"a run of {last - first + 1:,} equal returns from {returns.place(first)} to "
            f"{returns.place(last)}, as when trading halts"
        )
        found += f" ({marks.sum():,} returns lie in such runs)" * (len(spans) > 1)
    else:
        found = (
            f"{marks.sum():,} equal returns in runs that come back every week, from "
            f"{returns.place(spans[0][0])} on, as when weekends are filled"
        )
    return f"{name} has {found}; such stale returns say nothing of volatility, and are left out"
