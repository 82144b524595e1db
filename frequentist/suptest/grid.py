"""The windows that the test searches."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from frequentist.core.checks import as_integer, as_number
from frequentist.core.types import Array

FINEST = 200


@dataclass(frozen=True)
class Grid:
    """Windows that begin and end on `steps` + 1 points, and are `shortest` to `longest` steps."""

    steps: int
    shortest: int
    longest: int

    @classmethod
    def of(cls, grid: int, kappa: float, kappa_prime: float | None) -> "Grid":
        """Check the user's settings."""
        steps, kappa = as_integer(grid, "grid", 2, FINEST), as_number(kappa, "kappa", 0, 1)
        rest = kappa if kappa_prime is None else as_number(kappa_prime, "kappa_prime", 0, 1)
        # The margin keeps 0.1 × 30, which is 3.0000000000000004, at three steps.
        shortest, spared = (max(math.ceil(share * steps - 1e-9), 1) for share in (kappa, rest))
        if shortest > steps - spared:
            raise ValueError(
                f"no window on a grid of {steps} steps holds at least kappa = {kappa:g} of the "
                f"sample and leaves kappa_prime = {rest:g} outside; lower them, or raise grid"
            )
        return cls(steps, shortest, steps - spared)

    @cached_property
    def spans(self) -> Array:
        """A row per window: its first grid point and its last."""
        first, last = np.triu_indices(self.steps + 1)
        kept = (last - first >= self.shortest) & (last - first <= self.longest)
        return np.column_stack([first[kept], last[kept]])

    @cached_property
    def shares(self) -> Array:
        """τ₂ − τ₁ for each window."""
        return (self.spans[:, 1] - self.spans[:, 0]) / self.steps

    def edges(self, n: int) -> Array:
        """The positions ⌊nτ⌋ of the grid points in `n` returns."""
        return np.arange(self.steps + 1) * n // self.steps

    def table(self, n: int) -> pd.DataFrame:
        """`sup_windows` for checked settings."""
        (tau1, tau2), (start, stop) = self.spans.T / self.steps, self.edges(n)[self.spans.T]
        table = pd.DataFrame({"tau1": tau1, "tau2": tau2, "start": start, "stop": stop})
        return table.rename_axis("window")

    def length_for(self, count: int) -> int:
        """The fewest returns that put `count` in and outside every window, and one in a step."""
        fewest = min(self.shortest, self.steps - self.longest)
        return max(math.ceil(count * self.steps / fewest), self.steps)


def sup_windows(
    n: int, grid: int = 30, *, kappa: float = 0.1, kappa_prime: float | None = None
) -> pd.DataFrame:
    """List the windows that `sup_test` searches in a series of `n` returns.

    Parameters
    ----------
    n : int
        The number of returns.
    grid : int
        Windows begin and end on a grid of this many steps.
    kappa : float
        The least share of the sample inside a window.
    kappa_prime : float, optional
        The least share of the sample outside a window; by default `kappa`.

    Returns
    -------
    DataFrame
        A row per window, in the order of `SupTest.windows`. The window is `x[start:stop]`, and
        `tau1` and `tau2` are its ends as shares of the sample.

    References
    ----------
    Richter, Wang and Wu (2018), "A supreme test for periodic explosive GARCH", arXiv:1812.03475.

    Examples
    --------
    >>> import frequentist as fq
    >>> len(fq.sup_windows(1000))
    400
    """
    chosen = Grid.of(grid, kappa, kappa_prime)
    return chosen.table(as_integer(n, "n", chosen.steps))
