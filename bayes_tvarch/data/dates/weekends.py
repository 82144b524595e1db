"""Rows that fill the weekends of a market that was closed."""

import numpy as np
import pandas as pd
import scipy

from bayes_tvarch.data.layout.table import Table
from bayes_tvarch.data.options import counted
from frequentist.core.types import Array

# Some markets rest on Thursday and Friday, or on Friday and Saturday.
_WEEKEND, _DAYS_OF_REST = [5, 6], [3, 4, 5, 6]
_DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# A closed day brings news at most this often, compared with an open one.
_RARE = 0.1
_CHANCE = 0.005
_SAMPLE = 20_000


def without_filled_weekends(table: Table, series: pd.Series, kind: str) -> pd.Series:
    """Drop filler from the days of the week that hardly ever hold anything else."""
    if not isinstance(series.index, pd.DatetimeIndex):
        return series
    days, values = series.index.day_of_week.to_numpy(np.intp), series.to_numpy()
    rows = np.bincount(days, minlength=7)
    if np.count_nonzero(rows) < 6:
        return series
    steps = np.diff(values)
    # The first and last rows have no neighbour on one side that could show them to be news.
    still = (values == 0) | np.append(True, steps == 0)
    fillers = [
        ("are zero or repeat the value before", still, _DAYS_OF_REST),
        ("repeat the value after", np.append(steps == 0, True), _WEEKEND),
    ]
    if kind == "prices":
        straight = np.abs(np.diff(steps)) <= 0.1 * np.median(np.abs(steps[:_SAMPLE]))
        fillers.append(("are interpolated", np.pad(straight, 1, constant_values=True), _WEEKEND))
    for how, is_filler, possible in fillers:
        closed = _closed_days(rows, rows - np.bincount(days[is_filler], minlength=7))
        if 0 < len(closed) < 3 and set(closed) <= set(possible):
            dropped = is_filler & np.isin(days, closed)
            table.notes.append(
                f"Dropped {counted(dropped.sum(), 'row')} of weekend filler: the values on "
                f"{' and '.join(_DAY_NAMES[day] for day in closed)} {how}."
            )
            return series[~dropped]
    count, total = still[days >= 5].sum(), rows[_WEEKEND].sum()
    if count >= 20 and count / total > 0.25 + 3 * still[days < 5].sum() / rows[:5].sum():
        table.warnings.append(
            f"Of {counted(total, 'row')} at weekends, {count:,} show no move and the rest do, "
            "so all are kept; if the market was closed, delete them."
        )
    return series


def _closed_days(rows: Array, news: Array) -> list[int]:
    """The days of the week with hardly any news, from the counts of rows for each day."""
    rates = news / np.maximum(rows, 1)
    closed = (rows > 0) & (rates <= _RARE * np.median(rates[rows > 0]))
    if not closed.any():
        return []
    # A price that seldom moves, or a short one, can stand still at weekends by chance.
    usual = news[~closed].sum() / (rows[~closed].sum() + 1)
    is_chance = scipy.special.bdtr(news[closed].sum(), rows[closed].sum(), usual) > _CHANCE
    return [] if is_chance else np.flatnonzero(closed).tolist()
