"""Laws known only by their draws: resampled residuals, and the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from frequentist.core.checks import as_floats, as_number, as_returns, as_series
from frequentist.core.types import Array, SeriesLike
from frequentist.distributions.base import Innovations


class Resampled(Innovations):
    """Draws with replacement from `residuals`, once these are centred and scaled.

    Parameters
    ----------
    residuals : array or Series
        Such as the `std_resid` of a fit.

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.Resampled([1, 3]).residuals.tolist()
    [-1.0, 1.0]
    """

    def __init__(self, residuals: SeriesLike) -> None:
        # Checked in two steps, so that residuals draw none of the warnings meant for returns.
        checked = as_series(residuals, name="residuals")
        self._values = as_returns(checked, min_length=2, name="residuals").values

    @cached_property
    def residuals(self) -> Array:
        """The values that are drawn."""
        centred = self._values - self._values.sum() / self._values.size
        return centred / np.sqrt((centred * centred).sum() / centred.size)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return self.residuals[rng.integers(self.residuals.size, size=size)]

    @cached_property
    def _reference(self) -> Array:
        return self.residuals

    def __repr__(self) -> str:
        return f"Resampled({self.residuals.size} residuals)"


class FittedResiduals(Resampled):
    """`Resampled` for a fit's own residuals. It costs nothing until it is used."""

    def __init__(self, z: Array) -> None:
        self._values = z


class WeightedResiduals(Innovations):
    """A fit's residuals, each as likely as its weight in the likelihood."""

    def __init__(self, z: Array, weights: Array) -> None:
        self._chances = weights / weights.sum()
        centred = z - self._chances @ z
        self._values = centred / np.sqrt(self._chances @ centred**2)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return rng.choice(self._values, size, p=self._chances)

    def quantile(self, probability: float) -> float:
        found = np.quantile(self._values, probability, weights=self._chances, method="inverted_cdf")
        return float(found)

    def tail_mean(self, probability: float) -> float:
        below = self._chances * (self._values <= self.quantile(probability))
        return float(below @ self._values / below.sum())

    @property
    def _quadrature(self) -> tuple[Array, Array]:
        return self._values, self._chances


@dataclass(frozen=True)
class _Sampled(Innovations):
    draw: Callable[[np.random.Generator, int], Any]

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        draws = as_floats(self.draw(rng, size), "the draws of innovations")
        if draws.shape != (size,) or not np.isfinite(draws).all():
            raise ValueError(f"innovations must return {size} finite draws when asked for {size}")
        return draws


def as_innovations(law: Any) -> Innovations:
    """Accept an `Innovations`, a frozen SciPy distribution, or a function `(rng, size)`.

    A SciPy distribution is standardised; a function must itself give mean 0 and variance 1.
    """
    if isinstance(law, Innovations):
        return law
    if hasattr(law, "rvs"):
        mean, sd = law.mean(), as_number(float(law.std()), "the sd of innovations", 0)
        return _Sampled(lambda rng, size: (law.rvs(size=size, random_state=rng) - mean) / sd)
    if callable(law) and not isinstance(law, type):
        return _Sampled(law)
    raise ValueError(
        "innovations must be a law such as Normal(), StudentT(df) or Resampled(residuals), a "
        f"frozen SciPy distribution or a function (rng, size), not {law!r:.60}"
    )
