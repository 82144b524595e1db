"""Confidence limits of the parts, from the mean and the variance of their latent curves."""

from dataclasses import dataclass

import numpy as np

from frequentist.core.types import Array
from frequentist.curves.model.prior import Quadratic, mode_sds
from frequentist.curves.model.specification import CurveSpecification
from frequentist.curves.penalised import PenalisedLikelihood
from frequentist.curves.smoothness import PartPosterior
from frequentist.results.contrasts import normal_draws
from frequentist.results.curves import critical_value

# The normal approximation is too narrow, and more so far out. As the persistence nears 1 the data
# also bound it and the level less from above than from below. These factors and skews were set on
# curves of GJR drawn at random, and the validation measures them on other curves and models.
_WIDER, _WIDER_TOGETHER = 1.1, 1.25
_SKEWS, _LEAST_ROOM = {"level": 0.6, "persistence": 0.3}, 0.2
# An undersmoothed curve may move this many times as far as was learned. It may also move, in any
# mode, by this share of its amplitude's scale, however flat it looked. Both were set on the fits of
# real series, and the validation measures them on those of other series.
_FURTHER, _UNSEEN = 2.5, 0.8
# Real asymmetries swing much further than their prior expects, and their range keeps a band narrow.
_UNSEEN_IF_BOUNDED = 2.0
# No more than this much of the log level's standard error is taken to grow with the persistence.
_GROWING = 1 / 3
# A band has to hold at its worst date, and so covers too much at the others. A contrast is to hold
# its level and no more, so it allows for only this share of the mean square bias.
_BIAS_IN_CONTRAST = 0.7


@dataclass(frozen=True, eq=False)
class Approximation:
    """The normal approximation of the likelihood after `smooth`, which any penalty can be put on.

    Attributes
    ----------
    quadratic : Quadratic
        Without the level's anchor.
    at_zero : dict
        For each part between −1 and 1, by position: the same with that part at zero. Near ±1 the
        likelihood is flat in the latent value, while this still tells the error of the part itself.
    variances : ndarray
        Those of the weights that were learned.
    shift : float
        What takes the log level to the user's units.
    """

    specification: CurveSpecification
    quadratic: Quadratic
    at_zero: dict[int, Quadratic]
    variances: Array
    shift: float

    @classmethod
    def of(cls, objective: PenalisedLikelihood, point: Array) -> "Approximation":
        own, quadratic, at_zero = objective.specification, objective.unanchored(point), {}
        for k, part in enumerate(own.parts.values()):
            if (part.low, part.high) == (-1, 1):
                moved = point.copy()
                moved[np.flatnonzero(own.owners == k)] = 0.0
                at_zero[k] = objective.quadratic(moved)
        return cls(own, quadratic, at_zero, objective.variances.copy(), 2 * np.log(objective.scale))

    @property
    def weakened(self) -> Array:
        """Variances of the weights that leave room for a movement which the data hardly show."""
        own = self.specification
        unseen = [
            _UNSEEN_IF_BOUNDED if k in self.at_zero else _UNSEEN for k in range(len(own.parts))
        ]
        evenly = mode_sds(unseen * own.amplitudes, np.array(np.inf), own.cycles)
        return _FURTHER**2 * self.variances + evenly**2

    def normal(self, variances: Array, bias: float = 1.0, zero: int = -1) -> tuple[Array, Array]:
        """The optimum under these variances of the weights, and the covariance of its error.

        That is the noise, and `bias` times the mean square bias over weights of such variances.
        `zero` names one of `at_zero`.
        """
        own, quadratic = self.specification, self.at_zero.get(zero, self.quadratic)
        prior, free = np.zeros(own.size), np.ones(own.size, bool)
        prior[own.weights] = 1 / np.maximum(variances.ravel(), 1e-12)
        free[own.weights] = variances.ravel() > 0
        inverse = np.linalg.inv(quadratic.precision + np.diag(prior + 1e-9)) * np.outer(free, free)
        return inverse @ quadratic.linear, inverse - (1 - bias) * (inverse * prior) @ inverse

    def moments(self, variances: Array, bias: float = 1.0, zero: int = -1) -> Array:
        """As `PartPosterior.moments` gives them, with a row per part in each."""
        own, found = self.specification, []
        point, covariance = self.normal(variances, bias, zero)
        for k in range(len(own.parts)):
            rows = own.design[moved := np.flatnonzero(own.owners == k)]
            carried = covariance[np.ix_(moved, moved)] @ rows
            products = (np.sum(carried * np.roll(rows, -lead, axis=1), axis=0) for lead in (0, 1))
            found.append([point[moved] @ rows, *products])
        return np.stack(found, axis=1)

    def inner_sds(self, variances: Array, bias: float = 1.0) -> dict[int, Array]:
        """For each of `at_zero`, the standard errors of the part itself."""
        return {k: np.abs(self.moments(variances, bias, k)[1, k]) ** 0.5 for k in self.at_zero}

    def draws(self, part: int, positions: Array) -> Array:
        """For a contrast, curves of a part that the data allow, a row each, at these returns."""
        own, penalty = self.specification, (self.weakened, _BIAS_IN_CONTRAST)
        point, covariance = self.normal(*penalty)
        errors, centres, latent = normal_draws(covariance), [], []
        design = np.array([np.interp(positions, own.basis.positions, row) for row in own.design])
        for k in range(part + 1):
            moved = np.flatnonzero(own.owners == k)
            centres.append(point[moved] @ design[moved] + self.shift * (k == 0))
            latent.append(centres[k] + errors[:, moved] @ design[moved])
        values = own.model.at_latent(latent)[part]
        if part in self.at_zero:
            sds = np.interp(positions, own.basis.positions, self.inner_sds(*penalty)[part])
            span = np.abs(latent[part] - centres[part]) / latent[part].std(axis=0) * sds
            values = values.clip(np.tanh(centres[part]) - span, np.tanh(centres[part]) + span)
        return values


class LatentLimits:
    """The band under the penalty that was learned, averaged over the doubt about it.

    Attributes
    ----------
    centres, sds, correlations : ndarray
        At the knots, a row per part. The last are between neighbouring knots.
    """

    wider = _WIDER, _WIDER_TOGETHER

    def __init__(self, approximation: Approximation, moments: Array, variances: Array) -> None:
        self.specification = approximation.specification
        self.inner_sds = approximation.inner_sds(variances)
        self.centres, self.sds = moments[0], np.sqrt(np.abs(moments[1]))
        self.centres[0] += approximation.shift
        self.correlations = moments[2, :, :-1] / (self.sds[:, 1:] * self.sds[:, :-1])

    @classmethod
    def learned(cls, approximation: Approximation, parts: list[PartPosterior]) -> "LatentLimits":
        rows = approximation.specification.basis.rows
        moments = np.stack([part.moments(rows) for part in parts], axis=1)
        return cls(approximation, moments, approximation.variances)

    def critical(self, level: float | None, simultaneous: bool = False) -> float:
        """The standard errors that a band reaches out. With no level, it is one true one."""
        if not simultaneous or level is None:
            return self.wider[0] * (1.0 if level is None else critical_value(level))
        length = np.arccos(np.clip(self.correlations, -1, 1)).sum(axis=1).mean()
        return self.wider[1] * critical_value(level, len(self.centres), length)

    def limits(self, critical: float) -> tuple[Array, Array]:
        """The lower and the upper limit of each part, with a row per return."""
        own, (below, above) = self.specification, self._reaches(critical * self.sds)
        lower, upper = (
            np.array(own.model.at_latent(own.basis.at_returns(latent)))
            for latent in (self.centres - below, self.centres + above)
        )
        for k, sds in self.inner_sds.items():
            value, span = own.basis.at_returns(np.array([np.tanh(self.centres[k]), critical * sds]))
            lower[k], upper[k] = self._bounded(lower[k], upper[k], value, span)
        return np.minimum(lower, upper).T, np.maximum(lower, upper).T

    @staticmethod
    def _bounded(lower: Array, upper: Array, value: Array, span: Array) -> tuple[Array, Array]:
        """Near ±1 the latent limits reach much further inwards than the data allow."""
        lower = np.where(value > 0, np.maximum(lower, value - span), lower)
        return lower, np.where(value < 0, np.minimum(upper, value + span), upper)

    def _reaches(self, reach: Array) -> tuple[Array, Array]:
        """How far the latent limits lie below and above, where normal ones would lie at `reach`."""
        above = reach.copy()
        for k, name in enumerate(self.specification.parts):
            if skew := _SKEWS.get(name):
                skewed = -np.log(np.maximum(1 - skew * reach[k], _LEAST_ROOM)) / skew
                above[k] = np.maximum(skewed, reach[k])
        return reach, above


class UndersmoothedLimits(LatentLimits):
    """The band under a penalty so weak that it hides no movement of an ordinary size."""

    wider = 1.0, 1.0

    def __init__(self, approximation: Approximation) -> None:
        variances = approximation.weakened
        super().__init__(approximation, approximation.moments(variances), variances)

    @staticmethod
    def _bounded(lower: Array, upper: Array, value: Array, span: Array) -> tuple[Array, Array]:
        """The likelihood is close to normal in the part itself, right up to ±1."""
        return np.maximum(value - span, -1), np.minimum(value + span, 1)

    def _reaches(self, reach: Array) -> tuple[Array, Array]:
        """A standard error is itself too small where the truth lies further out on a link.

        Towards the flat end of a link it grows like the exponential of the latent value, so that
        arm takes it about one standard error further out. The level's grows like 1 over
        1 − persistence, so there it is the persistence's error that counts.
        """
        below, above, parts = reach.copy(), reach.copy(), self.specification.parts
        doubt = dict(zip(parts, self.sds, strict=True)).get("persistence", self.sds[0])
        above[0] *= 1 + doubt * np.minimum(_GROWING / self.sds[0], 1)
        for k, part in enumerate(parts.values()):
            if k and part.link != "identity":
                # The flat end is the nearer one. Midway the arms are equal, to spare a jump.
                side = np.clip(-1 if part.link == "log" else 2 * self.centres[k], -1, 1)
                below[k] *= 1 + self.sds[k] * np.maximum(-side, 0)
                above[k] *= 1 + self.sds[k] * np.maximum(side, 0)
        return below, above
