"""The EGARCH(1,1) process, and the conditions of Wintenberger and Cai (2011) on its parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from frequentist.core.checks import as_integer, as_number
from frequentist.core.innovations import Innovations, Normal
from frequentist.core.types import Array, Seed
from frequentist.parametric import kernels
from frequentist.parametric.process import Process, expectation, law_of

NAMES = ("omega", "beta", "gamma", "delta")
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
    innovations : Normal or StudentT, default Normal()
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
        mu, law = given.get("mu", 0.0), law_of(given.get("nu", math.inf))
        return cls(omega - delta * _ARCH_CENTRE, beta, gamma, delta, mu=mu, innovations=law)

    def to_arch(self) -> pd.Series:
        """The parameters as `arch` names and orders them; mu only if it is not zero."""
        values = (self.omega + self.delta * _ARCH_CENTRE, self.delta, self.gamma, self.beta)
        mu = {"mu": self.mu} if self.mu else {}
        nu = {} if isinstance(self.innovations, Normal) else {"nu": self.innovations.df}
        return pd.Series(mu | dict(zip(_ARCH_NAMES, values, strict=True)) | nu, name="params")

    @property
    def model(self) -> kernels.Model:
        return kernels.Model(kernels.EGARCH)

    @property
    def theta(self) -> Array:
        return np.array([self.omega, self.beta, self.gamma, self.delta])

    @property
    def persistence(self) -> float:
        return self.beta

    @property
    def long_run_variance(self) -> float:
        # Later factors are summed to first order, which leaves an error of about their square.
        count = int(min(20 / (1 - abs(self.beta)), 200_000))
        rest = self.beta**count / (1 - self.beta) * self.delta * self._mean_size
        total = self._log_mgf(self.beta ** np.arange(count)).sum()
        return float(_exp(self.omega / (1 - self.beta) + total + rest))

    @property
    def typical_variance(self) -> float:
        """exp E log σ²."""
        level = (self.omega + self.delta * self._mean_size) / (1 - self.beta)
        return math.exp(min(max(level, -600), 600))

    def lyapunov_exponent(self, z: Array | None = None) -> float:
        """log|β|: the log variance is an autoregression, whatever the innovations."""
        return math.log(abs(self.beta)) if self.beta else -math.inf

    def expected_variances(self, resid: Array, start: float, horizon: int) -> Array:
        first = kernels.variance_path(self.model, self.theta, resid, start)[-1]
        powers = self.beta ** np.arange(horizon)
        added = np.cumsum(self.omega * powers[:-1] + self._log_mgf(powers[:-1]))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.append(first, _exp(powers[1:] * np.log(first) + added))

    def next_variance(self, resid: Array, variance: float) -> Array:
        shock = self._shock(resid / math.sqrt(variance))
        return _exp(self.omega + self.beta * math.log(variance) + shock)

    def population_invertibility(self, n: int = 1_000_000, *, seed: Seed = None) -> float:
        """The expectation in the paper's condition 14, from a simulated path of length `n`.

        The process is invertible where it is negative. It does not depend on ω, and is +inf
        outside the cone 0 ≤ β < 1, δ ≥ |γ|.
        """
        if self.beta < 0 or self.delta < abs(self.gamma):
            return math.inf
        omega = -self.delta * self._mean_size
        centred = EGARCHProcess(omega, *self.theta[1:], innovations=self.innovations)
        resid = centred.simulate(as_integer(n, "n", 1), seed=seed)
        return kernels.invertibility(centred.theta, resid)

    def contraction(self, z: Array) -> float:
        """The mean of log|β − ½(γz + δ|z|)|: the rate at which the filter forgets its start."""
        with np.errstate(divide="ignore", invalid="ignore"):
            rate = float(np.log(np.abs(self.beta - 0.5 * self._shock(z))).mean())
        return math.inf if math.isnan(rate) else rate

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
        moves[:, 2:, 2:] = np.multiply.outer(
            [self.beta, -self.gamma / 2, -self.delta / 2], np.eye(4)
        )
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

    @property
    def _mean_size(self) -> float:
        return float(expectation(self.innovations, np.abs))

    def _shock(self, z: Array) -> Array:
        return self.gamma * z + self.delta * np.abs(z)

    def _moments(self, law: Any) -> Array:
        """E[vvᵀ] for v = (1, Z, |Z|)."""
        law = law or self.innovations
        if hasattr(law, "df"):
            size, signed = expectation(law, np.abs), 0.0
        else:
            z = getattr(law, "residuals", None)
            z = law.sample(1_000_000, np.random.default_rng(0)) if z is None else z
            size, signed = np.abs(z).mean(), (z * np.abs(z)).mean()
        return np.array([[1, 0, size], [0, 1, signed], [size, signed, 1]])

    def _log_mgf(self, weights: Array) -> Array:
        """log E exp(weight·(γZ + δ|Z|)) for each weight."""
        up, down = weights * (self.delta + self.gamma), weights * (self.delta - self.gamma)
        if isinstance(self.innovations, Normal):
            return np.logaddexp(*(side**2 / 2 + special.log_ndtr(side) for side in (up, down)))
        # Student's tails fall as a power, which no growing exponential can be averaged over.
        values = np.full(weights.size, math.inf)
        bounded = np.flatnonzero(np.maximum(up, down) <= 0)
        for part in np.array_split(bounded, 1 + bounded.size // 1000):
            values[part] = self._bounded_log_mgf(weights[part, None])
        return values

    def _bounded_log_mgf(self, weights: Array) -> Array:
        return np.log(expectation(self.innovations, lambda z: np.exp(weights * self._shock(z))))


def _exp(values: Any) -> Array:
    with np.errstate(over="ignore"):
        return np.exp(values)
