"""Why two bands of time-varying ARCH may differ."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_tvarch.comparison.difference import (
    BOUNDARY,
    SMOOTHING,
    TAILS,
    TRADE_OFF,
    Trial,
    outline_of,
    prior_trials,
)
from frequentist.core.types import Array
from frequentist.results.curves import Band
from frequentist.tvarch.process import simulate_path
from frequentist.tvarch.regressors import regressors, rescaled_time


class ArchCauses:
    """The trials for ANRE, the kernel QMLE and the spline posterior of one series, by name."""

    def __init__(self, fits: dict[str, Any], level: float) -> None:
        self._fits, self._level = fits, level
        self._band = cache(lambda name: fits[name].band(level))
        self._windows = {name: fit._windows for name, fit in fits.items()}
        self._by_tails = cache(self._without_tails)
        # The posterior, or else a method that looks both ways, knows the variances best.
        self._best = max(fits.values(), key=lambda fit: (hasattr(fit, "idata"), not fit._one_sided))

    def trials(self, pair: tuple[str, str], k: int) -> Iterator[Trial]:
        """Those for coefficient k of two of the fits."""
        yield from prior_trials({name: self._fits[name] for name in pair}, self._level, k)
        change = np.subtract(*map(self._by_tails, pair))[:, k]
        yield Trial(TAILS, "giving the same shocks normal tails", change)
        yield self._smoothing(pair, k)
        # Where the data know the variance, an error in one coefficient is made up by the others.
        bands = [*map(self._band, pair)]
        first, second = (band.estimate.to_numpy().T for band in bands)
        rows, gaps = regressors(self._best.returns.given.values**2, self._best.p), first - second
        rows = rows / np.sum(rows * (first + second), axis=0)
        length = max(self._windows[name].max() for name in pair)
        information = [_averaged(row * rows[k], length) for row in rows]
        for j in np.delete(np.arange(len(rows)), k):
            change = gaps[j] * information[j] / information[k]
            yield Trial(TRADE_OFF, f"giving both the same a{j}", np.array([change, 0 * change]))
        if k:
            change = np.subtract(*(_cut_off(band, k) for band in bands))
            remedy = "not cutting the bands off at zero"
            yield Trial(BOUNDARY, remedy, np.array([0 * change, change]))

    def _without_tails(self, name: str) -> Array:
        """The change in a fit when the series is made anew, from normal scores of its shocks."""
        best, fit, z = self._best, self._fits[name], np.nan_to_num(self._best._z)
        sizes = special.ndtri(0.5 + (pd.Series(np.abs(z)).rank().to_numpy() - 0.5) / z.size / 2)
        curves = best.process.coefficients(rescaled_time(z.size))
        tamed = best.returns.spread(simulate_path(curves, np.copysign(sizes, z)), 0.0)
        series = replace(fit.returns, values=fit.returns.select(tamed)), fit.returns
        return np.subtract(*(outline_of(fit._band_of(x, self._level)) for x in series))

    def _smoothing(self, pair: tuple[str, str], k: int) -> Trial:
        """Average the finer estimate over as many returns as the other, with the same delay."""
        windows, changes = {name: self._windows[name][k] for name in pair}, []
        delays = {name: self._fits[name]._one_sided * windows[name] / 2 for name in pair}
        longest, latest = max(windows.values()), max(delays.values())
        for name, window in windows.items():
            before = np.where(self._band(name).startup, np.nan, outline_of(self._band(name))[:, k])
            more, later = np.sqrt(longest**2 - window**2), round(latest - delays[name])
            after = np.array([_averaged(row, more, later) for row in before])
            after[1] += np.log(window / longest) / 2
            changes.append(np.nan_to_num(after - before, posinf=0, neginf=0))
        sizes = [f"{float(f'{window:.2g}'):,.0f}" for window in windows.values()]
        remedy = (
            f"the {pair[0]} averages over about {sizes[0]} returns and the {pair[1]} over "
            f"{sizes[1]}, and smoothing both alike"
        )
        return Trial(SMOOTHING, remedy, np.subtract(*changes))


def _averaged(values: Array, length: float, delay: int = 0) -> Array:
    """A moving average over a window that is centred `delay` dates earlier."""
    means = pd.Series(values).rolling(max(round(length), 1), center=True, min_periods=1).mean()
    return means.shift(delay).bfill().to_numpy()


def _cut_off(band: Band, k: int) -> Array:
    """What the log width would gain, if a band that ends at zero reached as far down as up."""
    estimate, lower, upper = (own.iloc[:, k] for own in (band.estimate, band.lower, band.upper))
    return np.log((2 * (upper - estimate) / upper).clip(lower=1).where(lower == 0, 1)).to_numpy()
