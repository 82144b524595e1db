"""The posterior of η on a grid."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import logsumexp

from bayes_tvarch.minimax.shapes import UnitPrior
from frequentist.core.numerics.jit import vectorised
from frequentist.core.types import Array
from frequentist.distributions.squares import summed_loss

MOST_DIMENSIONS = 3
_NODES, _FINE_POINTS = 33, 1001
# The grid closes in on where the log-likelihood is within this of its peak.
_DEPTH = 25.0
_STEP = 1e-7


@dataclass(frozen=True, eq=False)
class Terms(ABC):
    """The returns whose variances depend on η."""

    x: Array
    df: float

    @abstractmethod
    def variance(self, eta: Array) -> Array:
        """That of each return."""

    def slopes_at(self, eta: Array) -> Array:
        """The derivatives of the variances, a row for each η."""
        moved = [self.variance(eta + step) for step in _STEP * np.eye(eta.size)]
        return (moved - self.variance(eta)) / _STEP

    def loglikelihood(self, etas: Array) -> Array:
        """At each row of `etas`."""
        squares, dloss = self.x**2, np.empty(self.x.size)
        return -np.array([summed_loss(self.variance(e), squares, self.df, dloss)[0] for e in etas])

    def normal_limit(self, eta: Array, scale_information: float) -> tuple[Array, Array]:
        """The unconstrained maximum of the likelihood from `eta` on, and its covariance."""
        for _ in range(50):
            variance, slopes = self.variance(eta), self.slopes_at(eta)
            rows, dloss = slopes / variance, np.empty(variance.size)
            summed_loss(variance, self.x**2, self.df, dloss)
            covariance = np.linalg.pinv(scale_information / 4 * rows @ rows.T, hermitian=True)
            step = -covariance @ slopes @ dloss
            # No variance may more than halve in a step, so all stay positive.
            eta = eta + step / max(1, -2 * np.min(step @ rows, initial=0))
            if np.all(step**2 <= 1e-8 * np.diag(covariance)):
                break
        return eta, covariance


@dataclass(frozen=True, eq=False)
class LinearTerms(Terms):
    """Variances that are offset + η·slopes."""

    offset: Array
    slopes: Array

    def variance(self, eta: Array) -> Array:
        return self.offset + eta @ self.slopes

    def slopes_at(self, eta: Array) -> Array:
        return self.slopes

    def loglikelihood(self, etas: Array) -> Array:
        return _loglik(np.ascontiguousarray(etas), self.x**2, self.offset, self.slopes, self.df)


@dataclass(frozen=True, eq=False)
class FilteredTerms(Terms):
    """Variances that come from a recursion."""

    recursion: Callable[[Array], Array]

    def variance(self, eta: Array) -> Array:
        return self.recursion(eta)


def marginal_densities(
    terms: Terms, prior: UnitPrior, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """A fine grid for each η, and its posterior density there."""
    size, low, high = lower.size, lower, upper
    if size > MOST_DIMENSIONS:
        raise ValueError(f"quadrature handles at most {MOST_DIMENSIONS} etas; use method='nuts'")
    for _ in range(12):
        axes = np.linspace(low, high, _NODES, axis=1)
        nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        values = terms.loglikelihood(nodes.reshape(-1, size)).reshape(nodes.shape[:-1])
        near = np.argwhere(values >= values.max() - _DEPTH)
        first = np.maximum(near.min(axis=0) - 1, 0)
        last = np.minimum(near.max(axis=0) + 1, _NODES - 1)
        if np.all(last - first >= _NODES // 2):
            break
        low, high = axes[range(size), first], axes[range(size), last]

    def log_prior(j: int, eta: Array) -> Array:
        return np.log(prior.density((eta - lower[j]) / (upper[j] - lower[j])) + 1e-300)

    grids = np.linspace(axes[:, 0], axes[:, -1], _FINE_POINTS, axis=1)
    densities = np.empty_like(grids)
    for j in range(size):
        others = tuple(i for i in range(size) if i != j)
        weighted: Any = values + sum(
            log_prior(i, nodes[..., i].ravel()).reshape(values.shape) for i in others
        )
        # The likelihood is smooth, so it is interpolated; the prior is exact on the fine grid.
        profile = CubicSpline(axes[j], logsumexp(weighted, axis=others) if others else values)
        heights = profile(grids[j]) + log_prior(j, grids[j])
        densities[j] = np.exp(heights - heights.max())
    return grids, densities / np.reshape(np.trapezoid(densities, grids), (-1, 1))


@vectorised
def _loglik(etas: Array, squares: Array, offset: Array, slopes: Array, df: float) -> Array:
    values, variance = np.empty(etas.shape[0]), np.empty(squares.size)
    dloss = np.empty(squares.size)
    for node in range(etas.shape[0]):
        for t in range(squares.size):
            variance[t] = offset[t]
        for j in range(etas.shape[1]):
            eta = etas[node, j]
            for t in range(squares.size):
                variance[t] += eta * slopes[j, t]
        values[node] = -summed_loss(variance, squares, df, dloss)[0]
    return values
