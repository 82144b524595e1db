"""Rows that fill the weekends of a market that was closed."""

import numpy as np
import pandas as pd
from scipy.special import bdtr

from bayes_tvarch.data.options import counted
from frequentist.core.types import Array

# Some markets rest on Thursday and Friday, or on Friday and Saturday.
_WEEKEND, _DAYS_OF_REST = {5, 6}, {3, 4, 5, 6}
_DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# A closed day brings news at most this often, compared with an open one.
_RARE = 0.1
_CHANCE = 0.005


def without_filled_weekends(
    series: pd.Series, kind: str, notes: list[str], warnings: list[str]
) -> pd.Series:
    """Drop filler from the days of the week that hardly ever hold anything else."""
    if not isinstance(series.index, pd.DatetimeIndex):
        return series
    days, values = series.index.day_of_week.to_numpy(), series.to_numpy()
    if np.count_nonzero(np.bincount(days)) < 6:
        return series
    steps = np.diff(values)
    # The first and last rows have no neighbour on one side that could show them to be news.
    zero, repeats = values == 0, np.append(True, steps == 0)
    fillers = [("are zero or repeat the value before", zero | repeats, _DAYS_OF_REST)]
    fillers.append(("repeat the value after", np.append(steps == 0, True), _WEEKEND))
    if kind == "prices":
        straight = np.abs(np.diff(steps)) <= 0.1 * np.median(np.abs(steps))
        fillers.append(("are interpolated", np.pad(straight, 1, constant_values=True), _WEEKEND))
    for how, is_filler, possible in fillers:
        closed = _closed_days(days, is_filler)
        if 0 < len(closed) < 3 and possible.issuperset(closed):
            dropped = is_filler & np.isin(days, closed)
            notes.append(
                f"Dropped {counted(dropped.sum(), 'row')} of weekend filler: the values on "
                f"{' and '.join(_DAY_NAMES[day] for day in closed)} {how}."
            )
            return series[~dropped]
    weekend, still = np.isin(days, list(_WEEKEND)), zero | repeats
    if still[weekend].sum() >= 20 and still[weekend].mean() > 0.25 + 3 * still[~weekend].mean():
        warnings.append(
            f"Of {counted(weekend.sum(), 'row')} at weekends, {still[weekend].sum():,} show no "
            "move and the rest do, so all are kept; if the market was closed, delete them."
        )
    return series


def _closed_days(days: Array, is_filler: Array) -> list[int]:
    rows, news = np.bincount(days, minlength=7), np.bincount(days[~is_filler], minlength=7)
    rates = news / np.maximum(rows, 1)
    closed = (rows > 0) & (rates <= _RARE * np.median(rates[rows > 0]))
    # A price that seldom moves, or a short one, can stand still at weekends by chance.
    usual = news[~closed].sum() / (rows[~closed].sum() + 1)
    is_chance = bdtr(news[closed].sum(), rows[closed].sum(), usual) > _CHANCE
    return [] if is_chance else np.flatnonzero(closed).tolist()
