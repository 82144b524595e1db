"""The normal law, and QLIK, the loss of its quasi-likelihood."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import overload
from scipy import special

from frequentist.core.numerics.elementary import log
from frequentist.core.types import Array
from frequentist.distributions.base import Distribution

HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)
_INFORMATION = np.diag([0.5]), np.diag([0.5, 1.0])


def qlik(variance: Any, square: Any) -> Any:
    """log σ² + X²/σ²: twice the normal loss, less its constant. Compiled code may call it too."""
    return _log(variance) + square / variance


def _log(value: Any) -> Any:
    return np.log(value)


overload(_log, jit_options={"forceinline": True})(lambda value: lambda value: log(value))
overload(qlik, strict=False, jit_options={"forceinline": True, "error_model": "numpy"})(
    lambda variance, square: qlik
)


@dataclass(frozen=True)
class Normal(Distribution):
    """Standard normal innovations.

    Examples
    --------
    >>> import frequentist as fq
    >>> round(fq.Normal().quantile(0.01), 2)
    -2.33
    """

    label = "normal"
    quasi = True
    mu4 = 2.0
    #: Infinite: the normal law is the limit of Student's.
    df = math.inf
    #: E(1 + Z f′(Z)/f(Z))², the Fisher information about the log of the scale.
    scale_information = 2.0

    @staticmethod
    def constants(shape: Any) -> tuple[float, ...]:
        return (HALF_LOG_2PI,)

    @staticmethod
    def terms(z: float, constants: Any) -> tuple[float, ...]:
        return constants[0] + 0.5 * z * z, z, 1.0

    @classmethod
    def information(cls, shape: Array, shift: bool) -> Array:
        return _INFORMATION[shift]

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal(size)

    def quantile(self, probability: float) -> float:
        return float(special.ndtri(probability))

    def tail_mean(self, probability: float) -> float:
        return -math.exp(self.log_density(self.quantile(probability))) / probability


NORMAL = Normal()
