"""The threshold GARCH of Glosten, Jagannathan and Runkle (1993)."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType

from frequentist.core.types import Vector
from frequentist.engine.base import Bounds
from frequentist.engine.compiler.equations import AnyEquation, Formula
from frequentist.volatility.linear import SQUARE, LinearModel

NEGATIVE_SQUARE = Formula("min(resid, 0)**2")


class GJR(LinearModel):
    """σ²ₜ = ω + Σ (αᵢ + γᵢ 1[eₜ₋ᵢ < 0]) e²ₜ₋ᵢ + Σ βⱼσ²ₜ₋ⱼ, the model that `gjr` fits.

    Parameters
    ----------
    p, q : int
        The numbers of lagged squared returns (at least 1) and of lagged variances.

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.GJR().names
    ('omega', 'alpha[1]', 'gamma[1]', 'beta[1]')
    """

    shocks = MappingProxyType({"square": SQUARE, "negative_square": NEGATIVE_SQUARE})
    weighted = (("alpha", "square"), ("gamma", "negative_square"))
    news = MappingProxyType(
        {"alpha[1]": "reaction * (1 - asymmetry)", "gamma[1]": "2 * reaction * asymmetry"}
    )

    @property
    def initial(self) -> Mapping[str, AnyEquation]:
        return {"negative_square": Formula("0.5 * start")}

    @property
    def bounds(self) -> Bounds:
        bounds = list(super().bounds)
        bounds[1 + self.p : 1 + 2 * self.p] = [(-math.inf, math.inf)] * self.p
        return bounds

    @property
    def constraints(self) -> Sequence[str]:
        falls = [f"alpha[{i}] + gamma[{i}] >= 0" for i in range(1, self.p + 1)]
        return [*falls, *super().constraints]

    def from_weights(self, omega: float, news: Vector, past: Vector, tilt: float) -> Vector:
        return [omega, *(a * (1 - tilt) for a in news), *(2 * a * tilt for a in news), *past]
