"""The heterogeneous autoregression (HAR) of Corsi (2009), for daily returns.

The log of the coming variance is linear in moving averages of the returns over several spans: the
logs of their size, and their signed means, as in Corsi and Renò (2012). Each horizon has its own
regression. Nothing is fed back, so no fit can explode, and the likelihood has a single maximum.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from frequentist.core.numerics.newton import Region, minimise
from frequentist.core.types import Array
from frequentist.distributions.squares import summed_loss
from frequentist.evaluation.combination import moving_sums
from frequentist.evaluation.schedule import FEWEST_MOVES, Schedule

_LONG_SPAN, _TOLERANCE = 1000, 1e-6


@dataclass(frozen=True)
class HAR:
    """A forecaster, with its constants. The validation's part "combination" chooses them.

    Attributes
    ----------
    df : float
        The degrees of freedom of Student's likelihood for one return; infinite for the normal one.
    absolute, squared, signed : tuple of float
        The spans over which |x|, x² and x are averaged. A span is the inverse of a new return's
        weight.
    unit_span : float
        A signed return is measured in the mean of |x| over this span.
    floor : float
        This share of the long-run mean of |x| is added to each size, whose log is then finite.
    elasticity : float
        The slopes are shrunk to where they make the volatility rise with this power of the sizes.
    prior_sd : float
        How far a slope is expected to be from there.
    """

    df: float = math.inf
    absolute: tuple[float, ...] = (5, 20, 100)
    squared: tuple[float, ...] = (8,)
    signed: tuple[float, ...] = (4, 16)
    unit_span: float = 32
    floor: float = 0.03
    elasticity: float = 0.85
    prior_sd: float = 0.4

    def __call__(self, x: Array, schedule: Schedule) -> Array:
        regressors = self.regressors(x, schedule.start)
        sums = np.full((len(schedule.horizons), x.size + 1), np.nan)
        for row, horizon in zip(sums, schedule.horizons, strict=True):
            realised = moving_sums(x * x, horizon)
            for begin, end, first, stop in schedule.stages(x.size):
                known = slice(begin, max(end + 1 - horizon, 0))
                if np.count_nonzero(realised[known]) >= FEWEST_MOVES:
                    past, later = regressors[:, known], regressors[:, first:stop]
                    row[first:stop] = self._forecast(past, realised[known], later, horizon)
        return sums

    def regressors(self, x: Array, start: int) -> Array:
        """A row each, whose entry t has seen x[:t]. They begin at the means of x[:start]."""
        sizes, squares = np.abs(x), x * x
        size, square = sizes[:start].mean(), squares[:start].mean()
        floor = self.floor * _average(sizes, _LONG_SPAN, size)
        z = x / (_average(sizes, self.unit_span, size) + floor)[1:]
        return np.array(
            [np.log(_average(sizes, span, size) + floor) for span in self.absolute]
            + [np.log(_average(squares, span, square) + floor**2) / 2 for span in self.squared]
            # These then vary about as much as the logs do.
            + [_average(z, span, 0.0) * math.sqrt(span) / 3 for span in self.signed]
        )

    @np.errstate(all="ignore")
    def _forecast(self, past: Array, realised: Array, later: Array, horizon: int) -> Array:
        centre, prior = past.mean(axis=1, keepdims=True), np.zeros(1 + len(past))
        prior[1 : 1 + len(self.absolute)] = 2 * self.elasticity / len(self.absolute)
        design = np.vstack([np.ones(realised.size), past - centre])
        unit = np.mean(realised * np.exp(-prior @ design))
        # Overlapping periods tell less, by about their length.
        precision = horizon / self.prior_sd**2
        objective = _Regression(design, realised / unit, self.df * horizon, prior, precision)
        free = Region(np.full(prior.size, -np.inf), np.full(prior.size, np.inf))
        slopes, _, converged = minimise(objective, prior, free, tolerance=_TOLERANCE, near=True)
        # The normal likelihood sets the level, whichever law found the slopes.
        level = np.mean(realised * np.exp(-slopes[1:] @ design[1:])) if converged else np.nan
        # Row by row, so that the rounding cannot depend on the number of dates.
        return np.asarray(level * np.exp(sum(slopes[1:, None] * (later - centre))))


def _average(values: Array, span: float, first: float) -> Array:
    return pd.Series(np.append(first, values)).ewm(alpha=1 / span, adjust=False).mean().to_numpy()


class _Regression:
    """The `Objective` of a log-linear variance, with a ridge on all but its intercept."""

    def __init__(
        self, design: Array, squares: Array, df: float, prior: Array, precision: float
    ) -> None:
        self.n, self._design, self._squares, self._df = squares.size, design, squares, df
        self._prior, self._ridge = prior, np.zeros(prior.size)
        self.loss(prior)
        # The noisier the squares, the less they may move the slopes.
        self._ridge[1:] = 2 * precision * np.var(self._scores)

    def loss(self, point: Array) -> float:
        variance, dloss = np.exp(point @ self._design), np.empty(self.n)
        total = summed_loss(variance, self._squares, self._df, dloss)[0]
        self._scores, self._gap = dloss * variance, point - self._prior
        return total + self._ridge @ self._gap**2 / 2 if math.isfinite(total) else math.inf

    def observed(self) -> tuple[Array, Array]:
        ratios = 1 - 2 * self._scores
        curvature = ratios * (1 - ratios / (self._df + 1)) / 2
        gradient = self._design @ self._scores + self._ridge * self._gap
        return gradient, self._design * curvature @ self._design.T + np.diag(self._ridge)

    expected = observed  # the loss is convex
