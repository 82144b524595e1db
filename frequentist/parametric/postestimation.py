"""An estimate and the sample behind it: its warnings, its constraints and its uncertainty."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from frequentist.core.exceptions import IdentificationWarning
from frequentist.core.numerics.elementary import peak
from frequentist.core.types import Array
from frequentist.distributions import Innovations
from frequentist.distributions.resampled import FittedResiduals, WeightedResiduals
from frequentist.engine.covariance import Information
from frequentist.engine.estimation import Scaling, maximise
from frequentist.engine.specification import Sample, Specification, mean_square, shifts
from frequentist.mean.arma import with_dynamics
from frequentist.parametric.processes.base import Process, process_of
from frequentist.parametric.results.fit_warnings import FitWarning, common_warnings, is_clear_gain
from frequentist.results.fitted import FittedModel

# A variance this far below the sample's has collapsed onto a run of zeros.
_COLLAPSED = 1e-9
# The normal likelihood is at the mercy of a residual that holds this share of the sum of Z².
_DOMINANT = 0.25
_STEP = 1e-7
_as_index = lru_cache(maxsize=64)(pd.Index)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The optimum for a sample.

    Attributes
    ----------
    values : ndarray
        The parameters, in the user's units.
    point, information, least_variance
        In the units of `scaling`.
    resid, z : ndarray
        The residuals, and the standardised ones that have weight.
    gain : float
        The log-likelihood less that of a constant variance, with weights of mean one.
    """

    specification: Specification
    sample: Sample
    values: Array
    loglikelihood: float
    converged: bool
    point: Array
    scaling: Scaling
    on_bound: Array
    information: Information
    resid: Array
    z: Array
    least_variance: float
    gain: float

    @classmethod
    def of(cls, specification: Specification, sample: Sample) -> "Estimate":
        """Fit to checked data."""
        end = maximise(specification, sample)
        likelihood, point, region = end.likelihood, end.point, specification.region
        likelihood.move_to(point)
        held = on_bound = (point == region.lower) != (point == region.upper)
        for weights, limit in region.constraints:
            held = held | (weights != 0) & (weights @ point > limit - 1e-10)
        hessian, outer = likelihood.observed()[1], likelihood.outer_product()
        with np.errstate(all="ignore"):
            z = likelihood.resid * likelihood.inverse_sd
            least = np.float64(peak(likelihood.inverse_sd)) ** -2
        # The weights were given the mean one for the search, which the two matrices must not keep.
        information = Information(end.weight * hessian, end.weight**2 * outer, held)
        z = z if sample.weights is None else z[sample.weights > 0]
        found = end.params, end.loglikelihood, end.converged, point, end.scaling, on_bound
        resid = likelihood.resid * end.scaling.scale if specification.mean.names else sample.x
        gain = likelihood.constant_loss() - end.loss
        return cls(specification, sample, *found, information, resid, z, least, gain)

    @property
    def names(self) -> pd.Index:
        return _as_index(self.specification.names)

    @cached_property
    def fitted(self) -> FittedModel:
        return FittedModel.of(self.specification, self.values)

    @cached_property
    def residual_law(self) -> Innovations:
        weights = self._weights
        return FittedResiduals(self.z) if weights is None else WeightedResiduals(self.z, weights)

    @property
    def _weights(self) -> Array | None:
        """Those of `z`."""
        weights = self.sample.weights
        return None if weights is None else weights[weights > 0]

    @property
    def moment_law(self) -> Innovations:
        """The law that expectations are taken under: for a quasi-likelihood, the residuals'."""
        return self.residual_law if self.fitted.law.quasi else self.fitted.law

    @property
    def central_theta(self) -> Array:
        """The variance's parameters, with every regressor at its mean in the sample."""
        own = self.fitted
        if not own.variance_slopes.size:
            return own.theta
        shift = own.variance_slopes @ self.sample.variance_design.mean(axis=1)
        return own.model.coef_table(own.theta, np.array([shift]))[:, 0]

    @cached_property
    def process(self) -> Process:
        own, (ar, ma) = self.fitted, self.fitted.lag_polynomials
        mu = float(own.level(self.sample.mean_design.mean(axis=1)))
        return process_of(own.model, self.central_theta, mu=mu, innovations=own.law, ar=ar, ma=ma)

    @cached_property
    def persistence(self) -> float:
        return self.specification.model.persistence(self.central_theta, self.moment_law)

    @cached_property
    def binding(self) -> tuple[str, ...]:
        """The constraints that hold with equality, in words."""
        model, own = self.specification.model, self.specification.slices[2]
        found = [
            model.bound_in_words(k - own.start, self.fitted.theta)
            if own.start <= k < own.stop
            else f"{self.specification.names[k]} = {self.values[k]:.6g}"
            for k, held in enumerate(self.on_bound.tolist())
            if held
        ]
        constraints = self.specification.region.constraints
        for text, (weights, limit) in zip(model.constraints, constraints, strict=True):
            if weights @ self.point > limit - 1e-10:
                found.append(text.replace("<=", "=").replace(">=", "="))
        found += model.extra_binding(
            self.fitted.theta, self.resid, self.fitted.least_shift(self.sample)
        )
        return tuple(dict.fromkeys(found))

    @cached_property
    def fit_warnings(self) -> list[FitWarning]:
        """Reasons to distrust the estimate."""
        law = self.fitted.law
        n, added = self.z.size, sum(map(len, self.specification.groups[2:4])) - 1
        clustered = is_clear_gain(self.gain, max(added, 1))
        found = common_warnings(self.converged, n, self.values.size, clustered, self.persistence)
        if self.least_variance < _COLLAPSED:
            message = (
                "the fitted variance collapses to almost nothing in places, as it does on a run "
                "of zeros or beside a huge outlier; check the data"
            )
            found.append((message, IdentificationWarning))
        if law.quasi and (size := peak(self.z)) > math.sqrt(_DOMINANT * max(n, 100)):
            message = (
                f"one return is {size:.0f} conditional standard deviations large and dominates "
                'the normal likelihood; try innovations="t"'
            )
            found.append((message, IdentificationWarning))
        if law.caution:
            found.append((law.caution, IdentificationWarning))
        return found

    def covariance(self, kind: str) -> Array:
        """The covariance of the parameters, by the delta method."""
        matrix = self.information.covariance(kind)
        jacobian = self._jacobian(matrix.diagonal())
        if not math.isnan(matrix.trace()):
            return jacobian.dot(matrix).dot(jacobian.T)
        # A held coefficient must not spread NaN to the parameters that also depend on others.
        unknown = ~jacobian[:, ~np.isnan(matrix.diagonal())].any(axis=1)
        matrix = jacobian @ np.nan_to_num(matrix) @ jacobian.T
        matrix[unknown] = matrix[:, unknown] = math.nan
        return matrix

    def refit(self, rng: np.random.Generator) -> Array | None:
        """The estimate for a series rebuilt from resampled residuals, if it converges."""
        own, sample = self.fitted, self.sample
        # The t likelihood does not make its residuals' variance one, and their scale is the level.
        spread = math.sqrt(np.cov(self.z, aweights=self._weights, ddof=0))
        z = spread * self.residual_law.sample(sample.x.size, rng)
        added = shifts(own.variance_slopes, sample.variance_design)
        resid = own.model.simulate(
            own.theta, z, mean_square(self.resid), added, sample.inputs
        ).resid
        x = own.level(sample.mean_design) + with_dynamics(*own.lag_polynomials, resid)
        if not np.abs(x).max() < 1e100:
            return None
        end = maximise(self.specification, replace(sample, x=x), self.values)
        return end.params if end.converged else None

    def _jacobian(self, variances: Array) -> Array:
        """The derivatives of the parameters in the point, by differences towards the inside."""
        own, region = self.specification.slices[2], self.specification.region
        point, lower, upper = self.point.tolist(), region.lower.tolist(), region.upper.tolist()
        rows, steps = [], []
        for k, (value, low, high) in enumerate(zip(point, lower, upper, strict=True)):
            step = _STEP * max(abs(value), 1.0 if low < 0 else 0.1)
            # A parameter's slope may be infinite on a bound, as that of AGARCH's γ is at ±1. The
            # secant over one standard error is finite, and the same wherever the slope is constant.
            if value in (low, high) and own.start <= k < own.stop and variances[k] > step * step:
                step = min(math.sqrt(variances[k]), (high - low) / 2)
            steps.append(step if value + step <= high else -step)
            rows.append(self.scaling.to_params([*point[:k], value + steps[-1], *point[k + 1 :]]))
        return (np.array(rows) - self.values).T / steps
