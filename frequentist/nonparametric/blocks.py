"""Sums of the truncated Gaussian kernel, term by term, for where a grid would be too large.

Terms come in blocks, and a block out of a point's reach is skipped. Points are in bandwidths.
"""

from typing import NamedTuple

import numpy as np

from frequentist.core.numerics.jit import jit_inline, vectorised
from frequentist.core.types import Array
from frequentist.nonparametric.grid import REACH

_BLOCK = 256


class Blocks(NamedTuple):
    """Terms, with the box that holds each block of them."""

    points: Array  # (lags, n)
    values: Array
    lows: Array  # (blocks, lags)
    highs: Array


def in_time_order(points: Array, values: Array) -> Blocks:
    """Blocks of consecutive terms, so that a sum can stop at any date."""
    starts = np.arange(0, values.size, _BLOCK)
    lows, highs = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    return Blocks(np.array(points.T, order="C"), values, lows, highs)


def in_tree_order(points: Array, values: Array) -> Blocks:
    """Blocks of neighbours, from the leaves of a k-d tree, so that many can be skipped."""
    from scipy.spatial import KDTree

    order = KDTree(points, leafsize=_BLOCK // 4).indices
    return in_time_order(points[order], values[order])


@vectorised
def block_sums(blocks: Blocks, points: Array, stops: Array) -> Array:
    """A column (ΣK, ΣK·value) for each point, over the terms before its entry of `stops`."""
    sums, distances = np.zeros((2, stops.size)), np.empty(_BLOCK)
    for i in range(stops.size):
        for first in range(0, stops[i], _BLOCK):
            block, count, nearest = first // _BLOCK, min(_BLOCK, stops[i] - first), 0.0
            for lag in range(points.shape[1]):
                at = points[i, lag]
                nearest += max(blocks.lows[block, lag] - at, at - blocks.highs[block, lag], 0) ** 2
            if nearest > REACH**2:
                continue
            for t in range(count):
                distances[t] = 0.0
            for lag in range(points.shape[1]):
                at, others = points[i, lag], blocks.points[lag, first:]
                for t in range(count):
                    distances[t] += (others[t] - at) * (others[t] - at)
            mass, total, values = 0.0, 0.0, blocks.values[first:]
            for t in range(count):
                weight = _gaussian(distances[t])
                mass += weight
                total += weight * values[t]
            sums[0, i] += mass
            sums[1, i] += total
    return sums


@jit_inline
def _gaussian(square: float) -> float:
    """exp(−square/2) within reach, as a short series raised to the 64th power: this vectorises."""
    s = square * (-1 / 128)
    rest = 1 / 24 + s * (1 / 120 + s * (1 / 720 + s * (1 / 5040)))
    power = 1 + s * (1 + s * (1 / 2 + s * (1 / 6 + s * rest)))
    for _ in range(6):
        power *= power
    return power if square < REACH**2 else 0.0
