"""How far and how fast each part moves, learned from the marginal likelihood.

Around the optimum the likelihood is taken as normal in the weights. Each part then has a posterior
over a grid of amplitudes and cutoffs, given the others. Its mean prior variances are the next
penalty. Bands average over the whole grid, and so allow for the doubt about the smoothness.
"""

import numpy as np
from scipy import special

from frequentist.core.types import Array
from frequentist.curves.model.prior import CUTOFF_MEDIAN, CUTOFF_SPREAD, Quadratic, mode_sds
from frequentist.curves.penalised import PenalisedLikelihood

_ROUNDS, _SWEEPS = 4, 2


def _chances(values: Array, low: float) -> Array:
    return np.diff(special.ndtr(np.r_[low, (values[1:] + values[:-1]) / 2, np.inf]))


# Amplitudes over their half-normal scale, and the logs of cutoffs in their standard deviations.
_SIZES, _SCORES = np.array([0.1, 0.25, 0.42, 0.62, 0.85, 1.15, 1.55, 2.1, 2.9]), np.arange(-2.0, 3)
# The first cell of the grid is the flat part, which has the prior chance one half.
_AMPLITUDES = np.append(0.0, np.repeat(_SIZES, _SCORES.size))
_CUTOFFS = CUTOFF_MEDIAN * np.exp(CUTOFF_SPREAD * np.append(0.0, np.tile(_SCORES, _SIZES.size)))
_LOG_PRIOR = np.log(np.append(0.5, np.outer(_chances(_SIZES, 0), _chances(_SCORES, -np.inf))))


class PartPosterior:
    """One part's latent mean and weights, as a mixture of normal laws over the grid.

    Attributes
    ----------
    chances : ndarray of shape (cells,)
    sds : ndarray of shape (cells, weights)
        The weights' prior standard deviations.
    own : Quadratic
        What the data say of the weights, with all else integrated out.
    regression : tuple
        Given the weights, the latent mean is normal: its intercept, its slopes and its variance.
    is_flat : bool
        Whether it more likely has no smooth movement than some.
    """

    def __init__(self, objective: PenalisedLikelihood, quadratic: Quadratic, part: int) -> None:
        specification = objective.specification
        weights, scale = specification.weights_of(part), specification.amplitudes[part]
        self.own, rest = quadratic.marginal(specification.weights, weights, objective.variances)
        cells = slice(None if scale else 1)
        self.sds = mode_sds(scale * _AMPLITUDES[cells], _CUTOFFS[cells], specification.cycles)
        self.sds += specification.known_sds[part]
        slopes = -rest[part] @ quadratic.precision[:, weights]
        self.regression = rest[part] @ quadratic.linear, slopes, rest[part, part]
        self.chances = special.softmax(_LOG_PRIOR[cells] + self.own.evidence(self.sds))
        self.is_flat = bool(self.chances[0] > 0.5)

    def moments(self, rows: Array) -> Array:
        """At each knot, the latent value's mean, its variance, and its covariance with the next."""
        scales = self.sds[:, :, None] * self.sds[:, None, :]
        covariances = scales * np.linalg.inv(np.eye(len(rows)) + scales * self.own.precision)
        means = covariances @ self.own.linear
        gaps = means - (mean := self.chances @ means)
        covariance = np.tensordot(self.chances, covariances, 1) + gaps.T * self.chances @ gaps
        intercept, slopes, variance = self.regression
        rows = rows + slopes[:, None]
        carried = covariance @ rows
        products = (np.sum(carried * np.roll(rows, -lead, axis=1), axis=0) for lead in (0, 1))
        return np.array([intercept + mean @ rows, *(variance + own for own in products)])


def smooth(objective: PenalisedLikelihood) -> tuple[Array, list[PartPosterior]]:
    """Alternate between the curves and their smoothness. The objective keeps the last penalty."""
    point, own = objective.constant_fit(), objective.specification
    first = mode_sds(own.amplitudes / 2, np.array(CUTOFF_MEDIAN), own.cycles)
    objective.set_variances((own.known_sds + first) ** 2)
    for done in range(_ROUNDS):
        point = objective.descend(point, 0.1 if done < _ROUNDS - 1 else 0.01).point
        objective.update_law(point, moments=not done)
        if done in (1, 2):
            objective.update_log_det_gradient(point)
        quadratic = objective.quadratic(point)
        for _ in range(_SWEEPS):
            parts = []
            for part in range(len(own.parts)):
                parts.append(PartPosterior(objective, quadratic, part))
                objective.variances[part] = parts[-1].chances @ parts[-1].sds ** 2
        objective.set_variances(objective.variances)
    return point, parts
