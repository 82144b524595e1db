"""When models are fitted, and on which returns."""

from collections.abc import Iterator
from dataclasses import dataclass

# The column of the combination.
COMBINED = "combined"
# Non-zero returns that a fit needs.
FEWEST_MOVES = 20


@dataclass(frozen=True)
class Schedule:
    """Checked arguments. Each counts observations, so none depends on the length of the series."""

    start: int
    refit: int = 250
    window: int = 2500
    p: int = 5
    # The numbers of returns over which variances are summed.
    horizons: tuple[int, ...] = (1,)

    def stages(self, n: int) -> Iterator[tuple[int, int, int, int]]:
        """Fits for n returns and the one after them, each as (begin, end, first, stop).

        A fit to x[begin:end] gives the forecasts for the positions first … stop − 1.

        The first fit also describes the returns it was fitted to. Those values are never shown as
        forecasts: they give the combination and the value at risk a past to begin with.
        """
        for end in range(self.start, n + 1, self.refit):
            begin = max(end - self.window, 0)
            first = begin if end == self.start else end
            yield begin, end, first, min(end + self.refit, n + 1)
