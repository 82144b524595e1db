"""The asymmetric power ARCH of Ding, Granger and Engle (1993).

The search uses the weights of a rise and of a fall, α(1 − γ)^δ and α(1 + γ)^δ, in the places of α
and γ. The recursion is linear in those, and they stay regular at γ = ±1.
"""

import math
from collections.abc import Mapping, Sequence

from frequentist.core.types import Array, Vector
from frequentist.distributions import Innovations
from frequentist.engine.base import Bounds
from frequentist.engine.compiler.equations import AnyEquation, Equation, Polynomial
from frequentist.volatility.linear import LinearModel

_DELTA = (0.1, 4.0)


def _size(delta: float, e: float) -> float:
    return math.exp(delta * math.log(abs(e) + 1e-300))


def _size_derivative(delta: float, e: float) -> tuple[float, float]:
    log = math.log(abs(e) + 1e-300)
    power = math.exp(delta * log)
    return power * log, delta * power * e / (e * e + 1e-300)


def _size_second_derivative(delta: float, e: float) -> tuple[float, float, float]:
    log = math.log(abs(e) + 1e-300)
    # 1/e, kept finite: else one residual near zero would decide the error of the mean.
    power, inverse = math.exp(delta * log), e / (e * e + 1e-6)
    mixed = power * inverse * (1 + delta * log)
    return power * log * log, mixed, delta * (delta - 1) * power * inverse * inverse


def _falling(e: float) -> float:
    return 1.0 if e < 0 else 0.0


def _flat(e: float) -> tuple[float]:
    return (0.0,)


def _log_variance(delta: float, power: float) -> float:
    return 2 * math.log(power) / delta


def _log_derivative(delta: float, power: float) -> tuple[float, float]:
    return -2 * math.log(power) / (delta * delta), 2 / (delta * power)


def _start(delta: float, start: float) -> float:
    return start ** (delta / 2)


def _start_derivative(delta: float, start: float) -> tuple[float, float]:
    half = start ** (delta / 2) / 2
    return half * math.log(start), half * delta / start


def _half(delta: float, start: float) -> float:
    return start ** (delta / 2) / 2


def _half_derivative(delta: float, start: float) -> tuple[float, float]:
    quarter = start ** (delta / 2) / 4
    return quarter * math.log(start), quarter * delta / start


_PAIRS = ((0, 0), (0, 1), (1, 1))
_SHOCKS: Mapping[str, AnyEquation] = {
    "size": Equation(("delta", "resid"), _size, _size_derivative, _size_second_derivative, _PAIRS),
    "falling": Equation(("resid",), _falling, _flat, _flat),
    "fall": Polynomial("size * falling"),
    "rise": Polynomial("size - fall"),
}
_LOG_VARIANCE = Equation(("delta", "power"), _log_variance, _log_derivative)
_START = Equation(("delta", "start"), _start, _start_derivative)
_HALF_START = Equation(("delta", "start"), _half, _half_derivative)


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
    shocks = _SHOCKS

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
        return (
            {"power": _START, "rise": _HALF_START, "fall": _HALF_START}
            if self.p > 1
            else {"power": _START}
        )

    def power(self, theta: Vector) -> float:
        return theta[-1]

    def from_weights(
        self, omega: float, news: list[float], past: list[float], tilt: float
    ) -> Vector:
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
