"""The one place where input is checked. Nothing here changes what it is given."""

import json
import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.exceptions import DataWarning, warn
from frequentist.core.series import stale as runs
from frequentist.core.series.labels import check_order
from frequentist.core.series.returns import Returns as Returns
from frequentist.core.types import Array, Seed, SeriesLike

# Eighth powers of the returns must stay inside floating-point range.
LARGEST, SMALLEST = 1e30, 1e-30


def as_returns(
    x: SeriesLike, *, min_length: int, name: str = "x", mean: str = "zero", stale: str = "drop"
) -> Returns:
    """Check returns that a model is to be fitted to, and warn where they look odd.

    Parameters
    ----------
    mean : {"zero", "constant", "dynamic"}
        The mean that the model allows for.
    stale : {"drop", "causal", "keep"}
        Whether runs of equal returns are left out whole, only from where they are known to be
        runs, or by the caller.
    """
    returns = as_series(x, name=name)
    _check_usable(returns, min_length, name)
    if not isinstance(x, Returns):
        returns = screened(returns, name, mean, stale)
        if returns.source is not None:
            _check_usable(returns, min_length, f"{name} without its stale returns")
    return returns


def screened(returns: Returns, name: str, mean: str = "zero", stale: str = "drop") -> Returns:
    """Warn of all that looks odd, and leave out stale returns, as `as_returns` describes."""
    # These load numba, which reading a file does not need.
    from frequentist.core.series.oddities import oddities
    from frequentist.core.series.screen import Screen

    screen, moving = Screen.of(returns.values), returns
    if max(screen.ties, screen.weekly_ties) >= runs.SHORTEST_RUN - 1:
        moving = returns.without(runs.stale(returns.values))
    if moving is not returns:
        warn(runs.describe(returns, name), DataWarning)
        screen = Screen.of(moving.values)
    for message in oddities(moving, screen, name, mean):
        warn(message, DataWarning)
    if stale == "causal" and moving is not returns:
        return returns.without(runs.stale(returns.values, causal=True))
    return moving if stale == "drop" else returns


def check_continuation(
    before: Array, new: Returns, size: float, name: str, mean: str = "zero"
) -> None:
    """Warn where `new` values do not look like more of the returns `before`, whose sd is `size`."""
    from frequentist.core.series.oddities import odd_continuation, oddities
    from frequentist.core.series.screen import Screen

    if (marks := runs.stale_after(before, new.values)).any():
        warn(
            f"{name} continues a run of equal returns at {new.place(int(marks.argmax()))}, as when "
            "trading halts; stale returns are left out",
            DataWarning,
        )
    elif mean != "dynamic":
        found = list(oddities(new, Screen.of(new.values), name, mean))
        found += odd_continuation(before, new.values, size, name)
        for message in found[:1]:
            warn(message, DataWarning)


def as_new_returns(x: Any) -> Returns:
    """What a stream is updated with: one return, or a series of them."""
    single = np.isscalar(x) or x is None or getattr(x, "ndim", 1) == 0
    return as_series(np.atleast_1d(x) if single else x)


@contextmanager
def saved_state(text: str | bytes, name: str, newest: int) -> Iterator[dict[str, Any]]:
    """What a stream's `to_json` stored. A fault that shows inside the block is blamed on `text`."""
    try:
        stored = json.loads(text)
        if stored["format"] not in range(1, newest + 1):
            known = f"1 to {newest}" if newest > 1 else "1"
            raise ValueError(f"its format is {stored['format']!r}; this version reads {known}")
        yield stored
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"text is not a saved {name}: {cause}") from None


def as_series(x: SeriesLike, *, name: str = "x") -> Returns:
    """Check that `x` is one series of finite numbers in time order, of any length."""
    if isinstance(x, Returns):
        return x
    if isinstance(x, pd.DataFrame):
        if x.shape[1] != 1:
            raise ValueError(f"{name} has {x.shape[1]} columns: pass one, as in {name}[column]")
        x = x.iloc[:, 0]
    values = as_floats(x, name)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {values.shape}")
    index = x.index if isinstance(x, pd.Series) else pd.RangeIndex.from_range(range(values.size))
    returns = Returns(values, index)
    if values.size and not (returns.range[1] <= LARGEST and returns.range[0] >= -LARGEST):
        first = int(np.argmin(np.abs(values) <= LARGEST))
        cause = "is too large to square" if np.isfinite(values[first]) else "is not finite"
        raise ValueError(
            f"{name} {cause} at {returns.place(first)}: it holds "
            f"{'NaN' if np.isnan(values[first]) else values[first]}; drop or replace that value"
        )
    check_order(x, name)
    values.flags.writeable = False
    return returns


def as_floats(x: Any, name: str) -> Array:
    """A fresh float64 copy of real numbers. Text is refused, even where it spells a number."""
    if isinstance(x, np.ma.MaskedArray):
        x = np.ma.filled(x.astype(float), np.nan)
    try:
        raw = x.to_numpy() if isinstance(x, pd.Series | pd.DataFrame) else np.asarray(x)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold numbers in rows of equal length") from None
    if raw.dtype.kind in "fiu":
        return np.array(raw, dtype=np.float64, order="C")
    if raw.dtype.kind in "mM":
        raise ValueError(f"{name} must hold numbers, but holds dates or times")
    items = np.asarray(x, dtype=object).ravel()
    values = np.empty(items.size)
    for position, item in enumerate(items):
        refused = isinstance(item, str | bytes | bool | np.bool_ | complex)
        if item is None or item is pd.NA:
            values[position] = np.nan
        elif refused or not hasattr(item, "__float__"):
            raise ValueError(
                f"{name} must hold real numbers, but holds {item!r:.40} at position {position}"
            )
        else:
            values[position] = float(item)
    return values.reshape(raw.shape)


def as_integer(value: Any, name: str, low: int = 0, high: float = math.inf) -> int:
    """A whole number between two inclusive limits."""
    whole = isinstance(value, (int, Integral)) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not low <= value <= high:
        limits = f"of at least {low}" if high == math.inf else f"from {low} to {high:,.0f}"
        raise ValueError(f"{name} must be a whole number {limits}, not {value!r}")
    return int(value)


def as_number(
    value: Any, name: str, low: float = -math.inf, high: float = math.inf, *, closed: str = ""
) -> float:
    """A finite number in an open interval; `closed` admits the "low" or "high" end, or "both"."""
    with_low, with_high = closed in ("low", "both"), closed in ("high", "both")
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if low < number < high or (with_low and number == low) or (with_high and number == high):
            return number
    interval = f"{'[' if with_low else '('}{low:g}, {high:g}{']' if with_high else ')'}"
    raise ValueError(f"{name} must be a number in {interval}, not {value!r}")


def as_level(level: Any) -> float:
    """A probability strictly between 0 and 1."""
    return as_number(level, "level", 0, 1)


def as_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """One of a few names."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def is_auto(value: Any) -> bool:
    """Whether a setting is left to the package. Safe for arrays, unlike `== "auto"`."""
    return isinstance(value, str) and value == "auto"


def as_generator(seed: Seed) -> np.random.Generator:
    """A generator of our own, or the caller's; never NumPy's global one."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be a non-negative integer, a Generator or None, not {seed!r}"
        ) from None


def check_limit(size: int, limit: int, method: str, advice: str) -> None:
    """Refuse at once what would take hours or exhaust memory."""
    if size > limit:
        raise ValueError(
            f"x is too long for {method}: it has {size:,} returns and the limit is {limit:,}; "
            f"{advice}"
        )


def _check_usable(returns: Returns, min_length: int, name: str) -> None:
    if (n := len(returns)) < min_length:
        raise ValueError(f"{name} is too short: it has {n} returns and {min_length} are needed")
    low, high = returns.range
    if low == high:
        raise ValueError(f"{name} is constant (every value is {low:g}): it has no volatility")
    if (peak := max(high, -low)) < SMALLEST:
        raise ValueError(f"{name} is too small to square (at most {peak:g}): change its unit")
