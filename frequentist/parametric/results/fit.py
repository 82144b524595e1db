"""The result of fitting a volatility model to one series."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, singledispatch
from typing import Any, Self

import numpy as np
import pandas as pd

from frequentist.core.checks import (
    Returns,
    as_floats,
    as_integer,
    as_series,
    check_continuation,
    screened,
)
from frequentist.core.exceptions import InvertibilityWarning, warn
from frequentist.core.results import Summary
from frequentist.core.series.stale import stale
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.engine.model import VolatilityModel
from frequentist.engine.paths import Path
from frequentist.engine.specification import Sample
from frequentist.parametric import kernels
from frequentist.parametric.processes.base import Process
from frequentist.parametric.regressors import kept_columns
from frequentist.parametric.results import figures
from frequentist.parametric.results.base import QuasiLikelihoodFit, extended_index
from frequentist.parametric.results.diagnostics import residual_tests
from frequentist.parametric.results.forecasts import Forecasts
from frequentist.parametric.results.stationarity import stationarity_test


@dataclass(frozen=True, eq=False, repr=False)
class GARCHFit(Forecasts, QuasiLikelihoodFit):
    """Fitted parameters of any volatility model, and the volatility that they give to returns.

    After `filter` or `append`, what runs over time, the likelihood and the forecasts belong to
    the new returns. The parameters, their errors and the flags remain those of the estimation.

    With regressors, `process`, `long_run_variance` and `news_impact` hold them at their means.

    Attributes
    ----------
    params, std_err : Series
        The estimates, in the order mean, variance, law, and their sandwich standard errors.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> fit = fq.garch(x)
    >>> fit.forecast(5).shape, fit.append([0.4, -2.1]).nobs
    ((5,), 1002)
    """

    _returns: Returns

    @property
    def volatility_model(self) -> VolatilityModel:
        """The equations of the variance."""
        return self._estimate.specification.model

    @property
    def model(self) -> Any:
        """What was fitted, as the functions of `frequentist.parametric.kernels` take it."""
        specification = self._estimate.specification
        return kernels.describe(specification.model, specification.mean, specification.law)

    @property
    def name(self) -> str:
        """The model, as in "GARCH(1,1)"."""
        return self.volatility_model.name

    @property
    def process(self) -> Process:
        """The fitted process."""
        return self._estimate.process

    @property
    def start_variance(self) -> float:
        """The variance before the first return: the estimation sample's mean squared residual."""
        return self._estimate.start

    @property
    def nobs(self) -> int:
        return len(self._returns)

    @cached_property
    def loglikelihood(self) -> float:
        if self._in_sample:
            return self._estimate.loglikelihood
        terms = self._estimate.law.log_density(self._resid, self._variance[:-1])
        return float(terms.sum()) if np.isfinite(terms).all() else -math.inf

    @cached_property
    def conditional_variance(self) -> pd.Series:
        """The variance of each return, given only the returns before it."""
        return self._returns.forecasts(self._variance, "conditional_variance")

    @cached_property
    def conditional_volatility(self) -> pd.Series:
        """The square root of `conditional_variance`."""
        return self._returns.forecasts(np.sqrt(self._variance), "conditional_volatility")

    @cached_property
    def conditional_mean(self) -> pd.Series:
        """The mean of each return, given only the returns before it."""
        return self._returns.series(self._sample.x - self._resid, "conditional_mean")

    @cached_property
    def resid(self) -> pd.Series:
        """The returns less `conditional_mean`."""
        return self._returns.resid(self._resid.copy(), "resid")

    @cached_property
    def std_resid(self) -> pd.Series:
        """`resid` over `conditional_volatility`."""
        return self._returns.resid(self._z.copy(), "std_resid")

    @cached_property
    def long_run_variance(self) -> float:
        """The variance that forecasts tend to; infinite where there is none."""
        own = self._estimate
        return self.volatility_model.long_run_variance(own.central_values[1], own.moment_law)

    @cached_property
    def lyapunov_exponent(self) -> float:
        """The top Lyapunov exponent along the residuals; negative for strict stationarity.

        It is NaN for a model that has no formula for it.
        """
        own = self._estimate
        return self.volatility_model.lyapunov_exponent(own.theta, own.law, own.z)

    def filter(
        self, other_x: SeriesLike, *, regressors: Any = None, variance_regressors: Any = None
    ) -> Self:
        """The same parameters and start value on other returns, with their regressors if any."""
        returns = as_series(other_x, name="other_x")
        if not len(returns):
            raise ValueError("other_x is empty")
        designs = self._designs(returns.index, regressors, variance_regressors)
        returns = screened(returns, "other_x", self._allowance)
        return self._on(returns, *(kept_columns(design, returns) for design in designs))

    def append(self, new: Any, *, regressors: Any = None, variance_regressors: Any = None) -> Self:
        """Carry the filter over one or more new returns, with their regressors, without a refit.

        If the returns so far have dates, `new` must be a Series with later ones.
        """
        added = as_series([new] if np.isscalar(new) else new, name="new")
        if not len(added):
            return self
        past, size = self._returns.given, math.sqrt(self.start_variance)
        index = extended_index(past.index, new, len(added))
        designs = self._designs(added.index, regressors, variance_regressors)
        check_continuation(past.values, added, size, "new", self._allowance)
        whole = Returns(np.append(past.values, added.values), index)
        returns = whole.without(stale(whole.values))
        # What was stale stays so, and hence every return that is kept has its regressors.
        known = np.append(self._returns.positions, np.arange(len(past), len(whole)))
        columns = np.searchsorted(known, returns.positions)
        so_far = self._sample.mean_design, self._sample.variance_design
        joined = map(np.hstack, zip(so_far, designs, strict=True))
        return self._on(returns, *(design.take(columns, axis=1) for design in joined))

    def simulate(
        self, n: int, *, seed: Seed = None, regressors: Any = None, variance_regressors: Any = None
    ) -> Array:
        """Draw `n` returns from the fitted process, with `n` rows of any regressors that it has."""
        own, n = self._estimate, as_integer(n, "n", 1)
        mean_design, variance_design = self._designs(n, regressors, variance_regressors)
        _, slopes, theta, weights, _ = own.specification.split(own.values)
        thetas = (
            self.volatility_model.coef_table(theta, weights @ variance_design)
            if weights.size
            else None
        )
        x = self.process._draw(n, own.law, seed, thetas)[0]
        return x + slopes @ (mean_design - own.sample.mean_design.mean(axis=1, keepdims=True))

    def news_impact(self, shocks: Any = None) -> pd.Series:
        """The next variance against the latest residual, after a spell at `start_variance`.

        By default the `shocks` span four standard deviations each way.
        """
        if shocks is None:
            shocks = np.linspace(-4, 4, 161) * math.sqrt(self.start_variance)
        shocks, theta = as_floats(shocks, "shocks").ravel(), self._estimate.central_values[1]
        values = self.volatility_model.next_variance(theta, shocks, self.start_variance)
        return pd.Series(values, index=pd.Index(shocks, name="shock"), name="variance")

    def residual_tests(self, lags: int = 10) -> pd.DataFrame:
        """Tests of `std_resid`, a row each; a small `pvalue` points to something the fit misses."""
        return residual_tests(self._z, lags)

    def stationarity_test(self) -> pd.Series:
        """Test whether a model of order (1,1) is strictly stationary (Francq and Zakoïan 2012).

        It is so if and only if the Lyapunov exponent, E log(αZ² + β) for GARCH, is negative. That
        can hold with α + β above 1. The test refits the residuals by the normal likelihood, from a
        start value that an explosion cannot inflate.

        Returns
        -------
        Series
            The `lyapunov_exponent`, its `std_err` and their ratio, the `statistic`. A small
            `pvalue_stationary` speaks against stationarity, and a small `pvalue_nonstationary`
            speaks for it.

        Examples
        --------
        >>> import frequentist as fq
        >>> fit = fq.garch(fq.GARCHProcess(0.1, 0.2, 0.6).simulate(2000, seed=0))
        >>> bool(fit.stationarity_test()["pvalue_nonstationary"] < 0.01)
        True
        """
        return stationarity_test(self.volatility_model, self._estimate.theta, self._resid)

    def summary(self) -> Summary:
        specification = self._estimate.specification
        mean = specification.mean.label + " with regressors" * bool(specification.mean_regressors)
        return self._summarise(
            f"{self.name}, {mean}, {specification.law.label} likelihood", self._facts()
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw the returns between ± 2 conditional standard deviations."""
        mean, sd = self.conditional_mean.to_numpy(), self.conditional_volatility
        return figures.volatility(self._returns.given.values, mean, sd, self.name, ax)

    def plot_news_impact(self, ax: Any = None) -> Any:
        """Draw `news_impact`. Draw several fits on one `ax` to compare them."""
        return figures.news_impact(self.news_impact(), self.name, ax)

    def _facts(self) -> dict[str, Any]:
        figures = {
            "Lyapunov exponent": self.lyapunov_exponent,
            "Long-run volatility": math.sqrt(self.long_run_variance),
            "Next volatility": math.sqrt(self._variance[-1]),
        }
        facts: dict[str, Any] = {k: value for k, value in figures.items() if not math.isnan(value)}
        if left_out := len(self._returns.given) - self.nobs:
            facts["Stale returns left out"] = left_out
        if not self._in_sample:
            facts["Parameters"] = f"fixed, from a fit to {self._estimate.sample.x.size:,} returns"
        elif self._estimate.sample.weights is not None:
            facts["Sum of the weights"] = self._terms
        return facts

    def _on(self, returns: Returns, mean_design: Array, variance_design: Array) -> Self:
        sample = Sample(returns.values, mean_design, variance_design)
        other = replace(self, _returns=returns, _sample=sample)
        # With regressors, the variance after the last return is not known yet.
        variance = other._variance[: len(returns) + (not len(variance_design))]
        if not (usable := np.isfinite(variance) & (variance > 0)).all():
            warn(
                f"the filter broke down at position {np.argmin(usable)} of these returns, where "
                "its variance left the range of floating point; check their unit",
                InvertibilityWarning,
            )
        return other

    def _filtered(self, start: float) -> Path:
        return self._estimate.specification.filter(self._estimate.values, self._sample, start)

    @property
    def _allowance(self) -> str:
        specification = self._estimate.specification
        return "dynamic" if specification.mean_regressors else specification.mean.allowance

    @property
    def _terms(self) -> float:
        weights = self._estimate.sample.weights
        return float(weights.sum()) if self._in_sample and weights is not None else self.nobs

    @cached_property
    def _in_sample(self) -> bool:
        own, fitted = self._sample, self._estimate.sample
        parts = ("x", "mean_design", "variance_design")
        return own is fitted or all(
            np.array_equal(getattr(own, k), getattr(fitted, k)) for k in parts
        )

    @cached_property
    def _resid(self) -> Array:
        return self._path.resid

    @cached_property
    def _variance(self) -> Array:
        return self._path.variance

    @cached_property
    def _z(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._resid / np.sqrt(self._variance[:-1])

    def __getstate__(self) -> dict[str, Any]:
        # The path holds compiled code, and is quickly made again.
        return {name: value for name, value in vars(self).items() if name != "_path"}


@singledispatch
def result_class(model: VolatilityModel) -> type[GARCHFit]:
    """What a fit of `model` returns. A model with more to report registers its own class."""
    return GARCHFit
