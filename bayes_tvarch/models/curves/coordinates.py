"""The prior of smooth curves, in coordinates that a sampler finds easy.

A *latent* vector holds a typical value for each curve, then the weights of each curve's modes, and
then all else. The weights have the prior of `frequentist.curves.model.prior`. A step at a break is
a mode too. It has infinitely many cycles, and a fixed sd that is no part of the amplitude.

A sampler's *point* holds the same, followed by a coordinate for each amplitude and each cutoff. In
it a weight is its distance from a rough posterior mean, in rough posterior sds, given these two.
That leaves no funnel, whether the prior or the data decide.
"""

import math
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from scipy import special

from frequentist.core.numerics.jit import exact, vectorised
from frequentist.core.types import Array
from frequentist.curves.model.prior import ROLL_OFF, mode_sds


@dataclass(frozen=True)
class Smoothness:
    """The prior of one curve's amplitude and cutoff.

    The amplitude is log-normal with the median `scale`, or if its `spread` is zero, `scale` times a
    standard normal whose sign means nothing. The cutoff is log-normal with the median `cutoff`, or
    if it has a `shape`, inverse gamma with that scale. Modes beyond `fastest` are damped whatever
    the cutoff is. `step` is the sd of a step, or holds one for each mode.
    """

    scale: float
    spread: float
    cutoff: float
    cutoff_spread: float = 1.0
    shape: float = 0.0
    fastest: float = math.inf
    step: Any = 0.0

    def amplitudes(self, raw: Array) -> Array:
        """At coordinates of a point."""
        return self.scale * (np.exp(self.spread * raw) if self.spread else raw)

    def cutoffs(self, raw: Array) -> Array:
        """At coordinates of a point."""
        return self.cutoff * np.exp(self.cutoff_spread * raw)

    def sds(self, coordinates: Array, cycles: Array) -> Array:
        """Those of the modes, at the coordinates of the amplitude and of the cutoff."""
        own = self.amplitudes(coordinates[0]), self.cutoffs(coordinates[1])
        return mode_sds(*own, cycles, self.fastest) + self.step * np.isinf(cycles)

    def coordinates(self, scores: Array) -> Array:
        """The two coordinates at which their prior chances are those of two standard normals."""
        first, second = scores
        if not self.spread:
            first = -special.ndtri(special.ndtr(-first) / 2)
        if self.shape:
            second = -np.log(special.gammaincinv(self.shape, special.ndtr(-second)))
        return np.array([first, second])


def packed(priors: list[Smoothness], cycles: Array, precisions: Array, linear: Array) -> Array:
    """What `unfold` and `fold` need, as one array with a row per curve.

    The data alone would give each weight the mean `linear` over its `precisions`.
    A row holds those two, each mode's power of its cycles and its fixed sd, and then the prior.
    """
    rows = [[*cycles**ROLL_OFF, *own.step * np.isinf(cycles), *astuple(own)[:-1]] for own in priors]
    return np.hstack([precisions, linear, rows])


@exact
def unfold(point: Array, table: Array) -> tuple[Array, Array]:
    """The latent vector; and for each mode its damping, its sd and its spread."""
    curves, count = len(table), (table.shape[1] - 6) // 4
    size = point.size - 2 * curves
    latent, work = point[:size].copy(), np.empty((3, curves, count))
    for j in range(curves):
        scale, spread, cutoff, cutoff_spread, _, fastest = table[j, 4 * count :]
        raw = point[size + j]
        amplitude = scale * (math.exp(spread * raw) if spread else raw)
        log_cutoff = math.log(cutoff) + cutoff_spread * point[size + curves + j]
        total, damping = 0.0, math.exp(-ROLL_OFF * log_cutoff) + fastest**-ROLL_OFF
        for k in range(count):
            work[0, j, k] = 1 / (1 + table[j, 2 * count + k] * damping)
            total += work[0, j, k]
        for k in range(count):
            at, sd = curves + j * count + k, amplitude * math.sqrt(work[0, j, k] / total)
            sd += table[j, 3 * count + k]
            work[1, j, k], work[2, j, k] = sd, math.sqrt(1 + sd * sd * table[j, k])
            ratio = sd / work[2, j, k]
            latent[at] = ratio * (point[at] + ratio * table[j, count + k])
    return latent, work


@exact
def fold(point: Array, table: Array, work: Array, by_latent: Array) -> tuple[float, Array]:
    """The log prior of the curves; and its gradient in the point, with that through `by_latent`."""
    _, curves, count = work.shape
    size, total, gradient = by_latent.size, 0.0, np.empty(point.size)
    for i in range(size):
        gradient[i] = by_latent[i]
    for j in range(curves):
        _, spread, cutoff, cutoff_spread, shape, fastest = table[j, 4 * count :]
        by_amplitude = by_damping = kept = powers = 0.0
        product = 1.0
        for k in range(count):
            at, power, sd = curves + j * count + k, work[0, j, k], work[1, j, k]
            inverse = 1 / work[2, j, k]
            shift, left = sd * table[j, count + k] * inverse, inverse * inverse
            z = (point[at] + shift) * inverse
            total, product = total - z * z / 2, product * inverse
            if product < 1e-200 or k == count - 1:
                total, product = total + math.log(product), 1.0
            by_z = by_latent[at] * sd - z
            gradient[at] = by_z * inverse
            by_log_sd = by_z * (shift * left * inverse - z * (1 - left))
            by_log_sd += by_latent[at] * sd * z - (1 - left)
            by_log_sd *= power > 0
            by_amplitude += by_log_sd
            by_damping += by_log_sd * (1 - power)
            kept, powers = kept + power * (1 - power), powers + power
        raw, other = point[size + j], point[size + curves + j]
        gradient[size + j] = by_amplitude * (spread if spread else 1 / raw) - raw
        by_cutoff = cutoff_spread * ROLL_OFF / 2 * (by_damping - by_amplitude * kept / powers)
        by_cutoff /= 1 + (cutoff * math.exp(cutoff_spread * other) / fastest) ** ROLL_OFF
        gradient[size + curves + j] = by_cutoff - (shape - math.exp(-other) if shape else other)
        total -= raw * raw / 2 + (shape * other + math.exp(-other) if shape else other * other / 2)
    return total, gradient


@vectorised
def affine(matrix: Array, vector: Array, offset: Array) -> Array:
    """offset + matrix · vector. One row stands for a diagonal matrix."""
    result = offset.copy()
    for i in range(result.size):
        if len(matrix) == 1:
            result[i] += matrix[0, i] * vector[i]
            continue
        total = 0.0
        for k in range(vector.size):
            total += matrix[i, k] * vector[k]
        result[i] += total
    return result
