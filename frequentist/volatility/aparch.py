"""The asymmetric power ARCH of Ding, Granger and Engle (1993).

The search uses the weights of a rise and of a fall, α(1 − γ)^δ and α(1 + γ)^δ, in the places of α
and γ. The recursion is linear in those, and they stay regular at γ = ±1.
"""

from collections.abc import Mapping, Sequence

from frequentist.core.types import Array, Vector
from frequentist.distributions import Innovations
from frequentist.engine.base import Bounds
from frequentist.engine.compiler.equations import AnyEquation, Formula
from frequentist.engine.parts import Part
from frequentist.volatility.linear import LinearModel

_DELTA = (0.1, 4.0)
_SHOCKS = {
    "size": Formula("abs(resid)**delta"),
    "fall": Formula("size * max(-sign(resid), 0)"),
    "rise": Formula("size - fall"),
}
_LOG_VARIANCE = Formula("2 / delta * log(power)")
_START, _HALF_START = Formula("start**(delta / 2)"), Formula("start**(delta / 2) / 2")
_PARTS = {**LinearModel.first_order_parts, "delta": Part(*_DELTA, typical=1.5, amplitude=0)}
# The reaction over E|Z|^δ, so that it is the weight of a shock of mean one, as it is in GJR.
_WEIGHT = "reaction * exp(delta * (delta - 2) * (log(mean_size) - size_slope * (delta - 1)))"
_NEWS = {"alpha[1]": f"{_WEIGHT} * (1 - asymmetry)", "gamma[1]": f"{_WEIGHT} * (1 + asymmetry)"}


class APARCH(LinearModel):
    """σₜ^δ = ω + Σ αᵢ(|eₜ₋ᵢ| − γᵢeₜ₋ᵢ)^δ + Σ βⱼσₜ₋ⱼ^δ, the model that `aparch` fits.

    Parameters
    ----------
    p, q : int
        The numbers of lagged returns (at least 1) and of lagged volatilities.

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.APARCH().names
    ('omega', 'alpha[1]', 'gamma[1]', 'beta[1]', 'delta')
    """

    starts_in_sample = True
    state = "power"
    weighted = (("alpha", "rise"), ("gamma", "fall"))
    shocks, first_order_parts, news = _SHOCKS, _PARTS, _NEWS

    @property
    def names(self) -> Sequence[str]:
        return (*super().names, "delta")

    @property
    def bounds(self) -> Bounds:
        bounds = list(self.coef_bounds)
        bounds[1 + self.p : 1 + 2 * self.p] = [(-1.0, 1.0)] * self.p
        return bounds

    @property
    def coef_bounds(self) -> Bounds:
        return [*super().bounds, _DELTA]

    @property
    def equations(self) -> Mapping[str, AnyEquation]:
        return {"power": super().equations["power"], "log_variance": _LOG_VARIANCE, **_SHOCKS}

    @property
    def initial(self) -> Mapping[str, AnyEquation]:
        shocks = {"rise": _HALF_START, "fall": _HALF_START} if self.p > 1 else {}
        return {"power": _START, **shocks}

    def power(self, theta: Vector) -> float:
        return theta[-1]

    def from_weights(self, omega: float, news: Vector, past: Vector, tilt: float) -> Vector:
        return [omega, *news, *[tilt / 2] * self.p, *past, 1.5 if any(news) else 2.0]

    def to_coef(self, theta: Vector) -> Vector:
        pairs = [(theta[1 + i], theta[1 + self.p + i]) for i in range(self.p)]
        sides = [a * (1 + sign * g) ** theta[-1] for sign in (-1, 1) for a, g in pairs]
        return [theta[0], *sides, *theta[1 + 2 * self.p :]]

    def to_theta(self, coef: Vector) -> Vector:
        roots = [weight ** (1 / coef[-1]) for weight in coef[1 : 1 + 2 * self.p]]
        pairs = list(zip(roots[: self.p], roots[self.p :], strict=True))
        alpha = [((rise + fall) / 2) ** coef[-1] for rise, fall in pairs]
        gamma = [(fall - rise) / (fall + rise) if fall + rise else 0.0 for rise, fall in pairs]
        return [coef[0], *alpha, *gamma, *coef[1 + 2 * self.p :]]

    def has_finite_variance(self, theta: Array, law: Innovations) -> bool:
        # The persistence is that of σ^δ. This condition is exact for p = q = 1.
        return bool(law.expectation(lambda z: self.carry(theta, z) ** (2 / theta[-1])) < 1)

    def bound_in_words(self, position: int, theta: Vector) -> str:
        if 1 <= position <= 2 * self.p:  # a weight of zero means α = 0, or else γ = ±1
            alpha = 1 + (position - 1) % self.p
            position = alpha + self.p * bool(theta[alpha])
        return super().bound_in_words(position, theta)
