"""The mean of a posterior: its residuals with their slopes, and the priors of its parameters."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pt
from bayes_tvarch.models.garch.variables import BETA, HALF_NORMAL, NORMAL, Variable
from frequentist.core.numerics.jit import exact
from frequentist.core.types import Array
from frequentist.engine.estimation import maximise
from frequentist.engine.specification import Sample, Specification, mean_square


@exact
def arma_residuals(mean: Array, x: Array, design: Array, p: Array) -> tuple[Array, Array]:
    """Those of `ARMA`, and a row of their slopes in each of μ, ar, ma and the regressors' part.

    It repeats the engine's filter in a form that a PyMC model can call.
    """
    first_ma, first_slope = 1 + p.item(), mean.size - len(design)
    deviation, resid, slopes = x - mean[0], np.empty(x.size), np.zeros((mean.size, x.size))
    for k in range(len(design)):
        deviation -= mean[first_slope + k] * design[k]
    for t in range(x.size):
        resid[t], slopes[0, t] = deviation[t], -1.0
        for k in range(len(design)):
            slopes[first_slope + k, t] = -design[k, t]
        for i in range(1, min(first_ma, t + 1)):
            resid[t] -= mean[i] * deviation[t - i]
            slopes[0, t], slopes[i, t] = slopes[0, t] + mean[i], -deviation[t - i]
            for k in range(len(design)):
                slopes[first_slope + k, t] += mean[i] * design[k, t - i]
        for j in range(first_ma, min(first_slope, first_ma + t)):
            earlier = t - 1 - (j - first_ma)
            resid[t] -= mean[j] * resid[earlier]
            slopes[j, t] -= resid[earlier]
            for k in range(mean.size):
                slopes[k, t] -= mean[j] * slopes[k, earlier]
    return resid, slopes


@dataclass(frozen=True, eq=False)
class Regression:
    """The mean and the regressors, for returns of size one. `replaced` have the user's priors.

    A `mean` holds the parameters of the mean and then its regressors' coefficients.
    """

    specification: Specification
    sample: Sample
    replaced: Collection[str]

    def residuals(self, mean: Sequence[Any]) -> Any:
        """As a PyTensor expression."""
        from bayes_tvarch.models.ops import CompiledOp

        op = CompiledOp(arma_residuals, differentiable=1, dimensions=1)
        return op.value(pt.stack(mean), *self._data) if len(mean) else self.sample.x

    def evaluate(self, kernel: Any, point: Array, more: Array) -> tuple[Array, Array]:
        """The value and the gradient of `kernel(rest of point, residuals, more)`.

        The point begins with the parameters of the mean.
        """
        if not (count := self.specification.slices[1].stop):
            return kernel(point, self.sample.x, more)[:2]
        resid, slopes = arma_residuals(point[:count], *self._data)
        value, by_rest, by_resid = kernel(point[count:], resid, more)
        return value, np.concatenate([slopes @ by_resid, by_rest])

    def mean_variables(self) -> list[Variable]:
        """Each lag polynomial is uniform in its partial autocorrelations, and so is stationary.

        The mean at the regressors' means, and each regressor's effect per standard deviation, are
        normal with the root mean square of the returns as their sd.
        """
        own, (x, design, _) = self.specification, self._data
        if not own.mean.names:
            return []
        starts, size = own.mean.starts(x, design), math.sqrt(mean_square(x))
        # Where there may be several modes, chains start at the highest.
        start = starts[0] if len(starts) == 1 else maximise(own, self.sample).params
        slopes = start[own.slices[1]]
        variables = [Variable("mu", NORMAL, (start[0] + slopes @ self._centres) / size, 0.0, size)]
        for lags, sign in self._polynomials:
            names, limits = own.names[lags], np.array(own.mean.bounds[lags]).reshape(-1, 2)[:, 1]
            shares = np.full(len(names), 0.5)
            if not self._is_direct(lags):
                partials, limits = partial_autocorrelations(sign * start[lags]), np.ones(len(names))
                shares = np.clip(shares + np.divide(partials, 2), 0.005, 0.995)
            variables += map(Variable, names, [BETA] * len(names), shares, -limits, 2 * limits)
        scales = size / design.std(axis=1)
        for name, slope, scale in zip(own.groups[1], slopes, scales, strict=True):
            variables.append(Variable(name, NORMAL, slope / scale, 0.0, scale))
        return variables

    def mean_of(self, values: Sequence[Any]) -> list[Any]:
        """The parameters, from the values of `mean_variables`."""
        mean = list(values)
        for lags, sign in self._polynomials:
            if not self._is_direct(lags):
                mean[lags] = [sign * value for value in autoregression(mean[lags])]
        for slope, centre in zip(mean[self.specification.slices[1]], self._centres, strict=True):
            mean[0] = mean[0] - slope * centre
        return mean

    def variance_variables(self) -> list[Variable]:
        """The coefficients of the variance's regressors. A typical effect is of size one."""
        pairs = zip(self.specification.groups[3], self.sample.variance_design, strict=True)
        if self.specification.groups[3] and self.specification.model.needs_positive_intercept:
            return [Variable(k, HALF_NORMAL, 0.02, 0.0, mean_square(v) ** -0.5) for k, v in pairs]
        return [Variable(name, NORMAL, 0.0, 0.0, 1 / row.std()) for name, row in pairs]

    def conditions(self, mean: Sequence[Any], slopes: Sequence[Any]) -> list[Any]:
        """What the defaults meet by themselves, and a user's priors are cut off at."""
        partials = (
            partial_autocorrelations([sign * value for value in mean[lags]])
            for lags, sign in self._polynomials
        )
        signs = [b >= 0 for b in slopes if self.specification.model.needs_positive_intercept]
        return [abs(value) < 1 for own in partials for value in own] + signs

    @cached_property
    def variance_ranges(self) -> list[tuple[float, float, float]]:
        """The mean, the least and the greatest value of each of the variance's regressors."""
        return [(row.mean(), row.min(), row.max()) for row in self.sample.variance_design]

    @cached_property
    def _data(self) -> tuple[Array, Array, Array]:
        return self.sample.x, self.sample.mean_design, np.array(self._polynomials[0][0].stop - 1)

    @cached_property
    def _polynomials(self) -> list[tuple[slice, int]]:
        """Where the AR and the MA terms lie, and the sign that makes each an autoregression."""
        mean = self.specification.mean
        p, q = map(len, mean.lag_polynomials(np.zeros(len(mean.names))))
        return [(slice(1, 1 + p), 1), (slice(1 + p, 1 + p + q), -1)]

    @cached_property
    def _centres(self) -> Array:
        return self.sample.mean_design.mean(axis=1) * ("mu" not in self.replaced)

    def _is_direct(self, lags: slice) -> bool:
        """Whether the coefficients are variables themselves, since the user gave one a prior."""
        return any(name in self.replaced for name in self.specification.names[lags])


def autoregression(partials: Sequence[Any]) -> list[Any]:
    """The coefficients that have these partial autocorrelations (Durbin and Levinson)."""
    ar: list[Any] = []
    for last in partials:
        ar = [*(a - last * b for a, b in zip(ar, ar[::-1], strict=True)), last]
    return ar


def partial_autocorrelations(ar: Any) -> list[Any]:
    """The inverse of `autoregression`."""
    if not len(ar):
        return []
    *rest, last = ar
    shorter = [(a + last * b) / (1 - last**2) for a, b in zip(rest, rest[::-1], strict=True)]
    return [*partial_autocorrelations(shorter), last]
