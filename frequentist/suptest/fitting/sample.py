"""A series made ready for window fits, and the fits themselves."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frequentist.core.types import Array
from frequentist.suptest.fitting.search import minimise
from frequentist.suptest.fitting.starts import best_starts, candidates, running_sums, spread_starts
from frequentist.suptest.fitting.sweep import GRADIENT, LOSS, Shape
from frequentist.suptest.grid import Grid

# Beyond this many typical returns, products of variances would overflow in the sweep.
WIDEST_RANGE = 1e15
_MEDIAN_SQUARE = 0.4549  # of a standard normal variable
_START_LENGTH = 10
# A last step of this size in the loss leaves an estimate about 1e-4 standard errors out.
_TOLERANCE, _FINE_TOLERANCE = 1e-4, 1e-9


class UnusableSeries(ValueError):
    """The series passes the input checks, and still gives no statistic."""


@dataclass(frozen=True, eq=False)
class Fits:
    """Fits to several parts of a sample, a row each, in the sample's own unit."""

    theta: Array
    converged: Array
    sums: Array

    @property
    def loss(self) -> Array:
        return self.sums[:, LOSS]

    @property
    def matrices(self) -> Array:
        """The lower halves of the Hessian, the Fisher information and the outer product."""
        size = self.theta.shape[1]
        return self.sums[:, GRADIENT + size :].reshape(-1, 3, size, size)


class Sample:
    """Returns divided by a typical size, `scale`, to which GARCH(p, q) is fitted in parts.

    Both the scale and the variance before the sample, `start`, are kept clear of an explosive
    period, which can hold nearly all of the sum of squares.
    """

    def __init__(self, x: Array, p: int, q: int, grid: Grid) -> None:
        sizes = np.abs(x[x != 0])
        if not sizes.size or not np.isfinite(sizes).all():
            raise UnusableSeries("x is all zero, or not finite")
        middle = sizes.size // 2
        self.scale = float(np.partition(sizes, middle)[middle]) / math.sqrt(_MEDIAN_SQUARE)
        if sizes.max() > WIDEST_RANGE * self.scale:
            raise UnusableSeries(
                f"x at position {np.abs(x).argmax()} is more than {WIDEST_RANGE:g} times the size "
                "of a typical return; check that it is no data error"
            )
        self.x, self.p, self.q, self.grid = x / self.scale, p, q, grid
        squares = self.x**2
        self.start = float(squares[:_START_LENGTH].mean())
        self.squares = np.concatenate([np.full(p, self.start), squares])
        self.shape, self.edges = Shape.of(p, q), grid.edges(x.size)

    @property
    def units(self) -> Array:
        """What turns parameters into the user's units."""
        return np.array([self.scale**2] + [1.0] * (self.p + self.q))

    @cached_property
    def whole(self) -> Fits:
        """The fit to the whole sample: the best of a search from each level of memory."""
        fixed, totals = candidates(self.p, self.q), self._fixed_totals
        starts = spread_starts(totals[-1], fixed, self.q, self.x.size)
        fits = self.refine(np.array([[0, self.grid.steps]] * len(starts)), starts, fine=True)
        best = [int(np.argmin(fits.loss + 1e-3 * ~fits.converged))]
        if not np.isfinite(fits.loss[best]):
            raise UnusableSeries("GARCH cannot be fitted to x: its likelihood overflows")
        if not fits.theta[best, 1 : 1 + self.p].any():
            # Without an α, β only bends the path from the start value. Call the variance constant.
            constant = np.zeros((1, fixed.shape[1]))
            constant[0, 0] = self.squares[self.p :].mean()
            return Fits(constant, np.array([True]), self.evaluate(constant[0]))
        return Fits(fits.theta[best], fits.converged[best], fits.sums[best])

    def fit(self, spans: Array, *, outside: bool = False) -> Fits:
        """Fit the returns inside, or outside, each of the windows `spans`."""
        starts = best_starts(*self._candidates, self.q, self.edges, spans, outside)
        return self.refine(spans, starts, outside=outside)

    def refine(
        self, spans: Array, starts: Array, *, outside: bool = False, fine: bool = False
    ) -> Fits:
        """Search from `starts`. Only outside fits and `fine` ones get the outer product."""
        theta, tolerance = starts.copy(), _FINE_TOLERANCE if fine else _TOLERANCE
        where = self.shape, self.squares, self.edges, spans, outside
        return Fits(theta, *minimise(*where, theta, tolerance, outside or fine))

    def evaluate(self, theta: Array, spans: Array | None = None) -> Array:
        """The sums of `sweep` at `theta`, a row for each of `spans` or one for the whole sample."""
        spans = np.array([[0, self.grid.steps]]) if spans is None else spans
        where = self.shape, self.squares, self.edges, spans, False
        # With no limit on the last step, the search ends at its first evaluation.
        return minimise(*where, np.tile(theta, (len(spans), 1)), math.inf, True)[1]

    @property
    def running_scores(self) -> Array:
        """The score of the whole-sample fit, summed up to each grid point."""
        theta, points = self.whole.theta[0], np.arange(self.grid.steps + 1)
        sums = self.evaluate(theta, np.column_stack([0 * points, points]))
        return -sums[:, GRADIENT : GRADIENT + theta.size]

    @cached_property
    def _fixed_totals(self) -> Array:
        return running_sums(self.shape, self.squares, self.edges, candidates(self.p, self.q))

    @cached_property
    def _candidates(self) -> tuple[Array, Array]:
        own = running_sums(self.shape, self.squares, self.edges, self.whole.theta)
        totals = np.concatenate([own, self._fixed_totals], axis=2)
        return totals, np.concatenate([self.whole.theta, candidates(self.p, self.q)])
