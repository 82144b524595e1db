"""The exponential GARCH of Nelson (1991), with g = log σ².

The search uses δ + γ and δ − γ, the weights of a rise and of a fall, in the places of γ and δ.
The cone δ ≥ |γ| is then a pair of bounds.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

from frequentist.core.numerics.newton import Minimum, Region
from frequentist.core.types import Array, Vector
from frequentist.distributions import Innovations
from frequentist.engine.base import BELOW_ONE, Bounds
from frequentist.engine.compiler.equations import AnyEquation, Formula
from frequentist.engine.model import VolatilityModel
from frequentist.engine.parts import ASYMMETRY, LEVEL, PERSISTENCE, Part
from frequentist.engine.paths import Path
from frequentist.volatility.egarch import constraint, search
from frequentist.volatility.linear import NOT_NEGATIVE, spread_starts

_FREE = (-math.inf, math.inf)
_INTERPOLATED = 64
_STEP = Formula(
    "omega + beta * log_variance[-1]"
    " + (gamma * max(resid[-1], 0) - delta * min(resid[-1], 0)) * exp(-0.5 * log_variance[-1])"
)

# The news is reaction · (|Z| − E|Z| − asymmetry · Z), so the log variance has the mean log level.
_FROM_PARTS = {
    "omega": Formula("-reaction * mean_size"),
    "beta": Formula("persistence"),
    "gamma": Formula("reaction * (1 - asymmetry)"),
    "delta": Formula("reaction * (1 + asymmetry)"),
}
_LEVEL, _REACTION = replace(LEVEL, typical=0.85), Part(0, typical=0.17, amplitude=0.45)


@dataclass(frozen=True)
class EGARCH(VolatilityModel):
    """log σ²ₜ = ω + β log σ²ₜ₋₁ + γZₜ₋₁ + δ|Zₜ₋₁|, the model that `egarch` fits.

    Parameters
    ----------
    invertible : bool, default True
        Keep to the constraint of Wintenberger and Cai (2011), under which the filter forgets.

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.EGARCH(invertible=False).name
    'Free EGARCH(1,1)'
    """

    invertible: bool = True

    names = ("omega", "beta", "gamma", "delta")
    constant_variance = (0.0, 0.0, 0.0, 0.0)
    one_start_suffices = True
    damped = ("beta",)
    from_parts = _FROM_PARTS

    def __post_init__(self) -> None:
        if not isinstance(self.invertible, bool | np.bool_):
            raise ValueError(f"invertible must be True or False, not {self.invertible!r}")
        object.__setattr__(self, "invertible", bool(self.invertible))

    @property
    def name(self) -> str:
        return f"{'Invertible' if self.invertible else 'Free'} EGARCH(1,1)"

    @property
    def equations(self) -> Mapping[str, AnyEquation]:
        return {"log_variance": _STEP}

    @property
    def parts(self) -> Mapping[str, Part]:  # type: ignore[override]
        # An asymmetry between −1 and 1 is the cone δ ≥ |γ|.
        asymmetry = ASYMMETRY if self.invertible else Part(typical=0, amplitude=0.35)
        own = {"level": _LEVEL, "persistence": PERSISTENCE, "reaction": _REACTION}
        return own | {"asymmetry": asymmetry}

    @property
    def bounds(self) -> Bounds:
        return _FREE, self.coef_bounds[1], _FREE, self.coef_bounds[3]

    @property
    def coef_bounds(self) -> Bounds:
        if self.invertible:
            return _FREE, (0.0, BELOW_ONE * math.exp(-constraint.AIM)), NOT_NEGATIVE, NOT_NEGATIVE
        return _FREE, (-BELOW_ONE, BELOW_ONE), _FREE, _FREE

    def to_coef(self, theta: Vector) -> Vector:
        return theta[0], theta[1], theta[3] + theta[2], theta[3] - theta[2]

    def to_theta(self, coef: Vector) -> Vector:
        return coef[0], coef[1], (coef[2] - coef[3]) / 2, (coef[2] + coef[3]) / 2

    def starts(self, x: Array) -> Iterator[Vector]:
        for level, news, memory, asymmetry in spread_starts(x):
            delta, beta = 1.6 * news, min(memory + 0.9 * news, 0.998)
            omega = (1 - beta) * (math.log(level) - 2 * news) - 0.78 * delta
            yield omega, beta, -delta * asymmetry, delta

    def rescale(self, theta: Vector, c: float) -> Vector:
        return theta[0] + 2 * (1 - theta[1]) * math.log(c), *theta[1:]

    def search(self, likelihood: Any, point: Array, region: Region, abandon: Any) -> Minimum:
        descend = search.invertible if self.invertible else search.free
        return descend(likelihood, point, region, abandon)

    def bound_in_words(self, position: int, theta: Vector) -> str:
        sides = {2: "delta = -gamma", 3: "delta = gamma"}
        return sides.get(position) or super().bound_in_words(position, theta)

    def extra_binding(self, theta: Array, resid: Array, least_shift: float) -> list[str]:
        if not self.invertible:
            return []
        coef = self.to_coef(theta.tolist())
        slack = -constraint.mean_log(coef, least_shift, resid, np.empty(resid.size))
        return ["invertibility"] * (slack < 2 * constraint.MARGIN)

    def invertibility(self, theta: Array, resid: Array) -> float:
        """The empirical constraint, which holds where it is negative."""
        return constraint.invertibility(theta, resid)

    def persistence(self, theta: Array, law: Innovations) -> float:
        return float(theta[1])

    def lyapunov_exponent(self, theta: Array, law: Innovations, z: Array | None) -> float:
        # The log variance is an autoregression, whatever the innovations.
        return math.log(abs(theta[1])) if theta[1] else -math.inf

    def typical_variance(self, theta: Array, law: Innovations) -> float:
        level = (theta[0] + theta[3] * law.expectation(np.abs)) / (1 - theta[1])
        return math.exp(min(max(level, -600), 600))

    def long_run_variance(self, theta: Array, law: Innovations) -> float:
        omega, beta, _, delta = theta.tolist()
        # Later factors are summed to first order, which leaves an error of about their square.
        count = int(min(20 / (1 - abs(beta)), 200_000))
        rest = beta**count / (1 - beta) * delta * law.expectation(np.abs)
        with np.errstate(over="ignore"):
            total = _log_mgf(theta, law, beta ** np.arange(count)).sum()
            return float(np.exp(omega / (1 - beta) + total + rest))

    def expected_variances(
        self, theta: Array, law: Innovations, past: Path, horizon: int, coef: Array
    ) -> Array:
        beta, omegas = float(theta[1]), np.broadcast_to(coef[0], horizon)[1:].tolist()
        noise = np.cumsum(_log_mgf(theta, law, beta ** np.arange(horizon - 1)))
        with np.errstate(all="ignore"):
            first = past.ahead(np.zeros((1, 1)), coef[:, :1].copy()).item()
            logs = accumulate(omegas, lambda g, omega: omega + beta * g, initial=np.log(first))
            return np.append(first, np.exp(list(logs)[1:] + noise))

    def infinite_moments(self, theta: Array, law: Innovations) -> str:
        heavy = law.tail_rate == 0 and theta[3] + abs(theta[2]) > 0
        return "under a law with such heavy tails, E exp(delta |Z|) is infinite" * bool(heavy)


def _log_mgf(theta: Array, law: Innovations, weights: Array) -> Array:
    """log E exp(weight·(γZ + δ|Z|)) for each weight."""
    gamma, delta = theta[2:]

    def exactly(some: Array) -> Array:
        def excess(z: Array) -> Array:
            return np.expm1(np.minimum(np.outer(some, gamma * z + delta * np.abs(z)), 700))

        return np.log1p(law.expectation(excess))

    values = np.full(weights.size, math.inf)
    steepest = weights * delta + np.abs(weights * gamma)
    finite = (steepest <= 0) | (steepest < law.tail_rate)
    if np.count_nonzero(some := weights[finite]) <= _INTERPOLATED or np.ptp(some) < 1e-9:
        distinct, places = np.unique(some, return_inverse=True)
        values[finite] = exactly(distinct)[places]
    else:  # over the weight it is smooth and of one size, however small the weights become
        ends = [some.min(), some.max()]
        ratio = Chebyshev.interpolate(lambda w: exactly(w) / w, _INTERPOLATED - 1, ends)
        values[finite] = some * ratio(some)
    return values
