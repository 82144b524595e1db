"""The result of fitting a volatility model to one series."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, singledispatch
from typing import Any, Self

import numpy as np
import pandas as pd

from frequentist.core.checks import as_floats, as_series, screened
from frequentist.core.results import Summary
from frequentist.core.types import SeriesLike
from frequentist.distributions import Innovations
from frequentist.engine.model import VolatilityModel
from frequentist.engine.specification import mean_square
from frequentist.parametric import kernels
from frequentist.parametric.postestimation import Estimate
from frequentist.parametric.processes.base import Process
from frequentist.parametric.results import figures
from frequentist.parametric.results.base import QuasiLikelihoodFit
from frequentist.parametric.results.stationarity import stationarity_test
from frequentist.results.fitted import FittedModel
from frequentist.results.point import PointFit
from frequentist.results.regressors import kept_columns


@dataclass(frozen=True, eq=False, repr=False)
class GARCHFit(PointFit, QuasiLikelihoodFit):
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

    _estimate: Estimate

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
        return mean_square(self._estimate.resid)

    @cached_property
    def loglikelihood(self) -> float:
        return self._estimate.loglikelihood if self._in_sample else super().loglikelihood

    @cached_property
    def long_run_variance(self) -> float:
        """The variance that forecasts tend to; infinite where there is none."""
        own = self._estimate
        return self.volatility_model.long_run_variance(own.central_theta, own.moment_law)

    @cached_property
    def lyapunov_exponent(self) -> float:
        """The top Lyapunov exponent along the residuals; negative for strict stationarity.

        It is NaN for a model that has no formula for it.
        """
        own = self._fitted
        return own.model.lyapunov_exponent(own.theta, own.law, self._estimate.z)

    def filter(
        self,
        other_x: SeriesLike,
        *,
        regressors: Any = None,
        variance_regressors: Any = None,
        inputs: Any = None,
    ) -> Self:
        """The same parameters and start value on other returns, with what goes with them."""
        returns = as_series(other_x, name="other_x")
        if not len(returns):
            raise ValueError("other_x is empty")
        designs = self._as_designs(returns.index, regressors, variance_regressors, inputs)
        returns = screened(returns, "other_x", self._allowance)
        return self._on(returns, *(kept_columns(design, returns) for design in designs))

    def news_impact(self, shocks: Any = None) -> pd.Series:
        """The next variance against the latest residual, after a spell at `start_variance`.

        By default the `shocks` span four standard deviations each way.
        """
        if shocks is None:
            shocks = np.linspace(-4, 4, 161) * math.sqrt(self.start_variance)
        shocks, theta = as_floats(shocks, "shocks").ravel(), self._estimate.central_theta
        values = self.volatility_model.next_variance(theta, shocks, self.start_variance)
        return pd.Series(values, index=pd.Index(shocks, name="shock"), name="variance")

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
        return stationarity_test(self.volatility_model, self._fitted.theta, self._resid)

    def summary(self) -> Summary:
        specification = self._estimate.specification
        mean = specification.mean.label + " with regressors" * bool(specification.mean_regressors)
        title = f"{self.name}, {mean}, {specification.law.label} likelihood"
        return self._summarise(title, self._facts())

    def plot(self, ax: Any = None) -> Any:
        """Draw the returns between ± 2 conditional standard deviations."""
        mean, sd = self.conditional_mean.to_numpy(), self.conditional_volatility
        return figures.volatility(self.returns.given.values, mean, sd, self.name, ax)

    def plot_news_impact(self, ax: Any = None) -> Any:
        """Draw `news_impact`. Draw several fits on one `ax` to compare them."""
        return figures.news_impact(self.news_impact(), self.name, ax)

    def _facts(self) -> dict[str, Any]:
        figures = {
            "Lyapunov exponent": self.lyapunov_exponent,
            "Long-run volatility": math.sqrt(self.long_run_variance),
            "Next volatility": math.sqrt(self._path.variance[-1]),
        }
        facts: dict[str, Any] = {k: value for k, value in figures.items() if not math.isnan(value)}
        if left_out := len(self.returns.given) - self.nobs:
            facts["Stale returns left out"] = left_out
        if not self._in_sample:
            facts["Parameters"] = f"fixed, from a fit to {self._estimate.sample.x.size:,} returns"
        elif self._estimate.sample.weights is not None:
            facts["Sum of the weights"] = self._terms
        return facts

    @property
    def _fitted(self) -> FittedModel:
        return replace(self._estimate.fitted, start=self.start_variance)

    @property
    def _residual_law(self) -> Innovations:
        return self._estimate.residual_law

    @property
    def _terms(self) -> float:
        weights = self._estimate.sample.weights
        return float(weights.sum()) if self._in_sample and weights is not None else self.nobs

    @cached_property
    def _in_sample(self) -> bool:
        return self._source is None or all(
            np.array_equal(getattr(self._sample, part), getattr(self._estimate.sample, part))
            for part in ("x", "mean_design", "variance_design")
        )


@singledispatch
def result_class(model: VolatilityModel) -> type[GARCHFit]:
    """What a fit of `model` returns. A model with more to report registers its own class."""
    return GARCHFit
