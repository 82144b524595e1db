"""The component GARCH of Engle and Lee (1999)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from frequentist.core.types import Array, Vector
from frequentist.distributions import Innovations
from frequentist.engine.compiler.equations import AnyEquation, Formula
from frequentist.engine.model import VolatilityModel
from frequentist.engine.paths import Path
from frequentist.volatility.linear import MEMORY, POSITIVE, SQUARE

_EQUATIONS = {
    "trend": Formula("omega + phi * square[-1] - phi * variance[-1] + rho * trend[-1]"),
    "gap": Formula("alpha * square[-1] - alpha * trend[-1] + beta * gap[-1]"),
    "variance": Formula("trend + gap"),
    "square": SQUARE,
}
# α, β, ρ and φ.
_STARTS = (
    (0.06, 0.85, 0.995, 0.03),
    (0.10, 0.50, 0.980, 0.06),
    (0.09, 0.88, 0.999, 0.005),
    (0.10, 0.10, 0.960, 0.08),
    (0.02, 0.95, 0.990, 0.05),
)


@dataclass(frozen=True)
class ComponentGARCH(VolatilityModel):
    """A variance that returns quickly to a slow trend q, the model that `component_garch` fits.

    qₜ = ω + ρqₜ₋₁ + φ(e²ₜ₋₁ − σ²ₜ₋₁), and σ²ₜ = qₜ + α(e²ₜ₋₁ − qₜ₋₁) + β(σ²ₜ₋₁ − qₜ₋₁).

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.ComponentGARCH().names
    ('omega', 'alpha', 'beta', 'rho', 'phi')
    """

    name = "Component GARCH"
    names = ("omega", "alpha", "beta", "rho", "phi")
    bounds = (POSITIVE, MEMORY, MEMORY, MEMORY, MEMORY)
    # These keep the variance positive, and tell the slow component from the fast one.
    constraints = ("alpha + beta <= rho", "phi <= beta")
    constant_variance = (1.0, 0.0, 0.0, 0.0, 0.0)
    damped = ("rho",)

    @property
    def equations(self) -> Mapping[str, AnyEquation]:
        return dict(_EQUATIONS)

    @property
    def initial(self) -> Mapping[str, AnyEquation]:
        return {"gap": Formula("0")}

    def starts(self, x: Array) -> Iterator[Vector]:
        return ((1 - rho, alpha, beta, rho, phi) for alpha, beta, rho, phi in _STARTS)

    def rescale(self, theta: Vector, c: float) -> Vector:
        return theta[0] * c * c, *theta[1:]

    def persistence(self, theta: Array, law: Innovations) -> float:
        return float(theta[3])

    def long_run_variance(self, theta: Array, law: Innovations) -> float:
        return float(theta[0] / (1 - theta[3])) if theta[3] < 1 else math.inf

    typical_variance = long_run_variance

    def expected_variances(
        self, theta: Array, law: Innovations, past: Path, horizon: int, coef: Array
    ) -> Array:
        return past.expected(horizon, {"square": 1.0}, coef)
