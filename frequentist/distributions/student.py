"""Student's t law. Fits search over 1/ν, in which the likelihood stays regular as ν grows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from frequentist.core.checks import as_number
from frequentist.core.numerics.elementary import log, polygammas
from frequentist.core.numerics.jit import exact, jit_inline
from frequentist.core.types import Array, Vector
from frequentist.distributions.base import Distribution
from frequentist.distributions.normal import NORMAL, Normal

SMALLEST_NU, LARGEST_NU = 2.05, 500.0


@dataclass(frozen=True)
class StudentT(Distribution):
    """Student's t with `df` > 2 degrees of freedom, scaled to variance one.

    Parameters
    ----------
    df : float
        The degrees of freedom, above 2. Fewer give heavier tails.

    Examples
    --------
    >>> import frequentist as fq
    >>> round(fq.StudentT(5).quantile(0.01), 2)
    -2.61
    """

    df: float

    label = "Student-t"
    names = ("nu",)
    bounds = ((1 / LARGEST_NU, 1 / SMALLEST_NU),)
    start = (1 / 8,)

    def __post_init__(self) -> None:
        object.__setattr__(self, "df", as_number(self.df, "df", 2))

    @staticmethod
    @exact
    def constants(shape: Any) -> tuple[float, ...]:
        """ν, 1/(ν − 2), and the density's constant with its two derivatives in ν."""
        nu = 1 / shape[0]
        shrink, low, high = 1 / (nu - 2), polygammas(nu / 2), polygammas((nu + 1) / 2)
        value = math.lgamma(nu / 2) - math.lgamma((nu + 1) / 2) + 0.5 * math.log(math.pi / shrink)
        second = 0.25 * (low[1] - high[1]) - 0.5 * shrink * shrink
        return nu, shrink, value, 0.5 * (low[0] - high[0] + shrink), second

    @staticmethod
    @jit_inline
    def terms(z: float, constants: Any) -> tuple[float, ...]:
        nu, shrink, value, first, second = constants
        square = z * z
        near, penalty = 1 / (nu - 2 + square), 0.5 * log(1 + square * shrink)
        share = square * near * shrink
        by_nu = first + penalty - 0.5 * (nu + 1) * share
        twice = second - share + 0.5 * (nu + 1) * share * (near + shrink)
        return (
            value + (nu + 1) * penalty,
            (nu + 1) * z * near,
            (nu + 1) * (nu - 2 - square) * near * near,
            -nu * nu * by_nu,
            -nu * nu * z * (square - 3) * near * near,
            nu * nu * nu * (nu * twice + 2 * by_nu),
        )

    @staticmethod
    def to_shape(values: Vector) -> Vector:
        return (1 / values[0], *values[1:])

    to_params = to_shape

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return rng.standard_t(self.df, size) * self._scale

    @property
    def caution(self) -> str:
        if self.df > SMALLEST_NU + 1e-9:
            return ""
        return (
            f"nu is at its lower limit of {SMALLEST_NU:g}: the tails are too heavy for a variance "
            "to exist, so the level of the fitted variance means little"
        )

    @property
    def tail_index(self) -> float:
        return self.df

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
        z = self.quantile(probability)
        density = math.exp(self.log_density(z))
        return -density * (self.df - 2 + z**2) / ((self.df - 1) * probability)

    @property
    def _scale(self) -> float:
        return math.sqrt(1 - 2 / self.df)


def student_or_normal(df: float) -> Normal | StudentT:
    """The law with `df` degrees of freedom, which is the normal for infinity."""
    return NORMAL if df == math.inf else StudentT(df)
