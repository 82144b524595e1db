"""Backtests of value at risk and expected shortfall. Each gives a p-value."""

import math

import numpy as np
from scipy import special

from frequentist.core.types import Array


def kupiec(hits: Array, chance: float) -> float:
    """Whether losses exceed the value at risk at the right rate (Kupiec, 1995)."""
    return float(special.chdtrc(1, _rate_ratio(hits, chance)))


def christoffersen(hits: Array, chance: float) -> tuple[float, float]:
    """Independence of hits on successive days, alone and with the rate (Christoffersen, 1998)."""
    before, after = hits[:-1], hits[1:]
    gain = _best_fit(after[before]) + _best_fit(after[~before]) - _best_fit(after)
    ratio = max(2 * gain, 0.0)
    joint = ratio + _rate_ratio(hits, chance)
    return float(special.chdtrc(1, ratio)), float(special.chdtrc(2, joint))


def du_escanciano(ranks: Array, chance: float) -> float:
    """Whether losses go as deep into the tail as forecast (Du and Escanciano, 2017).

    Expected shortfall averages the value at risk over all chances below `chance`. Hits, averaged
    alike, have a known mean and variance if `ranks`, the forecast probabilities, are uniform.
    """
    depth = np.maximum(1 - ranks / chance, 0)
    spread = math.sqrt(chance * (1 / 3 - chance / 4) / ranks.size)
    return float(2 * special.ndtr(-abs(depth.mean() - chance / 2) / spread))


def _rate_ratio(hits: Array, chance: float) -> float:
    return max(2 * (_best_fit(hits) - _loglikelihood(hits, chance)), 0.0)


def _best_fit(hits: Array) -> float:
    return _loglikelihood(hits, hits.mean()) if hits.size else 0.0


def _loglikelihood(hits: Array, chance: float) -> float:
    count = np.count_nonzero(hits)
    return float(special.xlogy(count, chance) + special.xlog1py(hits.size - count, -chance))
