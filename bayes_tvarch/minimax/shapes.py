"""The two shapes in a perturbation: the prior of its size, and its bump in time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from frequentist.core.checks import as_number
from frequentist.core.types import Array
from frequentist.tvarch.process import evaluate_curve

_UNIT_GRID = np.linspace(0, 1, 2**14 + 1)
_VANISHED = 1e-6


def sine_squared(s: Array) -> Array:
    """Of all densities on [0, 1] that vanish at both ends, the one with the least information."""
    return 2 * np.sin(np.pi * s) ** 2


def cosine_squared(v: Array) -> Array:
    """The default bump, smooth enough for β ≤ 2."""
    return np.cos(np.pi * v) ** 2


def hardest_bump(smoothness: float) -> Callable[[Array], Array]:
    """The bump that is hardest to see among curves of a Hölder smoothness β.

    It has the least ∫φ² for its height and its Hölder norm. For β ≤ 1 that is 1 − |2v|^β. Beyond,
    no formula is known, and this is the best bump that joins two powers smoothly.

    Parameters
    ----------
    smoothness : float
        β, in (0, 2].

    Returns
    -------
    callable
        φ on [−1/2, 1/2], for the `bump` of `LocalPerturbation`.

    Examples
    --------
    >>> import bayes_tvarch as bt, numpy as np
    >>> bt.hardest_bump(1)(np.array([0, 0.25, 0.5])).tolist()
    [1.0, 0.5, 0.0]
    """
    return _hardest_bump(as_number(smoothness, "smoothness", 0, 2, closed="high"))


@cache
def _hardest_bump(power: float) -> "_Powers":
    def energy(bump: _Powers) -> float:
        norm = Bump(bump).holder_norm(power)
        return float(np.mean(bump(_UNIT_GRID - 0.5) ** 2) * norm ** (1 / power))

    joints = [1.0] if power <= 1 else np.linspace(0.1, 0.7, 13).tolist()
    return min((_Powers(power, joint) for joint in joints), key=energy)


@dataclass(frozen=True)
class _Powers:
    """A power of the distance from the centre up to the `joint`, and then of that from the end."""

    power: float
    joint: float

    def __call__(self, v: Array) -> Array:
        s, rest = np.minimum(2 * np.abs(v), 1), 1 - self.joint
        outer = rest * ((1 - s) / (rest or 1)) ** self.power
        return np.where(s <= self.joint, 1 - self.joint * (s / self.joint) ** self.power, outer)


@dataclass(frozen=True)
class UnitPrior:
    """A density on [0, 1], known up to a factor, which is stretched over the range of η."""

    shape: Callable[[Any], Any]

    @classmethod
    def of(cls, prior: Any) -> "UnitPrior":
        """From a function on [0, 1] or a SciPy distribution; refuses what breaks the bound."""
        if isinstance(prior, cls):
            return prior
        if hasattr(prior, "support") and tuple(prior.support()) != (0, 1):
            raise ValueError("prior must live on [0, 1]; it is stretched to the range of eta")
        if not callable(shape := getattr(prior, "pdf", prior)):
            raise ValueError(
                "prior must be a density on [0, 1]: a function or a SciPy distribution"
            )
        values = evaluate_curve(shape, _UNIT_GRID, "prior")
        if not max(values[0], values[-1]) <= _VANISHED * np.median(values[values > 0], axis=None):
            raise ValueError(
                f"prior must vanish at both ends of its range, but is {values[0]:.3g} and "
                f"{values[-1]:.3g} there: the van Trees inequality integrates by parts, and fails "
                "if the boundary terms remain"
            )
        if not (np.isfinite(values).all() and values.min() >= 0):
            raise ValueError("prior must be finite and never negative")
        unit = cls(shape)
        if unit.information > 1.02 * unit._information_on(_UNIT_GRID[::8]):
            raise ValueError(
                "prior has infinite Fisher information, so the bound would be zero: it must be "
                "continuous, and fall to zero faster than linearly"
            )
        return unit

    def density(self, s: Array) -> Array:
        """The normalised density at points of [0, 1]."""
        return evaluate_curve(self.shape, np.clip(s, 0, 1), "prior") / self._mass[-1]

    def quantile(self, probability: Any) -> Array:
        """The inverse of the distribution function."""
        return np.interp(probability, self._mass / self._mass[-1], _UNIT_GRID)

    @cached_property
    def information(self) -> float:
        """∫ f′²/f."""
        return 4 * math.pi**2 if self.shape is sine_squared else self._information_on(_UNIT_GRID)

    def _information_on(self, grid: Array) -> float:
        return float(4 * np.sum(np.diff(np.sqrt(self.density(grid))) ** 2 / np.diff(grid)))

    @cached_property
    def _mass(self) -> Array:
        values = evaluate_curve(self.shape, _UNIT_GRID, "prior")
        return cumulative_trapezoid(values, _UNIT_GRID, initial=0)


@dataclass(frozen=True)
class Bump:
    """φ on [−1/2, 1/2], between 0 and 1 with φ(0) = 1, and zero outside."""

    shape: Callable[[Any], Any]

    def __post_init__(self) -> None:
        if not callable(self.shape):
            raise ValueError("bump must be a function of v in [-1/2, 1/2]")
        values = evaluate_curve(self.shape, _UNIT_GRID - 0.5, "bump")
        centre = values[values.size // 2]
        if not (values.min() >= -1e-12 and values.max() <= 1 + 1e-12 and centre >= 1 - 1e-12):
            raise ValueError("bump must lie between 0 and 1, and be 1 at v = 0")

    def __call__(self, v: Array) -> Array:
        values, inside = np.zeros(v.shape), np.abs(v) <= 0.5
        values[inside] = evaluate_curve(self.shape, v[inside], "bump")
        return np.maximum(values, 0)

    def holder_norm(self, smoothness: float) -> float:
        """sup |φ(u) − φ(v)| / |u − v|^β for β ≤ 1; for β ≤ 2, that of φ′ with β − 1."""
        coarse, fine = (
            holder_norm(self(np.linspace(-0.75, 0.75, 6 * count + 1)), 1.5, smoothness)
            for count in (128, 512)
        )
        if fine > 1.1 * coarse:
            raise ValueError(f"bump is too rough to have a Hölder norm of order {smoothness:g}")
        return fine


def holder_norm(values: Array, span: float, smoothness: float) -> float:
    """The paper's seminorm of a curve on an even grid. Columns are joined by the 1-norm."""
    smoothness = as_number(smoothness, "smoothness", 0, 2, closed="high")
    values, step = values.reshape(len(values), -1), span / (len(values) - 1)
    if smoothness > 1:
        values, smoothness = np.diff(values, axis=0) / step, smoothness - 1
    lags = np.unique(np.geomspace(1, len(values) - 1, 400).round().astype(int))
    rises = [np.abs(values[lag:] - values[:-lag]).sum(axis=1).max() for lag in lags]
    return float(np.max(rises / (lags * step) ** smoothness))
