"""How the size of returns depends on the time of day and on the weekday."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from frequentist.core.types import Array

TIME_OF_DAY, WEEKDAY = "time of day", "weekday"
# The sd of log volatility over the slots, beyond which a model would take the pattern for
# clustering. Stock indices have under 0.05 by weekday, and Bitcoin has 0.09.
STRONG = 0.13
FEWEST_CYCLES = 5
_FALSE_ALARMS = 1e-6
_COARSER = tuple(pd.Timedelta(minutes=count) for count in (1, 5, 15, 30, 60, 120))


@dataclass(frozen=True, eq=False)
class Cycle:
    """For each return, its slot (such as 09:35) and its round (such as the day)."""

    name: str
    slots: Array
    rounds: Array
    labels: pd.Index

    @classmethod
    def of(cls, name: str, slots: pd.Index | Array, rounds: pd.Index | Array) -> "Cycle":
        """From any labels."""
        codes, labels = pd.factorize(pd.Index(slots), sort=True)
        return cls(name, codes, pd.factorize(pd.Index(rounds))[0], labels.rename(name))


@dataclass(frozen=True, eq=False)
class Profile:
    """Each slot's log volatility less their mean, its standard error, and its share of returns."""

    logs: Array
    errors: Array
    shares: Array

    @property
    def strength(self) -> float:
        """The sd of `logs` beyond their noise; zero if chance could explain them."""
        known = np.isfinite(self.errors)
        logs, errors, shares = self.logs[known], self.errors[known], self.shares[known]
        if logs.size < 2 or np.sum((logs / errors) ** 2) < special.chdtri(logs.size, _FALSE_ALARMS):
            return 0.0
        return float(np.sqrt(max(shares @ (logs**2 - errors**2), 0)))


def cycles_of(dates: pd.DatetimeIndex) -> list[Cycle]:
    """The day's cycle and the week's, where the dates go through them often enough."""
    local = dates.tz_localize(None)
    days, found = local.normalize(), []
    clock, count = local - days, days.nunique()
    if len(local) > 1.5 * count:
        # Trades come at any time, and are pooled until most days fill most slots.
        for width in _COARSER:
            if 2 * len(local) >= clock.nunique() * count:
                break
            clock = clock.floor(width)
        found.append(Cycle.of(TIME_OF_DAY, clock, days))
    mondays = days - pd.to_timedelta(days.day_of_week, unit="D")
    if count > 2 * mondays.nunique():
        found.append(Cycle.of(WEEKDAY, days.day_of_week, mondays))
    return [cycle for cycle in found if cycle.rounds[-1] + 1 >= FEWEST_CYCLES]


def profile(x: Array, cycle: Cycle) -> Profile:
    """Compare each return with those of the rounds around it, so that clustering cancels."""
    size, rounds = len(cycle.labels), cycle.rounds[-1] + 1
    cell, cells = pd.factorize(cycle.rounds * size + cycle.slots)
    slot, shares = cells % size, np.bincount(cycle.slots) / x.size
    counts, sizes, factors = np.bincount(slot), np.abs(x), np.ones(size)
    for _ in range(2):
        around = pd.Series(sizes / factors[cycle.slots])
        local = around.rolling(max(3 * x.size // rounds, 40), center=True, min_periods=1).mean()
        relative = sizes / np.maximum(local.to_numpy(), 1e-12 * sizes.mean())
        # The returns of one slot in one round move together, and so count as one.
        means = np.bincount(cell, relative) / np.bincount(cell)
        factors = np.maximum(np.bincount(slot, means) / counts, 1e-3)
    spread = np.sum((means / factors[slot] - 1) ** 2) / max(means.size - size, 1)
    errors = np.where(counts >= FEWEST_CYCLES, np.sqrt(max(spread, 1e-12) / counts), np.inf)
    return Profile(np.log(factors) - shares @ np.log(factors), errors, shares)
