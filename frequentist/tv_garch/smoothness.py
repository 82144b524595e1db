"""How far and how fast each part moves, learned from the marginal likelihood.

Around the optimum the likelihood is taken as normal in the modes. Each part then has a posterior
over a grid of amplitudes and cutoffs, given the others. Its mean prior variances are the next
penalty. Bands average over the whole grid, and so allow for the doubt about the smoothness.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from frequentist.core.types import Array
from frequentist.tv_garch import prior
from frequentist.tv_garch.model import PARTS
from frequentist.tv_garch.penalised import PenalisedLikelihood, Quadratic, marginal

_ROUNDS, _SWEEPS = 4, 2
# Amplitudes over their scale, and the logs of cutoffs in their standard deviations.
_AMPLITUDES = np.array([0.1, 0.25, 0.42, 0.62, 0.85, 1.15, 1.55, 2.1, 2.9])
_CUTOFFS = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])


@cache
def _grid() -> tuple[Array, Array]:
    """The modes' standard deviations over the scale, a row per cell, and its log prior chance."""

    def chances(values: Array, low: float) -> Array:
        return np.diff(special.ndtr(np.r_[low, (values[1:] + values[:-1]) / 2, np.inf]))

    shares = prior.mode_shares(prior.CUTOFF_MEDIAN * np.exp(prior.CUTOFF_SPREAD * _CUTOFFS))
    sds = np.multiply.outer(_AMPLITUDES, shares).reshape(-1, prior.MODES)
    weights = np.outer(chances(_AMPLITUDES, 0.0), chances(_CUTOFFS, -np.inf)).ravel()
    return np.vstack([np.zeros(prior.MODES), sds]), np.log(np.append(0.5, weights))


@dataclass(frozen=True, eq=False)
class PartPosterior:
    """One part's latent mean and modes, as a mixture of normal laws over the grid.

    Attributes
    ----------
    weights : ndarray of shape (cells,)
        The first cell is the part that is flat between the breaks.
    means, covariances : ndarray
        For each cell, of the latent mean followed by the modes.
    variances : ndarray of shape (modes,)
        The posterior mean of the modes' prior variances.
    """

    weights: Array
    means: Array
    covariances: Array
    variances: Array

    @classmethod
    def of(
        cls, objective: PenalisedLikelihood, quadratic: Quadratic, part: int, moving: bool
    ) -> "PartPosterior":
        own, cells = objective.modes_of(part), slice(None if moving else 1)
        precision, linear, rest = marginal(quadratic, objective.modes, own, objective.variances)
        sds, log_prior = _grid()[0][cells] * prior.AMPLITUDE_SCALES[part], _grid()[1][cells]
        sds = np.hstack([np.full((len(sds), objective.steps), moving * prior.STEP_SDS[part]), sds])
        scales = sds[:, :, None] * sds[:, None, :]
        whitened = np.eye(objective.count) + scales * precision
        covariances = scales * np.linalg.inv(whitened)
        means = covariances @ linear
        evidence = (means @ linear - np.linalg.slogdet(whitened)[1]) / 2
        weights = special.softmax(log_prior + evidence)
        # Given the modes, the latent mean is normal around a linear function of them.
        joined = np.vstack([-rest[part] @ quadratic.precision[:, own], np.eye(objective.count)])
        means, covariances = means @ joined.T, joined @ covariances @ joined.T
        means[:, 0] += rest[part] @ quadratic.linear
        covariances[:, 0, 0] += rest[part, part]
        return cls(weights, means, covariances, weights @ sds**2)

    @property
    def is_flat(self) -> bool:
        return bool(self.weights[0] > 0.5)

    def moments(self, modes: Array) -> tuple[Array, Array]:
        """The mean and the covariance of the latent values at the knots."""
        mean, basis = self.weights @ self.means, np.vstack([np.ones(modes.shape[1]), modes])
        gaps = self.means - mean
        covariance = np.tensordot(self.weights, self.covariances, 1) + gaps.T * self.weights @ gaps
        return mean @ basis, basis.T @ covariance @ basis


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The optimum under the learned penalty, with the flat parts held flat.

    `asymmetry_sds` are the standard errors of the asymmetry itself, at the knots.
    """

    point: Array
    converged: bool
    parts: list[PartPosterior]
    asymmetry_sds: Array


def smooth(objective: PenalisedLikelihood, moving: tuple[str, ...]) -> Smoothed:
    """Alternate between the curves and their smoothness."""
    point, free = objective.constant_fit(), np.isin(PARTS, moving)
    start = prior.mode_shares(np.array(prior.CUTOFF_MEDIAN)) * prior.AMPLITUDE_SCALES[:, None] / 2
    start = np.hstack([np.repeat(prior.STEP_SDS[:, None], objective.steps, axis=1), start])
    objective.variances = free[:, None] * start**2
    for done in range(_ROUNDS):
        point = objective.descend(point, 0.1 if done < _ROUNDS - 1 else 0.01).point
        objective.update_dispersion(point)
        if done in (1, 2):
            objective.update_tilt(point)
        quadratic = objective.quadratic(point)
        for _ in range(_SWEEPS):
            parts = []
            for part, may_move in enumerate(free):
                parts.append(PartPosterior.of(objective, quadratic, part, may_move))
                objective.variances[part] = parts[-1].variances
    asymmetry_sds = _asymmetry_sds(objective, point)
    objective.variances[[part.is_flat for part in parts], objective.steps :] = 0.0
    end = objective.descend(point)
    return Smoothed(end.point, end.converged, parts, asymmetry_sds)


def _asymmetry_sds(objective: PenalisedLikelihood, point: Array) -> Array:
    """Near ±1 the likelihood is flat in the latent value, so they are measured at zero."""
    part = PARTS.index("asymmetry")
    point, basis = point.copy(), objective.basis(part)
    point[basis.any(axis=0)] = 0.0
    precision = objective.quadratic(point).precision
    precision[objective.modes, objective.modes] += np.diag(
        1 / np.maximum(objective.variances.ravel(), 1e-12)
    )
    return np.sqrt(np.sum(basis.T * np.linalg.solve(precision, basis.T), axis=0))
