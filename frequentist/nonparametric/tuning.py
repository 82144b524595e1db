"""The cutoff and the bandwidth, from the whole series or from the past alone."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from frequentist.core.checks import SMALLEST
from frequentist.core.progress import progress_bar
from frequentist.core.types import Array
from frequentist.distributions.normal import qlik
from frequentist.nonparametric.estimator import Estimator, lagged, norms

CUTOFF_QUANTILE = 0.99
MIN_NEIGHBOURS = 5.0
SHORTEST_TUNED = 100
# The causal form chooses its settings again whenever the series has grown by this factor.
_GROWTH = 1.5
# Bandwidths, in sds of the returns.
_WIDEST, _FINE_FROM, _GRID_RATIO = 8.0, 2.0, 2 ** (1 / 3)
# The search ends once this many bandwidths in a row are worse than a wider one, and getting worse.
_PATIENCE = 3
_MOST_SCORED_WITHOUT_GRID = 5000
# In the search a return counts for at most this many 99% quantiles, or one could decide it.
_LARGEST_SCORED = 3.0
_NORMAL_UPPER_QUARTILE_OF_SIZE = 1.1503


@dataclass(frozen=True)
class Settings:
    """Checked arguments. None stands for "auto"."""

    lags: int = 1
    bandwidth: float | None = None
    cutoff: float | None = None
    modified: bool = True
    min_neighbours: float = MIN_NEIGHBOURS

    @property
    def automatic(self) -> bool:
        """Whether anything is left to the data."""
        return self.bandwidth is None or self.cutoff is None


def tune(
    x: Array, settings: Settings, progress: bool | None = False
) -> tuple[Estimator, pd.Series | None]:
    """The estimator for `x`, and the score of each bandwidth if there was a search."""
    cutoff = settings.cutoff
    if cutoff is None:
        cutoff = _size_quantile(norms(lagged(x, settings.lags)), CUTOFF_QUANTILE)
    bandwidths = [settings.bandwidth] if settings.bandwidth else candidates(x, settings.lags)
    estimator = Estimator(
        x, settings.lags, bandwidths[0], cutoff, settings.modified, settings.min_neighbours
    )
    estimator.check_length()
    if settings.bandwidth:
        return estimator, None
    scores = _search(estimator, bandwidths, progress)
    return replace(estimator, bandwidth=float(scores.idxmin())), scores


def causal_path(
    x: Array, settings: Settings, progress: bool | None = False
) -> tuple[Array, Estimator, pd.Series | None]:
    """n + 1 variances, of which entry t has seen only x[:t]; then the latest result of `tune`."""
    path, lags, latest = np.full(x.size + 1, np.nan), settings.lags, None
    first = SHORTEST_TUNED if settings.automatic else lags
    with progress_bar("Kernel filter", x.size + 1 - first, progress) as advance:
        while first <= x.size:
            stop = min(int(first * _GROWTH) if settings.automatic else x.size + 1, x.size + 1)
            if not settings.automatic or np.abs(x[:first]).max() >= SMALLEST:
                latest = tune(x[:first] if settings.automatic else x, settings)
                estimator = replace(latest[0], x=x[: stop - 1])
                estimator.check_length()
                path[first:stop] = estimator.forward(np.arange(first, stop) - lags)
            advance(stop - first)
            first = stop
    estimator, scores = latest or tune(x, settings)
    return path, replace(estimator, x=x), scores


def _size_quantile(values: Array, share: float) -> float:
    """A quantile of the absolute values that are not zero: neither outliers nor zeros move it."""
    sizes = np.abs(values)
    return float(np.quantile(sizes[sizes >= SMALLEST], share))


def candidates(x: Array, lags: int) -> list[float]:
    """Bandwidths, widest first. The last shrinks more slowly than the theorem's n^(−1/(2k))."""
    count = math.log(_FINE_FROM * x.size ** (1 / (2 * lags + 1))) / math.log(_GRID_RATIO)
    in_sds = [_WIDEST, _WIDEST / 2, *_FINE_FROM / _GRID_RATIO ** np.arange(int(count) + 1)]
    sd = _size_quantile(x, 0.75) / _NORMAL_UPPER_QUARTILE_OF_SIZE
    return [float(sd * bandwidth) for bandwidth in in_sds]


def scored_terms(estimator: Estimator) -> Array:
    """The terms that are forecast to judge an estimator: those in the cutoff, bar the earliest."""
    count = estimator.responses.size
    stride = 1 if estimator.has_grid else math.ceil(count / _MOST_SCORED_WITHOUT_GRID)
    terms = np.arange(count // 5, count, stride)
    return terms[estimator.inside(estimator.points[terms])]


def _search(widest: Estimator, bandwidths: list[float], progress: bool | None) -> pd.Series:
    """Mean one-step QLIK, each term being forecast from the terms before it."""
    largest = _LARGEST_SCORED * _size_quantile(widest.x, CUTOFF_QUANTILE)
    widest = replace(widest, squares=np.minimum(widest.x**2, largest**2))
    terms = scored_terms(widest)
    if not terms.size:
        raise ValueError(
            f"cutoff {widest.cutoff:g} leaves no returns to choose a bandwidth on; it is in the "
            "unit of x, so raise it, or give the bandwidth"
        )
    squares, least = widest.responses[terms], (1e-3 * bandwidths[0] / _WIDEST) ** 2
    # Where an estimate is not valid the next wider one is scored (at first the past mean), so all
    # bandwidths face the same terms, and none is blamed for the sparse tails that it leaves open.
    variance = np.cumsum(widest.responses)[terms - 1] / terms
    scores: list[float] = []
    with progress_bar("Bandwidth", len(bandwidths), progress) as advance:
        for bandwidth in bandwidths:
            estimator = replace(widest, bandwidth=bandwidth)
            if estimator.has_grid != widest.has_grid and terms.size > _MOST_SCORED_WITHOUT_GRID:
                break
            own = estimator.forward(terms)
            variance = np.maximum(np.where(np.isnan(own), variance, own), least)
            scores.append(float(np.mean(qlik(variance, squares))))
            advance(1)
            if _has_passed_the_best(scores, bandwidth / bandwidths[0] * _WIDEST):
                break
        advance(len(bandwidths) - len(scores))
    return pd.Series(scores, pd.Index(bandwidths[: len(scores)], name="bandwidth"), name="qlik")


def _has_passed_the_best(scores: list[float], bandwidth_in_sds: float) -> bool:
    # Among bandwidths wider than the returns themselves, the score moves by little but chance.
    rising = len(scores) > _PATIENCE and bool((np.diff(scores[-_PATIENCE - 1 :]) > 0).all())
    return rising and bandwidth_in_sds < 0.6
