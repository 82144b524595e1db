"""Covariances of many fits at once. A degenerate one is NaN, never an error."""

import math

import numpy as np

from frequentist.core.numerics.jit import exact
from frequentist.core.numerics.linalg import cholesky
from frequentist.core.types import Array
from frequentist.suptest.fitting.sample import Sample, UnusableSeries
from frequentist.suptest.fitting.search import LARGEST_BETA, SMALLEST_OMEGA, Fits
from frequentist.suptest.fitting.sweep import FISHER, HESSIAN, OUTER

_RIDGE = 1e-8
_CLEAR_OF_ZERO = 2


def sandwiches(fits: Fits, q: int, contrast: Array) -> Array:
    """HᵀV⁻¹IV⁻¹H for each fit; NaN where it failed, lies on a bound, or V is not definite."""
    theta, roots = fits.theta, _inverse_roots(fits.matrices[:, HESSIAN].copy())
    interior = (theta[:, 0] > SMALLEST_OMEGA) & (theta[:, 1:].min(axis=1) > 0)
    interior &= theta[:, theta.shape[1] - q :].sum(axis=1) < LARGEST_BETA - 1e-12
    roots[~(fits.converged & interior)] = math.nan
    solved = roots.mT @ (roots @ contrast)
    return solved.mT @ (fits.matrices[:, OUTER] @ solved)


def clear_sandwiches(fits: Fits, p: int, q: int, contrast: Array) -> Array:
    """`sandwiches`, but NaN also where there is a β and Σα is not two standard errors above zero.

    Nearer zero β is hardly identified, and the sandwich can be too small by orders of magnitude.
    """
    news = np.array([0.0] + [1.0] * p + [0.0] * q)
    both = sandwiches(fits, q, np.column_stack([contrast, news]))
    if q:
        both[(fits.theta @ news) ** 2 <= _CLEAR_OF_ZERO**2 * both[:, -1, -1]] = math.nan
    return both[:, :-1, :-1]


def whole_covariance(sample: Sample) -> Array:
    """The covariance of the whole-sample estimate, as var(Z²) times the inverse information.

    Unlike the sandwich this always exists. It is huge along a direction that is not identified.
    """
    fisher, outer = sample.whole.matrices[0, [FISHER, OUTER]]
    size = np.sqrt(fisher.diagonal())
    if not size.min() > 0 or not (spread := np.mean(outer.diagonal() / size**2)) > 1e-10:
        raise UnusableSeries("the size of x hardly varies, so it has no volatility to test")
    scales = np.outer(size, size)
    return spread * np.linalg.inv(fisher / scales + _RIDGE * np.eye(size.size)) / scales


def whiten(covariances: Array, departures: Array) -> Array:
    """L⁻¹ times each row of `departures`, with LLᵀ its covariance; NaN where that is singular.

    One covariance may serve all the rows.
    """
    return np.einsum("...ij,...j->...i", _inverse_roots(covariances), departures)


@exact
def _inverse_roots(matrices: Array) -> Array:
    """L⁻¹ for each matrix LLᵀ. NumPy's Cholesky would refuse them all if one is not definite."""
    size = matrices.shape[1]
    roots, factor, free = np.zeros(matrices.shape), np.empty((size, size)), np.ones(size, np.bool_)
    for k in range(len(matrices)):
        definite = cholesky(matrices[k], free, factor)
        for i in range(size):
            for j in range(size):
                rest = 1.0 if i == j else 0.0
                for m in range(i):
                    rest -= factor[i, m] * roots[k, m, j]
                roots[k, i, j] = rest / factor[i, i] if definite else math.nan
    return roots
