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
MOST_PAIRS = 2_000_000_000
MOST_POINTS = 20_000
_FEWEST_RESIDUALS = 20
_BLOCKS_AT_ONCE = 8


class TooFewResiduals(ValueError):
    """The series leaves too little to resample."""


@dataclass(frozen=True, repr=False, eq=False)
class KernelBand(Result):
    """A confidence band for the variance as a function of the latest returns.

    Attributes
    ----------
    estimate, lower, upper : Series
        By point; NaN where the band's own estimate is not valid.
    level, simultaneous, bias_corrected
        The settings that were used.

    Examples
    --------
    >>> import frequentist as fq
    >>> smoother = fq.kernel_filter(fq.TvARCH(1, 0.5).simulate(5000, seed=0))
    >>> band = smoother.band(points=[-1.0, 1.0], seed=0)
    >>> bool((band.lower < band.upper).all())
    True
    """

    estimate: pd.Series
    lower: pd.Series
    upper: pd.Series
    level: float
    simultaneous: bool
    bias_corrected: bool

    @property
    def label(self) -> str:
        """As in "95% pointwise band"."""
        return f"{100 * self.level:g}% {'simultaneous' if self.simultaneous else 'pointwise'} band"

    def summary(self) -> Summary:
        facts = {"Bias corrected": self.bias_corrected, "Valid points": int(self.estimate.count())}
        table = pd.concat([self.lower, self.estimate, self.upper], axis=1).dropna()
        return Summary.of(f"Kernel filter, {self.label}", facts, table[:: len(table) // 12 + 1])

    def plot(self, ax: Any = None) -> Any:
        """Draw the band against the latest return of each point."""
        return figures.band(self, ax)


@dataclass(frozen=True)
class Bootstrap:
    """Checked arguments of a band."""

    level: float
    simultaneous: bool
    bias_corrected: bool
    replications: int
    rng: np.random.Generator
    progress: bool | None

    def band(self, fitted: Estimator, points: Array) -> KernelBand:
        """Invert the law of estimate/truth, which is that of a kernel-weighted mean of Z²."""
        estimates = [fitted.at(points)]
        if self.bias_corrected:
            estimates.append(replace(fitted, bandwidth=fitted.bandwidth / math.sqrt(2)).at(points))
        estimate = _extrapolate(estimates)
        valid, limits = ~np.isnan(estimate), np.full((2, estimate.size), np.nan)
        if valid.any():
            ratios = _extrapolate(self._weighted_means(fitted, points[valid]))
            ends = (_envelope if self.simultaneous else _quantiles)(ratios, self.level)
            with np.errstate(divide="ignore"):
                limits[:, valid] = estimate[valid] / ends[::-1]
        names = [f"lag {lag + 1}" for lag in range(fitted.lags)]
        index = pd.DataFrame(points, columns=names).set_index(names).index
        curves = zip((estimate, *limits), ("estimate", "lower", "upper"), strict=True)
        middle, lower, upper = (pd.Series(curve, index, name=name) for curve, name in curves)
        return KernelBand(middle, lower, upper, self.level, self.simultaneous, self.bias_corrected)

    def _weighted_means(self, fitted: Estimator, points: Array) -> Array:
        """Kernel-weighted means of resampled Z², by bandwidth, point and replication."""
        from scipy.spatial.distance import cdist

        residuals, sources = _residuals(fitted), fitted.points[:-1]
        # Blocks keep some of the clustering that a few lags leave in the residuals.
        length = round(residuals.size ** (1 / 3))
        circle = np.append(residuals, residuals[: length - 1])
        stretches = np.lib.stride_tricks.sliding_window_view(circle, length)
        # Squaring a Gaussian weight divides its bandwidth by √2.
        powers = (1, 2) if self.bias_corrected else (1,)
        totals = np.zeros((len(powers), len(points), self.replications))
        mass, chunk = np.zeros((len(powers), len(points), 1)), _BLOCKS_AT_ONCE * length
        with progress_bar("Bootstrap", len(sources), self.progress) as advance:
            for first in range(0, len(sources), chunk):
                terms = sources[first : first + chunk]
                starts = self.rng.integers(residuals.size, size=(totals.shape[2], _BLOCKS_AT_ONCE))
                draws = stretches[starts].reshape(-1, chunk)[:, : len(terms)].T
                distances = cdist(points, terms, "sqeuclidean") / fitted.bandwidth**2
                weights = np.exp(-0.5 * np.minimum(distances, 200))  # denormal numbers are slow
                for row, power in enumerate(powers):
                    totals[row] += weights**power @ draws
                    mass[row] += (weights**power).sum(axis=1, keepdims=True)
                advance(len(terms))
        return totals / mass


def _extrapolate(estimates: Any) -> Array:
    """From the bandwidths h and h/√2, cancel the h² term of the logarithm's bias."""
    if len(estimates) == 1:
        return estimates[0]
    wide, narrow = estimates
    return narrow * np.divide(narrow, wide, out=np.zeros_like(wide), where=wide != 0)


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


def _quantiles(ratios: Array, level: float) -> Array:
    return np.quantile(ratios, [(1 - level) / 2, (1 + level) / 2], axis=1, method="weibull")


def _envelope(ratios: Array, level: float) -> Array:
    """Limits that hold the share `level` of whole curves, on a cube-root scale that unskews Z²."""
    roots = np.cbrt(ratios)
    centre, spread = roots.mean(axis=1), np.maximum(roots.std(axis=1), 1e-12)
    scores = (roots - centre[:, None]) / spread[:, None]
    extremes = _quantiles(np.array([scores.min(axis=0), scores.max(axis=0)]), level).diagonal()
    return np.maximum(centre + np.outer(extremes, spread), 0) ** 3
