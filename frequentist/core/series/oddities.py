"""Signs that numbers are not ordinary returns. Each gives a warning, and changes nothing."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from frequentist.core.series import calendar
from frequentist.core.series.labels import as_dates
from frequentist.core.series.returns import Returns
from frequentist.core.series.screen import BLOCK, JUMP, RECENT, Screen, weekday_spread
from frequentist.core.types import Array

_EQUAL_SHARE, _OUTLIER_SHARE = 0.3, 0.75
_SHORTEST, _LEVEL_LIKE = 20, 8
_ADVICE = "pass changes, such as 100 * np.diff(np.log(prices))"


def oddities(returns: Returns, screen: Screen, name: str, mean: str) -> Iterator[str]:
    """The warnings. `mean` is what the model allows for: "zero", "constant" or "dynamic"."""
    x, n = returns.values, len(returns)
    if levels := _levels(x, screen, mean):
        yield f"{name} {levels}"
        return
    if screen.ties > _EQUAL_SHARE**2 * n / 2 or screen.weekly_ties > _EQUAL_SHARE**2 * n / 2:
        share = max(np.unique(x, return_counts=True)[1].max(), screen.ties) / n
        if share > _EQUAL_SHARE and n >= _SHORTEST:
            yield (
                f"{share:.0%} of the values of {name} are equal to others, as with stale prices or "
                "copied rows; variances may collapse where such values cluster"
            )
    if screen.jumps and (marks := jumps(x)).any():
        yield _describe_jump(returns, marks, name)
    elif n >= 100 and screen.largest_block > _OUTLIER_SHARE * screen.squares:
        peak = int(np.abs(x).argmax())
        if x[peak] ** 2 > _OUTLIER_SHARE * screen.squares:
            yield (
                f"one value of {name}, at {returns.place(peak)}, holds most of its variance and "
                "will dominate the fit; check that it is no data error"
            )
    if not isinstance(returns.given.index, pd.RangeIndex):
        yield from _patterns(returns, name)


def jumps(x: Array) -> Array:
    """Mark each return that dwarfs those before it, as when a currency leaves its peg."""
    before = pd.Series(x * x).rolling(RECENT, min_periods=BLOCK).mean().shift()
    return np.asarray((x * x > JUMP**2 * before) & (before > 0))


def odd_continuation(before: Array, new: Array, size: float, name: str) -> Iterator[str]:
    """Warnings for a few `new` values that follow returns whose sd is about `size`."""
    latest = np.append(before[-_LEVEL_LIKE:], new)[-_LEVEL_LIKE:]
    spread, least = np.ptp(latest), np.abs(latest).min()
    if latest.size == _LEVEL_LIKE and 0 < spread < least / 4:
        yield f"{name} has values that hardly differ, so it looks like prices; {_ADVICE}"
    # Only a fall is ever this large in a market.
    elif new.min() > 20 * size:
        yield (
            f"{name} is {new.min() / size:,.0f} times the size of the returns so far, so it looks "
            f"like a price or has another unit; {_ADVICE}"
        )


def _levels(x: Array, screen: Screen, mean: str) -> str | None:
    n, centre = x.size, screen.total / x.size
    if not screen.negatives and np.count_nonzero(x) >= 15:
        return f"has no negative value, so it looks like prices, not returns; {_ADVICE}"
    variance = screen.squares / n - centre**2
    if n < _SHORTEST or variance <= 0 or mean == "dynamic":
        return None
    if max(screen.products / n - centre**2, centre**2) > 0.25 * variance:
        # Signs, unlike the autocorrelation, are not swayed by a few large values.
        above = x > np.median(x)
        agreeing = np.mean(above[1:] == above[:-1])
        if agreeing > 0.5 + max(0.2, 1.9 / math.sqrt(n)) and 0.4 < above.mean() < 0.6:
            return (
                f"stays on one side of its median at {agreeing:.0%} of its steps, so it looks "
                f"like prices or other levels, not returns; {_ADVICE}"
            )
    if mean == "zero" and centre**2 > max(0.25, 25 / n) * variance:
        return (
            f"has a mean of {centre:.3g}, which is {abs(centre) / math.sqrt(variance):.2g} times "
            "its standard deviation and is taken for volatility; subtract it, or if these are "
            f"prices, {_ADVICE}"
        )
    return None


def _describe_jump(returns: Returns, marks: Array, name: str) -> str:
    x, at = returns.values, int(marks.argmax())
    factor = abs(x[at]) / math.sqrt(np.mean(x[max(at - RECENT, 0) : at] ** 2))
    more = f" (the first of {marks.sum():,} such)" * bool(marks.sum() > 1)
    return (
        f"one return of {name}, at {returns.place(at)}, is {factor:,.0f} times the size of those "
        f"before it{more}, as after a peg or a data error; this one return can decide estimates "
        "and risk figures, so consider using only the returns after it"
    )


def _patterns(returns: Returns, name: str) -> Iterator[str]:
    dates = as_dates(returns.index)
    if dates is None or not _may_have_pattern(returns.values, dates):
        return
    for cycle in calendar.cycles_of(dates):
        found = calendar.profile(returns.values, cycle)
        if found.strength > calendar.STRONG:
            factor = math.exp(np.ptp(found.logs[np.isfinite(found.errors)]))
            yield (
                f"the volatility of {name} follows a pattern by {cycle.name}, with a factor of "
                f"about {factor:.2g} from the calmest to the busiest; this would be fitted as "
                "clustering, so remove it first with frequentist.deseasonalise"
            )
            return


def _may_have_pattern(x: Array, dates: pd.DatetimeIndex) -> bool:
    """A quick look, which spares most daily series the full one."""
    day = 86_400 * 1000 ** ("s", "ms", "us", "ns").index(dates.unit)
    ticks = (dates if dates.tz is None else dates.tz_localize(None)).asi8.copy()
    return not weekday_spread(x, ticks, day) < 0.85 * calendar.STRONG
