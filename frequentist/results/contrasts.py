"""The change of a curve between two dates or periods, and its limits from draws of the curve."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.results import show
from frequentist.core.series.labels import as_dates
from frequentist.core.types import Array

_PICKS = {"trough": 0, "peak": -1}
# A curve is drawn this often, at up to this many dates for a period and for a search of extremes.
_DRAWS, _DATES = 2000, 128
# So many of the draws show what picking does. Each is compared with all the others.
_PICKING = 400


class Change:
    """From `start` to `end`, along an `estimate` that has a value for each given return.

    `fitted` has the positions of the returns from which it was estimated, and `settled` marks those
    at which a trough or a peak may be picked.

    Attributes
    ----------
    ends : list of two arrays
        The returns that each end averages over.
    rows, positions : ndarray
        Where `limits` wants its draws, among the given returns and among the fitted ones.
    """

    def __init__(
        self, estimate: pd.Series, start: Any, end: Any, fitted: Array, settled: Any
    ) -> None:
        self._index, self._values = estimate.index, estimate.to_numpy()
        known = ~np.isnan(self._values)
        self._picks = [_PICKS.get(own) if isinstance(own, str) else None for own in (start, end)]
        self.ends, self._searched = [], np.zeros(0, int)
        for name, given, pick in zip(("start", "end"), (start, end), self._picks, strict=True):
            rows = (
                _rows(given, name, self._index) if pick is None else np.flatnonzero(known & settled)
            )
            if not (rows := rows[known[rows]]).size:
                raise ValueError(f"the fit has no estimate at {name}, {given!r}")
            if pick is not None:
                grid, rows = (
                    _thinned(rows),
                    rows[np.argsort(self._values[rows], kind="stable")[[pick]]],
                )
                self._searched = np.unique(np.r_[self._searched, grid, rows])
            self.ends.append(rows)
        self.rows = np.unique(np.r_[self._searched, *map(_thinned, self.ends)])
        self.positions = np.searchsorted(fitted, self.rows, "right") - 1

    @property
    def is_picked(self) -> bool:
        """Whether an end is a trough or a peak."""
        return bool(self._searched.size)

    def limits(self, draws: Array, level: float, roughness: float = 1 / 3) -> tuple[float, float]:
        """From a row for each draw of the true curve, and a column for each of the `rows`.

        `roughness` is the share of the draws' own effect of picking that is allowed for, in the
        logs of tail chances. An estimate that is smoother than the draws picks less on noise.
        """
        if not np.isfinite(draws).all():
            return -np.inf, np.inf
        searched = draws[:, np.searchsorted(self.rows, self._searched)]
        # Where the estimate is flat, the draws say where an extreme is likeliest.
        order = np.lexsort((searched.mean(axis=0), self._values[self._searched]))
        means, rivals = [], []
        for k, pick in enumerate(self._picks):
            if pick is not None:
                self.ends[k] = self._searched[order[[pick]]]
            means.append(draws[:, np.searchsorted(self.rows, _thinned(self.ends[k]))].mean(axis=1))
            # For each of the first draws, a column: all draws, read where that one has its extreme.
            own = None if pick is None else np.argsort(searched[:_PICKING])[:, pick]
            rivals.append(means[k][:, None] if own is None else searched[:, own])
        tails = np.full(2, (1 - level) / 2)
        if self.is_picked:
            # A draw stands out among the others at its own extremes, as the estimate's error does
            # at the estimate's. A tail of the interval is cut that much further out.
            changes = rivals[1] - rivals[0]
            beyond = np.mean([changes >= changes.diagonal(), changes <= changes.diagonal()], axis=1)
            tails *= np.minimum(np.quantile(beyond, tails[0], axis=1) / tails, 1) ** roughness
        lower, upper = np.quantile(means[1] - means[0], [tails[0], 1 - tails[1]])
        return lower, upper

    def result(self, limits: tuple[float, float], name: str) -> pd.Series:
        """The estimate, and limits that are widened to hold it."""
        first, second = (self._values[rows] - self._values[self.ends[0][0]] for rows in self.ends)
        estimate = second.mean() - first.mean()
        values = [estimate, min(limits[0], estimate), max(limits[1], estimate)]
        found = pd.Series(values, ["estimate", "lower", "upper"], name=name, dtype=float)
        found.attrs["positions"] = tuple(
            int(rows[0]) if rows.size == 1 else slice(int(rows[0]), int(rows[-1]) + 1)
            for rows in self.ends
        )
        found.attrs["dates"] = tuple(
            self._index[rows[0]] if rows.size == 1 else tuple(self._index[rows[[0, -1]]])
            for rows in self.ends
        )
        return found


def normal_draws(covariance: Array) -> Array:
    """Rows with this covariance, the same on every call: they stand in for an integral."""
    values, vectors = np.linalg.eigh(covariance)
    z = np.random.default_rng(0).standard_normal((len(values), _DRAWS // 2)).T
    return np.vstack([z, -z]) @ (vectors * np.sqrt(values.clip(0)) @ vectors.T)


def _thinned(rows: Array) -> Array:
    count = min(rows.size, _DATES)
    return rows[((np.arange(count) + 0.5) * rows.size / count).astype(int)]


def _rows(given: Any, name: str, index: pd.Index) -> Array:
    """The returns that one end names."""
    dates, everywhere = as_dates(index), np.arange(len(index))
    period = isinstance(given, slice | tuple | list)
    try:
        unbroken = isinstance(given, slice) and given.step is None
        first, last = (given.start, given.stop) if unbroken else given if period else [given] * 2
        named = [own for own in (first, last) if own is not None or not period]
        whole = [isinstance(own, Integral) and not isinstance(own, bool) for own in named]
        if dates is None and all(whole):
            if isinstance(given, slice):
                return everywhere[given]
            return everywhere[everywhere[first or 0] : everywhere[-1 if last is None else last] + 1]
        if dates is not None and not any(whole) and not pd.isna(named).any():
            # As text, a date stands for all of its day, and takes the returns' time zone.
            ends = getattr(first, "start_time", first), getattr(last, "end_time", last)
            texts = (None if own is None else str(own) for own in ends)
            low, high = dates.slice_locs(*texts)
            # A day without a return, such as a Sunday, has the value of the return before it.
            return everywhere[low - (not period and 0 < low == high < len(index)) : high]
    except (TypeError, ValueError, LookupError):
        pass
    kind = f"a position below {len(index):,}"
    if dates is not None:
        kind = f'a date from {show(index[0])} to {show(index[-1])}, such as "{dates[-1].year}"'
    raise ValueError(
        f'{name} must be {kind}, a slice or a pair of those, "trough" or "peak", not {given!r:.60}'
    )
