"""The times at which the latent curves are given. Between them, a curve is a straight line."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from frequentist.breaks.cuts import Cuts
from frequentist.breaks.search import as_breaks
from frequentist.core.checks import Returns
from frequentist.core.types import Array
from frequentist.tv_garch import prior

_SHORTEST_STRETCH = 20


@dataclass(frozen=True)
class Knots:
    """Evenly spread over n returns, and on both sides of each break, so that curves can jump.

    `breaks` holds the first position after each, and `cuts` the doubts about them.
    """

    n: int
    breaks: tuple[int, ...] = ()
    cuts: Cuts = field(default_factory=Cuts)

    @classmethod
    def of(cls, returns: Returns, breaks: Any) -> "Knots":
        """From a user's `breaks`."""
        cuts = as_breaks(breaks, returns, _SHORTEST_STRETCH)
        return cls(len(returns), cuts.places, cuts)

    @cached_property
    def positions(self) -> Array:
        """Where the knots lie among the returns. No two round to the same return."""
        even, after = np.linspace(0, self.n - 1, prior.KNOTS), np.array(self.breaks, float)
        clear = (np.abs(even[:, None] - after + 0.5) > 1.25).all(axis=1)
        return np.sort(np.r_[even[clear], after - 1, after])

    @cached_property
    def modes(self) -> Array:
        """A row for each break's step and then for each smooth mode, all of mean zero."""
        even = np.linspace(0, self.n - 1, prior.KNOTS)
        steps = [(self.positions >= at) - (1 - at / self.n) for at in self.breaks]
        return np.array([*steps, *(np.interp(self.positions, even, row) for row in prior.modes())])

    def at_returns(self, values: Array) -> Array:
        """Rows of values at the knots, joined by straight lines."""
        return np.array([np.interp(np.arange(self.n), self.positions, row) for row in values])

    def local_log_levels(self, x: Array) -> Array:
        """At each knot, the log mean square of the returns around it, up to the nearest breaks."""
        middles, edges = self.positions.round().astype(int), np.array([0, *self.breaks, self.n])
        stretch = np.searchsorted(edges, middles, side="right")
        return prior.local_log_levels(x, middles, edges[stretch - 1], edges[stretch])
