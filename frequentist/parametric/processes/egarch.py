"""The EGARCH(1,1) process, and the conditions of Wintenberger and Cai (2011) on its parameters."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import as_floats, as_integer, as_number
from frequentist.core.types import Array, Seed
from frequentist.distributions import Distribution, Innovations, student_or_normal
from frequentist.parametric import kernels
from frequentist.parametric.processes.base import Process, process_of
from frequentist.volatility import EGARCH
from frequentist.volatility.egarch.constraint import contraction, invertibility

NAMES = EGARCH.names
_ARCH_NAMES = ("omega", "alpha[1]", "gamma[1]", "beta[1]")
# `arch` centres |Z| by its mean under the normal law, whichever law is fitted.
_ARCH_CENTRE = math.sqrt(2 / math.pi)


@dataclass(frozen=True)
class EGARCHProcess(Process):
    """log σ²ₜ = ω + β log σ²ₜ₋₁ + γZₜ₋₁ + δ|Zₜ₋₁|.

    Parameters
    ----------
    omega : float
    beta : float
        Strictly between −1 and 1.
    gamma, delta : float
        The effects of the sign and of the size of Z. |Z| is not centred.
    mu : float, default 0
    innovations : Innovations, default Normal()
    ar, ma : float or sequence of float, optional
        The coefficients of an `ARMA` mean.

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.EGARCHProcess(-0.2, 0.9, -0.1, 0.2).simulate(100, seed=0).shape
    (100,)
    """

    omega: float
    beta: float
    gamma: float
    delta: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep(**{name: as_number(getattr(self, name), name) for name in NAMES})
        as_number(self.beta, "beta", -1, 1)

    @classmethod
    def from_arch(cls, params: Mapping[str, float]) -> "EGARCHProcess":
        """The process behind the `params` of an EGARCH(1, 1, 1) fit by the `arch` package."""
        given = dict(params)
        if not set(_ARCH_NAMES) - {"gamma[1]"} <= set(given) <= {*_ARCH_NAMES, "mu", "nu"}:
            raise ValueError(
                f"params must hold {', '.join(_ARCH_NAMES)}, and at most mu and nu besides, "
                f"but holds {', '.join(map(str, given))}"
            )
        omega, delta, gamma, beta = (given.get(name, 0.0) for name in _ARCH_NAMES)
        mu, law = given.get("mu", 0.0), student_or_normal(given.get("nu", math.inf))
        return cls(omega - delta * _ARCH_CENTRE, beta, gamma, delta, mu=mu, innovations=law)

    def to_arch(self) -> pd.Series:
        """The parameters as `arch` names and orders them; mu only if it is not zero."""
        values = (self.omega + self.delta * _ARCH_CENTRE, self.delta, self.gamma, self.beta)
        mu = {"mu": self.mu} if self.mu else {}
        if self.ar or self.ma or not isinstance(self.innovations, Distribution):
            raise ValueError("to_arch needs a constant mean, and a law that arch has")
        names = self.innovations.names
        # `arch` calls the degrees of freedom eta where there is a skew.
        names = ("eta", *names[1:]) if len(names) > 1 else names
        law = dict(zip(names, astuple(self.innovations), strict=True))  # type: ignore[call-overload]
        return pd.Series(mu | dict(zip(_ARCH_NAMES, values, strict=True)) | law, name="params")

    @property
    def model(self) -> kernels.Model:
        """The kind, for the functions of `kernels`."""
        return kernels.describe(self.volatility_model)

    @property
    def volatility_model(self) -> EGARCH:
        return EGARCH(invertible=False)

    @property
    def theta(self) -> Array:
        return np.array([self.omega, self.beta, self.gamma, self.delta])

    def population_invertibility(self, n: int = 1_000_000, *, seed: Seed = None) -> float:
        """The expectation in the paper's condition 14, from a simulated path of length `n`.

        The process is invertible where it is negative. It does not depend on ω, and is +inf
        outside the cone 0 ≤ β < 1, δ ≥ |γ|.
        """
        if self.beta < 0 or self.delta < abs(self.gamma):
            return math.inf
        omega = -self.delta * self.innovations.expectation(np.abs)
        centred = EGARCHProcess(omega, *self.theta[1:], innovations=self.innovations)
        resid = centred.simulate(as_integer(n, "n", 1), seed=seed)
        return invertibility(centred.theta, resid)

    def contraction(self, z: Array) -> float:
        """The mean of log|β − ½(γz + δ|z|)|: the rate at which the filter forgets its start."""
        return contraction(self.theta, as_floats(z, "z").ravel())

    def moment_condition(self, innovations: Innovations | None = None) -> float:
        """E(β − ½(γZ + δ|Z|))². The QMLE is asymptotically normal if it is below 1 and EZ⁴ < ∞.

        `innovations` replaces the process's own law.
        """
        carry = np.array([self.beta, -self.gamma / 2, -self.delta / 2])
        return float(carry @ self._moments(innovations) @ carry)

    def gradient_moments(self, innovations: Innovations | None = None) -> pd.DataFrame:
        """The paper's matrix B = E[∇g∇gᵀ], with g = log σ², exactly."""
        if (condition := self.moment_condition(innovations)) >= 1:
            raise ValueError(f"B is infinite: the moment condition is {condition:.4g}, not below 1")
        # s = (1, g, ∇g) moves by s ← (A₀ + A₁Z + A₂|Z|)s, so E[ssᵀ] solves a linear equation.
        moves = np.zeros((3, 6, 6))
        carry = [self.beta, -self.gamma / 2, -self.delta / 2]
        moves[:, 2:, 2:] = np.multiply.outer(carry, np.eye(4))
        moves[:, 1, 0] = self.omega, self.gamma, self.delta
        moves[0, 1, 1] = self.beta
        moves[0, 0, 0] = moves[0, 2, 0] = moves[0, 3, 1] = moves[1, 4, 0] = moves[2, 5, 0] = 1
        step = np.einsum("ab,aij,bkl->ikjl", self._moments(innovations), moves, moves)
        step = step.reshape(36, 36)
        second = np.append(1, np.linalg.solve(np.eye(35) - step[1:, 1:], step[1:, 0]))
        return pd.DataFrame(second.reshape(6, 6)[2:, 2:], index=NAMES, columns=NAMES)

    def asymptotic_covariance(self, innovations: Innovations | None = None) -> pd.DataFrame:
        """μ₄B⁻¹, the limit of n times the covariance of the Gaussian QMLE."""
        mu4, moments = (innovations or self.innovations).mu4, self.gradient_moments(innovations)
        if mu4 == math.inf:
            raise ValueError("the asymptotic covariance is infinite: Z has no fourth moment")
        if self.gamma == self.delta == 0:
            raise ValueError("B is singular: with gamma = delta = 0, beta is not identified")
        return pd.DataFrame(mu4 * np.linalg.inv(moments), index=NAMES, columns=NAMES)

    def _moments(self, law: Innovations | None) -> Array:
        """E[vvᵀ] for v = (1, Z, |Z|)."""
        law = law or self.innovations
        size, (rises, falls) = law.expectation(np.abs), law.partial_moments(2)
        return np.array([[1, 0, size], [0, 1, rises - falls], [size, rises - falls, 1]])


@process_of.register(EGARCH)
def _fitted(model: EGARCH, theta: Array, **common: Any) -> Process:
    return EGARCHProcess(*theta.tolist(), **common)
