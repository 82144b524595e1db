"""The default priors of models with a few parameters, stated once for PyMC and for numba."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pm
from bayes_tvarch.models.inference.density import FewParameters, Variables
from frequentist.core.numerics.jit import jit
from frequentist.core.types import Array

NORMAL, HALF_NORMAL, BETA, LOG_NORMAL, NU = range(5)
NU_RATE = 0.1
# A function of arithmetic that is given this imaginary part returns it times its derivative.
_NUDGE = 1e-30


@dataclass(frozen=True)
class Variable:
    """offset + scale · a standard variable, which starts at `start`.

    The standard variable is N(0, 1), its absolute value, Beta(1, `shape`), exp(`shape` · N(0, 1)),
    or degrees of freedom above `shape` under the prior ν − 2 ~ Gamma(2, `NU_RATE`).
    """

    name: str
    kind: int
    start: float
    offset: float = 0.0
    scale: float = 1.0
    shape: float = 1.0

    def declare(self) -> Any:
        """Add it to the PyMC model that is being built."""
        if self.kind == NU:
            if self.shape == 2:
                return pm.Deterministic("nu", 2 + pm.Gamma("nu_minus_two", 2, NU_RATE))
            excess = pm.Truncated("nu_minus_two", pm.Gamma.dist(2, NU_RATE), lower=self.shape - 2)
            return pm.Deterministic("nu", 2 + excess)
        families: dict[int, tuple[Any, ...]] = {
            NORMAL: (pm.Normal, 0, 1),
            HALF_NORMAL: (pm.HalfNormal, 1),
            BETA: (pm.Beta, 1, self.shape),
            LOG_NORMAL: (pm.LogNormal, 0, self.shape),
        }
        family, *arguments = families[self.kind]
        return self.offset + self.scale * family(f"{self.name}_standard", *arguments)

    def free_values(self, values: Array) -> dict[str, Array]:
        """Those of the free variable that `declare` adds, by its name."""
        if self.kind == NU:
            return {"nu_minus_two": values - 2}
        return {f"{self.name}_standard": (values - self.offset) / self.scale}

    @property
    def coordinate(self) -> float:
        """`start`, on the scale without bounds."""
        if self.kind == BETA:
            return math.log(self.start / (1 - self.start))
        least = self.shape if self.kind == NU else 0.0
        return self.start if self.kind == NORMAL else math.log(self.start - least)


def density_of(
    variables: Sequence[Variable],
    parameters: Callable[[Any], Sequence[Any]],
    coefficients: Callable[[Sequence[Any]], Sequence[Any]],
    loglikelihood: Callable[[Array], tuple[Any, Array]],
) -> FewParameters:
    """The posterior, whose draws are kept as "all_params".

    `parameters` takes the variables to the model's parameters, and `coefficients` takes those to
    what `loglikelihood` takes. Both keep to arithmetic, so that complex steps differentiate them.
    """
    table = np.array([[v.kind, v.offset, v.scale, v.shape] for v in variables], dtype=float)

    def evaluate(point: Array) -> tuple[float, Array]:
        values, log_prior, by_point = _transform(point, table)
        nudged = np.array(coefficients(parameters(values)))
        value, slopes = loglikelihood(nudged[:, 0].real.copy())
        return float(value) + log_prior, by_point + slopes @ nudged.imag / _NUDGE

    def named(points: Array) -> Variables:
        values = np.array([_transform(point.copy(), table)[0][:, 0].real for point in points]).T
        return {"all_params": (("k",), np.transpose(parameters(values)))}

    return FewParameters(evaluate, np.array([v.coordinate for v in variables]), named)


@jit
def standard(kind: float, shape: float, raw: float) -> tuple[float, float, float, float]:
    """The standard variable and its slope in `raw`; the log prior of `raw` and its slope."""
    if kind == NORMAL:
        return raw, 1.0, -raw * raw / 2, -raw
    if kind == BETA:
        share = 1 / (1 + math.exp(-raw))
        log_prior = raw - (1 + shape) * (max(raw, 0.0) + math.log1p(math.exp(-abs(raw))))
        return share, share * (1 - share), log_prior, 1 - (1 + shape) * share
    size = math.exp(raw)
    if kind == HALF_NORMAL:
        return size, size, raw - size * size / 2, 1 - size * size
    if kind == LOG_NORMAL:
        return size, size, -((raw / shape) ** 2) / 2, -raw / shape**2
    above = shape - 2 + size
    log_prior = raw + math.log(above) - NU_RATE * size
    return shape + size, size, log_prior, 1 + size / above - NU_RATE * size


# It is over before another thread could use the interpreter.
@partial(jit, nogil=False)
def _transform(point: Array, table: Array) -> tuple[Array, float, Array]:
    values, by_point, total = np.empty((point.size, point.size), np.complex128), point.copy(), 0.0
    for k in range(point.size):
        value, slope, log_prior, by_point[k] = standard(table[k, 0], table[k, 3], point[k])
        for j in range(point.size):
            nudge = _NUDGE * table[k, 2] * slope * (j == k)
            values[k, j] = complex(table[k, 1] + table[k, 2] * value, nudge)
        total += log_prior
    return values, total, by_point
