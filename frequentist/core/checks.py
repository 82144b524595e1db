"""The one place where input is checked. Nothing here changes what it is given."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.exceptions import DataWarning, warn
from frequentist.core.types import Array, Seed, SeriesLike

# Eighth powers of the returns must stay inside floating-point range.
LARGEST, SMALLEST = 1e30, 1e-30
_ZERO_SHARE = 0.3
_OUTLIER_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class Returns:
    """A checked, private copy of a series of returns."""

    values: Array
    index: pd.Index

    def __len__(self) -> int:
        return self.values.size

    @cached_property
    def range(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return float(self.values.min()), float(self.values.max())

    def series(self, values: Array, name: str) -> pd.Series:
        """Label values that run over the same times."""
        return pd.Series(values, index=self.index, name=name)

    def frame(self, values: Array, columns: Any) -> pd.DataFrame:
        """Label a row of values for each time. The frame takes over `values`."""
        return pd.DataFrame(values, index=self.index, columns=columns, copy=False)


def as_returns(x: SeriesLike, *, min_length: int, name: str = "x") -> Returns:
    """Check returns that a model is to be fitted to, and warn where they look odd."""
    returns = x if isinstance(x, Returns) else as_series(x, name=name)
    if (n := len(returns)) < min_length:
        raise ValueError(f"{name} is too short: it has {n} returns and {min_length} are needed")
    low, high = returns.range
    if low == high:
        raise ValueError(f"{name} is constant (every value is {low:g}): it has no volatility")
    peak = max(high, -low)
    if peak < SMALLEST:
        raise ValueError(f"{name} is too small to square (at most {peak:g}): change its unit")
    if not isinstance(x, Returns):
        _warn_of_oddities(returns, name, low, peak)
    return returns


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
    index = x.index if isinstance(x, pd.Series) else pd.RangeIndex(values.size)
    returns = Returns(values, index)
    if values.size and not (returns.range[1] <= LARGEST and returns.range[0] >= -LARGEST):
        first = int(np.argmin(np.abs(values) <= LARGEST))
        cause = "is too large to square" if np.isfinite(values[first]) else "is not finite"
        raise ValueError(
            f"{name} {cause} at {_place(returns, first)}: it holds "
            f"{'NaN' if np.isnan(values[first]) else values[first]}; drop or replace that value"
        )
    _check_order(index, name)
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
        if item is None or item is pd.NA:
            values[position] = np.nan
        elif isinstance(item, str | bytes | bool | np.bool_ | complex) or not hasattr(
            item, "__float__"
        ):
            raise ValueError(
                f"{name} must hold real numbers, but holds {item!r:.40} at position {position}"
            )
        else:
            values[position] = float(item)
    return values.reshape(raw.shape)


def as_integer(value: Any, name: str, low: int = 0, high: float = math.inf) -> int:
    """A whole number between two inclusive limits."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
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


def _check_order(index: pd.Index, name: str) -> None:
    ordered = isinstance(index, pd.PeriodIndex) or index.dtype.kind in "iufmM"
    if not ordered and index.inferred_type not in ("date", "datetime"):
        return
    if not index.is_monotonic_increasing:
        first = int(np.argmin(index[1:] >= index[:-1])) + 1
        raise ValueError(
            f"the index of {name} is not sorted oldest first: {index[first]} at position {first} "
            f"follows {index[first - 1]}; call {name}.sort_index()"
        )


def _warn_of_oddities(returns: Returns, name: str, low: float, peak: float) -> None:
    values, n = returns.values, len(returns)
    zeros = n - np.count_nonzero(values)
    if low >= 0 and n - zeros >= 15:
        warn(
            f"{name} has no negative value, so it looks like prices, not returns; "
            "pass 100 * np.diff(np.log(prices))",
            DataWarning,
        )
    if zeros > _ZERO_SHARE * n:
        warn(
            f"{zeros / n:.0%} of {name} is exactly zero, as with stale prices; "
            "variances may collapse where the zeros cluster",
            DataWarning,
        )
    elif n >= 100 and peak**2 > _OUTLIER_SHARE * np.einsum("i,i->", values, values):
        warn(
            f"one value of {name}, at {_place(returns, int(np.abs(values).argmax()))}, holds most "
            "of its variance and will dominate the fit; check that it is no data error",
            DataWarning,
        )


def _place(returns: Returns, position: int) -> str:
    labelled = not isinstance(returns.index, pd.RangeIndex)
    return f"position {position}" + (f" ({returns.index[position]})" if labelled else "")
