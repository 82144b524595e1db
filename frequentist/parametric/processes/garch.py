"""The GARCH and AGARCH processes, by their parameters' own names."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from frequentist.core.checks import as_floats, as_integer, as_number
from frequentist.core.types import Array, Seed
from frequentist.parametric import kernels
from frequentist.parametric.processes.base import Process, process_of
from frequentist.volatility import AGARCH, GARCH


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
    innovations : Innovations, default Normal()
    ar, ma : float or sequence of float, optional
        The coefficients of an `ARMA` mean.

    Examples
    --------
    >>> import frequentist as fq
    >>> round(fq.GARCHProcess(0.1, 0.1, 0.8).long_run_variance, 6)
    1.0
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
    def volatility_model(self) -> GARCH | AGARCH:
        return (GARCH if self.gamma is None else AGARCH)(len(self.alpha), len(self.beta))

    @property
    def model(self) -> kernels.Model:
        """The kind and orders, for the functions of `kernels`."""
        return kernels.describe(self.volatility_model)

    @property
    def theta(self) -> Array:
        gamma = () if self.gamma is None else (self.gamma,)
        return np.array([self.omega, *self.alpha, *gamma, *self.beta])

    def simulate_period(
        self, n: int, inside: "GARCHProcess", *, start: int, stop: int, seed: Seed = None
    ) -> Array:
        """Draw `n` returns, of which `x[start:stop]` have the variance equation of `inside`.

        `inside` has the same orders and may be explosive. The mean and the law are this process's.
        """
        n = as_integer(n, "n", 1)
        start = as_integer(start, "start", 0, n - 1)
        period = slice(start, as_integer(stop, "stop", start + 1, n))
        if not isinstance(inside, GARCHProcess) or inside.model != self.model:
            raise ValueError(
                "inside must be a GARCHProcess of the same kind and orders as this one"
            )
        thetas = np.repeat(self.theta[:, None], n, axis=1)
        thetas[:, period] = inside.theta[:, None]
        return self._draw(n, self.innovations, seed, thetas)[0]


@process_of.register(GARCH)
@process_of.register(AGARCH)
def _fitted(model: Any, theta: Array, **common: Any) -> Process:
    omega, *rest = theta.tolist()
    alpha, gamma, beta = np.split(rest, [model.p, len(rest) - model.q])
    return GARCHProcess(omega, alpha, beta, *gamma.tolist(), **common)


def _as_weights(values: Any, name: str) -> tuple[float, ...]:
    return tuple(as_number(float(v), name, 0, closed="low") for v in as_floats(values, name).flat)
