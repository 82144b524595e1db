"""Signs that a series, though read correctly, may mislead a volatility model."""

import numpy as np
import pandas as pd

from bayes_tvarch.data.dates.spacing import Spacing, steps_in_days
from bayes_tvarch.data.options import counted
from frequentist.core.results import show
from frequentist.core.types import Array

_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
# The price also moves by itself on the day of a split.
_SPLIT_TOLERANCE = 0.05
# A jump is this many times the typical move of the returns around it.
_JUMP_SIZE = 12
_NEIGHBOURS = 20
_STALE_RUN = 5
_MOST_SHOWN = 3


def place(label: object) -> str:
    """Where an observation lies, as in "on 2020-03-16"."""
    return f"on {show(label)}" if isinstance(label, pd.Timestamp) else f"at position {label}"


def find_cautions(values: pd.Series, kind: str, spacing: Spacing) -> list[str]:
    """Sentences about likely splits, long gaps and stale stretches."""
    if kind == "returns":
        return _gaps(values.index, spacing) + _stale_runs(values.index, values.to_numpy() == 0)
    prices, later = values.to_numpy(), values.index[1:]
    # Near zero, the ratio of one price to the next says nothing about splits.
    jumps = _jumps(later, np.diff(np.log(prices))) if prices.min() > 0 else []
    return jumps + _gaps(values.index, spacing) + _stale_runs(later, np.diff(prices) == 0)


def _jumps(index: pd.Index, moves: Array) -> list[str]:
    sizes = np.abs(moves)
    large = np.flatnonzero(sizes > np.log(_SPLIT_RATIOS[0]) - _SPLIT_TOLERANCE)
    found = []
    for at in sorted(large[np.argsort(-sizes[large])[:200]]):
        if sizes[at] < _JUMP_SIZE * np.median(sizes[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]):
            continue
        misfit = np.abs(np.log(_SPLIT_RATIOS) - sizes[at])
        ratio = _SPLIT_RATIOS[misfit.argmin()]
        change = f"The price {'falls' if moves[at] < 0 else 'rises'}"
        if misfit.min() < _SPLIT_TOLERANCE and (ratio > 1.5 or moves[at] < 0):
            new, old = (3, 2) if ratio == 1.5 else (int(ratio), 1)
            split = f"{new}-for-{old}" if moves[at] < 0 else f"{old}-for-{new} reverse"
            found.append(
                f"{change} {place(index[at])} as it would in an unadjusted {split} split; "
                "if it was one, use adjusted prices."
            )
        elif sizes[at] > np.log(1.8):
            found.append(
                f"{change} by a factor of {np.exp(min(sizes[at], 700)):.3g} {place(index[at])}; "
                "check for an unadjusted split or a wrong value."
            )
    if len(found) > _MOST_SHOWN + 1:
        more = len(found) - _MOST_SHOWN
        found[_MOST_SHOWN:] = [f"At least {more} later jumps also look like splits or errors."]
    return found


def _gaps(index: pd.Index, spacing: Spacing) -> list[str]:
    if spacing.periods_per_year is None:
        return []
    steps = steps_in_days(index)
    count, at = int(np.sum(steps > spacing.longest_usual_step_days)), int(steps.argmax())
    if not count:
        return []
    return [
        f"There is a gap of {counted(round(steps[at]), 'day')} from {show(index[at])} to "
        f"{show(index[at + 1])}{_longest_of(count)}; it is treated as a single period."
    ]


def _stale_runs(index: pd.Index, unchanged: Array) -> list[str]:
    edges = np.flatnonzero(np.diff(unchanged, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    count = int(np.sum(lengths >= _STALE_RUN - 1))
    if not count:
        return []
    first = edges[2 * lengths.argmax()]
    return [
        f"The price is stale for {counted(lengths.max(), 'period')} in a row, starting "
        f"{place(index[first])}{_longest_of(count)}; returns of zero pull the volatility down."
    ]


def _longest_of(count: int) -> str:
    return f" (the longest of {count:,})" if count > 1 else ""
