"""The generalised error distribution (GED), with a density proportional to exp(−|kz|^ν)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from frequentist.core.checks import as_number
from frequentist.core.numerics.elementary import exp, log, polygammas
from frequentist.core.types import Array
from frequentist.distributions.base import Distribution

# At 1/2 the information about the mean becomes infinite.
_SMALLEST_NU = 0.55


@dataclass(frozen=True)
class GED(Distribution):
    """The generalised error distribution, with mean zero and variance one.

    Parameters
    ----------
    nu : float
        The positive shape: 2 gives the normal law, 1 Laplace's, and less gives heavier tails.

    Examples
    --------
    >>> import frequentist as fq
    >>> round(fq.GED(2).quantile(0.975), 2)
    1.96
    """

    nu: float

    label = "GED"
    names = ("nu",)
    bounds = ((_SMALLEST_NU, 20.0),)
    start = (1.5,)
    smooth = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "nu", as_number(self.nu, "nu", 0))

    @staticmethod
    def constants(shape: Any) -> tuple[float, ...]:
        """ν; log k and the density's constant, each with two derivatives; the information."""
        nu = shape[0]
        s = 1 / nu
        one, three = polygammas(s), polygammas(3 * s)
        # log Γ(1/ν) and log Γ(3/ν), with their derivatives in ν.
        g, g1, g2 = math.lgamma(s), -s * s * one[0], s**3 * (2 * one[0] + s * one[1])
        h, h1 = math.lgamma(3 * s), -3 * s * s * three[0]
        h2 = s**3 * (6 * three[0] + 9 * s * three[1])
        k, k1, k2 = (h - g) / 2, (h1 - g1) / 2, (h2 - g2) / 2
        location = nu * nu * math.exp(2 * k + math.lgamma(max(2 - s, 0.1)) - g)
        return nu, k, k1, k2, g - k + math.log(2 * s), g1 - k1 - s, g2 - k2 + s * s, location

    @staticmethod
    def terms(z: float, constants: Any) -> tuple[float, ...]:
        nu, k, k1, k2, value, first, second, _ = constants
        size = k + log(abs(z) + 1e-300)
        power, rate = exp(nu * size), size + nu * k1
        # 1/z, kept finite on the peak.
        inverse = z / (z * z + 1e-14)
        return (
            value + power,
            nu * power * inverse,
            nu * (nu - 1) * power * inverse * inverse,
            first + power * rate,
            power * (1 + nu * rate) * inverse,
            second + power * (rate * rate + 2 * k1 + nu * k2),
        )

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        sizes = rng.standard_gamma(1 / self.nu, size) ** (1 / self.nu) / self._k
        return np.where(rng.random(size) < 0.5, -sizes, sizes)

    @property
    def caution(self) -> str:
        if self.nu > _SMALLEST_NU:
            return ""
        return (
            f"nu is at its lower limit of {_SMALLEST_NU:g}: the GED does not suit returns with "
            'such heavy tails, or so many zeros; try innovations="t"'
        )

    @property
    def tail_rate(self) -> float:
        return math.inf if self.nu > 1 else self._k if self.nu == 1 else 0.0

    def quantile(self, probability: float) -> float:
        return math.copysign(self._power(probability) ** (1 / self.nu) / self._k, probability - 0.5)

    def tail_mean(self, probability: float) -> float:
        s = 1 / self.nu
        mean_size = math.exp(math.lgamma(2 * s) - math.lgamma(s)) / self._k
        return -mean_size * special.gammaincc(2 * s, self._power(probability)) / (2 * probability)

    def _power(self, probability: float) -> float:
        """|kz|^ν at a quantile z."""
        return float(special.gammainccinv(1 / self.nu, 2 * min(probability, 1 - probability)))

    @property
    def _k(self) -> float:
        return math.exp(self.constants(self.shape)[1])
