"""Futures of a fitted series: quantiles of its variance, and the tail of its losses."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import as_floats, as_generator, as_level, as_number
from frequentist.core.exceptions import warn
from frequentist.core.innovations import Innovations, StudentT
from frequentist.core.types import Array, Seed
from frequentist.parametric import kernels
from frequentist.parametric.base import horizon_index
from frequentist.parametric.exceptions import InfiniteVarianceWarning
from frequentist.parametric.process import Process, check_simulation

PATHS = 20_000
# Paths times steps; a few arrays of this size are held at once.
_LARGEST = 50_000_000


def tail_probability(level: float) -> float:
    """1 − `level`, for a confidence level such as 0.99."""
    if as_level(level) < 0.5:
        raise ValueError(f"level is a confidence level: pass {1 - level:g}, not {level:g}")
    return 1 - level


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The `horizon` steps that follow `resid`, with innovations from `law`."""

    process: Process
    resid: Array
    start: float
    law: Innovations
    horizon: int
    paths: int
    seed: Seed

    def variance_quantiles(self, probabilities: Any) -> pd.DataFrame:
        """A row per step and a column per probability."""
        given = as_floats(probabilities, "probabilities").ravel().tolist()
        wanted = [as_number(value, "probabilities", 0, 1) for value in given]
        values = np.quantile(self._draw()[1], wanted, axis=0, method="inverted_cdf").T
        columns = pd.Index(wanted, name="probability")
        return pd.DataFrame(values, index=horizon_index(self.horizon), columns=columns)

    def tail_losses(self, level: float) -> tuple[float, float]:
        """The value at risk and the expected shortfall of the summed returns."""
        chance = tail_probability(level)
        if self.horizon == 1:
            volatility = math.sqrt(self.process.expected_variances(self.resid, self.start, 1)[0])
            quantile = volatility * self.law.quantile(chance)
            tail = volatility * self.law.tail_mean(chance)
        else:
            z, variance = self._draw()
            sums = check_simulation(np.einsum("ij,ij->i", z, np.sqrt(variance)))
            quantile = float(np.quantile(sums, chance))
            tail = float(sums[sums <= quantile].mean())
        drift = self.horizon * self.process.mu
        return -drift - quantile, -drift - tail

    def expected_shortfall(self, level: float) -> float:
        """The second of `tail_losses`, unless a simulated mean would hide an infinite one."""
        shortfall = self.tail_losses(level)[1]
        if self.process.model.kind == kernels.EGARCH and isinstance(self.law, StudentT):
            second = self.process.expected_variances(self.resid, self.start, 2)[1]
            if self.horizon > 1 and second == math.inf:
                warn(
                    "the expected shortfall of Student-t EGARCH is infinite past one step; use "
                    'value_at_risk(), or innovations="residuals"',
                    InfiniteVarianceWarning,
                )
                return math.inf
        return shortfall

    def _draw(self) -> tuple[Array, Array]:
        """Innovations and variances, each of shape (paths, horizon)."""
        if (size := self.paths * self.horizon) > _LARGEST:
            raise ValueError(
                f"paths times horizon is {size:,} and the limit is {_LARGEST:,}; use fewer paths"
            )
        z = self.law.sample(size, as_generator(self.seed)).reshape(self.paths, self.horizon)
        model, theta = self.process.model, self.process.theta
        return z, kernels.simulate_ahead(model, theta, self.resid, self.start, z)
