"""Processes with given parameters: what they imply, and draws from them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy import special

from frequentist.core.checks import as_floats, as_generator, as_integer, as_number
from frequentist.core.innovations import NORMAL, Normal, StudentT, as_innovations
from frequentist.core.types import Array, Seed
from frequentist.parametric import kernels
from frequentist.parametric.kernels.paths import growth_rate


@dataclass(frozen=True)
class Process(ABC):
    """Returns μ + σₜZₜ, where σₜ follows a recursion and Z is normal or Student-t."""

    _: KW_ONLY
    mu: float = 0.0
    innovations: Normal | StudentT = NORMAL

    def __post_init__(self) -> None:
        self._keep(mu=as_number(self.mu, "mu"))
        if not isinstance(self.innovations, Normal | StudentT):
            raise ValueError(
                f"innovations must be Normal() or StudentT(df), not {self.innovations!r:.60}; "
                "simulate() takes any other law"
            )

    @property
    @abstractmethod
    def model(self) -> kernels.Model:
        """The kind and orders, for the compiled entry points."""

    @property
    @abstractmethod
    def theta(self) -> Array:
        """The parameters of the variance equation, for the compiled entry points."""

    @property
    @abstractmethod
    def persistence(self) -> float:
        """The share of a shock to the variance (for EGARCH, to its log) that carries over."""

    @property
    @abstractmethod
    def long_run_variance(self) -> float:
        """E σ², which may be infinite."""

    @property
    @abstractmethod
    def typical_variance(self) -> float:
        """A finite variance of ordinary size, at which simulations begin."""

    @abstractmethod
    def lyapunov_exponent(self, z: Array | None = None) -> float:
        """The top Lyapunov exponent; the process is strictly stationary where it is negative.

        It is taken under the process's own law, or along the innovations `z` if they are given.
        """

    @abstractmethod
    def expected_variances(self, resid: Array, start: float, horizon: int) -> Array:
        """Exact expectations of the `horizon` variances after `resid`, filtered from `start`."""

    @abstractmethod
    def next_variance(self, resid: Array, variance: float) -> Array:
        """The variance that follows each of `resid`, after a spell at `variance`."""

    def simulate(self, n: int, *, innovations: Any = None, seed: Seed = None) -> Array:
        """Draw `n` returns, after a burn-in.

        Parameters
        ----------
        n : int
        innovations : Innovations, frozen SciPy distribution or function, optional
            A law to use in place of the process's own.
        seed : int or Generator, optional
        """
        return self.simulate_with_variance(n, innovations=innovations, seed=seed)[0]

    def simulate_with_variance(
        self, n: int, *, innovations: Any = None, seed: Seed = None
    ) -> tuple[Array, Array]:
        """The returns of `simulate`, and their true conditional variances."""
        n, burn = as_integer(n, "n", 1), burn_in(self.persistence)
        law = self.innovations if innovations is None else as_innovations(innovations)
        z = law.sample(burn + n, as_generator(seed))
        resid, variance = kernels.simulate_path(self.model, self.theta, z, self.typical_variance)
        return self.mu + check_simulation(resid)[burn:], variance[burn:-1]

    def _keep(self, **checked: Any) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True)
class GARCHProcess(Process):
    """σ²ₜ = ω + Σ αᵢ(|eₜ₋ᵢ| − γeₜ₋ᵢ)² + Σ βⱼσ²ₜ₋ⱼ, with e the return less μ.

    Parameters
    ----------
    omega : float
        Positive.
    alpha, beta : float or sequence of float
        Not negative, a value per lag, with Σβ < 1. For ARCH, leave `beta` out.
    gamma : float, optional
        In [−1, 1], for AGARCH. When it is positive, falls raise the variance more than rises do.
    mu : float, default 0
    innovations : Normal or StudentT, default Normal()
    """

    omega: float
    alpha: Any
    beta: Any = ()
    gamma: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep(
            omega=as_number(self.omega, "omega", 0),
            alpha=_as_weights(self.alpha, "alpha"),
            beta=_as_weights(self.beta, "beta"),
        )
        if self.gamma is not None:
            self._keep(gamma=as_number(self.gamma, "gamma", -1, 1, closed="both"))
        if not self.alpha:
            raise ValueError("alpha must hold at least one value")
        if sum(self.beta) >= 1:
            raise ValueError(f"beta must sum to less than 1, not {sum(self.beta):g}")

    @property
    def model(self) -> kernels.Model:
        kind = kernels.GARCH if self.gamma is None else kernels.AGARCH
        return kernels.Model(kind, len(self.alpha), len(self.beta))

    @property
    def theta(self) -> Array:
        gamma = () if self.gamma is None else (self.gamma,)
        return np.array([self.omega, *self.alpha, *gamma, *self.beta])

    @property
    def persistence(self) -> float:
        """(1 + γ²)Σα + Σβ."""
        return (1 + (self.gamma or 0.0) ** 2) * sum(self.alpha) + sum(self.beta)

    @property
    def long_run_variance(self) -> float:
        return self.omega / (1 - self.persistence) if self.persistence < 1 else math.inf

    @property
    def typical_variance(self) -> float:
        return self.omega / (1 - (self.persistence if self.persistence < 1 else sum(self.beta)))

    def lyapunov_exponent(self, z: Array | None = None) -> float:
        if z is None and len(self.alpha) == 1 and len(self.beta) <= 1 and self.persistence > 0:
            alpha, beta = self.alpha[0], sum(self.beta)
            with np.errstate(divide="ignore"):
                return float(
                    expectation(self.innovations, lambda z: np.log(beta + alpha * self._shock(z)))
                )
        if z is None:
            # A fixed sample makes the exponent a property of the process, good to about 1e-3.
            z = self.innovations.sample(500_000, np.random.default_rng(0))
        return growth_rate(self.model, self.theta, as_floats(z, "z"))

    def simulate_period(
        self, n: int, inside: "GARCHProcess", *, start: int, stop: int, seed: Seed = None
    ) -> Array:
        """Draw `n` returns, of which `x[start:stop]` have the variance equation of `inside`.

        `inside` has the same orders and may be explosive. The mean and the law are this process's.
        """
        n, burn = as_integer(n, "n", 1), burn_in(self.persistence)
        start = as_integer(start, "start", 0, n - 1)
        edges = np.array([-burn, start, as_integer(stop, "stop", start + 1, n), n]) + burn
        if not isinstance(inside, GARCHProcess) or inside.model != self.model:
            raise ValueError(
                "inside must be a GARCHProcess of the same kind and orders as this one"
            )
        thetas = np.array([self.theta, inside.theta, self.theta])
        z = self.innovations.sample(burn + n, as_generator(seed))
        resid = kernels.simulate_regimes(self.model, thetas, edges, z, self.typical_variance)
        return self.mu + check_simulation(resid)[burn:]

    def expected_variances(self, resid: Array, start: float, horizon: int) -> Array:
        return kernels.expected_ahead(self.model, self.theta, resid, start, horizon)

    def next_variance(self, resid: Array, variance: float) -> Array:
        settled = self.persistence - self.alpha[0] * (1 + (self.gamma or 0.0) ** 2)
        return self.omega + self.alpha[0] * self._shock(resid) + settled * variance

    def _shock(self, resid: Array) -> Array:
        return (np.abs(resid) - (self.gamma or 0.0) * resid) ** 2


def expectation(law: Normal | StudentT, function: Callable[[Array], Array]) -> Any:
    """E function(Z), along the last axis of its values.

    The trapezoid rule in log|z| converges geometrically, whatever the tails and the corner at 0.
    """
    size = np.exp(np.arange(-30, 12, 0.1))
    if isinstance(law, StudentT):
        weights = size * np.exp(special.xlog1py(-(law.df + 1) / 2, size**2 / (law.df - 2)))
    else:
        weights = size * np.exp(-(size**2) / 2)
    size, weights = size[weights > 0], weights[weights > 0]
    return (function(size) + function(-size)) @ weights / (2 * weights.sum())


def law_of(nu: float) -> Normal | StudentT:
    """The law with `nu` degrees of freedom."""
    return NORMAL if nu == math.inf else StudentT(nu)


def burn_in(persistence: float) -> int:
    """Steps after which a simulation has forgotten its start."""
    return int(min(max(500, 10 / (1 - abs(persistence))), 20_000)) if abs(persistence) < 1 else 500


def check_simulation(values: Array) -> Array:
    """Refuse a simulation that has overflowed."""
    if not np.isfinite(values).all():
        raise ValueError(
            "the simulated variance overflowed, because the process is explosive; "
            "simulate fewer steps"
        )
    return values


def _as_weights(values: Any, name: str) -> tuple[float, ...]:
    return tuple(as_number(float(v), name, 0, closed="low") for v in as_floats(values, name).flat)
