"""What a fit says about the returns after its sample."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import as_choice, as_integer
from frequentist.core.exceptions import InfiniteVarianceWarning, warn
from frequentist.core.types import Array, Seed
from frequentist.distributions import Innovations
from frequentist.engine.paths import Path
from frequentist.engine.scenarios import PATHS, Scenarios, horizon_index
from frequentist.engine.specification import Sample
from frequentist.mean.arma import with_dynamics
from frequentist.parametric.postestimation import Estimate
from frequentist.parametric.regressors import as_design, check_signs


@dataclass(frozen=True, eq=False, repr=False)
class Forecasts:
    """The forecasts of `GARCHFit`. Those that depend on regressors take a row of them per step."""

    _estimate: Estimate
    _sample: Sample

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
        own = self._estimate
        scenarios = self._scenarios(horizon, own.moment_law, paths, seed, variance_regressors)
        values = scenarios.expected_variances()
        if not np.isfinite(values).all():
            cause = own.specification.model.infinite_moments(own.theta, own.moment_law)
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
        own, horizon = self._estimate, as_integer(horizon, "horizon", 1)
        design = as_design(regressors, "regressors", horizon, own.specification.mean_regressors)[0]
        mean, slopes = own.specification.split(own.values)[:2]
        resid = np.append(self._path.resid, np.zeros(horizon))
        deviations = with_dynamics(*own.lag_polynomials, resid)[-horizon:]
        values = mean[:1].sum() + slopes @ design + deviations
        return pd.Series(values, index=horizon_index(horizon), name="mean")

    def forecast_quantiles(
        self,
        horizon: int,
        probabilities: Any = (0.05, 0.5, 0.95),
        *,
        innovations: str = "fitted",
        paths: int = PATHS,
        seed: Seed = None,
        variance_regressors: Any = None,
    ) -> pd.DataFrame:
        """Simulated quantiles of the variance: a row per step, a column per probability.

        The other arguments are as in `value_at_risk`.
        """
        scenarios = self._scenarios(
            horizon, self._law(innovations), paths, seed, variance_regressors
        )
        return scenarios.variance_quantiles(probabilities)

    def value_at_risk(
        self,
        level: float = 0.99,
        horizon: int = 1,
        *,
        innovations: str = "fitted",
        paths: int = PATHS,
        seed: Seed = None,
        regressors: Any = None,
        variance_regressors: Any = None,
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
        scenarios = self._scenarios(
            horizon, self._law(innovations), paths, seed, variance_regressors
        )
        return scenarios.tail_losses(level, *self._summed_mean(scenarios.horizon, regressors))[0]

    def expected_shortfall(
        self,
        level: float = 0.99,
        horizon: int = 1,
        *,
        innovations: str = "fitted",
        paths: int = PATHS,
        seed: Seed = None,
        regressors: Any = None,
        variance_regressors: Any = None,
    ) -> float:
        """The mean loss beyond `value_at_risk`, which has the same arguments."""
        scenarios = self._scenarios(
            horizon, self._law(innovations), paths, seed, variance_regressors
        )
        return scenarios.expected_shortfall(
            level, *self._summed_mean(scenarios.horizon, regressors)
        )

    @cached_property
    def _path(self) -> Path:
        own = self._estimate
        return own.specification.filter(own.values, self._sample, own.start)

    def _law(self, innovations: str) -> Innovations:
        fitted = as_choice(innovations, "innovations", ("fitted", "residuals")) == "fitted"
        return self._estimate.law if fitted else self._estimate.residual_law

    def _summed_mean(self, horizon: int, regressors: Any) -> tuple[float, Array]:
        """The expected sum of the next returns, and what each of their residuals adds to it."""
        responses = with_dynamics(*self._estimate.lag_polynomials, np.eye(1, horizon)[0])
        return float(self.forecast_mean(horizon, regressors=regressors).sum()), responses.cumsum()[
            ::-1
        ]

    def _scenarios(
        self, horizon: int, law: Innovations, paths: int, seed: Seed, regressors: Any
    ) -> Scenarios:
        own = self._estimate
        horizon, paths = as_integer(horizon, "horizon", 1), as_integer(paths, "paths", 100)
        design, weights = (
            self._variance_design(horizon, regressors),
            own.specification.split(own.values)[3],
        )
        shifts = weights @ design if weights.size else None
        return Scenarios(
            own.specification.model, own.theta, self._path, law, horizon, paths, seed, shifts
        )

    def _designs(
        self, rows: pd.Index | int, regressors: Any, variance_regressors: Any
    ) -> tuple[Array, Array]:
        names = self._estimate.specification.mean_regressors
        return as_design(regressors, "regressors", rows, names)[0], self._variance_design(
            rows, variance_regressors
        )

    def _variance_design(self, rows: pd.Index | int, values: Any) -> Array:
        specification = self._estimate.specification
        design, names = as_design(
            values, "variance_regressors", rows, specification.variance_regressors
        )
        check_signs(design, names, specification.model)
        return design
