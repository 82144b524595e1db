"""A fixed model whose level jumps between regimes, by chance.

The return is √level · e, and e follows GJR. On each date the level is drawn anew, with a small
chance, from three values. The likelihood is Hamilton's (1989) filter. As in Klaassen (2002), GJR
is fed each return over its expected level, so that the paths of the regimes need not be summed.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from frequentist.core.numerics.jit import jit
from frequentist.core.numerics.newton import Region, minimise
from frequentist.core.types import Array
from frequentist.curves.model.moving_model import MovingModel
from frequentist.distributions import Resampled

# A point holds three log levels; the log odds of two of them against the third; the logits of the
# chance of a new draw, the persistence and the reaction's share of it; the asymmetry; and 1/ν.
# Regimes last at least 20 returns, since shorter ones only stand in for heavy tails.
_START = np.array([-1.3, -0.2, 1.2, 1.0, 1.0, -4.6, 2.0, -3.0, 0.3, 0.12])
_LOWER = np.array([-8, -8, -8, -3, -3, -8.0, -3.0, -7.0, -1.0, 0.01])
_UPPER = np.array([5, 5, 5, 4, 4, -2.95, 5.3, 3.0, 1.0, 1 / 3])
_STEP, _TOLERANCE = 1e-6, 0.2


@dataclass(frozen=True, eq=False)
class Regimes:
    """The fitted model, for returns of a size near one."""

    name: ClassVar[str] = "GJR with regimes"
    levels: Array
    shares: Array
    chance: float
    parts: Array
    residuals: Resampled
    score: float

    @classmethod
    def fit(cls, x: Array) -> "Regimes":
        """`score` is the log-likelihood less the number of parameters."""
        end = minimise(_Objective(x), _START, Region(_LOWER, _UPPER), tolerance=_TOLERANCE)
        levels, shares, chance, parts, _ = params = _params(end.point)
        _, variances, chances = _filter(x, *params)
        # A regime drawn for each date gives residuals of the right law, unlike the expected level.
        uniform = np.random.default_rng(0).random((x.size, 1))
        drawn = levels[(chances.cumsum(axis=1)[:, :-1] < uniform).sum(axis=1)]
        residuals = Resampled(x / np.sqrt(drawn * variances))
        return cls(levels, shares, chance, parts, residuals, -end.loss - _START.size)

    def path(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """n returns and their variances."""
        path = _GJR.simulate(np.array([1, *self.parts]), self.residuals.sample(n, rng), 1.0)
        spells = np.cumsum(rng.random(n) < self.chance)
        levels = rng.choice(self.levels, spells[-1] + 1, p=self.shares)[spells]
        return path.resid * np.sqrt(levels), path.variance[:-1] * levels


_GJR = MovingModel.of()


def _params(point: Array) -> tuple[Array, Array, float, Array, float]:
    chance, persistence, share = special.expit(point[5:8])
    parts = np.array([persistence, persistence * share, point[8]])
    return np.exp(point[:3]), special.softmax([*point[3:5], 0.0]), chance, parts, 1 / point[9]


class _Objective:
    """For Newton's method, with the outer product of scores that are taken by differences."""

    def __init__(self, x: Array) -> None:
        self.x, self.n = x, x.size

    def loss(self, point: Array) -> float:
        self._point, self._losses = point, self._each(point)
        self._derivatives: tuple[Array, Array] | None = None
        return total if math.isfinite(total := float(self._losses.sum())) else math.inf

    def expected(self) -> tuple[Array, Array]:
        if self._derivatives is None:
            moved = [self._each(self._point + step) for step in _STEP * np.eye(_START.size)]
            scores = (np.array(moved) - self._losses) / _STEP
            # The ridge keeps steps short where the data say nothing, as of a level never drawn.
            self._derivatives = scores.sum(axis=1), scores @ scores.T + np.eye(_START.size)
        return self._derivatives

    observed = expected

    def _each(self, point: Array) -> Array:
        return _filter(self.x, *_params(point))[0]


@jit
def _filter(
    x: Array, levels: Array, shares: Array, chance: float, parts: Array, nu: float
) -> tuple[Array, Array, Array]:
    """Under Student's law: each return's loss, the variance of e, and each regime's chance."""
    persistence, reaction, asymmetry = parts[0], parts[1], parts[2]
    constant = math.lgamma(nu / 2) - math.lgamma((nu + 1) / 2) + math.log(math.pi * (nu - 2)) / 2
    losses, variances, chances = np.empty(x.size), np.empty(x.size), np.empty((x.size, 3))
    h = 1.0
    for t in range(x.size):
        square, total, inverse_level = x[t] ** 2, 0.0, 0.0
        for k in range(3):
            before = (1 - chance) * chances[t - 1, k] + chance * shares[k] if t else shares[k]
            kernel = (1 + square / (levels[k] * h * (nu - 2))) ** (-(nu + 1) / 2)
            chances[t, k] = before * kernel / math.sqrt(levels[k] * h)
            total += chances[t, k]
        for k in range(3):
            chances[t, k] /= total
            inverse_level += chances[t, k] / levels[k]
        losses[t], variances[t] = constant - math.log(total), h
        news = (1 - asymmetry * math.copysign(1, x[t])) * square * inverse_level
        h = 1 - persistence + reaction * news + (persistence - reaction) * h
    return losses, variances, chances
