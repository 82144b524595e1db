"""Laws of the innovations Z, each with mean zero and variance one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from frequentist.core.checks import as_floats, as_number, as_returns, as_series
from frequentist.core.types import Array, SeriesLike


class Innovations(ABC):
    """Base class for a law of innovations. A subclass needs only `sample`."""

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Independent draws."""

    @property
    def mu4(self) -> float:
        """E Z⁴ − 1, the variance of Z²."""
        return float(np.var(self._reference**2))

    def quantile(self, probability: float) -> float:
        """The value that Z falls below with the given probability."""
        return float(np.quantile(self._reference, probability))

    def tail_mean(self, probability: float) -> float:
        """The mean of Z at or below that quantile."""
        return float(self._reference[self._reference <= self.quantile(probability)].mean())

    @cached_property
    def _reference(self) -> Array:
        # A fixed sample makes the moments properties of the law, not of the call.
        return self.sample(1_000_000, np.random.default_rng(0))


@dataclass(frozen=True)
class Normal(Innovations):
    """Standard normal innovations."""

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal(size)

    @property
    def mu4(self) -> float:
        return 2.0

    @property
    def df(self) -> float:
        """Infinite: the normal law is the limit of Student's."""
        return math.inf

    @property
    def scale_information(self) -> float:
        """E(1 + Z f′(Z)/f(Z))², the Fisher information about the log of the scale."""
        return 2.0

    def quantile(self, probability: float) -> float:
        return float(special.ndtri(probability))

    def tail_mean(self, probability: float) -> float:
        density = math.exp(-(self.quantile(probability) ** 2) / 2) / math.sqrt(2 * math.pi)
        return -density / probability


@dataclass(frozen=True)
class StudentT(Innovations):
    """Student's t with `df` > 2 degrees of freedom, scaled to variance one."""

    df: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "df", as_number(self.df, "df", 2))

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return rng.standard_t(self.df, size) * self._scale

    @property
    def mu4(self) -> float:
        return 2 + 6 / (self.df - 4) if self.df > 4 else math.inf

    @property
    def scale_information(self) -> float:
        """E(1 + Z f′(Z)/f(Z))², the Fisher information about the log of the scale."""
        return 2 * self.df / (self.df + 3)

    def quantile(self, probability: float) -> float:
        return float(special.stdtrit(self.df, probability)) * self._scale

    def tail_mean(self, probability: float) -> float:
        df, t = self.df, float(special.stdtrit(self.df, probability))
        density = (1 + t**2 / df) ** (-(df + 1) / 2) / (math.sqrt(df) * special.beta(0.5, df / 2))
        return float(-self._scale * density * (df + t**2) / ((df - 1) * probability))

    @property
    def _scale(self) -> float:
        return math.sqrt(1 - 2 / self.df)


class Resampled(Innovations):
    """Draws with replacement from `residuals`, once these are centred and scaled."""

    def __init__(self, residuals: SeriesLike) -> None:
        # Checked in two steps, so that residuals draw none of the warnings meant for returns.
        checked = as_series(residuals, name="residuals")
        values = as_returns(checked, min_length=2, name="residuals").values
        self.residuals = (values - values.mean()) / values.std()

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return self.residuals[rng.integers(self.residuals.size, size=size)]

    @cached_property
    def _reference(self) -> Array:
        return self.residuals

    def __repr__(self) -> str:
        return f"Resampled({self.residuals.size} residuals)"


@dataclass(frozen=True)
class _Sampled(Innovations):
    draw: Callable[[np.random.Generator, int], Any]

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        draws = as_floats(self.draw(rng, size), "the draws of innovations")
        if draws.shape != (size,) or not np.isfinite(draws).all():
            raise ValueError(f"innovations must return {size} finite draws when asked for {size}")
        return draws


NORMAL = Normal()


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
        "innovations must be Normal(), StudentT(df), Resampled(residuals), a frozen SciPy "
        f"distribution or a function (rng, size), not {law!r:.60}"
    )
