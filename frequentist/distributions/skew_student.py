"""The skewed t law of Hansen (1994).

Y = bZ + a is a Student variable whose falls are stretched by 1 − λ and whose rises by 1 + λ.
Its mean a and its standard deviation b follow from ν and λ.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from frequentist.core.checks import as_number
from frequentist.core.types import Array
from frequentist.distributions.base import Distribution
from frequentist.distributions.student import StudentT

_student_constants, _student_terms = StudentT.constants, StudentT.terms


@dataclass(frozen=True)
class SkewStudentT(Distribution):
    """Hansen's skewed t, with mean zero and variance one.

    Parameters
    ----------
    df : float
        The degrees of freedom ν, above 2.
    skew : float
        λ, strictly between −1 and 1. When it is negative, large falls outweigh large rises.

    Examples
    --------
    >>> import frequentist as fq
    >>> law = fq.SkewStudentT(8, -0.2)
    >>> round(law.quantile(0.01), 3), round(law.quantile(0.99), 3)
    (-2.791, 2.184)
    """

    df: float
    skew: float

    label = "skewed t"
    names = ("nu", "lambda")
    bounds = (*StudentT.bounds, (-0.995, 0.995))
    start = (*StudentT.start, 0.0)
    to_shape = to_params = staticmethod(StudentT.to_shape)

    def __post_init__(self) -> None:
        object.__setattr__(self, "df", as_number(self.df, "df", 2))
        object.__setattr__(self, "skew", as_number(self.skew, "skew", -1, 1))

    @staticmethod
    def constants(shape: Any) -> tuple[Any, ...]:
        """Student's, then a and b with their derivatives. Index 1 is 1/ν and index 2 is λ."""
        student, skew = _student_constants(shape), shape[1]
        nu, shrink, value, first, second = student
        # a = λm, where m is twice the mean size of a Student variable.
        m = 4 * math.exp(-value) * (nu - 2) / (nu - 1)
        log1, log2 = shrink - 1 / (nu - 1) - first, (nu - 1) ** -2 - shrink * shrink - second
        m1, m11 = -nu * nu * m * log1, nu**3 * m * (nu * (log2 + log1 * log1) + 2 * log1)
        a, b = skew * m, math.sqrt(1 + skew * skew * (3 - m * m))
        b1, b2 = -a * skew * m1 / b, skew * (3 - m * m) / b
        b11 = -(skew * skew * (m1 * m1 + m * m11) + b1 * b1) / b
        b12, b22 = -(2 * a * m1 + b1 * b2) / b, (3 - m * m - b2 * b2) / b
        return (
            student,
            (skew, a, skew * m1, m, skew * m11, m1),
            (b, b1, b2, b11, b12, b22),
            math.log(b),
        )

    @staticmethod
    def terms(z: float, constants: Any) -> tuple[float, ...]:
        student, (skew, a, a1, a2, a11, a12), (b, b1, b2, b11, b12, b22), log_b = constants
        side = 1.0 if b * z + a >= 0 else -1.0
        r = 1 / (1 + side * skew)
        y, y1 = (b * z + a) * r, (b1 * z + a1) * r
        y2 = (b2 * z + a2 - side * y) * r
        y11, y12 = (b11 * z + a11) * r, (b12 * z + a12 - side * y1) * r
        y22 = (b22 * z - 2 * side * y2) * r
        value, dy, dyy, d1, dy1, d11 = _student_terms(y, student)
        return (
            value - log_b,
            dy * b * r,
            dyy * (b * r) ** 2,
            d1 + dy * y1 - b1 / b,
            dy * y2 - b2 / b,
            ((dyy * y1 + dy1) * b + dy * b1) * r,
            (dyy * y2 * b + dy * (b2 - side * b * r)) * r,
            d11 + (2 * dy1 + dyy * y1) * y1 + dy * y11 - (b11 - b1 * b1 / b) / b,
            (dy1 + dyy * y1) * y2 + dy * y12 - (b12 - b1 * b2 / b) / b,
            dyy * y2 * y2 + dy * y22 - (b22 - b2 * b2 / b) / b,
        )

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        sizes, (a, b) = np.abs(self._student.sample(size, rng)), self._mean_and_sd
        side = np.where(rng.random(size) < (1 - self.skew) / 2, -1, 1)
        return ((side + self.skew) * sizes - a) / b

    @property
    def caution(self) -> str:
        return self._student.caution

    @property
    def tail_index(self) -> float:
        return self.df

    def quantile(self, probability: float) -> float:
        (stretch, chance), (a, b) = self._side(probability), self._mean_and_sd
        return (stretch * self._student.quantile(chance) - a) / b

    def tail_mean(self, probability: float) -> float:
        (stretch, chance), (a, b) = self._side(probability), self._mean_and_sd
        total = stretch**2 * chance * self._student.tail_mean(chance)
        if stretch < 0:  # the upper tail's share, taken from the whole mean
            total += a
        return (total / probability - a) / b

    def _side(self, probability: float) -> tuple[float, float]:
        """Y's quantile is the first figure times Student's quantile at the second."""
        if probability < (1 - self.skew) / 2:
            return 1 - self.skew, probability / (1 - self.skew)
        return -1 - self.skew, (1 - probability) / (1 + self.skew)

    @property
    def _student(self) -> StudentT:
        return StudentT(self.df)

    @property
    def _mean_and_sd(self) -> tuple[float, float]:
        constants = self.constants(self.shape)
        return float(constants[1][1]), float(constants[2][0])
