"""How far apart observations lie, and how many make a year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from frequentist.core.types import Array

_DAY = 86_400
_YEAR_DAYS = 365.25
# Shortest and longest usual step in days, the word for it, and the periods in a year.
_CALENDAR_STEPS = (
    (6, 8, "weekly", 52),
    (13, 16, "every two weeks", 26),
    (27, 33, "monthly", 12),
    (88, 94, "quarterly", 4),
    (180, 186, "half-yearly", 2),
    (362, 369, "yearly", 1),
)
# Markets close for up to ten days at the lunar new year.
_LONGEST_HOLIDAY_DAYS = 12


@dataclass(frozen=True)
class Spacing:
    """The frequency of a series."""

    words: str
    periods_per_year: float | None
    longest_usual_step_days: float = np.inf


def steps_in_days(index: pd.Index) -> Array:
    """The time from each date to the next."""
    return np.diff(index.to_numpy()) / np.timedelta64(1, "D")


def find_spacing(index: pd.Index) -> Spacing:
    """The spacing of sorted, distinct dates; any other index has none."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return Spacing("no dates", None)
    steps = steps_in_days(index)
    step = float(np.quantile(steps, 0.5, method="lower"))
    if 0.75 < step < 1.5:
        # Counted from the first, since a daily time near midnight may fall on either side.
        week, days_per_year = _trading_week(np.round(np.cumsum(steps)).astype(np.int64))
        return Spacing(f"daily, {week}", float(days_per_year), _LONGEST_HOLIDAY_DAYS)
    if step <= 0.75:
        days = index.to_numpy().astype("datetime64[D]").astype(np.int64)
        week, days_per_year = _trading_week(days)
        counts = np.diff(np.flatnonzero(np.diff(days)), prepend=-1, append=days.size - 1)
        # The upper median passes over a first or last day that is cut short.
        per_day = np.quantile(counts, 0.5, method="higher")
        words = f"intraday, every {_duration(step * _DAY)}, {week}"
        return Spacing(words, float(per_day * days_per_year), _LONGEST_HOLIDAY_DAYS)
    for shortest, longest, words, periods in _CALENDAR_STEPS:
        if np.mean((steps >= shortest) & (steps <= longest)) > 0.6:
            return Spacing(words, float(periods), 2.5 * longest)
    mean = float(steps.mean())
    longest_usual = max(5 * step, _LONGEST_HOLIDAY_DAYS)
    return Spacing(f"irregular, every {mean:.1f} days on average", _YEAR_DAYS / mean, longest_usual)


def _trading_week(days: Array) -> tuple[str, int]:
    """The days traded in a week, in words, and their number in a year."""
    # Counting busy days, whichever they are, also serves markets that rest on Friday.
    counts = np.bincount(days % 7, minlength=7)
    longer = {6: ("six days a week", 302), 7: ("seven days a week", 365)}
    return longer.get(int(np.sum(counts > 0.4 * counts.max())), ("weekdays only", 252))


def _duration(seconds: float) -> str:
    for size, unit in ((3600, "hour"), (60, "minute"), (1, "second")):
        if round(seconds, 3) >= size:
            count = round(seconds / size, 2)
            return unit if count == 1 else f"{count:g} {unit}s"
    return f"{seconds:.3g} seconds"
