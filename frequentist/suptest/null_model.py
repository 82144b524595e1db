"""The GARCH model fitted under the null, from which the bootstrap draws."""

from functools import cached_property

import numpy as np
from scipy import optimize

from frequentist.core.types import Array
from frequentist.distributions.resampled import FittedResiduals
from frequentist.parametric import GARCHProcess
from frequentist.suptest.fitting.sample import Sample, UnusableSeries
from frequentist.suptest.fitting.search import LARGEST_BETA
from frequentist.suptest.fitting.starts import candidates
from frequentist.suptest.hypothesis import Hypothesis

# A restricted fit whose loss is within this of the free one has no better optimum worth seeking.
_SMALL_COST = 4.0


class ConstantModel:
    """Constant parameters `theta`, with their variances and residuals, in the sample's own unit."""

    def __init__(self, sample: Sample, theta: Array, converged: bool = True) -> None:
        self.sample, self.theta, self.converged = sample, theta, converged
        self.variance = sample.variance(theta)
        self.z = sample.x / np.sqrt(self.variance)

    @classmethod
    def under_null(cls, sample: Sample, hypothesis: Hypothesis) -> "ConstantModel":
        """The whole-sample fit, held to Hᵀθ = c where c is given."""
        if hypothesis.null is None:
            return cls(sample, sample.whole.theta[0].copy(), bool(sample.whole.converged[0]))
        contrast = hypothesis.contrast * sample.units[:, None]
        return cls(sample, *_restricted_fit(sample, contrast, hypothesis.null))

    @cached_property
    def process(self) -> GARCHProcess:
        """The model in the user's units."""
        omega, *weights = self.theta * self.sample.units
        return GARCHProcess(omega, weights[: self.sample.p], weights[self.sample.p :])

    @cached_property
    def lyapunov_exponent(self) -> float:
        return self.process.lyapunov_exponent(self.z)

    @cached_property
    def law(self) -> FittedResiduals:
        return FittedResiduals(self.z)

    def draw(self, rng: np.random.Generator) -> Array:
        """A series like the sample, from its start value and its resampled residuals."""
        z = self.law.sample(self.z.size, rng)
        x = self.sample.model.simulate(self.theta, z, self.sample.start).resid
        with np.errstate(over="ignore"):
            return x * self.sample.scale


def _restricted_fit(sample: Sample, contrast: Array, level: Array) -> tuple[Array, bool]:
    """Minimise the loss subject to Hᵀθ = c, from the free fit and if need be from other starts."""
    size, n, bounds = contrast.shape[0], sample.x.size, sample.bounds.T
    memory = np.arange(size) > sample.p
    norms = np.abs(contrast).max(axis=0)
    rows, targets = (contrast / norms).T, level / norms

    def search(start: Array) -> tuple[bool, float, Array]:
        # The search runs on ω over its start value, which may be of any size.
        units = np.array([max(start[0], 1e-3)] + [1.0] * (size - 1))

        def loss(point: Array) -> tuple[float, Array]:
            found = sample.evaluate(point[None] * units)
            return found.loss[0] / n, found.gradient[0] * units / n

        limits = [optimize.LinearConstraint(rows * units, targets, targets)]
        if sample.q > 1:
            limits.append(optimize.LinearConstraint(memory * 1.0, ub=LARGEST_BETA - 1e-9))
        found = optimize.minimize(
            loss,
            start / units,
            jac=True,
            method="SLSQP",
            bounds=bounds / units[:, None],
            constraints=limits,
            options={"ftol": 1e-12, "maxiter": 200},
        )
        theta = np.clip(found.x * units, *bounds.T)
        feasible = np.allclose(rows @ theta, targets, atol=1e-6) and theta[memory].sum() < 1
        return not found.success, found.fun if feasible and found.fun < np.inf else np.inf, theta

    ends = [search(sample.whole.theta[0])]
    if ends[0][0] or n * ends[0][1] > sample.whole.loss[0] + _SMALL_COST:
        ends += [search(start) for start in candidates(sample.p, sample.q)[6::16]]
    failed, loss, theta = min(ends, key=lambda end: end[1] + 1e-6 * end[0])
    if loss < np.inf:
        return theta, not failed
    if optimize.linprog(np.zeros(size), [memory], [LARGEST_BETA], rows, targets, bounds).success:
        raise UnusableSeries("GARCH cannot be fitted to x under the null; look for outliers")
    raise ValueError(
        f"null is out of reach: no GARCH({sample.p},{sample.q}) with omega > 0, alpha >= 0, "
        f"beta >= 0 and the sum of beta below 1 has the contrast at {level.squeeze()}"
    )
