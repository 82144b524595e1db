"""Fitting CCC-GARCH, and its result."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from frequentist.core import checks
from frequentist.core.checks import Returns, as_floats, as_returns, as_series, screened
from frequentist.core.results import Summary
from frequentist.core.series.stale import stale
from frequentist.core.types import Array, Seed
from frequentist.distributions import NORMAL
from frequentist.engine.scenarios import horizon_index, tail_probability
from frequentist.parametric.ccc.estimate import CCCEstimate, is_collinear
from frequentist.parametric.ccc.likelihood import Layout, total_loss
from frequentist.parametric.ccc.process import CCCProcess
from frequentist.parametric.results import figures
from frequentist.parametric.results.base import QuasiLikelihoodFit, issue_warnings
from frequentist.parametric.results.fit_warnings import shortest_sample
from frequentist.results.base import extended_index
from frequentist.results.diagnostics import residual_tests
from frequentist.volatility.linear import as_orders

# Beyond these counts of parameters (in the variance equations; in all) a fit takes minutes.
_MOST_DYNAMIC, _MOST = 220, 1000


def ccc_garch(frame: Any, p: int = 1, q: int = 1, *, matrices: str = "diagonal") -> "CCCFit":
    """Fit hₜ = ω + Σ Aᵢx²ₜ₋ᵢ + Σ Bⱼhₜ₋ⱼ and a constant correlation, jointly, by Gaussian QMLE.

    Parameters
    ----------
    frame : DataFrame or array of shape (n, d)
        A column of zero-mean returns per series, each in any unit.
    p, q : int
        The numbers of lagged squared returns (at least 1) and of lagged variances.
    matrices : {"diagonal", "full"}
        With full matrices, each series' past can raise the variance of the others.

    Returns
    -------
    CCCFit

    References
    ----------
    Bollerslev (1990), "Modelling the coherence in short-run nominal exchange rates", Review of
    Economics and Statistics 72.

    Wintenberger and Cai (2011), "Parametric inference and forecasting for continuously invertible
    volatility models", preprint.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.CCCProcess([0.1, 0.1], [0.1, 0.1], [0.8, 0.8], [[1, 0.5], [0.5, 1]])
    >>> round(float(fq.ccc_garch(process.simulate(3000, seed=0)).correlation.iloc[0, 1]), 1)
    0.5
    """
    full = checks.as_choice(matrices, "matrices", ("diagonal", "full")) == "full"
    frame = _as_frame(frame, "frame")
    layout = Layout(frame.shape[1], *as_orders(p, q), full)
    if layout.d < 2:
        raise ValueError("frame must have at least two columns; for one series use garch()")
    if layout.dynamic > _MOST_DYNAMIC or layout.size > _MOST:
        raise ValueError(
            f"frame has too many columns: {layout.d} series make {layout.dynamic:,} variance "
            f"parameters and {layout.size:,} in all, and the limits are {_MOST_DYNAMIC} and "
            f"{_MOST:,}"
        )
    least = shortest_sample(layout.dynamic // layout.d + layout.d)
    columns = _checked(frame, "frame", partial(as_returns, min_length=least, stale="keep"))
    returns = _together(columns, frame.index)
    for label, values in zip(frame.columns, returns.values.T, strict=True):
        as_returns(Returns(values, returns.index), min_length=least, name=f"frame[{label!r}]")
    if is_collinear(x := returns.values.copy()):
        raise ValueError("a column of frame is a linear combination of the others; drop one")
    fit = CCCFit(CCCEstimate.of(layout, frame.columns, x), returns)
    issue_warnings(fit)
    return fit


@dataclass(frozen=True, eq=False, repr=False)
class CCCFit(QuasiLikelihoodFit):
    """A fit to several series. It is used like a `GARCHFit`, with a column per series.

    The columns of `std_resid` keep the `correlation`.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.CCCProcess([0.1, 0.1], [0.1, 0.1], [0.8, 0.8], [[1, 0.5], [0.5, 1]])
    >>> fq.ccc_garch(process.simulate(1000, seed=0)).next_covariance().shape
    (2, 2)
    """

    _estimate: CCCEstimate
    returns: Returns

    @property
    def name(self) -> str:
        """The model, as in "CCC-GARCH(1,1)"."""
        return f"CCC-GARCH({self._estimate.layout.p},{self._estimate.layout.q})"

    @property
    def process(self) -> CCCProcess:
        """The fitted process, which holds `omega`, `alpha` and `beta` as arrays."""
        return self._estimate.process

    @cached_property
    def loglikelihood(self) -> float:
        """The log-likelihood of all the returns, constants included."""
        return -total_loss(self._resid, self._variance, self.process.correlation)

    @cached_property
    def correlation(self) -> pd.DataFrame:
        """The conditional correlation."""
        return self._frame(self.process.correlation, self._estimate.columns)

    @cached_property
    def conditional_variance(self) -> pd.DataFrame:
        """The variance of each return, given only the returns of earlier dates."""
        forecasts = self._track[1, self.process.recursion.lags :]
        return self._dated(self.returns.spread_forecasts(forecasts), "conditional_variance")

    @property
    def long_run_variance(self) -> pd.Series:
        """The variances that forecasts tend to; infinite unless the persistence is below 1."""
        return pd.Series(self.process.long_run_variance, index=self._estimate.columns)

    @cached_property
    def lyapunov_exponent(self) -> float:
        """The top Lyapunov exponent along the residuals; negative for strict stationarity."""
        return self._estimate.layout.unpack(self._estimate.point)[0].growth_rate(self._estimate.z)

    def filter(self, other_x: Any) -> Self:
        """The same parameters and start values on other returns of the same series."""
        frame = self._aligned(other_x, "other_x")
        columns = _checked(
            frame, "other_x", lambda x, name: screened(as_series(x, name=name), name, stale="keep")
        )
        return replace(self, returns=_together(columns, frame.index))

    def append(self, new: Any) -> Self:
        """Carry the filter over new rows of returns, without a refit."""
        frame, past = self._aligned(new, "new"), self.returns.given
        added = _checked(frame, "new", as_series)
        index = extended_index(past.index, new, len(frame))
        for label, before, values in zip(frame.columns, past.values.T, added.T, strict=True):
            column, size = Returns(values.copy(), frame.index), math.sqrt(np.mean(before**2))
            column.values.flags.writeable = False
            checks.check_continuation(before, column, size, f"new[{label!r}]")
        return replace(self, returns=_together(np.vstack([past.values, added]), index))

    def simulate(self, n: int, *, seed: Seed = None) -> pd.DataFrame:
        """Draw `n` rows of returns from the fitted process."""
        return self._frame(self.process.simulate(n, seed=seed), None)

    def forecast(self, horizon: int, *, seed: Seed = None) -> pd.DataFrame:
        """The expected variances of the next `horizon` dates; exact, so `seed` changes nothing."""
        horizon, recursion = checks.as_integer(horizon, "horizon", 1), self.process.recursion
        # The recursion is linear, so Z² = 1 carries the expectations forward.
        ones = np.ones((horizon, self._estimate.layout.d))
        track = recursion.run(ones, recursion.end_of(self._track), generate=True)
        return self._frame(track[1, recursion.lags : -1], horizon_index(horizon))

    def next_covariance(self) -> pd.DataFrame:
        """The covariance matrix of the next date's returns."""
        volatility = np.sqrt(self._track[1, -1])
        return self.correlation * np.outer(volatility, volatility)

    def value_at_risk(self, level: float = 0.99, *, weights: Any) -> float:
        """The loss that a portfolio exceeds on the next date with chance 1 − `level`.

        `weights` has a value per series, in their order or by name. The law is the normal.
        """
        return -self._portfolio_volatility(weights) * NORMAL.quantile(tail_probability(level))

    def expected_shortfall(self, level: float = 0.99, *, weights: Any) -> float:
        """The mean loss beyond `value_at_risk`, which has the same arguments."""
        return -self._portfolio_volatility(weights) * NORMAL.tail_mean(tail_probability(level))

    def residual_tests(self, lags: int = 10) -> pd.DataFrame:
        """The tests of `GARCHFit.residual_tests`, for each series."""
        return pd.concat([residual_tests(z, lags) for z in self._z.T], keys=self._estimate.columns)

    def summary(self) -> Summary:
        shape = "full" if self._estimate.layout.full else "diagonal"
        facts = {"Lyapunov exponent": self.lyapunov_exponent}
        return self._summarise(f"{self.name}, {shape} matrices", facts)

    def plot(self, ax: Any = None) -> Any:
        """Draw each series' conditional volatility."""
        return figures.volatilities(self.conditional_volatility, ax)

    @cached_property
    def _track(self) -> Array:
        return self.process.recursion.run(self._resid**2, self._estimate.start)

    def _frame(self, values: Array, index: pd.Index | None) -> pd.DataFrame:
        return pd.DataFrame(values, index=index, columns=self._estimate.columns, copy=True)

    def _dated(self, values: Array, name: str) -> pd.DataFrame:
        return self._frame(values, self.returns.given.index)

    def _aligned(self, rows: Any, name: str) -> pd.DataFrame:
        frame, columns = _as_frame(rows, name), self._estimate.columns
        labelled = isinstance(rows, pd.DataFrame)
        if frame.shape[1] != columns.size or (labelled and set(frame.columns) != set(columns)):
            raise ValueError(f"{name} must have the columns {', '.join(map(str, columns))}")
        return frame[columns] if labelled else frame

    def _portfolio_volatility(self, weights: Any) -> float:
        columns = self._estimate.columns
        if isinstance(weights, dict | pd.Series):
            weights = pd.Series(weights)
            weights = weights[columns] if set(weights.index) == set(columns) else []
        weights = as_floats(weights, "weights")
        if weights.shape != columns.shape or not np.isfinite(weights).all():
            raise ValueError(f"weights needs a number for each of {', '.join(map(str, columns))}")
        return math.sqrt(weights @ self.next_covariance().to_numpy() @ weights)


def _as_frame(rows: Any, name: str) -> pd.DataFrame:
    table = rows if isinstance(rows, pd.DataFrame) else as_floats(rows, name)
    if table.ndim != 2 or not len(table):
        raise ValueError(f"{name} must have rows, and a column per series, not shape {table.shape}")
    frame = pd.DataFrame(table)
    if frame.columns.has_duplicates:
        raise ValueError(f"{name} has two columns with the same name")
    return frame


def _checked(frame: pd.DataFrame, name: str, check: Any) -> Array:
    columns = [check(series, name=f"{name}[{label!r}]").values for label, series in frame.items()]
    return np.column_stack(columns)


def _together(x: Array, index: pd.Index) -> Returns:
    """The dates on which no series is stale."""
    return Returns(x, index).without(np.any([stale(column) for column in x.T], axis=0))
