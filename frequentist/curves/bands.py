"""Confidence limits of the parts, from the mean and the variance of their latent curves."""

import numpy as np

from frequentist.core.types import Array
from frequentist.curves.penalised import PenalisedLikelihood
from frequentist.curves.smoothness import PartPosterior
from frequentist.results.curves import critical_value

# The normal approximation is too narrow, and more so far out. As the persistence nears 1 the data
# also bound it and the level less from above than from below. These factors and skews were set on
# curves of GJR drawn at random, and the validation measures them on other curves and models.
_WIDER, _WIDER_TOGETHER = 1.1, 1.25
_SKEWS, _LEAST_ROOM = {"level": 0.6, "persistence": 0.3}, 0.2


class LatentLimits:
    """The latent curves at the knots, a row per part, after `smooth`.

    Attributes
    ----------
    centres, sds, correlations : ndarray
        The last are between neighbouring knots.
    inner_sds : dict
        For each part between −1 and 1, by position: the standard errors of the part itself.
    """

    def __init__(self, objective: PenalisedLikelihood, point: Array, parts: list[PartPosterior]):
        self.specification = own = objective.specification
        centres, variances, next_to = np.stack([p.moments(own.basis.rows) for p in parts], axis=1)
        centres[0] += 2 * np.log(objective.scale)
        self.centres, self.sds = centres, np.sqrt(variances)
        self.correlations = next_to[:, :-1] / (self.sds[:, 1:] * self.sds[:, :-1])
        bounded = [k for k, p in enumerate(own.parts.values()) if (p.low, p.high) == (-1, 1)]
        self.inner_sds = {part: _inner_sds(objective, point, part) for part in bounded}

    def critical(self, level: float | None, simultaneous: bool = False) -> float:
        """The standard errors that a band reaches out. With no level, it is one true one."""
        if not simultaneous or level is None:
            return _WIDER * (1.0 if level is None else critical_value(level))
        length = np.arccos(np.clip(self.correlations, -1, 1)).sum(axis=1).mean()
        return _WIDER_TOGETHER * critical_value(level, len(self.centres), length)

    def limits(self, critical: float) -> tuple[Array, Array]:
        """The lower and the upper limit of each part, with a row per return."""
        own, reach = self.specification, critical * self.sds
        above = reach.copy()
        for k, name in enumerate(own.parts):
            if skew := _SKEWS.get(name):
                skewed = -np.log(np.maximum(1 - skew * reach[k], _LEAST_ROOM)) / skew
                above[k] = np.maximum(skewed, reach[k])
        lower, upper = (
            np.array(own.model.at_latent(own.basis.at_returns(latent)))
            for latent in (self.centres - reach, self.centres + above)
        )
        # Near ±1 those limits reach much further inwards than the data allow.
        for k, sds in self.inner_sds.items():
            value, span = own.basis.at_returns(np.array([np.tanh(self.centres[k]), critical * sds]))
            lower[k] = np.where(value > 0, np.maximum(lower[k], value - span), lower[k])
            upper[k] = np.where(value < 0, np.minimum(upper[k], value + span), upper[k])
        return np.minimum(lower, upper).T, np.maximum(lower, upper).T


def _inner_sds(objective: PenalisedLikelihood, point: Array, part: int) -> Array:
    """Near ±1 the likelihood is flat in the latent value, so they are measured at zero."""
    own, point = objective.specification, point.copy()
    moved = np.flatnonzero(own.owners == part)
    point[moved] = 0.0
    precision = objective.quadratic(point).precision
    prior = 1 / np.maximum(objective.variances.ravel(), 1e-12)
    precision[own.weights, own.weights] += np.diag(prior)
    covariance = np.linalg.inv(precision)[np.ix_(moved, moved)]
    return np.sqrt(np.abs(np.sum(own.design[moved] * (covariance @ own.design[moved]), axis=0)))
