"""An estimate and the sample behind it: its names, its doubts and its uncertainty."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from frequentist.core.checks import Returns
from frequentist.core.exceptions import IdentificationWarning
from frequentist.core.innovations import Resampled
from frequentist.core.types import Array
from frequentist.parametric import egarch_process, kernels
from frequentist.parametric.covariance import Information
from frequentist.parametric.doubts import Doubt, common_doubts, is_clear_gain
from frequentist.parametric.egarch_process import EGARCHProcess
from frequentist.parametric.kernels import appraisal
from frequentist.parametric.kernels.estimation import maximise
from frequentist.parametric.kernels.likelihood import full_shape
from frequentist.parametric.process import GARCHProcess, Process, law_of

# A variance this far below the sample's has collapsed onto a run of zeros.
_COLLAPSED = 1e-9
# The normal likelihood is at the mercy of a residual that holds this share of the sum of Z².
_DOMINANT = 0.25


@cache
def parameter_names(model: kernels.Model) -> pd.Index:
    """The names of the parameters that a fit of `model` estimates."""
    names = list(egarch_process.NAMES)
    if model.kind != kernels.EGARCH:
        names = ["omega", *(f"alpha[{i + 1}]" for i in range(model.p))]
        names += ["gamma"] * (model.kind == kernels.AGARCH)
        names += [f"beta[{j + 1}]" for j in range(model.q)]
    return pd.Index(["mu"] * model.mean + names + ["nu"] * model.student)


def _estimated(model: kernels.Model) -> slice:
    return slice(1 - model.mean, None if model.student else -1)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The optimum for the returns `x`.

    `point`, `information` and `least_variance` are for the returns divided by `scale`.
    """

    model: kernels.Model
    x: Array
    params: Array
    loglikelihood: float
    converged: bool
    scale: float
    point: Array
    on_bound: Array
    information: Information
    least_variance: float
    surprise: float  # the largest squared standardised residual
    contraction: float

    @classmethod
    def of(cls, model: kernels.Model, x: Array) -> "Estimate":
        """Fit `model` to checked returns."""
        end = maximise(model, x, kernels.COLD, np.empty(full_shape(model, x.size)))
        if not end.current:
            appraisal.refresh(model, end)
        outer, *path = appraisal.appraise(model, end.point[-1], end.work)
        on_bound, part = (end.point == end.box[0]) != (end.point == end.box[1]), _estimated(model)
        information = Information(end.hessian[part, part], outer[part, part], on_bound[part])
        found = end.params, end.loglikelihood, end.converged, end.scale, end.point
        return cls(model, x, *found, on_bound, information, *path)

    @property
    def estimated(self) -> slice:
        """The part of `params` that was fitted."""
        return _estimated(self.model)

    @property
    def names(self) -> pd.Index:
        return parameter_names(self.model)

    @property
    def values(self) -> Array:
        return self.params[self.estimated]

    @property
    def persistence(self) -> float:
        """The process's persistence, without the cost of building it."""
        coef = self.point.tolist()[2:-1]
        if self.model.kind == kernels.EGARCH:
            return coef[0]
        return sum(coef[: self.model.p]) + sum(coef[len(coef) - self.model.q :])

    @cached_property
    def resid(self) -> Array:
        return self.x - self.params[0]

    @cached_property
    def start(self) -> float:
        """The variance before the sample."""
        return float(np.einsum("i,i->", self.resid, self.resid)) / self.x.size

    @cached_property
    def variance(self) -> Array:
        return kernels.variance_path(self.model, self.params[1:-1], self.resid, self.start)

    @cached_property
    def z(self) -> Array:
        return self.resid / np.sqrt(self.variance[:-1])

    @cached_property
    def residual_law(self) -> Resampled:
        return Resampled(Returns(self.z, pd.RangeIndex(self.x.size)))

    @cached_property
    def process(self) -> Process:
        mu, *theta, nu = self.params.tolist()
        if self.model.kind == kernels.EGARCH:
            return EGARCHProcess(*theta, mu=mu, innovations=law_of(nu))
        alpha, beta = theta[1 : 1 + self.model.p], theta[len(theta) - self.model.q :]
        gamma = theta[1 + self.model.p] if self.model.kind == kernels.AGARCH else None
        return GARCHProcess(theta[0], alpha, beta, gamma, mu=mu, innovations=law_of(nu))

    @cached_property
    def binding(self) -> tuple[str, ...]:
        """The constraints that hold with equality, in words."""
        found, first = [], self.estimated.start
        for k, held in enumerate(self.on_bound.tolist()):
            if held and self.model.kind == kernels.EGARCH and k in (3, 4):
                found.append("delta = -gamma" if k == 3 else "delta = gamma")
            elif held:
                found.append(f"{self.names[k - first]} = {self.params[k]:.6g}")
        if self.model.invertible:
            distance = -kernels.invertibility(self.params[1:-1], self.resid)
            found += ["invertibility"] * (distance < 2 * kernels.MARGIN)
        return tuple(found)

    @cached_property
    def doubts(self) -> list[Doubt]:
        """Reasons to distrust the estimate."""
        size, nu = self.names.size, self.params[-1]
        gain = self.loglikelihood - self._constant_loglikelihood()
        clustered = is_clear_gain(gain, self.params.size - 3)
        found = common_doubts(self.converged, self.x.size, size, clustered, self.persistence)
        if self.least_variance < _COLLAPSED:
            message = (
                "the fitted variance collapses to almost nothing in places, as it does on a run "
                "of zeros or beside a huge outlier; check the data"
            )
            found.append((message, IdentificationWarning))
        if not self.model.student and self.surprise > _DOMINANT * max(self.x.size, 100):
            message = (
                f"one return is {math.sqrt(self.surprise):.0f} conditional standard deviations "
                'large and dominates the normal likelihood; try innovations="t"'
            )
            found.append((message, IdentificationWarning))
        if self.on_bound[-1] and nu < 3:
            message = (
                f"nu is at its lower limit of {nu:g}: the tails are too heavy for a variance to "
                "exist, so the level of the fitted variance means little"
            )
            found.append((message, IdentificationWarning))
        return found

    def covariance(self, kind: str) -> Array:
        """The covariance of the estimated parameters."""
        matrix, part, point = self.information.covariance(kind), self.estimated, self.point
        if self.model.kind == kernels.AGARCH and self.on_bound[at := self.model.p + 2]:
            # γ has an infinite slope at ±1. A quarter of a standard error inside, the tangent
            # equals the secant over a whole one.
            spread, point = math.sqrt(abs(matrix.diagonal()[at - part.start])), point.copy()
            point[at] *= 1 - (spread if 1e-6 < spread < 1 else 1.0) / 4
        jacobian = appraisal.jacobian(self.model, point, self.scale)[part, part]
        if not math.isnan(matrix.trace()):
            return jacobian @ matrix @ jacobian.T
        # A held coefficient must not spread NaN to the parameters that also depend on others.
        unknown = ~jacobian[:, ~np.isnan(matrix.diagonal())].any(axis=1)
        matrix = jacobian @ np.nan_to_num(matrix) @ jacobian.T
        matrix[unknown] = matrix[:, unknown] = math.nan
        return matrix

    def refit(self, rng: np.random.Generator) -> Array | None:
        """The estimate for a series rebuilt from resampled residuals, if it converges."""
        # The t likelihood does not make its residuals' variance one, and their scale is the level.
        z = self.z.std() * self.residual_law.sample(self.x.size, rng)
        x = self.params[0] + kernels.simulate_path(self.model, self.params[1:-1], z, self.start)[0]
        params, _, converged = kernels.estimate(self.model, x, self.params)
        return params[self.estimated] if converged else None

    def _constant_loglikelihood(self) -> float:
        """The best that a constant variance achieves, at the fitted ν."""
        nu, variance = self.params[-1], self.scale**2
        if not self.model.student:
            return -0.5 * self.x.size * (math.log(2 * math.pi * variance) + 1)
        squares = self.resid**2
        for _ in range(30):
            weights = (nu + 1) / (nu - 2 + squares / variance)
            last, variance = variance, (weights @ squares) / weights.sum() * nu / (nu - 2)
            if abs(variance / last - 1) < 1e-3:
                break
        constant = np.array([variance, 0.0])
        return kernels.loglikelihood(kernels.Model(kernels.GARCH, 1, 0), constant, nu, self.resid)
