"""Covariances of many fits at once. A degenerate one is NaN, never an error."""

import math

import numpy as np

from frequentist.core.numerics.jit import exact
from frequentist.core.numerics.linalg import cholesky, substitute
from frequentist.core.types import Array
from frequentist.suptest.fitting.sample import Fits, Sample, UnusableSeries
from frequentist.suptest.fitting.search import LARGEST_BETA, SMALLEST_OMEGA
from frequentist.suptest.fitting.sweep import FISHER, HESSIAN, OUTER

_RIDGE = 1e-8
_CLEAR_OF_ZERO = 2


def sandwiches(fits: Fits, q: int, contrast: Array) -> Array:
    """HᵀV⁻¹IV⁻¹H for each fit; NaN where it failed, lies on a bound, or V is not definite."""
    return _sandwiches(fits.matrices, fits.converged & is_interior(fits.theta, q), contrast)


def shows_clustering(fits: Fits, p: int, q: int) -> Array:
    """Whether Σα is two standard errors above zero in each fit.

    Nearer zero β is hardly identified, and the sandwich can be too small by orders of magnitude.
    """
    news = np.array([0.0] + [1.0] * p + [0.0] * q)
    variances = sandwiches(fits, q, news[:, None])[:, 0, 0]
    return np.asarray((fits.theta @ news) ** 2 > _CLEAR_OF_ZERO**2 * variances)


def is_interior(theta: Array, q: int) -> Array:
    """Whether each row is clear of every bound."""
    clear = (theta[:, 0] > SMALLEST_OMEGA) & (theta[:, 1:].min(axis=1) > 0)
    return clear & (theta[:, theta.shape[1] - q :].sum(axis=1) < LARGEST_BETA - 1e-12)


def whole_covariance(sample: Sample) -> Array:
    """The covariance of the whole-sample estimate, as var(Z²) times the inverse information.

    Unlike the sandwich this always exists. It is huge along a direction that is not identified.
    """
    fisher, outer = (symmetric(sample.whole.matrices[0, part]) for part in (FISHER, OUTER))
    size = np.sqrt(fisher.diagonal())
    if not size.min() > 0 or not (spread := np.mean(outer.diagonal() / size**2)) > 1e-10:
        raise UnusableSeries("the size of x hardly varies, so it has no volatility to test")
    scales = np.outer(size, size)
    return spread * np.linalg.inv(fisher / scales + _RIDGE * np.eye(size.size)) / scales


def symmetric(lower: Array) -> Array:
    """The matrix of which the sweep has filled the lower half."""
    return lower + lower.T - np.diag(lower.diagonal())


@exact
def whiten(covariances: Array, departures: Array) -> Array:
    """L⁻¹ times each row of `departures`, with LLᵀ its covariance; NaN where that is singular."""
    count, size = departures.shape
    scores, factor, free = departures.copy(), np.empty((size, size)), np.ones(size, np.bool_)
    for row in range(count):
        sound = cholesky(covariances[row], free, factor)
        for i in range(size):
            for k in range(i):
                scores[row, i] -= factor[i, k] * scores[row, k]
            scores[row, i] = scores[row, i] / factor[i, i] if sound else math.nan
    return scores


@exact
def _sandwiches(matrices: Array, sound: Array, contrast: Array) -> Array:
    size, width = contrast.shape
    result, solved = np.full((sound.size, width, width), math.nan), np.empty((width, size))
    hessian, factor, free = np.empty((size, size)), np.empty((size, size)), np.ones(size, np.bool_)
    for fit in range(sound.size):
        for i in range(size):
            for j in range(i + 1):
                hessian[i, j] = matrices[fit, HESSIAN, i, j]
        if not (sound[fit] and cholesky(hessian, free, factor)):
            continue
        for a in range(width):
            for i in range(size):
                solved[a, i] = contrast[i, a]
            substitute(factor, solved[a])
            for b in range(a + 1):
                total = 0.0
                for i in range(size):
                    for j in range(size):
                        outer = matrices[fit, OUTER, max(i, j), min(i, j)]
                        total += solved[a, i] * outer * solved[b, j]
                result[fit, a, b] = result[fit, b, a] = total
    return result
