"""An estimate and the sample behind it: its names, its doubts and its uncertainty."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy import special

from frequentist.core.checks import as_generator
from frequentist.core.exceptions import ConvergenceWarning, IdentificationWarning, warn
from frequentist.core.innovations import Resampled
from frequentist.core.parallel import map_threads
from frequentist.core.progress import progress_bar
from frequentist.core.types import Array, Seed
from frequentist.parametric import egarch_process, kernels
from frequentist.parametric.covariance import Information
from frequentist.parametric.doubts import Doubt, common_doubts
from frequentist.parametric.egarch_process import EGARCHProcess
from frequentist.parametric.kernels import estimation, likelihood
from frequentist.parametric.kernels.model import pull_back, to_theta
from frequentist.parametric.process import GARCHProcess, Process, law_of

# A variance this far below the sample's has collapsed onto a run of zeros.
_COLLAPSED = 1e-9


@cache
def parameter_names(model: kernels.Model) -> pd.Index:
    """The names of the parameters that a fit of `model` estimates."""
    names = list(egarch_process.NAMES)
    if model.kind != kernels.EGARCH:
        names = ["omega", *(f"alpha[{i + 1}]" for i in range(model.p))]
        names += ["gamma"] * (model.kind == kernels.AGARCH)
        names += [f"beta[{j + 1}]" for j in range(model.q)]
    return pd.Index(["mu"] * model.mean + names + ["nu"] * model.student)


@dataclass(frozen=True, eq=False)
class Estimate:
    """What `kernels.estimate` returned for the returns `x`."""

    model: kernels.Model
    x: Array
    params: Array
    loglikelihood: float
    converged: bool

    @classmethod
    def of(cls, model: kernels.Model, x: Array, warm: Array = kernels.COLD) -> "Estimate":
        return cls(model, x, *kernels.estimate(model, x, warm))

    @property
    def estimated(self) -> slice:
        """The part of `params` that was fitted."""
        return slice(1 - self.model.mean, self.params.size - 1 + self.model.student)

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
    def process(self) -> Process:
        mu, *theta, nu = self.params.tolist()
        if self.model.kind == kernels.EGARCH:
            return EGARCHProcess(*theta, mu=mu, innovations=law_of(nu))
        alpha, beta = theta[1 : 1 + self.model.p], theta[len(theta) - self.model.q :]
        gamma = theta[1 + self.model.p] if self.model.kind == kernels.AGARCH else None
        return GARCHProcess(theta[0], alpha, beta, gamma, mu=mu, innovations=law_of(nu))

    @cached_property
    def on_bound(self) -> Array:
        """Which of (μ, *coef, 1/ν) lie on a bound."""
        return estimation.on_bounds(self.model, self.params, self.start)

    @cached_property
    def binding(self) -> tuple[str, ...]:
        """The constraints that hold with equality, in words."""
        names, values = parameter_names(self.model), self.params[self.estimated]
        held = np.flatnonzero(self.on_bound[self.estimated])
        found = {names[k]: f"{names[k]} = {values[k]:.6g}" for k in held}
        if self.model.invertible:
            if found.pop("gamma", None) and found.pop("delta", None):
                found["cone"] = "gamma = delta = 0"
            elif self.on_bound[3] or found.pop("delta", None):
                found["cone"] = "delta = |gamma|"
            if kernels.invertibility(self.params[1:-1], self.resid) > -2 * kernels.MARGIN:
                found["invertibility"] = "invertibility"
        return tuple(found.values())

    @cached_property
    def doubts(self) -> list[Doubt]:
        """Reasons to distrust the estimate."""
        size, nu = parameter_names(self.model).size, self.params[-1]
        dynamic = self.params.size - 3
        clustered = 2 * (self.loglikelihood - self._constant_loglikelihood()) > special.chdtri(
            dynamic, 0.01
        )
        found = common_doubts(
            self.converged, self.x.size, size, clustered, self.process.persistence
        )
        if self.variance.min() < _COLLAPSED * self.start:
            message = (
                "the fitted variance collapses to almost nothing in places, as it does on a run "
                "of zeros or beside a huge outlier; check the data"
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
        matrix, part = self._information.covariance(kind), self.estimated
        jacobian = self._jacobian(matrix)[part, part]
        # A held parameter has no variance, and must not spread NaN to those it does not touch.
        held = np.isnan(np.diag(matrix))
        matrix = jacobian @ np.where(np.isnan(matrix), 0.0, matrix) @ jacobian.T
        unknown = ~jacobian[:, ~held].any(axis=1) | (np.diag(matrix) <= 0)
        matrix[unknown] = matrix[:, unknown] = math.nan
        return matrix

    def bootstrap(self, replications: int, seed: Seed) -> Array:
        """Refits of series rebuilt from resampled residuals; a row for each that converged."""
        law, theta = Resampled(self.z), self.params[1:-1]
        # The t likelihood does not make its residuals' variance one, and their scale is the level.
        spread = float(np.sqrt(np.mean(self.z**2)))

        def refit(stream: int) -> Array | None:
            z = spread * law.sample(self.x.size, np.random.default_rng(stream))
            x = self.params[0] + kernels.simulate_path(self.model, theta, z, self.start)[0]
            params, _, converged = kernels.estimate(self.model, x, self.params)
            return params[self.estimated] if converged else None

        draws = []
        with progress_bar("Bootstrap", replications) as advance:
            for draw in map_threads(refit, as_generator(seed).integers(2**63, size=replications)):
                draws += [] if draw is None else [draw]
                advance(1)
        if len(draws) < 0.95 * replications:
            warn(
                f"{replications - len(draws)} of {replications} bootstrap fits did not converge "
                "and are left out, so the intervals may be too narrow",
                ConvergenceWarning,
            )
        return np.array(draws).reshape(-1, parameter_names(self.model).size)

    @cached_property
    def _information(self) -> Information:
        hessian, outer = likelihood.information(self.model, self.params, self.x)
        part = self.estimated
        return Information(hessian[part, part], outer[part, part], self.on_bound[part])

    def _jacobian(self, covariance: Array) -> Array:
        """The derivatives of (μ, *theta, ν) in (μ, *coef, 1/ν)."""
        model, theta, jacobian = self.model, self.params[1:-1], np.eye(self.params.size)
        if model.student:
            jacobian[-1, -1] = -(self.params[-1] ** 2)
        if model.kind == kernels.AGARCH and self.on_bound[at := model.p + 2]:
            # γ has an infinite slope at ±1. A quarter of a standard error inside, the tangent
            # equals the secant over a whole one.
            spread = math.sqrt(abs(np.diag(covariance)[at - self.estimated.start]))
            coef = likelihood.to_point(model, self.params)[1:-1]
            coef[at - 1] *= 1 - (spread if 1e-6 < spread < 1 else 1.0) / 4
            theta = to_theta(model, coef)
        if model.kind != kernels.GARCH:
            forward = np.eye(theta.size)
            for row in forward:
                pull_back(model, theta, row)
            jacobian[1:-1, 1:-1] = np.linalg.inv(forward)
        return jacobian

    def _constant_loglikelihood(self) -> float:
        """The best that a constant variance achieves, at the fitted μ and ν."""
        nu, variance = self.params[-1], self.start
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
