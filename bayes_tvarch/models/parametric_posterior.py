"""What the posteriors of models with a few constant parameters share."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.models.inference.diagnostics import Diagnostics
from bayes_tvarch.models.posterior import Posterior, tails
from frequentist.core.checks import Returns
from frequentist.core.types import Array


@dataclass(frozen=True, repr=False, eq=False)
class ParametricPosterior(Posterior):
    """A posterior whose parameters are single numbers."""

    returns: Returns
    idata: Any
    diagnostics: Diagnostics

    @property
    @abstractmethod
    def parameter_draws(self) -> pd.DataFrame:
        """A row per draw."""

    @property
    def params(self) -> pd.Series:
        """Posterior means."""
        return self.parameter_draws.mean().rename("params")

    @property
    def std_err(self) -> pd.Series:
        """Posterior standard deviations."""
        return self.parameter_draws.std().rename("std_err")

    @cached_property
    def conditional_variance(self) -> pd.Series:
        """Its posterior mean, over 200 draws. Each draw's filter uses only earlier returns."""
        mean = self._variances(self._thinned(200)).mean(axis=0)
        return self.returns.series(mean, "conditional_variance")

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Equal-tailed credible intervals, a row per parameter."""
        return self.parameter_draws.quantile(tails(level)[::2]).T.set_axis(
            ["lower", "upper"], axis=1
        )

    def _table(self) -> pd.DataFrame:
        return pd.DataFrame({"mean": self.params, "sd": self.std_err}).join(self.interval())

    @cached_property
    def _past(self) -> tuple[Array, float]:
        """The residuals and the start value, as the compiled filters take them."""
        return self.returns.values.copy(), float(np.mean(self.returns.values**2))
