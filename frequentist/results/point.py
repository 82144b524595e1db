"""What a point estimate says of its returns, and of those after them."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from frequentist.core.checks import Returns, as_choice, as_integer
from frequentist.core.exceptions import InfiniteVarianceWarning, InvertibilityWarning, warn
from frequentist.core.signatures import with_keywords_of
from frequentist.core.types import Array, Seed
from frequentist.distributions import Innovations
from frequentist.distributions.resampled import FittedResiduals
from frequentist.engine.paths import Path
from frequentist.engine.scenarios import PATHS, Scenarios, horizon_index
from frequentist.engine.specification import Specification
from frequentist.results.base import PredictiveFit
from frequentist.results.fitted import FittedModel


def _options(
    *,
    innovations: str = "fitted",
    paths: int = PATHS,
    seed: Seed = None,
    variance_regressors: Any = None,
) -> None:
    """The keywords that say how futures are drawn; `value_at_risk` describes them."""


class PointFit(PredictiveFit):
    """A fit with one value for each parameter, or one curve. A subclass gives `_fitted`.

    Forecasts hold curves at their last values. Those that depend on regressors take a row of them
    per step.
    """

    @property
    @abstractmethod
    def _fitted(self) -> FittedModel:
        """The estimate. It is read only from the fit on the estimation's own sample."""

    @cached_property
    def conditional_variance(self) -> pd.Series:
        """The variance of each return, given the estimate and only the returns before it."""
        return self.returns.forecasts(self._path.variance, "conditional_variance")

    @cached_property
    def loglikelihood(self) -> float:
        """The log-likelihood of the returns, constants included."""
        terms = self._current.law.log_density(self._resid, self._variance)[self._estimated]
        return float(terms.sum()) if np.isfinite(terms).all() else -math.inf

    def forecast(
        self,
        horizon: int,
        *,
        seed: Seed = None,
        paths: int = PATHS,
        variance_regressors: Any = None,
    ) -> pd.Series:
        """The expected conditional variance of each of the next `horizon` returns.

        The expectation is under the fitted law, or over the residuals for the normal likelihood,
        which makes no claim about the law. Where it is infinite, as for Student-t EGARCH past one
        step, the result is inf with a warning, and `forecast_quantiles` applies.

        Parameters
        ----------
        horizon : int
        seed, paths
            For a model with no formula past one step, such as APARCH, which is simulated.
        variance_regressors : array, Series or DataFrame
            Their values at each step, if the fit has any.
        """
        own = self._current
        innovations = "residuals" if own.law.quasi else "fitted"
        scenarios = self._scenarios(horizon, innovations, paths, seed, variance_regressors)
        values = scenarios.expected_variances()
        if not np.isfinite(values).all():
            cause = own.model.infinite_moments(own.last_theta, scenarios.law)
            warn(
                f"the expected variance is infinite from step {np.isfinite(values).argmin() + 1} "
                f"on: {cause or 'it needs a moment that the law lacks, or overflows'}; use "
                "forecast_quantiles()",
                InfiniteVarianceWarning,
            )
        values[np.isnan(values)] = math.inf
        return pd.Series(values, index=horizon_index(values.size), name="variance")

    def forecast_mean(self, horizon: int, *, regressors: Any = None) -> pd.Series:
        """The expected value of each of the next `horizon` returns.

        If the mean has `regressors`, give their values at each step.
        """
        design = self._mean_design(as_integer(horizon, "horizon", 1), regressors)
        values = self._current.expected_returns(self._path, design)
        return pd.Series(values, index=horizon_index(values.size), name="mean")

    @with_keywords_of(_options)
    def forecast_quantiles(
        self, horizon: int, probabilities: Any = (0.05, 0.5, 0.95), **options: Any
    ) -> pd.DataFrame:
        """Simulated quantiles of the variance: a row per step, a column per probability.

        The other arguments are as in `value_at_risk`.
        """
        return self._scenarios(horizon, **options).variance_quantiles(probabilities)

    @with_keywords_of(_options)
    def value_at_risk(
        self, level: float = 0.99, horizon: int = 1, *, regressors: Any = None, **options: Any
    ) -> float:
        """The loss that the sum of the next `horizon` returns exceeds with chance 1 − `level`.

        A loss is positive, and in the unit of the returns.

        Parameters
        ----------
        level : float
        horizon : int
            One step is exact; more are simulated.
        innovations : {"fitted", "residuals"}
            The fitted law, or the resampled residuals (filtered historical simulation).
        paths : int
        seed : int or Generator, optional
        regressors, variance_regressors : array, Series or DataFrame
            Their values at each step, if the mean or the variance has any.
        """
        scenarios = self._scenarios(horizon, **options)
        return scenarios.tail_losses(level, *self._summed_mean(horizon, regressors))[0]

    @with_keywords_of(_options)
    def expected_shortfall(
        self, level: float = 0.99, horizon: int = 1, *, regressors: Any = None, **options: Any
    ) -> float:
        """The mean loss beyond `value_at_risk`, which has the same arguments."""
        scenarios = self._scenarios(horizon, **options)
        return scenarios.expected_shortfall(level, *self._summed_mean(horizon, regressors))

    @cached_property
    def _current(self) -> FittedModel:
        """The estimate, for these returns."""
        return self._fitted if self._source is None else self._carried(self._source._current)

    def _any_model(self, rng: np.random.Generator) -> FittedModel:
        return self._current

    @property
    def _specification(self) -> Specification:
        return self._current.specification

    @cached_property
    def _path(self) -> Path:
        return self._current.filter(self._sample)

    @cached_property
    def _resid(self) -> Array:
        return self._current.residuals(self._sample)

    @cached_property
    def _residual_law(self) -> Innovations:
        return FittedResiduals(self._z[self._estimated])

    def _summed_mean(self, horizon: int, regressors: Any) -> tuple[float, Array]:
        """The expected sum of the next returns, and what each of their residuals adds to it."""
        expected = self.forecast_mean(horizon, regressors=regressors)
        return float(expected.sum()), self._current.impacts(expected.size)

    def _scenarios(
        self, horizon: int, innovations: str, paths: int, seed: Seed, variance_regressors: Any
    ) -> Scenarios:
        own, kind = self._current, as_choice(innovations, "innovations", ("fitted", "residuals"))
        law = own.law if kind == "fitted" else self._origin._residual_law
        horizon, paths = as_integer(horizon, "horizon", 1), as_integer(paths, "paths", 100)
        coef = own.coef_ahead(self._variance_design(horizon, variance_regressors))
        return Scenarios(own.model, own.last_theta, self._path, law, horizon, paths, seed, coef)

    def _on(self, returns: Returns, *designs: Array) -> Self:
        other = super()._on(returns, *designs)
        # With regressors, the variance after the last return is not known yet.
        variance = other._path.variance[: len(returns) + (not len(designs[1]))]
        if not (usable := np.isfinite(variance) & (variance > 0)).all():
            warn(
                f"the filter broke down at position {np.argmin(usable)} of these returns, where "
                "its variance left the range of floating point; check their unit",
                InvertibilityWarning,
            )
        return other

    def __getstate__(self) -> dict[str, Any]:
        # The path holds compiled code, and is quickly made again.
        return {name: value for name, value in vars(self).items() if name != "_path"}
