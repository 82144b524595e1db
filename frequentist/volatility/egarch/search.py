"""EGARCH's searches. The invertible one follows the floor under ω, so every trial is invertible."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from frequentist.core.numerics.newton import TOLERANCE, Minimum, Region, minimise
from frequentist.core.types import Array
from frequentist.engine.likelihood import Likelihood
from frequentist.volatility.egarch import constraint

Abandon = Callable[[Array, float], bool]
# A filter that does not contract has ever sharper ridges. Above this curvature per return,
# rounding the parameters would change the variances.
_CHAOTIC = 1e13
# The corner of the constraint is rounded, then all but sharp. If that fails, it sharpens by steps.
_WIDTHS = ((0.1, 1e-5), (1e-2, 1e-3, 1e-4, 1e-5))


def free(likelihood: Likelihood, point: Array, region: Region, abandon: Abandon) -> Minimum:
    """Descend until the filter turns chaotic, if it does."""
    omega, likelihood.latest = likelihood.layout.slices[1].start, None

    def ends(point: Array, loss: float) -> bool:
        curvature = 0.0 if likelihood.latest is None else likelihood.latest[omega, omega]
        return not abs(curvature) < _CHAOTIC * likelihood.n or abandon(point, loss)

    return minimise(likelihood, point, region, abandon=ends)


def invertible(likelihood: Likelihood, point: Array, region: Region, abandon: Abandon) -> Minimum:
    """Descend freely, and go on along the constraint if the descent crosses it."""
    floor, crossed = Floor(likelihood), False

    def ends(point: Array, loss: float) -> bool:
        nonlocal crossed
        crossed = floor.is_crossed(point)
        return crossed or abandon(point, loss)

    found = minimise(likelihood, point, region, abandon=ends)
    if not crossed:
        return found
    # The floor has a corner where a regressor's coefficient is zero, so each keeps its sign. One
    # that ends at zero then tries the other side.
    signs = np.where(found.point[floor.regressors] < 0, -1.0, 1.0)
    found = floor.descend(found.point, region, signs, abandon)
    if signs.size and (stuck := found.point[floor.regressors] == 0).any():
        other = floor.descend(found.point, region, np.where(stuck, -signs, signs), abandon)
        return min(found, other, key=lambda end: end.loss)
    return found


class Floor:
    """The likelihood with the height of ω above its floor in the place of ω.

    With regressors, the floor lies under the least value that the intercept takes in their range.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.n, own = likelihood, likelihood.n, likelihood.layout.slices[1]
        self.omega, self.regressors = own.start, slice(own.start + 4, own.stop)
        design = next(iter(likelihood.variance_designs.values()), None)
        self._range = None if design is None else np.array([design.min(axis=1), design.max(axis=1)])
        self.width, self._level, self._slopes = _WIDTHS[0][0], math.nan, np.empty(self.n)
        self._extremes = np.empty(0)
        self._derivatives: tuple[Array, Array] | None = None

    def is_crossed(self, point: Array) -> bool:
        """Whether the point that the likelihood last saw breaks the constraint."""
        coef, shift = point[self.omega : self.omega + 4].tolist(), 0.0
        if self._range is not None:
            shift = float((point[self.regressors] * self._range).min(axis=0).sum())
        value = constraint.mean_log(coef, shift, self.likelihood.resid, self._slopes)
        return value > -constraint.AIM

    def descend(self, point: Array, region: Region, signs: Array, abandon: Abandon) -> Minimum:
        """The minimum from `point`, with these signs of the regressors' coefficients."""
        lower, upper, at = region.lower.copy(), region.upper.copy(), self.omega
        lower[at], lower[at + 1] = 0.0, 1e-6
        if self._range is not None:
            self._extremes = np.where(signs > 0, *self._range)
            lower[self.regressors][signs > 0] = upper[self.regressors][signs < 0] = 0.0
        region = replace(region, lower=lower, upper=upper)
        self.width, self._level = _WIDTHS[0][0], point[at] / (1 - point[at + 1])
        start = region.clip(point)
        start[at] = point[at] - self._floor(start)
        known = False

        def ends(_: Array, loss: float) -> bool:
            nonlocal known
            known = abandon(self._actual, loss)
            return known

        for widths in _WIDTHS:
            for self.width in widths:
                tolerance = TOLERANCE if self.width == widths[-1] else self.width
                near = not region.damped
                found = minimise(self, start, region, tolerance=tolerance, near=near, abandon=ends)
                start, region = found.point, replace(region, damped=())
                if found.loss == math.inf:
                    return found._replace(point=point)
                if known:
                    return found._replace(point=self._actual)
            if found.converged:
                break
        if self._trial is not start:
            self.loss(start)
        return found._replace(point=self._actual)

    def loss(self, point: Array) -> float:
        self._trial, self._actual, self._derivatives = point, point.copy(), None
        self._actual[self.omega] += self._floor(point)
        return self.likelihood.loss(self._actual)

    def observed(self) -> tuple[Array, Array]:
        gradient, hessian = self.likelihood.observed()
        jacobian, curvature = self._chain()
        hessian = jacobian.T @ hessian @ jacobian + gradient[self.omega] * curvature
        return gradient @ jacobian, hessian

    def expected(self) -> tuple[Array, Array]:
        gradient, information = self.likelihood.expected()
        jacobian = self._chain()[0]
        return gradient @ jacobian, jacobian.T @ information @ jacobian

    def _floor(self, point: Array) -> float:
        beta, up, down = point[self.omega + 1 : self.omega + 4].tolist()
        resid = self.likelihood.residuals(point)
        self._level = constraint.lowest_level(
            beta, up, down, resid, constraint.AIM, self.width, self._level, self._slopes
        )
        shift = float(point[self.regressors] @ self._extremes) if self._extremes.size else 0.0
        return (1 - beta) * self._level - shift

    def _chain(self) -> tuple[Array, Array]:
        """The parameters' derivatives in the search's coordinates, and the floor's Hessian."""
        if self._derivatives is None:
            at, point, resid = self.omega, self._trial, self.likelihood.resid
            jacobian, curvature = np.eye(point.size), np.zeros((point.size, point.size))
            first, tangents = jacobian[at], self.likelihood.resid_tangents()
            constraint.floor_derivatives(
                point, self._level, resid, tangents, self.width, self._slopes, first, curvature
            )
            jacobian[at, at], jacobian[at, self.regressors] = 1.0, -self._extremes
            self._derivatives = jacobian, curvature
        return self._derivatives
