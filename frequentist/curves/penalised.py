"""The penalised likelihood of a model whose parts move, and the search for its optimum."""

import copy
import math
from typing import Any

import numpy as np

from frequentist.core.numerics.newton import Minimum, Region, minimise
from frequentist.core.types import Array
from frequentist.curves.model.kernel import LOSS_WEIGHT
from frequentist.curves.model.likelihood import CurveLikelihood
from frequentist.curves.model.prior import LEAST_NU, Quadratic
from frequentist.curves.model.specification import CurveSpecification
from frequentist.distributions import StudentT
from frequentist.distributions.resampled import FittedResiduals
from frequentist.engine.specification import Sample

# The squared distance to the optimum, in standard errors, at which a search stops.
TOLERANCE = 1e-3
# A search keeps its information until it has moved this squared distance, in standard errors.
_STALE = 4.0
_STEP, _FURTHEST = 0.01, 2.0
# Latent values to search from: the long memory of daily returns, and the short one of ARCH.
_STARTS = (
    {"level": 0.0, "persistence": 3.5, "reaction": -2.5},
    {"level": 0.0, "persistence": 0.5, "reaction": -1.5},
)


class PenalisedLikelihood(CurveLikelihood):
    """The loss plus minus the log of the prior. Searches use Fisher scoring throughout.

    Attributes
    ----------
    variances : ndarray of shape (parts, rows of the basis)
        The prior variance of each weight. Zero holds that weight at zero.
    informed : tuple or None
        The information that a search goes by, and the point at which it was computed.
    """

    def __init__(self, sample: Sample, own: CurveSpecification) -> None:
        super().__init__(sample, own)
        self._log_det_gradient = np.zeros(own.size)
        self.set_variances(0 * own.known_sds)
        self.informed: tuple[Array, Array] | None = None

    def set_variances(self, variances: Array) -> None:
        """Change the prior of the weights."""
        self.variances, weights = variances, self.specification.weights
        self._prior, self._free = self.precisions.copy(), np.ones(self.precisions.size, bool)
        self._free[weights] = variances.ravel() > 0
        self._prior[weights] = 1 / np.where(variances > 0, variances, 1).ravel()

    def hold_flat(self, parts: Any) -> None:
        """Keep the modes of these parts at zero."""
        variances = self.variances.copy()
        variances[parts, self.specification.basis.known :] = 0.0
        self.set_variances(variances)

    def constant_fit(self, guess: Array | None = None) -> Array:
        """The optimum with every part flat, from which the dispersion and the moments are set.

        `guess` is that of a series like this one, and spares trying several starts.
        """
        self.set_variances(0 * self.variances)
        starts = self._starts() if guess is None else [guess]
        best = min((self.descend(start, 0.1) for start in starts), key=lambda end: end.loss)
        if best.loss < math.inf:
            self.update_law(best.point, moments=True)
        return best.point

    def descend(
        self, point: Array, tolerance: float = TOLERANCE, low: float = -math.inf
    ) -> Minimum:
        """The optimum under the present `variances`, or the first point with a loss below `low`."""
        own, shapes = self.specification, slice(self.owners.size, None)
        upper = np.where(self._free, math.inf, 0.0)
        lower = -upper
        lower[shapes], upper[shapes] = np.reshape(own.law.bounds, (-1, 2)).T
        if own.law.bounds[:1] == StudentT.bounds:
            upper[shapes.start] = 1 / LEAST_NU
        region, is_low = Region(lower, upper), lambda _, value: value < low
        return minimise(self, point, region, tolerance=tolerance, abandon=is_low, near=True)

    def update_law(self, point: Array, moments: bool = False) -> None:
        """Estimate the dispersion from the residuals at a point, and perhaps the law's moments."""
        law = self.law_at(point)
        under = FittedResiduals(self.standardised(point)[0]) if law.quasi else law
        # Below one half it would be a sign of odd data, and no ground for narrow bands.
        dispersion = max(self.dispersion_at(point), 0.5)
        self.set_law(dispersion, self.model.under(under) if moments else None)

    def update_log_det_gradient(self, point: Array) -> None:
        """Lean the loss towards where the data say less, as integrating out the weights would.

        The joint optimum credits slow clustering to the curves, and so puts the persistence and
        the level too low. Laplace's approximation adds half the log determinant of the curvature,
        whose slope in the latent means is taken here by differences.
        """
        count, kept = len(self.variances), np.ix_(*[self._free] * 2)
        weight, prior = self.settings[LOSS_WEIGHT], np.diag(self._prior + 1e-9)
        steps = np.eye(count + 1, point.size, -1) * _STEP
        curvatures = [(self.information(point + step) * weight + prior)[kept] for step in steps]
        sizes = np.linalg.slogdet(curvatures)[1]
        slopes = (sizes[1:] - sizes[0]) / (2 * _STEP)
        if np.isfinite(slopes).all():
            # A slope says little of what lies several standard errors away.
            reach = slopes @ np.linalg.inv(curvatures[0])[:count, :count] @ slopes
            self._log_det_gradient[:count] = slopes / math.sqrt(max(reach / _FURTHEST, 1))

    def effective_df(self, point: Array) -> float:
        """The trace of the map from the data's own estimate to the penalised one."""
        information, kept = self.information(point), np.ix_(self._free, self._free)
        curvature = self._curvature(information) + np.diag(self._prior + 1e-9)
        shares = np.linalg.solve(curvature[kept], information[kept])
        return float(np.trace(shares) * self.settings[LOSS_WEIGHT])

    def quadratic(self, point: Array) -> Quadratic:
        """The normal approximation of all but the prior of the weights."""
        self.informed = self.information(point), point.copy()
        gradient, information = self._derivatives(self.informed[0], self.precisions)
        # A shape on its bound is held there, so its slope says nothing about the rest.
        gradient[self.owners.size :] = 0.0
        return Quadratic(information, information @ point - gradient)

    def unanchored(self, point: Array) -> Quadratic:
        """`quadratic` without the anchor, which holds the level in but is no evidence about it."""
        loose = copy.copy(self)
        loose.local, loose._point = self.specification.latent(point)[0], point * np.nan
        return loose.quadratic(point)

    def loss(self, point: Array) -> float:
        self._move_to(point)
        prior = self._prior @ (point - self.centres) ** 2 / 2
        return self._value + prior + self._log_det_gradient @ point

    def expected(self) -> tuple[Array, Array]:
        if self.informed is not None:
            information, gap = self.informed[0], self._point - self.informed[1]
        if self.informed is None or not gap @ information @ gap + self._prior @ gap**2 < _STALE:
            self.informed = self.information(self._point), self._point
        return self._derivatives(self.informed[0], self._prior)

    observed = expected

    def _starts(self) -> list[Array]:
        own, first = self.specification, self.centres.copy()
        first[self.owners.size :] = own.law.start
        if "persistence" not in self.model.base.parts:
            return [first]
        starts = np.tile(first, (len(_STARTS), 1))
        for k, name in enumerate(own.parts):
            starts[:, k] = [values.get(name, first[k]) for values in _STARTS]
        return list(starts)

    def _derivatives(self, information: Array, precisions: Array) -> tuple[Array, Array]:
        curvature = self._curvature(information)
        curvature.flat[:: precisions.size + 1] += precisions
        prior = precisions * (self._point - self.centres)
        return self._gradient + prior + self._log_det_gradient, curvature
