"""What the posteriors of models with a few constant parameters share."""

from abc import abstractmethod

import pandas as pd

from bayes_tvarch.models.posterior import Posterior, tails


class ParametricPosterior(Posterior):
    """A posterior whose parameters are single numbers."""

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

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Equal-tailed credible intervals, a row per parameter."""
        limits = self.parameter_draws.quantile(tails(level)[::2])
        return limits.set_axis(["lower", "upper"]).T

    def _table(self) -> pd.DataFrame:
        return pd.DataFrame({"mean": self.params, "sd": self.std_err}).join(self.interval())
