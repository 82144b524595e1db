"""For each part, the penalised likelihood ratio of a moving curve against a flat one.

The other parts are free to move under both. The penalty is fixed beforehand, so the ratio has a
known limit: a weighted sum of squared normal variables.
"""

import math

import numpy as np
from scipy import special

from frequentist.core.types import Array
from frequentist.distributions import Distribution
from frequentist.tv_garch import prior
from frequentist.tv_garch.model import PARTS
from frequentist.tv_garch.penalised import PenalisedLikelihood, marginal

_MODES, _TOLERANCE, _LEAST_WEIGHT = 6, 0.02, 0.4
# Each part's test is most powerful against movement of this amplitude and cutoff.
_AMPLITUDES, _CUTOFFS = np.array([0.7, 0.9, 0.45, 0.5]), np.array([2.5, 1.8, 1.8, 1.6])
_VARIANCES = (_AMPLITUDES[:, None] * prior.mode_shares(_CUTOFFS)[:, :_MODES]) ** 2


class Ratios:
    """The fit with all four parts moving, from which each flat one is sought."""

    def __init__(self, x: Array, law: type[Distribution], guess: Array | None = None) -> None:
        self._objective = objective = PenalisedLikelihood(x, law, _MODES)
        self.constant = objective.constant_fit(guess)
        objective.variances = _VARIANCES
        self.full = objective.descend(self.constant, _TOLERANCE)
        self._quadratic = objective.quadratic(self.full.point)
        self.converged = self.full.converged

    def test(self) -> tuple[Array, Array]:
        """Each part's statistic, and its p-value."""
        statistics = [self.statistic(part) for part in range(len(PARTS))]
        pvalues = [weighted_chi2_tail(own, self._weights(k)) for k, own in enumerate(statistics)]
        return np.array(statistics), np.array(pvalues)

    def statistic(self, part: int, low: float = -math.inf) -> float:
        """Twice the loss of holding a part flat. A result below `low` is only an upper bound."""
        objective, own = self._objective, self._objective.modes_of(part)
        objective.variances = _VARIANCES.copy()
        objective.variances[part] = 0.0
        rest = marginal(self._quadratic, objective.modes, own, _VARIANCES)[2]
        guess = self.full.point + rest @ self._quadratic.precision[:, own] @ self.full.point[own]
        end = objective.descend(guess, _TOLERANCE, self.full.loss + low / 2)
        self.converged &= end.converged or end.loss < self.full.loss + low / 2
        return max(2 * (end.loss - self.full.loss), 0.0)

    def _weights(self, part: int) -> Array:
        """Those of the squared normal variables in the limit of a part's statistic."""
        objective, sds = self._objective, np.sqrt(_VARIANCES[part])
        own = objective.modes_of(part)
        precision = marginal(self._quadratic, objective.modes, own, _VARIANCES)[0]
        values = np.linalg.eigvalsh(sds[:, None] * precision * sds).clip(0)
        weights = values / (1 + values)
        # Where the data say next to nothing, as of an asymmetry at 1, the limit is a poor guide.
        return weights * max(_LEAST_WEIGHT / (weights.max() or 1), 1)


def weighted_chi2_tail(value: float, weights: Array) -> float:
    """P(Σ weight·Z² > value), by the saddlepoint approximation of Kuonen (1999)."""
    from scipy.optimize import brentq

    if not (value > 1e-9 * weights.sum() > 0):
        return 1.0
    value, weights = value / weights.max(), weights / weights.max()
    # The formula is 0/0 at the mean.
    if abs(value / weights.sum() - 1) < 1e-3:
        value = 1.001 * weights.sum()
    low, high = -weights.size / value, 0.5 - 0.25 / value
    s = brentq(lambda s: np.sum(weights / (1 - 2 * s * weights)) - value, low, high)
    spread = 1 - 2 * s * weights
    w = math.copysign(math.sqrt(2 * s * value + np.log(spread).sum()), s)
    v = s * math.sqrt(2 * np.sum((weights / spread) ** 2))
    return float(special.ndtr(-w - math.log(v / w) / w))
