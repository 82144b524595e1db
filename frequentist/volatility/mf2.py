"""The multiplicative factor multi-frequency GARCH (MF2-GARCH) of Conrad and Engle (2025)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from frequentist.core.checks import as_integer
from frequentist.core.types import Array, Vector
from frequentist.distributions import Innovations
from frequentist.engine.base import BELOW_ONE
from frequentist.engine.compiler.equations import AnyEquation, Formula
from frequentist.engine.model import VolatilityModel
from frequentist.engine.paths import Path
from frequentist.volatility.gjr import NEGATIVE_SQUARE
from frequentist.volatility.linear import MEMORY, POSITIVE, SQUARE

# α, γ, β, λ₁ and λ₂.
_STARTS = (
    (0.02, 0.12, 0.83, 0.08, 0.90),
    (0.10, 0.00, 0.60, 0.02, 0.97),
    (0.08, 0.04, 0.80, 0.70, 0.20),
    (0.06, 0.04, 0.90, 0.005, 0.99),
)


@dataclass(frozen=True)
class MF2GARCH(VolatilityModel):
    """σ²ₜ = hₜτₜ, a GJR of mean one times a slow level, the model that `mf2_garch` fits.

    hₜ = 1 − α − γ/2 − β + (α + γ 1[eₜ₋₁ < 0]) e²ₜ₋₁/τₜ₋₁ + βhₜ₋₁, and τₜ = λ₀ + λ₁Vₜ + λ₂τₜ₋₁,
    where Vₜ is the mean of e²/h over the `memory` returns before t.

    Parameters
    ----------
    memory : int

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.MF2GARCH(memory=21).name
    'MF2-GARCH(21)'
    """

    memory: int = 63

    names = ("alpha", "gamma", "beta", "lambda0", "lambda1", "lambda2")
    bounds = (MEMORY, (-1.0, 2.0), MEMORY, POSITIVE, MEMORY, MEMORY)
    constraints = (
        "alpha + gamma >= 0",
        f"alpha + 0.5 * gamma + beta <= {BELOW_ONE}",
        f"lambda1 + lambda2 <= {BELOW_ONE}",
    )
    constant_variance = (0.0, 0.0, 0.0, 1.0, 0.0, 0.0)
    intercept = "lambda0"
    from_parts = MappingProxyType({"lambda0": Formula("max(1 - lambda1 - lambda2, 1e-6)")})

    def __post_init__(self) -> None:
        object.__setattr__(self, "memory", as_integer(self.memory, "memory", 1, 5000))

    @property
    def name(self) -> str:
        return f"MF2-GARCH({self.memory})"

    @property
    def equations(self) -> Mapping[str, AnyEquation]:
        share, last = 1 / self.memory, f"adjusted[-{self.memory}]"
        return {
            "short": Formula("1 - alpha - 0.5 * gamma - beta + news[-1] + beta * short[-1]"),
            "long": Formula("lambda0 + lambda1 * recent[-1] + lambda2 * long[-1]"),
            "variance": Formula("short * long"),
            "square": SQUARE,
            "negative_square": NEGATIVE_SQUARE,
            "shock": Formula("alpha * square + gamma * negative_square"),
            "news": Formula("shock / long"),
            "adjusted": Formula("square / short"),
            "recent": Formula(f"{share} * adjusted - {share} * {last} + recent[-1]"),
        }

    @property
    def initial(self) -> Mapping[str, AnyEquation]:
        return {"short": Formula("1")}

    def starts(self, x: Array) -> Iterator[Vector]:
        return ((*short, 1 - first - second, first, second) for *short, first, second in _STARTS)

    def rescale(self, theta: Vector, c: float) -> Vector:
        return *theta[:3], theta[3] * c * c, *theta[4:]

    def persistence(self, theta: Array, law: Innovations) -> float:
        return float(max(self._carry(theta, law), theta[4] + theta[5]))

    def typical_variance(self, theta: Array, law: Innovations) -> float:
        return float(theta[3] / (1 - theta[4] - theta[5]))

    def long_run_variance(self, theta: Array, law: Innovations) -> float:
        # The fixed point of the recursion in `expected_variances`.
        (floor, carry, joint), (first, recent, own) = self._moments(theta, law), theta[3:]
        powers, long = carry ** np.arange(self.memory), self.typical_variance(theta, law)
        kept = (recent and recent * joint * powers.mean()) + own * carry
        if not (carry < 1 and kept < 1):
            return math.inf
        added = floor * long * (recent * powers.cumsum().mean() + own)
        return float((first * floor / (1 - carry) + added) / (1 - kept))

    def expected_variances(
        self, theta: Array, law: Innovations, past: Path, horizon: int, coef: Array
    ) -> Array:
        variance = past.ahead(np.zeros((1, 1)), coef[:, :1].copy())[0]
        state = variance, past.series("short")[-1:], past.latest("adjusted", self.memory)[:, None]
        return self.expected_from(theta, law, np.broadcast_to(coef[3], horizon), *state)[:, 0]

    def expected_from(
        self,
        theta: Array,
        law: Innovations,
        intercepts: Array,
        variance: Array,
        short: Array,
        adjusted: Array,
    ) -> Array:
        """E hτ at each step, from a column of σ², h and the last values of e²/h for each date.

        It goes through E h·e²/h at each lag, since one return raises both factors.
        """
        (floor, carry, joint), (recent, own) = self._moments(theta, law), theta[4:].tolist()
        values = np.tile(variance, (intercepts.size, 1))
        room = np.zeros((intercepts.size, short.size))
        long, adjusted = variance / short, np.vstack([adjusted, room])
        products = short * adjusted
        with np.errstate(all="ignore"):
            for k in range(1, intercepts.size):
                kept, lags = slice(k, last := k + self.memory - 1), slice(k, k + self.memory)
                products[kept] = floor * adjusted[kept] + carry * products[kept]
                products[last], adjusted[last] = floor * long + joint * values[k - 1], long
                short = floor + carry * short
                values[k] = intercepts[k] * short + own * (floor * long + carry * values[k - 1])
                values[k] += recent and recent * products[lags].mean(axis=0)
                long = intercepts[k] + recent * adjusted[lags].mean(axis=0) + own * long
        return values

    @staticmethod
    def _carry(theta: Array, law: Innovations) -> float:
        return float(theta[0] + theta[1] * law.partial_moments(2)[1] + theta[2])

    def _moments(self, theta: Array, law: Innovations) -> tuple[float, float, float]:
        """With hₜ = c + A hₜ₋₁: c, E A and E AZ²."""
        alpha, gamma, beta = theta[:3].tolist()
        sides = zip((alpha, alpha + gamma), law.partial_moments(4), strict=True)
        joint = beta + sum(weight * moment for weight, moment in sides if weight > 0)
        return 1 - alpha - gamma / 2 - beta, self._carry(theta, law), joint
