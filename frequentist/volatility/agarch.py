"""Asymmetric GARCH (Ding, Granger and Engle, 1993, with the power 2).

The search uses α(1 + γ²) and the asymmetry a = 2γ/(1 + γ²), in which the shock is e² − a·e|e|.
The information about γ itself vanishes at ±1, where index returns often put it.
"""

import math
from collections.abc import Sequence
from types import MappingProxyType
from typing import Any

from frequentist.core.types import Vector
from frequentist.engine.base import Bounds
from frequentist.engine.compiler.equations import Formula
from frequentist.volatility.linear import LinearModel


class AGARCH(LinearModel):
    """σ²ₜ = ω + Σ αᵢ(|eₜ₋ᵢ| − γeₜ₋ᵢ)² + Σ βⱼσ²ₜ₋ⱼ, the model that `agarch` fits.

    Parameters
    ----------
    p, q : int
        The numbers of lagged squared returns (at least 1) and of lagged variances.

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.AGARCH().names
    ('omega', 'alpha[1]', 'gamma', 'beta[1]')
    """

    shocks = MappingProxyType({"shock": Formula("resid * (resid - gamma * abs(resid))")})
    weighted = (("alpha", "shock"),)
    news = MappingProxyType({"alpha[1]": "reaction", "gamma": "asymmetry"})

    @property
    def names(self) -> Sequence[str]:
        return self._with_gamma(super().names, "gamma")

    @property
    def bounds(self) -> Bounds:
        return self._with_gamma(super().bounds, (-1.0, 1.0))

    def from_weights(self, omega: float, news: Vector, past: Vector, tilt: float) -> Vector:
        return self.to_theta([omega, *news, tilt, *past])

    def to_coef(self, theta: Vector) -> Vector:
        omega, *alpha, gamma = theta[: self.p + 2]
        stretch = 1 + gamma * gamma
        return [omega, *(a * stretch for a in alpha), 2 * gamma / stretch, *theta[self.p + 2 :]]

    def to_theta(self, coef: Vector) -> Vector:
        omega, *news, asymmetry = coef[: self.p + 2]
        gamma = asymmetry / (1 + math.sqrt(1 - asymmetry * asymmetry))
        return [omega, *(a / (1 + gamma * gamma) for a in news), gamma, *coef[self.p + 2 :]]

    def _with_gamma(self, values: Sequence[Any], own: Any) -> tuple[Any, ...]:
        return (*values[: 1 + self.p], own, *values[1 + self.p :])
