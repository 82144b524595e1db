"""When models are fitted, and on which returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

# The column of the combination.
COMBINED = "combined"
SHORTEST_PAST = 100
REFIT, WINDOW, LAGS = 250, 2500, 5
# Non-zero returns that a fit needs.
FEWEST_MOVES = 20


class Stage(NamedTuple):
    """A fit to x[begin:end], which gives the forecasts for the positions first … stop − 1."""

    begin: int
    end: int
    first: int
    stop: int


@dataclass(frozen=True)
class Schedule:
    """Checked arguments. Each counts observations, so none depends on the length of the series."""

    start: int
    refit: int = REFIT
    window: int = WINDOW
    p: int = LAGS
    # The numbers of returns over which variances are summed.
    horizons: tuple[int, ...] = (1,)

    def stages(self, n: int) -> Iterator[Stage]:
        """Fits for n returns and the one after them.

        The first fit also describes the returns it was fitted to. Those values are never shown as
        forecasts: they give the combination and the value at risk a past to begin with.
        """
        for end in range(self.start, n + 1, self.refit):
            begin = max(end - self.window, 0)
            first = begin if end == self.start else end
            yield Stage(begin, end, first, min(end + self.refit, n + 1))
