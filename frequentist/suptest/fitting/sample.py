"""A series made ready for window fits, and the fits themselves."""

import math
from functools import cached_property

import numpy as np

from frequentist.core.types import Array
from frequentist.suptest.fitting import search
from frequentist.suptest.fitting.search import LARGEST_BETA, SMALLEST_OMEGA, Fits, Windows
from frequentist.suptest.fitting.starts import MEMORIES, best_starts, candidates
from frequentist.suptest.fitting.sweep import Shape
from frequentist.suptest.grid import Grid
from frequentist.volatility import GARCH

# Beyond this many typical returns, products of variances would overflow in the sweep.
WIDEST_RANGE = 1e15
_MEDIAN_SQUARE = 0.4549  # of a standard normal variable
_START_LENGTH, _STRIP = 10, 3
# A last step of this size in the loss leaves an estimate about 1e-4 standard errors out.
_TOLERANCE, _FINE_TOLERANCE = 1e-4, 1e-9


class UnusableSeries(ValueError):
    """The series passes the input checks, and still gives no statistic."""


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
        self.model, self.edges = GARCH(p, q), grid.edges(x.size)
        self.shape = Shape((0,) * (1 + p + q), (0,) * q)
        # The lower and the upper bounds, and what turns parameters into the user's units.
        upper = [math.inf] * (1 + p) + [LARGEST_BETA] * q
        self.bounds = np.array([[SMALLEST_OMEGA] + [0.0] * (p + q), upper])
        self.units = np.array([self.scale**2] + [1.0] * (p + q))

    @cached_property
    def whole(self) -> Fits:
        """The fit to the whole sample: the best of a search from each level of memory."""
        fixed = self._fixed_totals, candidates(self.p, self.q), len(MEMORIES)
        starts = best_starts(*fixed, self.q, self.edges, self._everything(1), False)
        fits = self.refine(self._everything(len(starts)), starts, fine=True)
        best = int(np.argmin(fits.loss + 1e-3 * ~fits.converged))
        if not np.isfinite(fits.loss[best]):
            raise UnusableSeries("GARCH cannot be fitted to x: its likelihood overflows")
        theta, converged = fits.theta[[best]], fits.converged[[best]]
        if not theta[0, 1 : 1 + self.p].any():
            # Without an α, β only bends the path from the start value. Call the variance constant.
            theta[0], converged[0] = 0.0, True
            theta[0, 0] = self.squares[self.p :].mean()
        return self.evaluate(theta, outer=True)._replace(converged=converged)

    def variance(self, theta: Array) -> Array:
        """The conditional variances under `theta`."""
        return self.model.filter(theta, self.x, self.start).variance[:-1]

    def fit(self, spans: Array, *, outside: bool = False) -> Fits:
        """Fit the returns inside, or outside, each of the windows `spans`."""
        totals = np.concatenate([_running_sums(self.whole), self._fixed_totals], axis=2)
        theta = np.concatenate([self.whole.theta, candidates(self.p, self.q)])
        starts = best_starts(totals, theta, 1, self.q, self.edges, spans, outside)
        return self.refine(spans, starts, outside=outside)

    def refine(
        self, spans: Array, starts: Array, *, outside: bool = False, fine: bool = False
    ) -> Fits:
        """Search from `starts`. Only outside fits and `fine` ones get the outer product."""
        windows = Windows(self.shape, self.squares, self.edges, spans, outside, outside or fine)
        # A sweep covers every cell of any of its lanes, so windows with near ends go together.
        strip = spans[:, 0] // _STRIP
        order = np.lexsort((np.where(strip % 2, -spans[:, 1], spans[:, 1]), strip))
        fits, tolerance = Fits.at(starts), _FINE_TOLERANCE if fine else _TOLERANCE
        search.minimise(windows, order, fits, self.bounds, tolerance)
        return fits

    def evaluate(self, theta: Array, spans: Array | None = None, *, outer: bool = False) -> Fits:
        """The sums at each row of `theta`, over its row of `spans` or over the whole sample."""
        spans = self._everything(len(theta)) if spans is None else spans
        windows = Windows(self.shape, self.squares, self.edges, spans, False, outer)
        fits = Fits.at(theta, self.grid.steps)
        search.evaluate(windows, fits.theta, np.arange(len(theta)), fits)
        return fits

    def _everything(self, count: int) -> Array:
        return np.full((count, 2), (0, self.grid.steps))

    @cached_property
    def _fixed_totals(self) -> Array:
        return _running_sums(self.evaluate(candidates(self.p, self.q)))


def _running_sums(fits: Fits) -> Array:
    """Σ log σ² and Σ x²/σ² up to each grid point, for each fit: (points, 2, fits)."""
    totals = np.zeros((fits.by_cell.shape[1] + 1, 2, len(fits.theta)))
    np.cumsum(fits.by_cell.transpose(1, 2, 0), axis=0, out=totals[1:])
    return totals
