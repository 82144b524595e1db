"""The Gaussian loss of CCC-GARCH, and its analytic derivatives.

With P the inverse correlation and v = Pz, a date's loss is ½(Σ log h + log det R + z·v) and a
constant. A point holds ω, the free entries of each A and each B, then the correlations.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from frequentist.core.numerics.jit import vectorised
from frequentist.core.types import Array
from frequentist.distributions.normal import HALF_LOG_2PI
from frequentist.parametric.ccc.process import Recursion, spectral_radius

# Derivatives of the variances are held for this many entries at a time, to bound the memory.
_CHUNK = 250_000


@dataclass(frozen=True)
class Layout:
    """Where each parameter of a model for `d` series lies in a point."""

    d: int
    p: int
    q: int
    full: bool

    @cached_property
    def entries(self) -> Array:
        """Rows (matrix, i, j) of the free entries; the A come first, then the B."""
        free = np.ones((self.d, self.d)) if self.full else np.eye(self.d)
        return np.argwhere(np.broadcast_to(free, (self.p + self.q, self.d, self.d))).T

    @cached_property
    def pairs(self) -> tuple[Array, ...]:
        """The rows and columns of the correlations."""
        return np.triu_indices(self.d, 1)

    @property
    def dynamic(self) -> int:
        """The number of parameters in the variance equations."""
        return self.d + (self.p + self.q) * self.d ** (1 + self.full)

    @property
    def size(self) -> int:
        return self.dynamic + self.d * (self.d - 1) // 2

    def pack(self, recursion: Recursion, correlation: Array) -> Array:
        matrices = np.concatenate([recursion.alpha, recursion.beta])
        return np.concatenate([recursion.omega, matrices[*self.entries], correlation[self.pairs]])

    def unpack(self, point: Array) -> tuple[Recursion, Array]:
        matrices, correlation = np.zeros((self.p + self.q, self.d, self.d)), np.eye(self.d)
        matrices[*self.entries] = point[self.d : self.dynamic]
        correlation[self.pairs] = correlation[self.pairs[::-1]] = point[self.dynamic :]
        return Recursion(point[: self.d].copy(), *np.split(matrices, [self.p])), correlation


class Derivatives(NamedTuple):
    gradient: Array
    hessian: Array
    expected: Array
    outer: Array


def total_loss(x: Array, variance: Array, correlation: Array) -> float:
    """Minus the log-likelihood; infinite where the correlation matrix is not definite."""
    values, vectors = np.linalg.eigh(correlation)
    if values[0] <= 0 or not np.isfinite(variance).all():
        return math.inf
    rotated = (x / np.sqrt(variance)) @ vectors
    scale = np.log(variance).sum() + len(x) * np.log(values).sum()
    return float(x.size * HALF_LOG_2PI + 0.5 * (scale + (rotated**2).sum(axis=0) @ (1 / values)))


def loss(layout: Layout, point: Array, x: Array) -> float:
    """The loss for series of mean square one; infinite outside the parameter space."""
    recursion, correlation = layout.unpack(point)
    if spectral_radius(recursion.beta.sum(axis=0)) >= 1:
        return math.inf
    return total_loss(x, recursion.run(x**2, np.ones(1))[1, recursion.lags : -1], correlation)


def differentiate(layout: Layout, point: Array, x: Array) -> Derivatives:
    """The derivatives of `loss`, its expected Hessian and the scores' outer product."""
    (recursion, correlation), (a, b), k = layout.unpack(point), layout.pairs, layout.dynamic
    track, inverse = recursion.run(x**2, np.ones(1)), np.linalg.inv(correlation)
    variance = track[1, recursion.lags : -1]
    z = x / np.sqrt(variance)
    v = z @ inverse
    slope = 0.5 * (1 - z * v)  # in log h
    adjoint = _adjoint(recursion.beta, slope / variance)
    gradient, (hessian, expected, outer) = np.zeros(point.size), np.zeros((3, *2 * point.shape))
    scale_information = 0.25 * (inverse * correlation + np.eye(layout.d))
    matrix, row, column = layout.entries
    for now, padded in _tangents(layout, recursion, track):
        tangent = padded[layout.q :] / variance[now, :, None]  # of log h
        flat, signed = tangent.reshape(-1, k), tangent * z[now, :, None]
        mixed = inverse @ signed
        by_correlation = inverse[a, b] - v[now, a] * v[now, b]
        scores = np.hstack([np.einsum("ti,tik->tk", slope[now], tangent), by_correlation])
        gradient += scores.sum(axis=0)
        outer += scores.T @ scores
        own = (0.25 * z[now] * v[now] - slope[now]).reshape(-1, 1) * flat
        hessian[:k, :k] += 0.25 * signed.reshape(-1, k).T @ mixed.reshape(-1, k) + own.T @ flat
        expected[:k, :k] += flat.T @ (scale_information @ tangent).reshape(-1, k)
        crossed, total = np.tensordot(v[now], mixed, (0, 0)), tangent.sum(axis=0)
        hessian[k:, :k] += 0.5 * (crossed[a, b] + crossed[b, a])
        expected[k:, :k] += 0.5 * inverse[a, b, None] * (total[a] + total[b])
        for lag in range(1, layout.q + 1):
            by_lag = np.tensordot(adjoint[now], padded[layout.q - lag : -lag], (0, 0))
            at = np.flatnonzero(matrix == layout.p + lag - 1)
            hessian[layout.d + at, :k] += by_lag[row[at], column[at]]
            hessian[:k, layout.d + at] += by_lag[row[at], column[at]].T

    def paired(first: Array, second: Array) -> Array:
        return first[a][:, a] * second[b][:, b] + first[a][:, b] * second[b][:, a]

    expected[k:, k:], spread = len(x) * paired(inverse, inverse), v.T @ v
    hessian[k:, k:] = paired(inverse, spread) + paired(spread, inverse) - expected[k:, k:]
    hessian[:k, k:], expected[:k, k:] = hessian[k:, :k].T, expected[k:, :k].T
    return Derivatives(gradient, hessian, expected, outer)


def _tangents(layout: Layout, recursion: Recursion, track: Array) -> Iterator[tuple[slice, Array]]:
    """Stretches of dates, each with ∂h/∂parameters of shape (q + dates, d, parameters)."""
    d, q, lags, (matrix, row, column) = layout.d, layout.q, recursion.lags, layout.entries
    n, step = track.shape[1] - lags - 1, max(_CHUNK // (d * layout.dynamic), lags)
    is_beta = (matrix >= layout.p).astype(int)
    lag, past = 1 + matrix - layout.p * is_beta, np.zeros((q, d, layout.dynamic))
    for first in range(0, n, step):
        dates = lags + np.arange(first, min(first + step, n))
        padded = np.zeros((q + dates.size, d, layout.dynamic))
        padded[:q], padded[q:, :, :d] = past, np.eye(d)
        padded[q:, row, d + np.arange(row.size)] = track[is_beta, dates[:, None] - lag, column]
        _propagate(recursion.beta, padded)
        past = padded[dates.size :]
        yield slice(first, first + dates.size), padded


def _adjoint(beta: Array, slope: Array) -> Array:
    """∂(whole loss)/∂h: the tangents' recursion, transposed and run backwards."""
    padded = np.concatenate([np.zeros((len(beta), slope.shape[1])), slope[::-1]])
    padded = padded.reshape(*padded.shape, 1).copy()
    _propagate(beta.transpose(0, 2, 1).copy(), padded)
    return padded[len(beta) :, :, 0][::-1]


@vectorised
def _propagate(beta: Array, rows: Array) -> None:
    """rows[t] += Σ Bⱼ rows[t − j], after the first q."""
    for t in range(len(beta), len(rows)):
        for lag in range(len(beta)):
            for i in range(rows.shape[1]):
                for j in range(rows.shape[1]):
                    weight = beta[lag, i, j]
                    if weight != 0:
                        target, source = rows[t, i], rows[t - 1 - lag, j]
                        for k in range(target.size):
                            target[k] += weight * source[k]
