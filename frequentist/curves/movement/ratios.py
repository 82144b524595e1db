"""For each part, the penalised likelihood ratio of a moving curve against a flat one.

The other parts are free to move under both. The penalty is fixed beforehand, so the ratio has a
known limit: a weighted sum of squared normal variables.
"""

import math

import numpy as np
from scipy import special

from frequentist.core.types import Array
from frequentist.curves.model.prior import mode_sds
from frequentist.curves.model.specification import CurveSpecification
from frequentist.curves.penalised import PenalisedLikelihood
from frequentist.engine.specification import Sample

TESTED_MODES, _TOLERANCE, _LEAST_WEIGHT = 6, 0.02, 0.4
# A part's test is most powerful against movement of this cutoff, and of this multiple of the scale
# of its amplitude.
_CUTOFFS, _CUTOFF, _MULTIPLES = {"level": 2.5, "asymmetry": 1.6}, 1.8, {"persistence": 9 / 7}


class Ratios:
    """The fit with all parts moving, from which each flat one is sought."""

    def __init__(self, sample: Sample, own: CurveSpecification, guess: Array | None = None) -> None:
        self.objective = objective = PenalisedLikelihood(sample, own)
        self.constant = objective.constant_fit(guess)
        amplitudes = own.amplitudes * [_MULTIPLES.get(name, 1) for name in own.parts]
        cutoffs = np.array([_CUTOFFS.get(name, _CUTOFF) for name in own.parts])
        sds = mode_sds(amplitudes, cutoffs, own.cycles) + own.known_sds
        self._variances = sds**2
        objective.set_variances(self._variances)
        self._constant_loss = objective.loss(self.constant)
        self.full = objective.descend(self.constant, _TOLERANCE)
        self.converged = self.full.converged
        if math.isfinite(self.full.loss):
            self._quadratic = quadratic = objective.quadratic(self.full.point)
            self._informed = objective.informed
            # For each part: where its modes lie, and the approximation for them alone.
            stops = [own.weights_of(part).stop for part in range(len(own.parts))]
            self._modes = [slice(stop - own.basis.smooth, stop) for stop in stops]
            self._marginals = [quadratic.marginal(own.weights, at, sds**2) for at in self._modes]

    def test(self) -> tuple[Array, Array]:
        """Each part's statistic, and its p-value in the limit."""
        statistics = [self.statistic(part) for part in range(len(self._variances))]
        pvalues = [self.pvalue(*pair) for pair in enumerate(statistics)]
        return np.array(statistics), np.array(pvalues)

    def statistic(self, part: int, low: float = -math.inf) -> float:
        """Twice the loss of holding a part flat. A result below `low` is only an upper bound."""
        objective, point = self.objective, self.full.point
        modes, rest = self._modes[part], self._marginals[part][1]
        # Each search begins with the same information, so that none depends on an earlier one.
        objective.informed = self._informed
        objective.set_variances(self._variances)
        objective.hold_flat(part)
        guess = point + rest @ self._quadratic.precision[:, modes] @ point[modes]
        guess[modes] = 0.0
        # A guess that is worse than no movement at all may lead to a poor optimum.
        start = guess if objective.loss(guess) < self._constant_loss else self.constant
        end = objective.descend(start, _TOLERANCE, self.full.loss + low / 2)
        self.converged &= end.converged or end.loss < self.full.loss + low / 2
        return max(2 * (end.loss - self.full.loss), 0.0)

    def pvalue(self, part: int, statistic: float) -> float:
        """From the weighted sum of squared normal variables that is the statistic's limit."""
        modes, own = self._modes[part], self._marginals[part][0]
        sds = np.sqrt(self._variances[part, modes.start - modes.stop :])
        values = np.linalg.eigvalsh(sds[:, None] * own.precision * sds).clip(0)
        weights = values / (1 + values)
        # Where the data say next to nothing, as of an asymmetry at 1, the limit is a poor guide.
        return weighted_chi2_tail(statistic, weights * max(_LEAST_WEIGHT / (weights.max() or 1), 1))


def weighted_chi2_tail(value: float, weights: Array) -> float:
    """P(Σ weight·Z² > value), by the saddlepoint approximation of Kuonen (1999)."""
    from scipy.optimize import brentq

    if not math.inf > value > 1e-9 * weights.sum() > 0:
        return float(value < math.inf)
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
