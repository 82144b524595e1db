"""The equations of time-varying GARCH, and the scales on which its parts are smooth.

X²ₜ = level·e²ₜ, where eₜ has the variance

    hₜ = 1 − persistence + reaction (1 − asymmetry·sign eₜ₋₁) e²ₜ₋₁ + (persistence − reaction) hₜ₋₁.

Each part is a function of a *latent* curve that may take any value: its logarithm, logit or
inverse hyperbolic tangent.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from frequentist.core.checks import as_choice
from frequentist.core.numerics.elementary import exp
from frequentist.core.types import Array, Vector
from frequentist.engine.compiler.equations import AnyEquation, Equation, Formula, Polynomial
from frequentist.engine.model import VolatilityModel

PARTS = ("level", "persistence", "reaction", "asymmetry")
LATENT = ("log_level", "logit_persistence", "log_reaction", "atanh_asymmetry")
# Up to this share of the persistence the reaction is free of it. Above, it bends towards the
# persistence, which it may not pass.
_FREE_SHARE = 0.75
_ROOM = 1 - _FREE_SHARE


def as_moving(moving: Any) -> tuple[str, ...]:
    """The parts that may move, in their usual order."""
    if isinstance(moving, str) or not isinstance(moving, Iterable):
        moving = [moving]
    asked = [as_choice(part, "each of moving", PARTS) for part in moving]
    return tuple(part for part in PARTS if part in asked)


def parts_of(latent: Any, xp: Any = np) -> list[Any]:
    """The four parts, from the four latent values. `xp` is NumPy or `pytensor.tensor`."""
    persistence = 1 / (1 + xp.exp(-latent[1]))
    free, knee = xp.exp(latent[2]), _FREE_SHARE * persistence
    excess = xp.maximum(free - knee, 0) / (_ROOM * persistence)
    reaction = xp.minimum(free, knee) + _ROOM * persistence * xp.tanh(excess)
    return [xp.exp(latent[0]), persistence, reaction, xp.tanh(latent[3])]


def latent_of(value: Any, part: str, xp: Any = np) -> Any:
    """The latent value of one part; for the reaction, while it is far from the persistence."""
    if part in ("level", "reaction"):
        return xp.log(value)
    inside = xp.clip(value, 1e-15 - 1, 1 - 1e-15)
    return xp.arctanh(inside) if part == "asymmetry" else xp.log(inside / (1 - inside))


def garch_coefficients(parts: Array) -> Array:
    """ω, α, γ and β of the GJR model that the parts amount to, along the last axis."""
    level, persistence, reaction, asymmetry = np.moveaxis(parts, -1, 0)
    columns = level * (1 - persistence), reaction * (1 - asymmetry), 2 * reaction * asymmetry
    return np.stack([*columns, persistence - reaction], axis=-1)


def _scaled(level: float, e: float) -> float:
    return e / math.sqrt(level)


def _scaled_derivative(level: float, e: float) -> tuple[float, float]:
    inverse = 1 / math.sqrt(level)
    return -0.5 * e * inverse * inverse * inverse, inverse


def _relative(level: float, start: float) -> float:
    return start / level


def _relative_derivative(level: float, start: float) -> tuple[float, float]:
    return -start / (level * level), 1 / level


_STEP: Mapping[str, AnyEquation] = {
    "memory": Polynomial("persistence - reaction"),
    "news": Formula("scaled[-1] * (scaled[-1] - asymmetry * abs(scaled[-1]))"),
    "short": Polynomial("1 - persistence + reaction * news + memory * short[-1]"),
    "variance": Polynomial("level * short"),
    "scaled": Equation(("level", "resid"), _scaled, _scaled_derivative),
}


@dataclass(frozen=True)
class Parts(VolatilityModel):
    """The recursion in the parts themselves. With constant parts it is GJR."""

    names = PARTS
    bounds = ((0.0, math.inf), (0.0, 1.0), (0.0, 1.0), (-1.0, 1.0))
    equations = _STEP
    starts_in_sample = False

    @property
    def initial(self) -> Mapping[str, AnyEquation]:
        short = Equation(("level", "start"), _relative, _relative_derivative)
        return {"short": short, "scaled": Polynomial("0")}

    def starts(self, x: Array) -> list[Vector]:
        return [(1.0, 0.97, 0.08, 0.0)]

    def rescale(self, theta: Vector, c: float) -> Vector:
        return theta[0] * c * c, *theta[1:]


def _exp(a: float) -> float:
    return exp(a)


def _exp_derivative(a: float) -> tuple[float]:
    return (exp(a),)


def _logistic(a: float) -> float:
    return 1 / (1 + exp(-a))


def _logistic_derivative(a: float) -> tuple[float]:
    value = 1 / (1 + exp(-a))
    return (value * (1 - value),)


def _tanh(a: float) -> float:
    return 1 - 2 / (1 + exp(2 * a))


def _tanh_derivative(a: float) -> tuple[float]:
    return (1 - (1 - 2 / (1 + exp(2 * a))) ** 2,)


def bounded_reaction(a: float, persistence: float) -> float:
    """The reaction at the latent value `a`."""
    free, knee = exp(a), _FREE_SHARE * persistence
    if free <= knee:
        return free
    return knee + _ROOM * persistence * math.tanh((free - knee) / (_ROOM * persistence))


def bounded_reaction_derivative(a: float, persistence: float) -> tuple[float, float]:
    """In both arguments."""
    free = exp(a)
    bent = 1 - 2 / (1 + exp(2 * max(free / persistence - _FREE_SHARE, 0.0) / _ROOM))
    slope = 1 - bent * bent
    share = free / persistence
    return free * slope, min(share, _FREE_SHARE) + _ROOM * bent - slope * share


def _latent_relative(a: float, start: float) -> float:
    return start * exp(-a)


def _latent_relative_derivative(a: float, start: float) -> tuple[float, float]:
    return -start * exp(-a), exp(-a)


@dataclass(frozen=True)
class LatentParts(VolatilityModel):
    """The same recursion in the latent values, so that a combination of basis curves is linear."""

    names = LATENT
    bounds = ((-math.inf, math.inf),) * 4
    starts_in_sample = False

    @property
    def equations(self) -> Mapping[str, AnyEquation]:
        return {
            "level": Equation(LATENT[:1], _exp, _exp_derivative),
            "persistence": Equation(LATENT[1:2], _logistic, _logistic_derivative),
            "reaction": Equation(
                (LATENT[2], "persistence"), bounded_reaction, bounded_reaction_derivative
            ),
            "asymmetry": Equation(LATENT[3:], _tanh, _tanh_derivative),
            **_STEP,
        }

    @property
    def initial(self) -> Mapping[str, AnyEquation]:
        short = Equation((LATENT[0], "start"), _latent_relative, _latent_relative_derivative)
        return {"short": short, "scaled": Polynomial("0")}

    def starts(self, x: Array) -> list[Vector]:
        # From daily returns' long memory to that of ARCH.
        return [(0.0, 3.5, -2.5, 0.0), (0.0, 0.5, -1.5, 0.0)]

    def rescale(self, theta: Vector, c: float) -> Vector:
        return theta[0] + 2 * math.log(c), *theta[1:]
