"""The log-likelihood of time-varying GARCH, from the latent curves at the knots."""

import math
from functools import cache
from typing import Any

import numpy as np

from frequentist.core.numerics.elementary import dot, exp
from frequentist.core.numerics.jit import jit, jit_inline, vectorised
from frequentist.core.types import Array
from frequentist.distributions import Distribution
from frequentist.engine.gradient import compiled_likelihood
from frequentist.tv_garch.model import Parts, bounded_reaction, bounded_reaction_derivative

_reaction, _reaction_derivative = (
    jit(function, cache=False) for function in (bounded_reaction, bounded_reaction_derivative)
)


@cache
def latent_kernel(law: type[Distribution]) -> Any:
    """The function behind `LatentLikelihood`. Between the knots, the parts are straight lines."""
    forward, backward, key = compiled_likelihood(Parts(), law, varying=True)

    def kernel(
        latent: Array, shape: Array, x: Array, start: Array, positions: Array
    ) -> tuple[Array, Array, Array]:
        # Copies are plain arrays whatever came in, and so reuse the compiled code.
        own, ones, at = latent.copy(), np.ones(x.size), positions.copy()
        parts = parts_at(own)
        work, losses = forward(_interpolate(parts, at), shape.copy(), x.copy(), start.item())
        total = dot(ones, losses)
        if not math.isfinite(total):
            return np.array(-math.inf), np.zeros(own.shape), np.zeros(shape.size)
        ones.fill(-1.0)
        by_shape, by_time = backward(work, ones)
        by_latent = pull_back(own, parts, _gather(by_time, at))
        return np.array(-total), by_latent, by_shape[len(own) :].copy()

    return jit(kernel, name=f"kernel_{key}")


@jit
def parts_at(latent: Array) -> Array:
    """The four parts at each knot."""
    parts = np.empty(latent.shape)
    for k in range(latent.shape[1]):
        parts[0, k], parts[1, k] = exp(latent[0, k]), 1 / (1 + exp(-latent[1, k]))
        parts[3, k] = 1 - 2 / (1 + exp(2 * latent[3, k]))
    for k in range(latent.shape[1]):
        parts[2, k] = _reaction(latent[2, k], parts[1, k])
    return parts


@jit
def pull_back(latent: Array, parts: Array, slopes: Array) -> Array:
    """Overwrite slopes in the parts with those in the latent values."""
    for k in range(latent.shape[1]):
        by_own, by_persistence = _reaction_derivative(latent[2, k], parts[1, k])
        slopes[0, k] *= parts[0, k]
        slopes[1, k] += by_persistence * slopes[2, k]
        slopes[1, k] *= parts[1, k] * (1 - parts[1, k])
        slopes[2, k] *= by_own
        slopes[3, k] *= 1 - parts[3, k] ** 2
    return slopes


@vectorised
def _interpolate(knots: Array, positions: Array) -> Array:
    """Straight lines between the values at the knots, at every time."""
    table = np.empty((len(knots), int(positions[-1]) + 1))
    for row in range(len(knots)):
        for k in range(positions.size - 1):
            value, rise = knots[row, k], knots[row, k + 1] - knots[row, k]
            first, stop, rate, offset = segment(k, positions)
            for t in range(first, stop):
                table[row, t] = value + rise * (np.int32(t) * rate - offset)
    return table


@vectorised
def _gather(slopes: Array, positions: Array) -> Array:
    """The transpose of `_interpolate`, which turns slopes at each time into those at the knots."""
    knots = np.zeros((len(slopes), positions.size))
    for row in range(len(slopes)):
        for k in range(positions.size - 1):
            whole = later = 0.0
            first, stop, rate, offset = segment(k, positions)
            for t in range(first, stop):
                whole += slopes[row, t]
                later += slopes[row, t] * (np.int32(t) * rate - offset)
            knots[row, k] += whole - later
            knots[row, k + 1] += later
    return knots


@jit_inline
def segment(k: int, positions: Array) -> tuple[Any, Any, float, float]:
    """The times after knot k, up to the next. They are unsigned, so that loops vectorise.

    A time t has come the share t · rate − offset of the way.
    """
    first, stop = int(positions[k]) + (k > 0), int(positions[k + 1]) + 1
    rate = 1 / (positions[k + 1] - positions[k])
    return np.uint64(first), np.uint64(stop), rate, positions[k] * rate
