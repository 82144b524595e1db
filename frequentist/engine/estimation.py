"""A whole fit: scaling, the region of the search, starting points and the choice of an optimum."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from frequentist.core.numerics.elementary import dot, peak
from frequentist.core.numerics.newton import Minimum
from frequentist.core.types import Array, Vector
from frequentist.distributions.normal import HALF_LOG_2PI
from frequentist.engine.likelihood import Likelihood
from frequentist.engine.specification import Sample, Specification

# One start is trusted only with this many returns, this gain over a constant variance, and no
# return that holds this share of the sum of squares.
_LONG, _CLEAR_GAIN, _OUTLIER_SHARE = 1500, 40.0, 0.05
# Up to this larger share, it is enough that the gain dwarfs the worst return: its loss this many
# times, and this part of its Z². Beyond it, much of the gain may come from that return itself.
_DOMINANT_SHARE, _WORST_LOSSES, _WORST_SQUARES = 0.15, 6.0, 0.25
# A search of this many steps has been among cusps, each of which may be an optimum.
_RUGGED = 30


class NoVolatility(ValueError):
    """The residuals have no size that a variance could be fitted to."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """Between the user's parameters and a point of the search, for which all has size one.

    Attributes
    ----------
    scale : float
        The size of a residual.
    mean_sizes, variance_sizes : list of float
        The size of each regressor.
    """

    specification: Specification
    scale: float
    mean_sizes: list[float]
    variance_sizes: list[float]

    def to_params(self, point: list[float]) -> list[float]:
        """The parameters, in the user's units."""
        model, law = self.specification.model, self.specification.law
        mean, slopes, coef, weights, shape = self.specification.split(point)
        theta, mean = model.to_theta(coef), mean and [mean[0] * self.scale, *mean[1:]]
        unit = self._unit(theta) if weights else 1.0
        slopes = [b * self.scale / size for b, size in zip(slopes, self.mean_sizes, strict=True)]
        weights = [b * unit / size for b, size in zip(weights, self.variance_sizes, strict=True)]
        return [*mean, *slopes, *model.rescale(theta, self.scale), *weights, *law.to_params(shape)]

    def to_point(self, params: Array) -> Array:
        """The inverse of `to_params`."""
        model, law = self.specification.model, self.specification.law
        mean, slopes, theta, weights, shape = self.specification.split(params)
        theta = model.rescale(theta, 1 / self.scale)
        parts = [mean[:1] / self.scale, mean[1:], slopes * self.mean_sizes / self.scale]
        weights = weights * self.variance_sizes / (self._unit(theta) if weights.size else 1.0)
        return np.concatenate([*parts, model.to_coef(theta), weights, law.to_shape(shape)])

    def _unit(self, theta: Vector) -> float:
        """The factor by which the change of unit multiplies what adds to the intercept."""
        model, raised = self.specification.model, list(theta)
        at = list(model.names).index(model.intercept)
        raised[at] += 1
        return model.rescale(raised, self.scale)[at] - model.rescale(theta, self.scale)[at]


class Optimum(NamedTuple):
    """The end of a fit. From `point` on, all is in the units of `scaling`.

    The search divides the weights by `weight`, so that those that are not zero have the mean one.
    """

    params: Array
    loglikelihood: float
    point: Array
    loss: float
    converged: bool
    weight: float
    scaling: Scaling
    likelihood: Likelihood


def maximise(specification: Specification, sample: Sample, warm: Array | None = None) -> Optimum:
    """Maximise the likelihood of checked data.

    From the parameters `warm` only the nearest optimum is sought, unless that search fails. A fit
    that is worse than a constant variance never counts as converged.
    """
    search = _Search(specification, sample)
    best = search.run(warm)
    loglikelihood = -(best.loss + search.count * math.log(search.scaling.scale)) * search.weight
    params = np.array(search.scaling.to_params(best.point.tolist()), dtype=float)
    return Optimum(params, loglikelihood, *best, search.weight, search.scaling, search.likelihood)


class _Search:
    """The searches from each start, on the standardised data."""

    def __init__(self, specification: Specification, sample: Sample) -> None:
        self.model, self.law, self.mean = specification.model, specification.law, specification.mean
        x, weights = sample.x, sample.weights
        mean_design, mean_sizes = _standardised(sample.mean_design)
        variance_design, variance_sizes = _standardised(sample.variance_design)
        # The weights that are not zero get the mean one, so that a decrement keeps its meaning.
        self.count = x.size if weights is None else int(np.count_nonzero(weights))
        self.weight = 1.0 if weights is None else float(weights.sum()) / self.count
        weights = None if weights is None else weights / self.weight

        self.mean_starts = list(self.mean.starts(x, mean_design))
        resid = specification.residuals(self.mean_starts[0], x, mean_design)
        scale = math.sqrt(dot(resid, resid if weights is None else weights * resid) / self.count)
        if not (1e-13 * math.sqrt(dot(x, x) / x.size) if self.mean.names else 0) < scale < math.inf:
            raise NoVolatility("x has no volatility: the mean explains all of it that has weight")
        for start in self.mean_starts if self.mean.names else []:
            start[:1] /= scale
            start[len(self.mean.names) :] /= scale
        self.resid = resid * (1 / scale)
        self.scaling = Scaling(specification, scale, mean_sizes, variance_sizes)
        self.likelihood = Likelihood(
            x * (1 / scale) if self.mean.names else self.resid,
            specification,
            {self.mean.intercept: mean_design} if len(mean_design) else {},
            {self.model.intercept: variance_design} if len(variance_design) else {},
            weights,
            inputs=sample.inputs,
        )
        self.region = specification.region
        self.constant = self.count * (HALF_LOG_2PI + 0.5)
        self.best = Minimum(np.empty(0), math.inf, False)
        self.hessian: Array | None = None
        self.steps = 0

    def run(self, warm: Array | None) -> Minimum:
        if warm is not None and self._descend(self.scaling.to_point(warm)).converged:
            return self.best
        thetas = iter(self.model.starts(self.resid))
        first = next(thetas)
        for mean in self.mean_starts:
            self._descend(self._point(mean, first))
        if self._is_clear():
            return self.best
        mean = self.best.point[: self.mean_starts[0].size]
        for theta in thetas:
            self._descend(self._point(mean, theta))
        if self.best.loss > self.constant and (flat := self.model.constant_variance) is not None:
            self._descend(self._point(self.mean_starts[0], flat))
        return self.best

    def _is_clear(self) -> bool:
        """Whether the clustering is so strong that no other start could do better."""
        best, likelihood = self.best, self.likelihood
        smooth = best.converged and self.steps < _RUGGED * len(self.mean_starts)
        trusted = smooth and self.model.one_start_suffices and self.count >= _LONG
        share = peak(self.resid) ** 2 / self.count
        if not (trusted and best.loss < self.constant - _CLEAR_GAIN and share < _DOMINANT_SHARE):
            return False
        if share < _OUTLIER_SHARE:
            return True
        # Another optimum would explain the worst return at the expense of all the others.
        likelihood.move_to(best.point)
        z = peak(likelihood.resid * likelihood.inverse_sd)
        worst = max(_WORST_LOSSES * peak(likelihood.losses), _WORST_SQUARES * z * z)
        return likelihood.constant_loss() - best.loss > _CLEAR_GAIN + worst

    def _point(self, mean: Array, theta: Vector) -> Array:
        regressors = [0.0] * len(self.scaling.variance_sizes)
        return np.array([*mean, *self.model.to_coef(theta), *regressors, *self.law.start], float)

    def _descend(self, point: Array) -> Minimum:
        best = self.best
        if best.converged and self.hessian is None:
            self.likelihood.move_to(best.point)
            self.hessian = self.likelihood.observed()[1]
        found = self.model.search(self.likelihood, point, self.region, self._is_known)
        settled = bool(found.converged and found.loss <= self.constant + 1e-11 * self.count)
        # Between two ends at the same optimum, keep the earlier, or the one that converged.
        if found.loss < best.loss - 1e-4 * (best.converged - settled) - 1e-7 or not best.point.size:
            self.best, self.hessian = found._replace(converged=settled), None
        return self.best

    def _is_known(self, point: Array, loss: float) -> bool:
        """Whether a search has come so near the best optimum that it can only end there."""
        self.steps += 1
        if self.hessian is None or not 0 <= loss - self.best.loss < 0.05:
            return False
        gap = point - self.best.point
        return bool(np.abs(gap).max() < 0.01 and gap @ self.hessian @ gap < 0.1)


def _standardised(design: Array) -> tuple[Array, list[float]]:
    """Regressors of mean square one, and what each was divided by."""
    if not len(design):
        return design, []
    sizes = np.sqrt((design * design).sum(axis=1) / design.shape[1])
    return design / sizes[:, None], sizes.tolist()
