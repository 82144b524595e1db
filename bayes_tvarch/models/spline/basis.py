"""Cubic B-splines on evenly spaced knots, and the modes of their roughness penalty."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import eigh

from frequentist.core.types import Array

ORDER = 4
_RETURNS_PER_SEGMENT, _FEWEST_SEGMENTS, _MOST_SEGMENTS = 80, 8, 120


@dataclass(frozen=True)
class SplineBasis:
    """The basis over n times. Each time lies under only four of its functions.

    `breaks` holds the first position after each. A fourfold knot there lets a spline jump.
    """

    n: int
    segments: int
    breaks: tuple[int, ...] = ()

    @classmethod
    def default(cls, n: int) -> "SplineBasis":
        """Enough knots that the penalty, not their number, limits how fast a curve moves."""
        wanted = 4 * round(n / (4 * _RETURNS_PER_SEGMENT))
        return cls(n, min(max(wanted, _FEWEST_SEGMENTS), _MOST_SEGMENTS, n // 5))

    @property
    def size(self) -> int:
        """The number of basis functions."""
        return self.knots.size - ORDER

    @cached_property
    def knots(self) -> Array:
        """In units of a segment."""
        even = np.arange(1 - ORDER, self.segments + ORDER, dtype=float)
        jumps = np.array(self.breaks) * self.segments / self.n
        return np.sort(np.r_[np.setdiff1d(even, jumps), np.repeat(jumps, ORDER)])

    @cached_property
    def matrix(self) -> Any:
        """The sparse (n, size) design matrix."""
        places = (np.arange(self.n) + 0.5) * self.segments / self.n
        return BSpline.design_matrix(places, self.knots, ORDER - 1)

    @property
    def columns(self) -> Array:
        """(n, 4): which functions each time lies under."""
        return self.matrix.indices.reshape(self.n, ORDER).astype(np.int64)

    @property
    def weights(self) -> Array:
        """(n, 4): their values there."""
        return self.matrix.data.reshape(self.n, ORDER)

    def grid(self, per_segment: int) -> Array:
        """Evenly spread positions, among them the ends and both sides of each break."""
        count = min(per_segment * self.segments + 1, self.n)
        sides = np.add.outer(self.breaks, [-1, 0])
        return np.union1d(np.linspace(0, self.n - 1, count).round(), sides).astype(np.int64)

    def curves(self, coefficients: Array, positions: Array | slice = slice(None)) -> Array:
        """Evaluate splines whose coefficients lie along the last axis."""
        flat = self.matrix[positions] @ coefficients.reshape(-1, self.size).T
        return flat.T.reshape(*coefficients.shape[:-1], -1)

    @cached_property
    def modes(self) -> tuple[Array, Array]:
        """Eigenvectors of the second-difference penalty, and their cycles per sample.

        They are orthonormal as curves over the sample, so the data measure each on its own. The
        constant is left out, and the first is the straight line. Before them all comes a step for
        each break.
        """
        if self.breaks:
            return self._modes_with_steps()
        differences = np.diff(np.eye(self.size), 2, axis=0)
        gram = (self.matrix.T @ self.matrix).toarray() / self.n
        roughness, shapes = eigh(differences.T @ differences, gram)
        line = np.linspace(-1, 1, self.size)
        line -= (gram @ line).sum()
        shapes[:, 1], roughness[1] = line / np.sqrt(line @ gram @ line), 0.0
        cycles = (roughness[1:] / self.segments) ** 0.25 * self.segments / (2 * np.pi)
        # The last two live on the outermost coefficients, which the sample hardly sees. Left free,
        # they make a curve leap at its ends.
        cycles[-2:] *= 4 if self.segments > 2 else 1
        return shapes[:, 1:] * np.sign(shapes[0, 1:]), cycles

    def _modes_with_steps(self) -> tuple[Array, Array]:
        shapes, cycles = SplineBasis(self.n, self.segments).modes
        # A coefficient is close to its spline's value at the mean of its inner knots.
        places = np.convolve(self.knots[1:-1], np.ones(ORDER - 1) / (ORDER - 1), "valid")
        smooth = [np.interp(places, np.arange(len(shapes)) - 1, shape) for shape in shapes.T]
        steps = [
            (np.arange(self.size) >= self.columns[at, 0]) - (1 - at / self.n) for at in self.breaks
        ]
        return np.column_stack([*steps, *smooth]), np.r_[[np.inf] * len(steps), cycles]
