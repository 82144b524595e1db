"""A bandwidth for each time, by the rule of Lepski (1990)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from frequentist.core.parallel import map_threads
from frequentist.core.types import Array
from frequentist.tvarch.local.smoother import Smoother
from frequentist.tvarch.local.solver import WindowFits
from frequentist.tvarch.regressors import regressors

# The rule stops only once the bias is plain, so the choice is a step shorter than where it does.
_RATIO, _THRESHOLD, _STEP_BACK = 1.5, 1.5, 1.0


@dataclass(frozen=True, eq=False)
class LocalSmoother:
    """`smoothers` from short to long, and for each time a place among them, perhaps between two."""

    smoothers: tuple[Smoother, ...]
    choice: Array

    @classmethod
    def of(cls, shortest: Smoother, longest: float, x: Array) -> tuple["LocalSmoother", WindowFits]:
        """At each time, the longest window that agrees with all shorter ones; and its `path`."""
        count = max(int(np.log(longest / shortest.length) / np.log(_RATIO)), 1) + 1
        lengths = shortest.length * _RATIO ** np.arange(count)
        smoothers = tuple(replace(shortest, length=float(length)) for length in lengths)
        paths = list(map_threads(lambda smoother: smoother.path(x), smoothers))
        params, rows = np.array([path.params for path in paths]), regressors(x**2, shortest.p)
        # A short window cannot measure its own error, so each takes that of a longer one, scaled.
        longer = np.minimum(np.arange(count) + 2, count - 1)
        steady, scales = np.array([paths[k].design for k in longer]), lengths[longer] / lengths
        squares = x**2 / np.einsum("tj,jt->t", params[count // 2], rows)
        limits = _THRESHOLD * squares.std() / squares.mean() * steady * scales[:, None, None] ** 0.5
        agrees = [
            np.all([_agree(params[k] - params[j], limits[j], lengths[j]) for j in range(k)], axis=0)
            for k in range(1, count)
        ]
        choice = pd.Series(np.cumprod(agrees, axis=0).sum(axis=0))
        # The rule's own noise would make the estimate jump.
        smooth = choice.rolling(2 * int(shortest.length), center=True, min_periods=1).mean()
        local = cls(smoothers, np.maximum(smooth.to_numpy() - _STEP_BACK, 0))
        return local, local._blend(paths.__getitem__)

    @property
    def lengths(self) -> Array:
        """That of the window at each time."""
        own = np.log([smoother.length for smoother in self.smoothers])
        return np.exp(np.interp(self.choice, np.arange(own.size), own))

    @property
    def length(self) -> float:
        """The typical one."""
        return float(np.median(self.lengths))

    def path(self, x: Array) -> WindowFits:
        """A fit for every t."""
        return self._blend(lambda k: self.smoothers[k].path(x))

    def leverages(self, n: int) -> Array:
        """See `Smoother.leverages`."""
        return np.sum(self._shares * [own.leverages(n) for own in self.smoothers], axis=0)

    @property
    def _shares(self) -> Array:
        """The weight of each smoother at each time."""
        return np.maximum(1 - np.abs(self.choice - np.arange(len(self.smoothers))[:, None]), 0)

    def _blend(self, path_of: Callable[[int], WindowFits]) -> WindowFits:
        shares = self._shares
        used = [k for k, share in enumerate(shares) if share.any()]
        paths = dict(zip(used, map_threads(path_of, used), strict=True))
        curves = [
            np.sum([np.where(shares[k] > 0, paths[k][part].T, 0) * shares[k] for k in used], 0).T
            for part in range(3)
        ]
        converged = np.all([paths[k].converged | (shares[k] == 0) for k in used], axis=0)
        return WindowFits(curves[0], curves[1], curves[2], np.empty(0), converged)

    def path_length(self, n: int) -> float:
        """See `Smoother.path_length`."""
        own = [smoother.path_length(n) for smoother in self.smoothers]
        return float(np.interp(self.choice, np.arange(len(own)), own).mean())

    def correlations(self, positions: Array) -> Array:
        """See `Smoother.correlations`. Time passes more slowly where the window is longer."""
        shortest = self.smoothers[0]
        return shortest.correlations(
            positions, np.cumsum(shortest.length / self.lengths)[positions]
        )

    def undersmoothed(self, n: int, shortest: float) -> "LocalSmoother":
        """See `Smoother.undersmoothed`."""
        shorter = tuple(own.undersmoothed(n, shortest) for own in self.smoothers)
        return LocalSmoother(shorter, self.choice)


def _agree(gaps: Array, limits: Array, length: float) -> Array:
    """In mean square over the shorter window, since at one time a bias can cross zero."""
    around = pd.DataFrame((gaps / limits) ** 2).rolling(int(length), center=True, min_periods=1)
    return (around.mean() <= 1).all(axis=1).to_numpy()
