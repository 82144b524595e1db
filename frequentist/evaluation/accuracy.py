"""Losses of variance forecasts, and tests of whether they differ by more than chance."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from frequentist.core.checks import Returns, as_floats
from frequentist.core.exceptions import DataWarning, warn
from frequentist.core.types import Array
from frequentist.distributions.normal import qlik

LOSSES: dict[str, Callable[[Array, Array], Array]] = {
    "qlik": qlik,
    "squared_error": lambda variance, squares: (squares - variance) ** 2,
}
# With fewer forecasts than this the tests give NaN.
FEWEST_FORECASTS, _FEWEST_HORIZONS = 20, 10
_OVERLAP_LAGS = 4
_MOST_BOOTSTRAP_ROWS = 2500
# Realised variance lacks the night, and so may well be half of the squared return.
_FAR = 4


def as_proxy(proxy: Any, returns: Returns, start: int) -> Array:
    """A measured variance for each return that is kept, or NaN. A Series goes by its labels."""
    index = returns.given.index
    if isinstance(proxy, pd.Series) and not (
        isinstance(index, pd.RangeIndex) and len(proxy) == len(index)
    ):
        if not proxy.index.is_unique:
            raise ValueError("proxy has repeated labels")
        proxy = proxy.reindex(index)
    values = as_floats(proxy, "proxy")
    if values.shape != (len(index),):
        raise ValueError(f"proxy must hold a variance for each of the {len(index):,} returns")
    if (bad := (values < 0) | np.isinf(values)).any():
        raise ValueError(
            f"proxy is negative or infinite at {returns.given.place(int(bad.argmax()))}"
        )
    values = returns.select(values)
    if (known := ~np.isnan(values))[start:].sum() == 0:
        raise ValueError("proxy has no value at any date that is forecast; check its index")
    ratio = values[known].mean() / max(np.mean(returns.values[known] ** 2), 1e-300)
    if not 1 / _FAR < ratio < _FAR:
        warn(
            f"proxy is on average {ratio:.3g} times the squared returns; it must be a variance, "
            "in the squared unit of x",
            DataWarning,
        )
    return values


def diebold_mariano(losses: Array, others: Array, horizon: int = 1) -> tuple[float, float]:
    """The statistic of Diebold and Mariano (1995), and its two-sided p-value.

    The statistic is negative where `losses` are the lower. Both are NaN for equal forecasts.
    Losses over several returns overlap, which leaves few independent ones. The variance then takes
    more lags, and the p-value is from Student's law with the degrees of freedom that it has.
    """
    if losses.size < max(FEWEST_FORECASTS, _FEWEST_HORIZONS * horizon) or _coincide(losses, others):
        return math.nan, math.nan
    gaps = (losses - others) / np.abs(losses - others).max()
    lags = int(4 * (gaps.size / 100) ** (2 / 9)) + _OVERLAP_LAGS * (horizon - 1)
    # Newey and West's estimate is the mean square of moving sums. arch's compiles in each process.
    sums = np.convolve(gaps - gaps.mean(), np.ones(lags + 1))
    variance = np.sum(sums**2) / ((lags + 1) * gaps.size)
    statistic = gaps.mean() / math.sqrt(max(variance, 1e-30) / gaps.size)
    if horizon == 1:
        return float(statistic), float(2 * special.ndtr(-abs(statistic)))
    # The sample mean takes this share from the estimate of the variance.
    statistic *= math.sqrt(1 - (lags + 1) / gaps.size)
    return float(statistic), float(2 * special.stdtr(1.5 * gaps.size / (lags + 1), -abs(statistic)))


def confidence_set_pvalues(
    losses: pd.DataFrame, replications: int, rng: np.random.Generator, horizon: int = 1
) -> pd.Series:
    """For each model, the size at which it leaves the set of Hansen, Lunde and Nason (2011)."""
    from arch.bootstrap import MCS

    values, n = losses.to_numpy(), len(losses)
    if n < max(FEWEST_FORECASTS, _FEWEST_HORIZONS * horizon):
        return pd.Series(math.nan, index=losses.columns)
    # Equal forecasts have no variance to studentise by, so the first stands for them all.
    twins = [next(j for j, b in enumerate(values.T) if _coincide(a, b)) for a in values.T]
    distinct = sorted(set(twins))
    if len(distinct) == 1:
        return pd.Series(1.0, index=losses.columns)
    gaps = values[:, distinct] - values[:, distinct].min(axis=1, keepdims=True)
    # The bootstrap draws blocks of about √n days, so it loses nothing by sums over shorter ones.
    batch = math.ceil(n / _MOST_BOOTSTRAP_ROWS)
    sums = np.add.reduceat(gaps / gaps.max(), np.arange(0, n, batch))
    block = max(max(math.isqrt(n), _OVERLAP_LAGS * (horizon - 1)) // batch, 1)
    found = MCS(pd.DataFrame(sums, columns=distinct), 0.1, replications, block, seed=rng)
    found.compute()
    return pd.Series(found.pvalues["Pvalue"].loc[twins].to_numpy(), index=losses.columns)


def _coincide(losses: Array, others: Array) -> bool:
    return np.allclose(losses, others, rtol=1e-11, atol=0)
