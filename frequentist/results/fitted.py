"""A model with values for its parameters: a point estimate, or one draw from a posterior."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from frequentist.core.checks import as_generator
from frequentist.core.types import Array, Seed
from frequentist.distributions import Distribution, Innovations
from frequentist.engine.model import VolatilityModel
from frequentist.engine.paths import Path
from frequentist.engine.scenarios import burn_in, check_simulation
from frequentist.engine.specification import Sample, Specification, mean_square, shifts
from frequentist.mean.arma import with_dynamics


@dataclass(frozen=True, eq=False)
class FittedModel:
    """All that it takes to filter, forecast and simulate.

    Attributes
    ----------
    theta : ndarray
        The parameters of the variance. If they move, it has a column for each return.
    start : float or None
        The variance before the sample; None for the mean squared residual.
    mean : ndarray
        The parameters of the mean, followed by the coefficients of its regressors.
    variance_slopes : ndarray
        The coefficients of the variance's regressors.
    """

    specification: Specification
    theta: Array
    law: Distribution
    start: float | None = None
    mean: Array = field(default_factory=lambda: np.empty(0))
    variance_slopes: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, specification: Specification, values: Array, start: float | None = None) -> Self:
        """From constant parameters, in the order of `specification.names`."""
        theta, slopes, shape = specification.split(values)[2:]
        mean = values[: specification.slices[1].stop]
        return cls(specification, theta, specification.law(*shape.tolist()), start, mean, slopes)

    @property
    def model(self) -> VolatilityModel:
        return self.specification.model

    @property
    def last_theta(self) -> Array:
        """The parameters that hold after the sample."""
        return self.theta if self.theta.ndim == 1 else self.theta[:, -1]

    @property
    def lag_polynomials(self) -> tuple[Array, Array]:
        return self.specification.mean.lag_polynomials(self.specification.split(self.mean)[0])

    def at(self, columns: Array) -> Self:
        """The same, with these columns of any moving parameters."""
        return self if self.theta.ndim == 1 else replace(self, theta=self.theta[:, columns])

    def least_shift(self, sample: Sample) -> float:
        """The least that regressors can add to the variance's intercept, within their range."""
        return float((self.variance_slopes[:, None] * sample.variance_design).min(axis=1).sum())

    def least_theta(self, sample: Sample) -> Array:
        """Constant parameters, with the intercept that `least_shift` gives."""
        return self.model.coef_table(self.theta, np.array([self.least_shift(sample)]))[:, 0]

    def residuals(self, sample: Sample) -> Array:
        """The returns less their conditional mean."""
        return self.specification.residuals(self.mean, sample.x, sample.mean_design)

    def filter(self, sample: Sample) -> Path:
        """The variance's series along the sample."""
        resid, theta = self.residuals(sample), self.theta
        theta = theta if theta.ndim == 1 else np.column_stack([theta, self.last_theta])
        start = mean_square(resid) if self.start is None else self.start
        added = shifts(self.variance_slopes, sample.variance_design)
        return self.model.filter(theta, resid, start, added, sample.inputs)

    def coef_ahead(self, variance_design: Array) -> Array:
        """The coefficients of the steps after the sample, given the regressors at each."""
        added = self.variance_slopes @ variance_design if len(variance_design) else None
        return self.model.coef_table(self.model.to_coef(self.last_theta), added)

    def expected_returns(self, past: Path, mean_design: Array) -> Array:
        """Those of the steps after `past`, given the mean's regressors at each."""
        level, horizon = self.level(mean_design), mean_design.shape[1]
        if not any(map(len, self.lag_polynomials)):
            return level
        resid = np.append(past.resid, np.zeros(horizon))
        return level + with_dynamics(*self.lag_polynomials, resid)[-horizon:]

    def impacts(self, horizon: int) -> Array:
        """What each of the next residuals adds to the sum of the next `horizon` returns."""
        return with_dynamics(*self.lag_polynomials, np.eye(1, horizon)[0]).cumsum()[::-1]

    def simulate(
        self, mean_design: Array, variance_design: Array, central: Array, seed: Seed
    ) -> Array:
        """A return for each column of the designs. Moving parameters are stretched over them.

        The burn-in has the variance's regressors at their `central` values.
        """
        n, first, thetas = mean_design.shape[1], self.theta, None
        if first.ndim > 1:
            first, thetas = first[:, 0], TabulatedCurve(first)(np.arange(1, n + 1) / n)
        if len(variance_design):
            slopes, table = self.variance_slopes, self.model.coef_table
            thetas = table(first if thetas is None else thetas, slopes @ variance_design)
            first = table(first, np.array([slopes @ central]))[:, 0]
        drawn = draw_returns(self.model, first, self.law, self.lag_polynomials, n, seed, thetas)
        return self.level(mean_design) + drawn[0]

    def level(self, mean_design: Array) -> Array:
        """The mean apart from its dynamics, for each column of its regressors."""
        own, slopes = self.specification.split(self.mean)[:2]
        return own[:1].sum() + slopes @ mean_design


@dataclass(frozen=True, eq=False)
class TabulatedCurve:
    """A function of the rescaled time u, from values at u = 1/n, 2/n, …, 1 along the last axis.

    Each value holds from just after the time before it, so a jump stays a jump.
    """

    values: Array

    def __call__(self, u: Array) -> Array:
        positions = np.ceil(np.asarray(u) * self.values.shape[-1] - 1e-6).astype(int)
        return self.values[..., np.maximum(positions, 1) - 1]


def draw_returns(
    model: VolatilityModel,
    theta: Array,
    law: Innovations,
    lag_polynomials: tuple[Any, Any],
    n: int,
    seed: Seed,
    thetas: Array | None = None,
    innovations: Innovations | None = None,
) -> tuple[Array, Array]:
    """`n` returns around zero and their variances, after a burn-in at `theta`.

    `thetas` has a column for each return, if the parameters vary. `innovations` are drawn in place
    of the model's own `law`.
    """
    burn, start = burn_in(model.persistence(theta, law)), model.typical_variance(theta, law)
    if thetas is not None:
        theta = np.hstack([np.repeat(theta[:, None], burn, axis=1), thetas, theta[:, None]])
    path = model.simulate(theta, (innovations or law).sample(burn + n, as_generator(seed)), start)
    deviations = with_dynamics(*lag_polynomials, check_simulation(path.resid))
    return deviations[burn:], path.variance[burn:-1]
