"""Many GARCH fits at once.

Each round packs the fits that are still running into the SIMD lanes of `sweep`, so a slow fit
does not hold up its neighbours. No fit depends on which others share its sweep.
"""

from typing import NamedTuple

import numpy as np

from frequentist.core.numerics import compiled_newton as newton
from frequentist.core.numerics.compiled_newton import advance, borrowed
from frequentist.core.numerics.jit import exact
from frequentist.core.types import Array
from frequentist.engine.base import BELOW_ONE
from frequentist.suptest.fitting.simd import WIDTH
from frequentist.suptest.fitting.sweep import GRADIENT, LOSS, Shape, sweep

# Bounds, for returns whose typical square is one.
SMALLEST_OMEGA, LARGEST_BETA = 1e-8, BELOW_ONE


class Windows(NamedTuple):
    """The arguments of `sweep`, for fits to the cells inside, or `outside`, each of `spans`."""

    shape: Shape
    squares: Array
    edges: Array
    spans: Array
    outside: bool
    with_outer: bool


class Fits(NamedTuple):
    """A row per fit, in the sample's own unit. The sums are from before a search's last step."""

    theta: Array
    converged: Array
    loss: Array
    gradient: Array
    matrices: Array  # the Hessian, the Fisher information and the outer product
    by_cell: Array  # Σ log σ² and Σ x²/σ² in each of the first cells

    @classmethod
    def at(cls, theta: Array, cells: int = 0) -> "Fits":
        """Room for the sums at each row of `theta`."""
        count, size = theta.shape
        shapes = (), (size,), (3, size, size), (cells, 2)
        return cls(theta.copy(), np.ones(count, bool), *(np.empty((count, *s)) for s in shapes))


@exact
def minimise(windows: Windows, running: Array, fits: Fits, bounds: Array, tolerance: float) -> None:
    """Search from and into the rows of `fits.theta`, until steps promise less than `tolerance`.

    `running` is the order in which the fits are packed. It is overwritten.
    """
    count, q, lower, upper = len(fits.theta), len(windows.shape.betas), bounds[0], bounds[1]
    trial, progress, left = fits.theta.copy(), np.empty((count, 3)), count
    theta, gradient = borrowed(fits.theta), borrowed(fits.gradient)
    matrices = borrowed(fits.matrices)
    for fit in range(count):
        newton.begin(progress[fit])
    while left:
        busy, left = running[:left], 0
        evaluate(windows, trial, busy, fits)
        for fit in busy:
            at = fits.loss[fit], gradient[fit], matrices[fit]
            status = advance(theta[fit], trial[fit], progress[fit], *at, lower, upper, tolerance, q)
            fits.loss[fit] = progress[fit, newton.LOSS]
            fits.converged[fit] = status == newton.CONVERGED
            if status == newton.RUNNING:
                running[left] = fit
                left += 1


@exact
def evaluate(windows: Windows, theta: Array, wanted: Array, fits: Fits) -> None:
    """Write the sums at the `wanted` rows of `theta` into those of `fits`."""
    shape, squares, edges, spans, outside, with_outer = windows
    size, cells = len(shape.parameters), edges.size - 1
    packed, member = np.empty((size, WIDTH)), np.empty((cells, WIDTH))
    for batch in range(0, wanted.size, WIDTH):
        for lane in range(WIDTH):
            fit = wanted[min(batch + lane, wanted.size - 1)]
            for i in range(size):
                packed[i, lane] = theta[fit, i]
            first, last = spans[fit, 0], spans[fit, 1]
            for cell in range(cells):
                member[cell, lane] = ((first <= cell) & (cell < last)) != outside
        sums, by_cell = sweep(shape, squares, edges, packed, member, with_outer)
        for lane in range(min(WIDTH, wanted.size - batch)):
            fit = np.uintp(wanted[batch + lane])
            fits.loss[fit] = sums[LOSS, lane]
            for i in range(size):
                fits.gradient[fit, i] = sums[GRADIENT + i, lane]
                for part in range(3):
                    for j in range(i + 1):
                        value = sums[GRADIENT + size + (part * size + i) * size + j, lane]
                        fits.matrices[fit, part, i, j] = fits.matrices[fit, part, j, i] = value
            for row in range(2 * fits.by_cell.shape[1]):
                fits.by_cell[fit, row // 2, row % 2] = by_cell[row, lane]
