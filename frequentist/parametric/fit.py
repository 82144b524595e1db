"""The result of fitting GARCH, AGARCH or EGARCH to one series."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from frequentist.core.checks import (
    Returns,
    as_choice,
    as_floats,
    as_integer,
    as_series,
)
from frequentist.core.exceptions import warn
from frequentist.core.innovations import Innovations
from frequentist.core.results import Summary
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.parametric import figures, kernels
from frequentist.parametric.base import QuasiLikelihoodFit, extended_index, horizon_index
from frequentist.parametric.diagnostics import residual_tests
from frequentist.parametric.estimate import Estimate
from frequentist.parametric.exceptions import InfiniteVarianceWarning, InvertibilityWarning
from frequentist.parametric.process import Process
from frequentist.parametric.scenarios import PATHS, Scenarios


@dataclass(frozen=True, eq=False, repr=False)
class GARCHFit(QuasiLikelihoodFit):
    """Fitted parameters, and the volatility that they give to a series of returns.

    After `filter` or `append`, what runs over time, the likelihood and the forecasts belong to
    the new returns. The parameters, their errors and the flags remain those of the estimation.
    """

    _estimate: Estimate
    _returns: Returns

    @property
    def model(self) -> kernels.Model:
        """What was fitted, for the compiled entry points."""
        return self._estimate.model

    @property
    def name(self) -> str:
        """The model, as in "GARCH(1,1)"."""
        return f"{('GARCH', 'AGARCH', 'EGARCH')[self.model.kind]}({self.model.p},{self.model.q})"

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
        theta, nu = self.process.theta, self.process.innovations.df
        terms = kernels.pointwise_loglikelihood(
            self.model, theta, nu, self._resid, self.start_variance
        )
        return float(terms.sum()) if np.isfinite(terms).all() else -math.inf

    @cached_property
    def conditional_variance(self) -> pd.Series:
        """The variance of each return, given only the returns before it."""
        return self._returns.series(self._variance[:-1].copy(), "conditional_variance")

    @cached_property
    def conditional_volatility(self) -> pd.Series:
        """The square root of `conditional_variance`."""
        return self._returns.series(np.sqrt(self._variance[:-1]), "conditional_volatility")

    @cached_property
    def resid(self) -> pd.Series:
        """The returns less the fitted mean."""
        return self._returns.series(self._resid.copy(), "resid")

    @cached_property
    def std_resid(self) -> pd.Series:
        """`resid` over `conditional_volatility`."""
        return self._returns.series(self._z.copy(), "std_resid")

    @property
    def long_run_variance(self) -> float:
        """The variance that forecasts tend to; infinite where there is none."""
        return self.process.long_run_variance

    @cached_property
    def lyapunov_exponent(self) -> float:
        """The top Lyapunov exponent along the residuals; negative for strict stationarity."""
        return self.process.lyapunov_exponent(self._estimate.z)

    def filter(self, other_x: SeriesLike) -> Self:
        """The same parameters and start value on other returns."""
        returns = as_series(other_x, name="other_x")
        if not len(returns):
            raise ValueError("other_x is empty")
        other = replace(self, _returns=returns)
        if not (usable := np.isfinite(other._variance) & (other._variance > 0)).all():
            warn(
                f"the filter broke down at position {np.argmin(usable)} of these returns, where "
                "its variance left the range of floating point; check their unit",
                InvertibilityWarning,
            )
        return other

    def append(self, new: Any) -> Self:
        """Carry the filter over one or more new returns, without a refit.

        If the returns so far have dates, `new` must be a Series with later ones.
        """
        added = as_series([new] if np.isscalar(new) else new, name="new")
        if not len(added):
            return self
        index = extended_index(self._returns.index, new, len(added))
        return self.filter(Returns(np.append(self._returns.values, added.values), index))

    def simulate(self, n: int, *, seed: Seed = None) -> Array:
        """Draw `n` returns from the fitted process."""
        return self.process.simulate(n, seed=seed)

    def forecast(self, horizon: int, *, seed: Seed = None) -> pd.Series:
        """The expected variance of each of the next `horizon` returns.

        Every model has an exact formula, so `seed` changes nothing. Student-t EGARCH has no finite
        expectation past one step: it gives inf with a warning, and `forecast_quantiles` applies.
        """
        horizon = as_integer(horizon, "horizon", 1)
        values = self.process.expected_variances(self._resid, self.start_variance, horizon)
        if not np.isfinite(values).all():
            cause = "it exceeds the range of floating point"
            if self.model.kind == kernels.EGARCH and self.model.student:
                cause = "with Student-t innovations, E exp(delta |Z|) is infinite"
            warn(
                f"the expected variance is infinite from step {np.isfinite(values).argmin() + 1} "
                f"on: {cause}; use forecast_quantiles()",
                InfiniteVarianceWarning,
            )
        values[np.isnan(values)] = math.inf
        return pd.Series(values, index=horizon_index(horizon), name="variance")

    def forecast_quantiles(
        self,
        horizon: int,
        probabilities: Any = (0.05, 0.5, 0.95),
        *,
        innovations: str = "fitted",
        paths: int = PATHS,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """Simulated quantiles of the variance: a row per step, a column per probability.

        `innovations`, `paths` and `seed` are as in `value_at_risk`.
        """
        return self._scenarios(horizon, innovations, paths, seed).variance_quantiles(probabilities)

    def value_at_risk(
        self,
        level: float = 0.99,
        horizon: int = 1,
        *,
        innovations: str = "fitted",
        paths: int = PATHS,
        seed: Seed = None,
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
        """
        return self._scenarios(horizon, innovations, paths, seed).tail_losses(level)[0]

    def expected_shortfall(
        self,
        level: float = 0.99,
        horizon: int = 1,
        *,
        innovations: str = "fitted",
        paths: int = PATHS,
        seed: Seed = None,
    ) -> float:
        """The mean loss beyond `value_at_risk`, which has the same arguments."""
        return self._scenarios(horizon, innovations, paths, seed).expected_shortfall(level)

    def news_impact(self, shocks: Any = None) -> pd.Series:
        """The next variance against the latest residual, after a spell at `start_variance`.

        By default the `shocks` span four standard deviations each way.
        """
        if shocks is None:
            shocks = np.linspace(-4, 4, 161) * math.sqrt(self.start_variance)
        shocks = as_floats(shocks, "shocks").ravel()
        values = self.process.next_variance(shocks, self.start_variance)
        return pd.Series(values, index=pd.Index(shocks, name="shock"), name="variance")

    def residual_tests(self, lags: int = 10) -> pd.DataFrame:
        """Tests of `std_resid`, a row each; a small `pvalue` points to something the fit misses."""
        return residual_tests(self._z, lags)

    def summary(self) -> Summary:
        law = "Student-t" if self.model.student else "normal"
        title = f"{self.name}, {'constant' if self.model.mean else 'zero'} mean, {law} likelihood"
        return self._summarise(title, self._facts())

    def plot(self, ax: Any = None) -> Any:
        """Draw the returns between ± 2 conditional standard deviations."""
        return figures.volatility(self, ax)

    def plot_news_impact(self, ax: Any = None) -> Any:
        """Draw `news_impact`. Draw several fits on one `ax` to compare them."""
        return figures.news_impact(self, ax)

    def _facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = {
            "Lyapunov exponent": self.lyapunov_exponent,
            "Long-run volatility": math.sqrt(self.long_run_variance),
            "Next volatility": math.sqrt(self._variance[-1]),
        }
        if not self._in_sample:
            facts["Parameters"] = f"fixed, from a fit to {self._estimate.x.size:,} returns"
        return facts

    def _scenarios(self, horizon: int, innovations: str, paths: int, seed: Seed) -> Scenarios:
        law: Innovations = self.process.innovations
        if as_choice(innovations, "innovations", ("fitted", "residuals")) == "residuals":
            law = self._estimate.residual_law
        horizon, paths = as_integer(horizon, "horizon", 1), as_integer(paths, "paths", 100)
        return Scenarios(self.process, self._resid, self.start_variance, law, horizon, paths, seed)

    @cached_property
    def _in_sample(self) -> bool:
        return np.array_equal(self._returns.values, self._estimate.x)

    @cached_property
    def _resid(self) -> Array:
        return self._returns.values - self.process.mu

    @cached_property
    def _variance(self) -> Array:
        if self._in_sample:
            return self._estimate.variance
        theta = self.process.theta
        return kernels.variance_path(self.model, theta, self._resid, self.start_variance)

    @cached_property
    def _z(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._resid / np.sqrt(self._variance[:-1])
