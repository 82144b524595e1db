"""For each part, the penalised likelihood ratio of a moving curve against a flat one.

The other parts are free to move under both. The penalty is fixed beforehand, so the ratio has a
known limit: a weighted sum of squared normal variables.
"""

import math

import numpy as np
from scipy import special

from frequentist.core.numerics.newton import Minimum
from frequentist.core.types import Array
from frequentist.curves.model.prior import Quadratic, mode_sds
from frequentist.curves.model.specification import CurveSpecification
from frequentist.curves.penalised import PenalisedLikelihood
from frequentist.engine.specification import Sample

TESTED_MODES, _TOLERANCE, _LEAST_WEIGHT = 6, 0.02, 0.4
# A part's test is most powerful against movement of this cutoff, and of this multiple of the scale
# of its amplitude.
_CUTOFFS, _CUTOFF, _MULTIPLES = {"level": 2.5, "asymmetry": 1.6}, 1.8, {"persistence": 9 / 7}


class Ratios:
    """The fit with all parts moving, from which each flat one is sought.

    A flat level keeps its jumps at the breaks, since those were found in the level. Any other part
    is flat only if it does not jump either. A series like this one may lend its constant fit as a
    `guess`, with the `information` there.
    """

    def __init__(
        self,
        sample: Sample,
        own: CurveSpecification,
        guess: Array | None = None,
        information: Array | None = None,
    ) -> None:
        self.objective = objective = PenalisedLikelihood(sample, own)
        if guess is not None and information is not None:
            objective.informed = information, guess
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
            self._quadratic = objective.quadratic(self.full.point)
            self._informed = objective.informed
        self._marginals: dict[int, tuple[Quadratic, Array]] = {}

    @classmethod
    def usable(cls, sample: Sample, own: CurveSpecification) -> "Ratios":
        """For a user's series, which is refused if it cannot be fitted."""
        if not math.isfinite((ratios := cls(sample, own)).full.loss):
            raise ValueError(f"x makes the filter of {own.model.name} break down from every start")
        return ratios

    def test(self) -> tuple[Array, Array]:
        """Each part's statistic, and its p-value in the limit."""
        statistics = [self.statistic(part) for part in range(len(self._variances))]
        pvalues = [self.pvalue(*pair) for pair in enumerate(statistics)]
        return np.array(statistics), np.array(pvalues)

    def statistic(self, part: int, low: float = -math.inf) -> float:
        """Twice the loss of holding a part flat. A result below `low` is only an upper bound."""
        return max(2 * (self._flat(part, low).loss - self.full.loss), 0.0)

    def pvalue(self, part: int, statistic: float) -> float:
        """From the weighted sum of squared normal variables that is the statistic's limit."""
        return weighted_chi2_tail(statistic, self.limit(part)[0])

    def limit(self, part: int, centred: bool = False) -> tuple[Array, Array]:
        """Those weights, and what a straight line of weight one adds to each normal variable.

        `centred` takes the information at the latent value zero in place of the estimate.
        """
        own, tested = self.objective.specification, self._tested(part)
        marginal = self._marginal(part)[0]
        if centred:
            point = self.full.point.copy()
            point[np.flatnonzero(own.owners == part)] = 0.0
            quadratic = self.objective.quadratic(point)
            marginal = quadratic.marginal(own.weights, tested, self._variances)[0]
        sds = np.sqrt(self._variances[part, tested.start - tested.stop :])
        values, vectors = np.linalg.eigh(sds[:, None] * marginal.precision * sds)
        values, line = values.clip(0), -own.basis.smooth
        weights, shifts = values / (1 + values), np.sqrt(values) * vectors[line] / sds[line]
        # Where the data say next to nothing, as of an asymmetry at 1, the limit is a poor guide.
        factor = max(_LEAST_WEIGHT / (weights.max() or 1), 1)
        return weights * factor, shifts / math.sqrt(factor)

    def aic(self) -> float:
        """Akaike's criterion of the full fit, for the capped returns."""
        objective, point = self.objective, self.full.point
        objective.set_variances(self._variances)
        z, volatility = objective.standardised(point)
        volatility = volatility * objective.scale
        loglikelihood = objective.law_at(point).log_density(z * volatility, volatility**2).sum()
        return 2 * (objective.effective_df(point) - float(loglikelihood))

    def unexplained(self) -> Array:
        """The residuals, without what breaks and terms do to a level that is otherwise flat."""
        own = self.objective.specification
        point = self._flat(0).point if own.basis.known else self.constant
        z, volatility = self.objective.standardised(point)
        return z * volatility / np.exp(own.basis.at_returns(own.latent(point)[:1])[0] / 2)

    def _tested(self, part: int) -> slice:
        """Where the weights that a flat part lacks lie in a point. The steps precede the modes."""
        own = self.objective.specification
        stop = own.weights_of(part).stop
        return slice(stop - own.basis.smooth - len(own.cuts.places) * (part > 0), stop)

    def _marginal(self, part: int) -> tuple[Quadratic, Array]:
        if part not in self._marginals:
            weights, tested = self.objective.specification.weights, self._tested(part)
            self._marginals[part] = self._quadratic.marginal(weights, tested, self._variances)
        return self._marginals[part]

    def _flat(self, part: int, low: float = -math.inf) -> Minimum:
        objective, point, tested = self.objective, self.full.point, self._tested(part)
        # Each search begins with the same information, so that none depends on an earlier one.
        objective.informed, variances = self._informed, self._variances.copy()
        variances[part, tested.start - tested.stop :] = 0.0
        objective.set_variances(variances)
        shift = self._marginal(part)[1] @ self._quadratic.precision[:, tested] @ point[tested]
        guess = point + shift
        guess[tested] = 0.0
        # A guess that is worse than no movement at all may lead to a poor optimum.
        start = guess if objective.loss(guess) < self._constant_loss else self.constant
        end = objective.descend(start, _TOLERANCE, self.full.loss + low / 2)
        self.converged &= end.converged or end.loss < self.full.loss + low / 2
        return end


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
