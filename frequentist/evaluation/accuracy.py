"""Losses of variance forecasts, and tests of whether they differ by more than chance."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from frequentist.core.types import Array
from frequentist.distributions.normal import qlik

LOSSES: dict[str, Callable[[Array, Array], Array]] = {
    "qlik": qlik,
    "squared_error": lambda variance, squares: (squares - variance) ** 2,
}
# With fewer forecasts than this the tests give NaN.
FEWEST_FORECASTS = 20
_MOST_BOOTSTRAP_ROWS = 2500


def diebold_mariano(losses: Array, others: Array) -> tuple[float, float]:
    """The statistic of Diebold and Mariano (1995), and its two-sided p-value.

    The statistic is negative where `losses` are the lower. Both are NaN for equal forecasts.
    """
    if losses.size < FEWEST_FORECASTS or _coincide(losses, others):
        return math.nan, math.nan
    gaps = (losses - others) / np.abs(losses - others).max()
    lags = int(4 * (gaps.size / 100) ** (2 / 9))
    # Newey and West's estimate is the mean square of moving sums. arch's compiles in each process.
    sums = np.convolve(gaps - gaps.mean(), np.ones(lags + 1))
    variance = np.sum(sums**2) / ((lags + 1) * gaps.size)
    statistic = gaps.mean() / math.sqrt(max(variance, 1e-30) / gaps.size)
    return float(statistic), float(2 * special.ndtr(-abs(statistic)))


def confidence_set_pvalues(
    losses: pd.DataFrame, replications: int, rng: np.random.Generator
) -> pd.Series:
    """For each model, the size at which it leaves the set of Hansen, Lunde and Nason (2011)."""
    from arch.bootstrap import MCS

    values, n = losses.to_numpy(), len(losses)
    if n < FEWEST_FORECASTS:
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
    block = max(math.isqrt(n) // batch, 1)
    found = MCS(pd.DataFrame(sums, columns=distinct), 0.1, replications, block, seed=rng)
    found.compute()
    return pd.Series(found.pvalues["Pvalue"].loc[twins].to_numpy(), index=losses.columns)


def _coincide(losses: Array, others: Array) -> bool:
    return np.allclose(losses, others, rtol=1e-11, atol=0)
