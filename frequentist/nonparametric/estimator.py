"""The ratio of kernel sums, and where it is valid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frequentist.core.checks import check_limit
from frequentist.core.parallel import map_threads
from frequentist.core.progress import progress_bar
from frequentist.core.types import Array
from frequentist.nonparametric import blocks, grid

# Each kernel weight, which is at most 1, is within this share of itself plus this much.
RELATIVE_ERROR, ABSOLUTE_ERROR = 1e-5, 1e-9
MAX_LENGTH_WITHOUT_GRID = 200_000
_POINTS_PER_TASK = 2000
# Rounding must not decide on which side of the cutoff a tied point falls.
_EDGE = 1 + 1e-12


def lagged(x: Array, lags: int) -> Array:
    """vₜ = (Xₜ₋₁, …, Xₜ₋ₖ) for t = lags … n: the last row belongs to the return after `x`."""
    return np.array(np.lib.stride_tricks.sliding_window_view(x, lags)[:, ::-1], order="C")


def norms(points: Array) -> Array:
    """‖v‖ for each row."""
    return np.sqrt(sum(column * column for column in points.T))


@dataclass(frozen=True, eq=False)
class Estimator:
    """The estimator on the returns `x`. Term i is the return at position i + lags."""

    x: Array
    lags: int
    bandwidth: float
    cutoff: float
    modified: bool
    min_neighbours: float
    squares: Array | None = None  # what to smooth in place of x²

    @cached_property
    def points(self) -> Array:
        """The regressors of each term, and last those of the next return."""
        return lagged(self.x, self.lags)

    @cached_property
    def responses(self) -> Array:
        """φ(vₜ) X²ₜ."""
        squares = (self.x**2 if self.squares is None else self.squares)[self.lags :]
        if not self.modified:
            return squares
        return squares * (self.cutoff / np.maximum(norms(self.points[:-1]), self.cutoff)) ** 2

    @property
    def has_grid(self) -> bool:
        """Whether the work is linear. It never depends on n, which causal estimates cannot know."""
        return grid.can_hold(self.lags, self.cutoff / self.bandwidth)

    def check_length(self) -> None:
        """Refuse a series that is too long to sum term by term."""
        if not self.has_grid:
            method = "more than 3 lags, or a bandwidth this far below the cutoff"
            advice = "use fewer lags, a wider bandwidth or a part of the series"
            check_limit(self.x.size, MAX_LENGTH_WITHOUT_GRID, method, advice)

    def inside(self, points: Array) -> Array:
        """Whether each point is within the cutoff."""
        return norms(points) <= self.cutoff * _EDGE

    def at(self, points: Array, progress: bool | None = False) -> Array:
        """Variances at `points` from every term; NaN where not valid."""
        wanted, scaled = self.inside(points), points / self.bandwidth
        if self.has_grid:
            return self._ratio(grid.sweep(self._grid, scaled, np.empty(0), wanted))
        return self._ratio(_in_tasks(self._tree, scaled, wanted * self.responses.size, progress))

    def forward(self, terms: Array, progress: bool | None = False) -> Array:
        """The variance of each of `terms` from the terms before it; NaN where not valid."""
        scaled, wanted = self.points / self.bandwidth, np.zeros(len(self.points), dtype=bool)
        wanted[terms] = self.inside(self.points[terms])
        if self.has_grid:
            sums = grid.sweep(self._empty_grid(), scaled, self.responses, wanted)
            return self._ratio(sums[:, terms])
        past = blocks.in_time_order(scaled[:-1], self.responses)
        return self._ratio(_in_tasks(past, scaled[terms], terms * wanted[terms], progress))

    def _ratio(self, sums: Array) -> Array:
        mass, total = sums
        valid = (mass >= self.min_neighbours) & (total > 0)
        return np.divide(total, mass, out=np.full(mass.size, np.nan), where=valid)

    def _empty_grid(self) -> Array:
        return grid.empty_grid(self.lags, self.cutoff / self.bandwidth)

    @cached_property
    def _grid(self) -> Array:
        nodes, unread = self._empty_grid(), np.zeros(self.responses.size, dtype=bool)
        grid.sweep(nodes, self.points[:-1] / self.bandwidth, self.responses, unread)
        return nodes

    @cached_property
    def _tree(self) -> blocks.Blocks:
        return blocks.in_tree_order(self.points[:-1] / self.bandwidth, self.responses)


def _in_tasks(terms: blocks.Blocks, points: Array, stops: Array, progress: bool | None) -> Array:
    """`block_sums` in pieces, which threads can share and an interrupt can come between."""
    parts = [slice(i, i + _POINTS_PER_TASK) for i in range(0, stops.size, _POINTS_PER_TASK)]
    sums = np.empty((2, stops.size))
    with progress_bar("Kernel sums", stops.size, progress) as advance:
        done = map_threads(lambda part: blocks.block_sums(terms, points[part], stops[part]), parts)
        for part, piece in zip(parts, done, strict=True):
            sums[:, part] = piece
            advance(piece.shape[1])
    return sums
