"""Futures of a series: its expected variances, their quantiles, and the tail of its losses."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import as_floats, as_generator, as_level, as_number
from frequentist.core.exceptions import InfiniteVarianceWarning, warn
from frequentist.core.types import Array, Seed
from frequentist.distributions import Innovations
from frequentist.engine.model import VolatilityModel
from frequentist.engine.paths import Path

PATHS = 20_000
# Paths times steps; a few arrays of this size are held at once.
_LARGEST = 50_000_000


def tail_probability(level: float) -> float:
    """1 − `level`, for a confidence level such as 0.99."""
    if as_level(level) < 0.5:
        raise ValueError(f"level is a confidence level: pass {1 - level:g}, not {level:g}")
    return 1 - level


def horizon_index(horizon: int) -> pd.Index:
    """Steps 1 … horizon."""
    return pd.RangeIndex(1, horizon + 1, name="horizon")


def burn_in(persistence: float) -> int:
    """Steps after which a simulation has forgotten its start."""
    return int(min(max(500, 10 / (1 - abs(persistence))), 20_000)) if abs(persistence) < 1 else 500


def check_simulation(values: Array) -> Array:
    """Refuse a simulation that has overflowed."""
    if not np.isfinite(values).all():
        raise ValueError(
            "the simulated variance overflowed, because the process is explosive; "
            "simulate fewer steps"
        )
    return values


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The `horizon` steps that follow `past`, with innovations from `law`.

    `coef` has a column of coefficients for each step, where they are not those of `theta`.
    A `recursion` from rows of innovations to their variances stands in for that of the model.
    """

    model: VolatilityModel
    theta: Array
    past: Path
    law: Innovations
    horizon: int
    paths: int = PATHS
    seed: Seed = 0
    coef: Array | None = None
    recursion: Callable[[Array], Array] | None = None

    def expected_variances(self) -> Array:
        """Exact where the model has a formula, and for one step; otherwise a simulated mean."""
        if self.horizon <= 1:
            return self._ahead(np.zeros((1, 1)))[0, : self.horizon]
        given = self.theta, self.law, self.past, self.horizon, self._coef
        if not self.recursion and (exact := self.model.expected_variances(*given)) is not None:
            return exact
        variances = self._draw()[1]
        with np.errstate(over="ignore"):
            return np.append(variances[0, 0], variances[:, 1:].mean(axis=0))

    def variance_quantiles(self, probabilities: Any) -> pd.DataFrame:
        """A row per step and a column per probability."""
        given = as_floats(probabilities, "probabilities").ravel().tolist()
        wanted = [as_number(value, "probabilities", 0, 1) for value in given]
        values = np.quantile(self._draw()[1], wanted, axis=0, method="inverted_cdf").T
        columns = pd.Index(wanted, name="probability")
        return pd.DataFrame(values, index=horizon_index(self.horizon), columns=columns)

    def tail_losses(self, level: float, drift: float, impacts: Array) -> tuple[float, float]:
        """The value at risk and the expected shortfall of drift + Σ impacts · residuals."""
        chance = tail_probability(level)
        if self.horizon == 1:
            volatility = math.sqrt(self.expected_variances()[0])
            quantile = volatility * self.law.quantile(chance)
            shortfall = volatility * self.law.tail_mean(chance)
        else:
            z, variance = self._draw()
            sums = check_simulation(np.einsum("ij,ij,j->i", z, np.sqrt(variance), impacts))
            quantile = float(np.quantile(sums, chance))
            shortfall = float(sums[sums <= quantile].mean())
        return -drift - quantile, -drift - shortfall

    def expected_shortfall(self, level: float, drift: float, impacts: Array) -> float:
        """The second of `tail_losses`, unless a simulated mean would hide an infinite one."""
        shortfall = self.tail_losses(level, drift, impacts)[1]
        if self.horizon > 1 and (cause := self.model.infinite_moments(self.theta, self.law)):
            warn(
                f"the expected shortfall is infinite past one step: {cause}; use "
                'value_at_risk(), or innovations="residuals"',
                InfiniteVarianceWarning,
            )
            return math.inf
        return shortfall

    @property
    def _coef(self) -> Array:
        coef = self.model.to_coef(self.theta) if self.coef is None else self.coef
        return self.model.coef_table(coef)

    def _ahead(self, z: Array) -> Array:
        """The variances along each row of innovations."""
        return self.recursion(z) if self.recursion else self.past.ahead(z, self._coef)

    def _draw(self) -> tuple[Array, Array]:
        """Innovations and variances, each of shape (paths, horizon)."""
        if (size := self.paths * self.horizon) > _LARGEST:
            raise ValueError(
                f"paths times horizon is {size:,} and the limit is {_LARGEST:,}; use fewer paths"
            )
        z = self.law.sample(size, as_generator(self.seed)).reshape(self.paths, self.horizon)
        return z, self._ahead(z)
