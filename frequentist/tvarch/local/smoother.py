"""Where to fit the windows, and how to fill the times between them."""

from dataclasses import dataclass, replace

import numpy as np

from frequentist.core.types import Array
from frequentist.tvarch.local.kernels import Kernel
from frequentist.tvarch.local.solver import Sample, WindowFits, fit_windows
from frequentist.tvarch.regressors import regressors

TERMS_PER_PARAMETER = 5
_COARSE_PER_WINDOW = 12
# An interval is halved while its midpoint misses the chord by this many standard errors.
# What is left after that is a third of it or less, unless single returns jolt the path, as they do
# in short windows. So long ones are allowed more.
_MISS, _MISS_IF_LONG, _SHORT_WINDOW = 0.015, 0.05, 10_000
# Fits per window where the estimate has jumps, or may not look ahead.
_DENSE_PER_WINDOW = 2000


@dataclass(frozen=True)
class Smoother:
    """A kernel QMLE whose window is `length` observations long."""

    p: int
    length: float
    kernel: Kernel
    degree: int
    one_sided: bool = False
    # The first position after each break. No window reaches across one.
    breaks: tuple[int, ...] = ()

    @property
    def reach(self) -> float:
        """How far the window extends into the past."""
        return self.length if self.one_sided else self.length / 2

    @property
    def first_fit(self) -> int:
        """The first position that has an estimate."""
        return self.one_sided * (self.p + TERMS_PER_PARAMETER * (self.p + 1) * (self.degree + 1))

    def sample(self, x: Array) -> Sample:
        """The terms of the criterion. The first p returns serve only as lags."""
        squares, included = x**2, np.ones(x.size)
        included[: self.p] = 0.0
        rows, weights = regressors(squares, self.p, 0.0), self.kernel.weights(self.reach)
        ahead = 0 if self.one_sided else weights.size // 2
        return Sample(squares, rows, included, weights, ahead, self.degree)

    def coarse_grid(self, n: int, per_window: int = _COARSE_PER_WINDOW) -> Array:
        """Evenly spread centres, both ends of the sample among them."""
        count = min(int(np.ceil(per_window * max(n / self.length, 1))) + 1, n - self.first_fit)
        return np.linspace(self.first_fit, n - 1, count).round().astype(np.int64)

    def fit_at(self, sample: Sample, centres: Array, *, errors: bool = True) -> WindowFits:
        """Fit the given windows, with no help from earlier fits."""
        return fit_windows(sample, centres, np.full((centres.size, 2 * self.p + 2), np.nan), errors)

    def path(self, x: Array) -> WindowFits:
        """A fit for every t."""
        if self.breaks:
            pieces = map(replace(self, breaks=()).path, np.split(x, self.breaks))
            return WindowFits(*map(np.concatenate, zip(*pieces, strict=True)))
        sample = self.sample(x)
        centres, fits = self._walk(sample) if self.one_sided else self._refine(sample)
        latest = np.searchsorted(centres, np.arange(x.size), side="right") - 1
        if self.one_sided:
            curves = [np.where(latest[:, None] < 0, np.nan, part[latest]) for part in fits[:3]]
        else:
            curves = [interpolate(centres, part, np.arange(x.size)) for part in fits[:3]]
        params, sandwich, design = curves
        converged = fits.converged[latest] | (latest < 0)
        return WindowFits(params, sandwich, design, np.empty(0), converged)

    def path_length(self, n: int) -> float:
        """Σ arccos of the correlation between neighbouring estimates: how much the noise turns."""
        weights = self._influence
        angle = np.arccos(min(weights[1:] @ weights[:-1] / (weights @ weights), 1))
        # Lopsided windows at the two ends turn faster, by about one window's worth in all.
        return float(angle * (n + self.length * (1 + len(self.breaks))) + np.pi * len(self.breaks))

    def correlations(self, positions: Array, times: Array | None = None) -> Array:
        """Between the estimates at these positions, which lie as far apart as their `times`."""
        weights, times = self._influence, positions if times is None else times
        overlap = np.fft.irfft(np.abs(np.fft.rfft(weights, 2 * weights.size)) ** 2)[
            : weights.size + 1
        ]
        found = np.interp(
            np.abs(times[:, None] - times), np.arange(overlap.size), overlap / overlap[0]
        )
        piece = np.searchsorted(self.breaks, positions, "right")
        return found * (piece[:, None] == piece)

    def leverages(self, n: int) -> Array:
        """The weight that each of `n` returns has in the two-sided estimate at its own time."""
        weights, times = self.kernel.weights(self.reach), np.arange(n)
        edges, half = np.array([0, *self.breaks, n]), weights.size // 2
        piece, offsets = np.searchsorted(edges, times, "right"), np.arange(-half, half + 1.0)
        first, stop = np.clip(edges[[piece - 1, piece]] - times + half, 0, weights.size)
        sums = (np.append(0, np.cumsum(weights * offsets**k)) for k in range(3))
        mass, moment, spread = (own[stop] - own[first] for own in sums)
        return 1 / (mass - moment**2 / spread if self.degree else mass)

    def undersmoothed(self, n: int, shortest: float) -> "Smoother":
        """The smoother of a band: half as long, and if two-sided local linear, for less bias."""
        length = max(min(self.length, n) / 2, min(self.length, shortest))
        return replace(self, length=length, degree=self.degree if self.one_sided else 1)

    @property
    def _influence(self) -> Array:
        """The weight of each return of a window in its estimate, up to a factor."""
        weights = self.kernel.weights(self.reach)
        if self.one_sided:
            weights = weights[: weights.size // 2 + 1]
            if self.degree:
                lag = np.arange(weights.size)[::-1]
                weights = weights * (weights @ lag**2 - lag * (weights @ lag))
        return weights

    @property
    def _dense_spacing(self) -> int:
        return max(int(self.length / _DENSE_PER_WINDOW), 1)

    def _walk(self, sample: Sample) -> tuple[Array, WindowFits]:
        """One-sided fits, each begun from the latest of a coarse series that looks back only."""
        n, spacing = sample.squares.size, self._dense_spacing
        stride = max(int(self.length / (4 * _COARSE_PER_WINDOW)), 1)
        anchors = self.fit_at(sample, np.arange(self.first_fit, n, stride))
        centres = np.arange(self.first_fit, n, spacing)
        starts = np.hstack([anchors.params, anchors.slope])[(centres - self.first_fit) // stride]
        return centres, fit_windows(sample, centres, starts, True)

    def _refine(self, sample: Sample) -> tuple[Array, WindowFits]:
        """Two-sided fits, closer together wherever the path bends."""
        centres = self.coarse_grid(sample.squares.size)
        fits = self.fit_at(sample, centres)
        finest = 1 if self.kernel.is_continuous else max(self._dense_spacing // 10, 1)
        allowed = min(_MISS * max(self.length / _SHORT_WINDOW, 1) ** 0.5, _MISS_IF_LONG)
        rough = np.ones(centres.size - 1, dtype=bool)
        while (left := np.flatnonzero(rough & (np.diff(centres) > finest))).size:
            middles = (centres[left] + centres[left + 1]) // 2
            share = ((middles - centres[left]) / np.diff(centres)[left])[:, None]
            state = np.hstack([fits.params, fits.slope])
            chord = (1 - share) * state[left] + share * state[left + 1]
            new = fit_windows(sample, middles, chord, True)
            misses = np.abs(new.params - chord[:, : self.p + 1]) > allowed * new.sandwich
            bends = misses.any(axis=1) | (not self.kernel.is_continuous)
            # A midpoint can meet the chord by chance, so a bend next door counts as well.
            rough[:] = False
            rough[left] = bends
            rough[left] = np.convolve(np.pad(rough, 1), np.ones(3), "valid")[left] > 0
            rough = np.insert(rough, left + 1, rough[left])
            centres = np.insert(centres, left + 1, middles)
            pairs = zip(fits, new, strict=True)
            fits = WindowFits(*(np.insert(old, left + 1, add, axis=0) for old, add in pairs))
        return centres, fits


def interpolate(centres: Array, rows: Array, positions: Array) -> Array:
    """Straight lines through the rows at `centres`, read at `positions`."""
    return np.array([np.interp(positions, centres, column) for column in rows.T]).T
