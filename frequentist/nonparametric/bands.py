"""Bootstrap bands for the kernel filter."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.progress import progress_bar
from frequentist.core.results import Result, Summary
from frequentist.core.types import Array
from frequentist.nonparametric import figures
from frequentist.nonparametric.estimator import Estimator
from frequentist.nonparametric.tuning import scored_terms

# Points times returns; each pair costs a kernel weight and a term in every replication.
MOST_PAIRS = 500_000_000
_FEWEST_RESIDUALS = 20
_POINTS_AT_ONCE = 2000


class TooFewResiduals(ValueError):
    """The series leaves too little to resample."""


@dataclass(frozen=True, repr=False, eq=False)
class KernelBand(Result):
    """A confidence band for the variance as a function of the latest returns.

    Attributes
    ----------
    estimate, lower, upper : Series
        By point; NaN where the band's own, narrower estimate is not valid.
    level, simultaneous, bandwidth
        The settings that were used.
    """

    estimate: pd.Series
    lower: pd.Series
    upper: pd.Series
    level: float
    simultaneous: bool
    bandwidth: float

    @property
    def label(self) -> str:
        """As in "95% pointwise band"."""
        return f"{100 * self.level:g}% {'simultaneous' if self.simultaneous else 'pointwise'} band"

    def summary(self) -> Summary:
        facts = {"Bandwidth": self.bandwidth, "Valid points": int(self.estimate.count())}
        table = pd.concat([self.lower, self.estimate, self.upper], axis=1).dropna()
        return Summary.of(f"Kernel filter, {self.label}", facts, table[:: len(table) // 12 + 1])

    def plot(self, ax: Any = None) -> Any:
        """Draw the band against the latest return of each point."""
        return figures.band(self, ax)


def bootstrap_band(
    fitted: Estimator,
    points: Array,
    level: float,
    simultaneous: bool,
    replications: int,
    rng: np.random.Generator,
    progress: bool | None,
) -> KernelBand:
    """Invert the law of estimate/truth, which is that of a kernel-weighted mean of Z²."""
    # The bandwidth that estimates best has a bias as large as its noise.
    narrow = replace(fitted, bandwidth=fitted.bandwidth * 0.5 ** (3 / (fitted.lags + 2)))
    estimate = narrow.at(points)
    valid, limits = ~np.isnan(estimate), np.full((2, estimate.size), np.nan)
    if valid.any():
        ratios = _ratios(narrow, points[valid], _residuals(fitted), replications, rng, progress)
        ends = _envelope(ratios, level) if simultaneous else _quantiles(ratios, level)
        with np.errstate(divide="ignore"):
            limits[:, valid] = estimate[valid] / ends[::-1]
    names = [f"lag {lag + 1}" for lag in range(fitted.lags)]
    index = pd.DataFrame(points, columns=names).set_index(names).index
    curves = zip((estimate, *limits), ("estimate", "lower", "upper"), strict=True)
    middle, lower, upper = (pd.Series(curve, index, name=name) for curve, name in curves)
    return KernelBand(middle, lower, upper, level, simultaneous, narrow.bandwidth)


def _residuals(fitted: Estimator) -> Array:
    """Z² in time order, with mean one. Forecasts give them, as a fit would shrink the largest."""
    terms = scored_terms(fitted)
    squares = fitted.responses[terms] / fitted.forward(terms)
    squares = squares[~np.isnan(squares)]
    if (count := np.count_nonzero(squares)) < _FEWEST_RESIDUALS:
        raise TooFewResiduals(
            f"a band needs {_FEWEST_RESIDUALS} returns with a valid forecast, and x has {count}; "
            "use more returns, fewer lags or a wider bandwidth"
        )
    return squares / squares.mean()


def _ratios(
    estimator: Estimator,
    points: Array,
    residuals: Array,
    replications: int,
    rng: np.random.Generator,
    progress: bool | None,
) -> Array:
    """Weighted means of resampled Z², with a row per point and a column per replication."""
    from scipy.spatial.distance import cdist

    # Blocks keep the clustering that a few lags leave in the residuals.
    length, sources = math.isqrt(residuals.size), estimator.points[:-1]
    circle = np.append(residuals, residuals[: length - 1])
    stretches = np.lib.stride_tricks.sliding_window_view(circle, length)
    totals, mass = np.zeros((len(points), replications)), np.zeros((len(points), 1))
    with progress_bar("Bootstrap", len(sources), progress) as advance:
        for first in range(0, len(sources), length):
            block = sources[first : first + length]
            draws = stretches[rng.integers(residuals.size, size=replications), : len(block)].T
            for row in range(0, len(points), _POINTS_AT_ONCE):
                part = slice(row, row + _POINTS_AT_ONCE)
                distances = cdist(points[part], block, "sqeuclidean") / estimator.bandwidth**2
                weights = np.exp(-0.5 * np.minimum(distances, 200))  # denormal numbers are slow
                totals[part] += weights @ draws
                mass[part] += weights.sum(axis=1, keepdims=True)
            advance(len(block))
    return totals / mass


def _quantiles(ratios: Array, level: float) -> Array:
    return np.quantile(ratios, [(1 - level) / 2, (1 + level) / 2], axis=1, method="weibull")


def _envelope(ratios: Array, level: float) -> Array:
    """Limits that hold the share `level` of whole curves, on a cube-root scale that unskews Z²."""
    roots = np.cbrt(ratios)
    centre, spread = roots.mean(axis=1), np.maximum(roots.std(axis=1), 1e-12)
    scores = (roots - centre[:, None]) / spread[:, None]
    extremes = _quantiles(np.array([scores.min(axis=0), scores.max(axis=0)]), level).diagonal()
    return np.maximum(centre + np.outer(extremes, spread), 0) ** 3
