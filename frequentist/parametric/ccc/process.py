"""The CCC-GARCH recursion, and what given parameters imply."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from frequentist.core.checks import as_floats, as_generator, as_integer
from frequentist.core.numerics.jit import exact
from frequentist.core.types import Array, Seed
from frequentist.engine.scenarios import burn_in, check_simulation

# Few enough steps that a product of random matrices stays in floating-point range.
_BLOCK = 10


@exact
def _advance(omega: Array, alpha: Array, beta: Array, track: Array, generate: bool) -> None:
    """Fill in the variances `track[1]` from the squares `track[0]`, after their first rows.

    With `generate`, the squares come in as those of Z.
    """
    squares, states, size = track[0], track[1], omega.size
    for t in range(max(len(alpha), len(beta)), len(states)):
        for i in range(size):
            state = omega[i]
            for j in range(size):
                for lag in range(len(alpha)):
                    state += alpha[lag, i, j] * squares[t - 1 - lag, j]
                for lag in range(len(beta)):
                    state += beta[lag, i, j] * states[t - 1 - lag, j]
            states[t, i] = state
            if generate:
                squares[t, i] *= state


@dataclass(frozen=True, eq=False)
class Recursion:
    """hₜ = ω + Σ Aᵢx²ₜ₋ᵢ + Σ Bⱼhₜ₋ⱼ, with `alpha` of shape (p, d, d) and `beta` (q, d, d)."""

    omega: Array
    alpha: Array
    beta: Array

    @property
    def lags(self) -> int:
        return max(len(self.alpha), len(self.beta))

    @property
    def persistence(self) -> float:
        """The spectral radius of ΣA + ΣB."""
        return spectral_radius(self.alpha.sum(axis=0) + self.beta.sum(axis=0))

    def run(self, squares: Array, past: Array, *, generate: bool = False) -> Array:
        """Squares and variances, of shape (2, lags + n + 1, d), the past included.

        `past` is a start variance for each series, or the first `lags` rows of such a result.
        """
        track = np.zeros((2, self.lags + len(squares) + 1, self.omega.size))
        track[:, : self.lags], track[0, self.lags : -1] = past, squares
        _advance(self.omega, self.alpha, self.beta, track, generate)
        return track

    def generate(self, z: Array, past: Array) -> Array:
        """The returns that the correlated innovations `z` give."""
        return z * np.sqrt(self.run(z**2, past, generate=True)[1, self.lags : -1])

    def end_of(self, track: Array) -> Array:
        """The past for a run that continues `track`."""
        return track[:, -1 - self.lags : -1]

    def growth_rate(self, z: Array) -> float:
        """The top Lyapunov exponent along `z`: the growth of the recursion without its ω."""
        bare, past, total = Recursion(0 * self.omega, self.alpha, self.beta), np.ones(1), 0.0
        for first in range(0, len(z), _BLOCK):
            past = bare.end_of(bare.run(z[first : first + _BLOCK] ** 2, past, generate=True))
            if (size := past[1].mean()) == 0:
                return -math.inf
            past, total = past / size, total + math.log(size)
        return total / len(z)


class CCCProcess:
    """Returns √hₜ·Zₜ, with hₜ = ω + Σ Aᵢx²ₜ₋ᵢ + Σ Bⱼhₜ₋ⱼ and Z normal with a fixed correlation.

    Parameters
    ----------
    omega : array of shape (d,)
        Positive.
    alpha, beta : array of shape (d,), (d, d) or (lags, d, d)
        A diagonal, a matrix, or a matrix per lag, with no negative entry. Entry (i, j) is the
        effect of series j on the variance of series i.
    correlation : array of shape (d, d)

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.CCCProcess([0.1, 0.1], [0.1, 0.1], [0.8, 0.8], [[1, 0.5], [0.5, 1]])
    >>> process.simulate(100, seed=0).shape
    (100, 2)
    """

    def __init__(self, omega: Any, alpha: Any, beta: Any, correlation: Any) -> None:
        omega, self.correlation = as_floats(omega, "omega"), as_floats(correlation, "correlation")
        if omega.ndim != 1 or not omega.size or not ((omega > 0) & np.isfinite(omega)).all():
            raise ValueError("omega must hold a positive number for each series")
        self.omega, size = omega, omega.size
        self.alpha, self.beta = _as_matrices(alpha, "alpha", size), _as_matrices(beta, "beta", size)
        if not len(self.alpha):
            raise ValueError("alpha must hold at least one matrix")
        if (memory := spectral_radius(self.beta.sum(axis=0))) >= 1:
            raise ValueError(f"beta must have a spectral radius below 1, not {memory:g}")
        if not _is_correlation(self.correlation, size):
            raise ValueError(f"correlation must be a definite {size} × {size} correlation matrix")
        self.recursion = Recursion(omega, self.alpha, self.beta)

    def __repr__(self) -> str:
        return f"CCCProcess({self.omega.size} series, persistence {self.persistence:.4g})"

    @property
    def persistence(self) -> float:
        """The spectral radius of ΣA + ΣB."""
        return self.recursion.persistence

    @property
    def long_run_variance(self) -> Array:
        """E h, which is infinite unless the persistence is below 1."""
        if self.persistence >= 1:
            return np.full(self.omega.size, math.inf)
        carried = self.alpha.sum(axis=0) + self.beta.sum(axis=0)
        return np.linalg.solve(np.eye(self.omega.size) - carried, self.omega)

    def simulate(self, n: int, *, seed: Seed = None) -> Array:
        """Draw returns of shape (n, d), after a burn-in."""
        n, burn = as_integer(n, "n", 1), burn_in(self.persistence)
        start = self.long_run_variance if self.persistence < 1 else self.omega
        z = self.innovations(burn + n, as_generator(seed))
        return check_simulation(self.recursion.generate(z, start))[burn:]

    def innovations(self, n: int, rng: np.random.Generator) -> Array:
        """`n` rows of correlated standard normals."""
        return rng.standard_normal((n, self.omega.size)) @ np.linalg.cholesky(self.correlation).T


def spectral_radius(matrix: Array) -> float:
    """The largest size of an eigenvalue."""
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def _as_matrices(values: Any, name: str, size: int) -> Array:
    given = as_floats(values, name)
    matrices = np.diag(given) if given.shape == (size,) else given
    if matrices.ndim > 3 or matrices.shape[-2:] != (size, size):
        raise ValueError(f"{name} must have shape (d,), (d, d) or (lags, d, d), with d = {size}")
    if not ((matrices >= 0) & np.isfinite(matrices)).all():
        raise ValueError(f"{name} must be finite and not negative")
    return matrices.reshape(-1, size, size)


def _is_correlation(matrix: Array, size: int) -> bool:
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        return False
    shaped = np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)
    return bool(shaped and np.linalg.eigvalsh(matrix)[0] > 0)
