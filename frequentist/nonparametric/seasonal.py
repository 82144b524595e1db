"""Removing a pattern in volatility that repeats every day or week, and putting it back."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import Returns, as_floats, as_integer, as_series
from frequentist.core.plotting import BLUE, GREY, drawn_on, panels, tidy
from frequentist.core.results import Result, Summary
from frequentist.core.series import calendar
from frequentist.core.series.labels import as_dates
from frequentist.core.series.stale import stale
from frequentist.core.types import Array, SeriesLike
from frequentist.engine.scenarios import horizon_index

_NEIGHBOURS = 7
# A slot this many standard errors from its neighbours, such as the opening, is not smoothed.
_APART = 3.5
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def deseasonalise(x: SeriesLike, *, period: int | None = None) -> "Deseasonalised":
    """Divide returns by the usual volatility of their time of day and their weekday.

    A volatility model takes a busy opening for clustering, and so forecasts the next opening as
    calm as the close. Fit it to the result's `returns`, and pass its forecasts through `restore`.

    The pattern is estimated from the whole series, so it has seen later returns.

    Parameters
    ----------
    x : array or Series
        Returns of mean zero, over at least five days or weeks. Dates are read in their own time
        zone, which should be the market's.
    period : int, optional
        The number of returns in a cycle, such as 78 five-minute returns in a day. It is needed if
        `x` has no dates, and replaces them otherwise.

    Returns
    -------
    Deseasonalised

    References
    ----------
    Andersen and Bollerslev (1997), "Intraday periodicity and volatility persistence in financial
    markets", Journal of Empirical Finance 4.

    Examples
    --------
    >>> import frequentist as fq, numpy as np
    >>> x = fq.GARCHProcess(0.05, 0.1, 0.85).simulate(3000, seed=0) * np.tile([3, 1, 1], 1000)
    >>> pattern = fq.deseasonalise(x, period=3)
    >>> forecast = pattern.restore(fq.garch(pattern.returns).forecast(2))
    >>> bool(forecast[1] > 6 * forecast[2])
    True
    """
    given = as_series(x)
    returns = given.without(stale(given.values))
    cycles, factors, tables = _cycles(returns, period), np.ones(len(returns)), []
    if not returns.values.any():
        raise ValueError("x is constant (every value is 0): it has no volatility")
    for cycle in cycles:
        found = calendar.profile(returns.values / factors, cycle)
        own = np.exp(_smoothed(found, _NEIGHBOURS * (len(cycle.labels) > 2 * _NEIGHBOURS)))
        own /= np.sqrt(np.mean((factors * own[cycle.slots]) ** 2))
        factors = factors * own[cycle.slots]
        tables.append((own, found.strength))
    return Deseasonalised(returns, tuple(cycles), *map(tuple, zip(*tables, strict=True)))


def _cycles(returns: Returns, period: int | None) -> list[calendar.Cycle]:
    if period is not None:
        period = as_integer(period, "period", 2)
        if len(returns) >= calendar.FEWEST_CYCLES * period:
            rounds, slots = divmod(returns.positions, period)
            return [calendar.Cycle.of("position in the cycle", slots, rounds)]
    elif (dates := as_dates(returns.index)) is None:
        raise ValueError("x has no dates, so give period, the number of returns in a cycle")
    elif len(dates) and (cycles := calendar.cycles_of(dates)):
        return cycles
    raise ValueError(
        f"x is too short to show a pattern: it must cover {calendar.FEWEST_CYCLES} cycles, such as "
        "days or weeks, with several returns in each"
    )


def _smoothed(found: calendar.Profile, neighbours: int) -> Array:
    """Each slot's log volatility, drawn towards that of its neighbours as far as it is noise."""
    centre = np.zeros(found.logs.size)
    if neighbours:
        window: dict[str, Any] = {"center": True, "min_periods": 1}
        medians = pd.Series(found.logs).rolling(neighbours, **window).median()
        centre = medians.rolling(3, **window).mean().to_numpy()
    gaps, noise = found.logs - centre, found.errors**2
    ordinary = np.abs(gaps) < _APART * found.errors
    judged = ordinary & np.isfinite(noise)
    signal = max(np.mean(gaps[judged] ** 2 - noise[judged]), 0) if judged.any() else 0.0
    return centre + np.where(ordinary, signal / (signal + noise), 1) * gaps


@dataclass(frozen=True, repr=False, eq=False)
class Deseasonalised(Result):
    """The result of `deseasonalise`. A factor is a volatility, and their mean square is 1.

    Examples
    --------
    >>> import frequentist as fq, numpy as np
    >>> x = np.random.default_rng(0).standard_normal(4000) * np.tile([2, 1], 2000)
    >>> fq.deseasonalise(x, period=2).future_factors(2).round(1).tolist()
    [1.3, 0.6]
    """

    _returns: Returns
    _cycles: tuple[calendar.Cycle, ...]
    _factors: tuple[Array, ...]
    _strengths: tuple[float, ...]

    @cached_property
    def returns(self) -> pd.Series:
        """The returns over their `factors`. Stale ones stay as they are, so that fits know them."""
        given = self._returns.given
        return given.series(given.values / self.factors.to_numpy(), "return")

    @cached_property
    def factors(self) -> pd.Series:
        """The factor of each return; 1 for a stale one."""
        parts = [own[cycle.slots] for cycle, own in zip(self._cycles, self._factors, strict=True)]
        values = self._returns.spread(np.prod(parts, axis=0), 1.0)
        return self._returns.given.series(values, "factor")

    @property
    def patterns(self) -> dict[str, pd.Series]:
        """The factors by "time of day" and by "weekday" (0 is Monday), or by position."""
        return {
            cycle.name: pd.Series(own, cycle.labels, name="factor", copy=True)
            for cycle, own in zip(self._cycles, self._factors, strict=True)
        }

    @property
    def strong(self) -> bool:
        """Whether the pattern is large enough to mislead a volatility model."""
        return max(self._strengths) > calendar.STRONG

    def future_factors(self, horizon: int) -> pd.Series:
        """The factors of the next `horizon` returns, if trading keeps its usual hours and days."""
        values, steps = np.ones(as_integer(horizon, "horizon", 1)), np.arange(1, horizon + 1)
        for cycle, own in zip(self._cycles, self._factors, strict=True):
            visits = np.bincount(np.unique([cycle.slots, cycle.rounds], axis=1)[0])
            usual = np.flatnonzero(2 * visits >= visits.max())
            # Each full round of the day is one step of the week.
            steps, place = divmod(
                steps + np.searchsorted(usual, cycle.slots[-1], side="right") - 1, usual.size
            )
            values *= own[usual[place]]
        return pd.Series(values, index=horizon_index(horizon), name="factor")

    def restore(self, variance: Any) -> Any:
        """Put the pattern back into variances of `returns`.

        For a volatility or a value at risk, multiply by `factors` or `future_factors` instead.

        Parameters
        ----------
        variance : number, array, Series or DataFrame
            A number is for the next return, and an array for the next few. A Series or a DataFrame
            is labelled by dates of `returns`, or by "horizon" as a fit's `forecast` is.
        """
        if not isinstance(variance, pd.Series | pd.DataFrame):
            values = as_floats(variance, "variance")
            factors = self.future_factors(len(np.atleast_1d(values))).to_numpy()
            return (values.T * factors**2).T if values.ndim else float(values * factors[0] ** 2)
        labels, known = variance.index, self.factors
        if labels.name == "horizon":
            known = self.future_factors(int(labels.max()))
        if not labels.equals(known.index):
            if not (known.index.is_unique and labels.isin(known.index).all()):
                raise ValueError("variance must be labelled by dates of the returns, or by horizon")
            known = known[labels]
        return variance.mul(known.to_numpy() ** 2, axis=0)

    def summary(self) -> Summary:
        facts: dict[str, Any] = {"Observations": len(self._returns), "Strong": self.strong}
        for name, own in self.patterns.items():
            for word, slot in (("Busiest", own.idxmax()), ("Calmest", own.idxmin())):
                facts[f"{word} {name}"] = f"{_slot(name, slot)} (factor {own[slot]:.2f})"
        return Summary.of("Periodic pattern in volatility", facts)

    def plot(self, ax: Any = None) -> Any:
        """Draw the factors, a panel per cycle."""
        axes = panels(ax, len(self._cycles), share_x=False)
        for panel, (name, own) in zip(axes, self.patterns.items(), strict=True):
            panel.axhline(1, color=GREY, linewidth=0.8, linestyle="--")
            panel.plot(own.to_numpy(), ".-", color=BLUE, linewidth=1)
            ticks = np.arange(0, own.size, -(-own.size // 7))
            panel.set_xticks(ticks, [_slot(name, slot) for slot in own.index[ticks]])
            tidy(panel, name, "volatility, as a factor").set_ylim(bottom=0)
        return drawn_on(axes)


def _slot(cycle: str, slot: Any) -> str:
    if cycle == calendar.TIME_OF_DAY:
        return f"{pd.Timestamp(0) + slot:%H:%M}"
    return _WEEKDAYS[slot] if cycle == calendar.WEEKDAY else str(slot)
