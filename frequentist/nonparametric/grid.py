"""Gaussian kernel sums in linear time, for up to three lags.

A Gaussian is the convolution of two narrower ones. So each term is spread over nearby nodes of a
grid, and a sum is gathered from the nodes near its point. That is the trapezoid rule for the
convolution, whose relative error is 2 exp(−π² / (2 spacing²)) per lag. No weight is negative.
Points are in bandwidths throughout.
"""

import math

import numpy as np

from frequentist.core.numerics.jit import exact_inline, vectorised
from frequentist.core.types import Array

MOST_LAGS = 3
_MOST_NODES = 4_000_000
_SPACING = 0.6
_WIDTH = 16  # nodes that a point touches along each axis
# A term this far from every valid point has a weight below 1e-9.
REACH = 6.5
_HEIGHT = math.sqrt(_SPACING * math.sqrt(2 / math.pi))
_BEND = math.exp(-2 * _SPACING**2)


def can_hold(lags: int, radius: float) -> bool:
    """Whether a grid of modest size covers the ball of this radius."""
    return lags <= MOST_LAGS and radius < _MOST_NODES and _side(radius) ** lags <= _MOST_NODES


def empty_grid(lags: int, radius: float) -> Array:
    """Nodes for the ball of this radius. The last axis has a mass and a total for each node."""
    side = _side(radius)
    return np.zeros((side if lags > 2 else 1, side if lags > 1 else 1, 2 * side))


def _side(radius: float) -> int:
    return 2 * math.ceil((radius + REACH) / _SPACING) + _WIDTH


@vectorised
def sweep(grid: Array, points: Array, values: Array, wanted: Array) -> Array:
    """Go through `points` in order: read the sums at each that is `wanted`, then add its value.

    Points past the end of `values` add nothing. The result has a column (ΣK, ΣK·value) per point.
    """
    sums, nodes = np.zeros((2, points.shape[0])), grid.reshape(-1)
    corner, weights = np.zeros(3, np.int64), np.ones((3, _WIDTH))
    line = np.empty(2 * _WIDTH)
    planes, rows, columns = grid.shape
    for t in range(points.shape[0]):
        if not _locate(points, t, columns // 2, corner, weights):
            continue
        origin = (corner[0] * rows + corner[1]) * columns + 2 * corner[2]
        if wanted[t]:
            for c in range(2 * _WIDTH):
                line[c] = 0.0
            for a in range(min(planes, _WIDTH)):
                for b in range(min(rows, _WIDTH)):
                    weight, at = weights[0, a] * weights[1, b], origin + (a * rows + b) * columns
                    for c in range(line.size):
                        # An unsigned index needs no test for wrapping, so the loop vectorises.
                        line[c] += weight * nodes[np.uint64(at + c)]
            mass = total = 0.0
            for c in range(_WIDTH):
                mass += weights[2, c] * line[2 * c]
                total += weights[2, c] * line[2 * c + 1]
            sums[0, t], sums[1, t] = mass, total
        if t < values.size:
            value = values[t]
            for c in range(_WIDTH):
                line[2 * c], line[2 * c + 1] = weights[2, c], weights[2, c] * value
            for a in range(min(planes, _WIDTH)):
                for b in range(min(rows, _WIDTH)):
                    weight, at = weights[0, a] * weights[1, b], origin + (a * rows + b) * columns
                    for c in range(line.size):
                        nodes[np.uint64(at + c)] += weight * line[c]
    return sums


@exact_inline
def _locate(points: Array, t: int, side: int, corner: Array, weights: Array) -> bool:
    """Fill in the first node and the weights along each axis, unless the point is off the grid."""
    lags = points.shape[1]
    for lag in range(lags):
        axis, place = 3 - lags + lag, points[t, lag] / _SPACING
        if not abs(place) < (side - _WIDTH) // 2:
            return False
        first = math.floor(place) - _WIDTH // 2 + 1
        corner[axis], gap = first + side // 2, (place - first) * _SPACING
        # Neighbouring values of a Gaussian have ratios in geometric progression.
        weight, ratio = _HEIGHT * math.exp(-gap * gap), math.exp(_SPACING * (2 * gap - _SPACING))
        for node in range(_WIDTH):
            weights[axis, node] = weight
            weight *= ratio
            ratio *= _BEND
    return True
