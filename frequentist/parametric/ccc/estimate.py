"""The joint quasi-likelihood estimate of CCC-GARCH."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from frequentist.core.exceptions import IdentificationWarning
from frequentist.core.numerics.newton import Region, minimise
from frequentist.core.types import Array
from frequentist.engine.base import BELOW_ONE, SMALLEST_OMEGA
from frequentist.engine.covariance import Information
from frequentist.parametric import kernels
from frequentist.parametric.ccc import likelihood
from frequentist.parametric.ccc.likelihood import Derivatives, Layout
from frequentist.parametric.ccc.process import CCCProcess, Recursion
from frequentist.parametric.results.fit_warnings import FitWarning, common_warnings, is_clear_gain


@dataclass(frozen=True, eq=False)
class CCCEstimate:
    """The optimum for the returns `x`; `point` is for each series over its root mean square."""

    layout: Layout
    columns: pd.Index
    x: Array
    point: Array
    derivatives: Derivatives
    converged: bool
    unclustered: tuple[str, ...] = ()  # the series with no clear volatility clustering

    @classmethod
    def of(cls, layout: Layout, columns: pd.Index, x: Array) -> "CCCEstimate":
        """Fit each series alone, then all jointly, then free the off-diagonal entries."""
        scaled, diagonal = _standardise(x), replace(layout, full=False)
        model = kernels.Model(kernels.GARCH, layout.p, layout.q)
        alone = [kernels.estimate(model, series.copy(), kernels.COLD) for series in scaled.T]
        theta = np.array([fit[0][1:-1] for fit in alone]).T
        alpha, beta = np.split(theta[1:, None] * np.eye(layout.d), [layout.p])
        recursion = Recursion(theta[0].copy(), alpha, beta)
        z = scaled / np.sqrt(recursion.run(scaled**2, np.ones(1))[1, recursion.lags : -1])
        end = _descend(diagonal, diagonal.pack(recursion, _correlation(z)), scaled)
        if layout.full:
            end = _descend(layout, layout.pack(*diagonal.unpack(end[0])), scaled)
        constant = -likelihood.total_loss(scaled[:, :1], np.ones((len(x), 1)), np.eye(1))
        clear = [is_clear_gain(fit[1] - constant, layout.p + layout.q) for fit in alone]
        return cls(layout, columns, x, *end, tuple(map(str, columns[np.logical_not(clear)])))

    @cached_property
    def start(self) -> Array:
        """Each series' variance before the sample."""
        return np.mean(self.x**2, axis=0)

    @cached_property
    def names(self) -> pd.Index:
        label, p = [str(column) for column in self.columns], self.layout.p
        names = [f"omega[{name}]" for name in label]
        for matrix, i, j in self.layout.entries.T:
            symbol = f"alpha[{matrix + 1}]" if matrix < p else f"beta[{matrix - p + 1}]"
            names.append(f"{symbol}[{label[i]}{f',{label[j]}' if self.layout.full else ''}]")
        names += [f"rho[{label[i]},{label[j]}]" for i, j in np.transpose(self.layout.pairs)]
        return pd.Index(names)

    @property
    def values(self) -> Array:
        return self.point * self._units

    @cached_property
    def process(self) -> CCCProcess:
        recursion, correlation = self.layout.unpack(self.values)
        return CCCProcess(recursion.omega, recursion.alpha, recursion.beta, correlation)

    @cached_property
    def persistence(self) -> float:
        return self.layout.unpack(self.point)[0].persistence

    @cached_property
    def z(self) -> Array:
        recursion = self.process.recursion
        return self.x / np.sqrt(recursion.run(self.x**2, self.start)[1, recursion.lags : -1])

    @cached_property
    def binding(self) -> tuple[str, ...]:
        held = zip(self.names[self._on_bound], self.values[self._on_bound], strict=True)
        return tuple(f"{name} = {value:.6g}" for name, value in held)

    @cached_property
    def fit_warnings(self) -> list[FitWarning]:
        each = self.layout.dynamic // self.layout.d
        found = common_warnings(self.converged, len(self.x), each, True, self.persistence)
        if self.unclustered:
            message = (
                f"there is little volatility clustering in {', '.join(self.unclustered)}, so the "
                "matching beta and its standard error mean little"
            )
            found.append((message, IdentificationWarning))
        return found

    def covariance(self, kind: str) -> Array:
        """The covariance of the parameters."""
        information = Information(self.derivatives.hessian, self.derivatives.outer, self._on_bound)
        return information.covariance(kind) * np.outer(self._units, self._units)

    def refit(self, rng: np.random.Generator) -> Array | None:
        """The estimate for a series rebuilt from resampled residuals, if it converges."""
        x = self.process.recursion.generate(rng.choice(self.z, len(self.z)), self.start)
        if not np.isfinite(x).all():
            return None
        point, _, converged = _descend(self.layout, self.point, _standardise(x))
        return replace(self, x=x, point=point).values if converged else None

    @cached_property
    def _on_bound(self) -> Array:
        return (self.point == _bounds(self.layout)).any(axis=0)

    @cached_property
    def _units(self) -> Array:
        _, i, j = self.layout.entries
        ones = np.ones(self.layout.size - self.layout.dynamic)
        return np.concatenate([self.start, self.start[i] / self.start[j], ones])


def is_collinear(x: Array) -> bool:
    """Whether one column is, in practice, a combination of the others."""
    return bool(np.linalg.eigvalsh(_correlation(x))[0] < 1e-9)


def _standardise(x: Array) -> Array:
    return x / np.sqrt(np.mean(x**2, axis=0))


def _correlation(x: Array) -> Array:
    """The correlation about zero."""
    scaled = _standardise(x)
    return scaled.T @ scaled / len(x)


def _bounds(layout: Layout) -> Array:
    box, (matrix, i, j) = np.zeros((2, layout.size)), layout.entries
    box[0, : layout.d], box[1] = SMALLEST_OMEGA, math.inf
    box[1, layout.d + np.flatnonzero((matrix >= layout.p) & (i == j))] = BELOW_ONE
    box[:, layout.dynamic :] = [[-1], [1]]
    return box


class _Objective:
    """The loss for Newton's method. Its derivatives are mostly matrix products."""

    def __init__(self, layout: Layout, x: Array) -> None:
        self._layout, self._x, self.n = layout, x, x.size

    def loss(self, point: Array) -> float:
        self.point = point
        self.derivatives = cache(partial(likelihood.differentiate, self._layout, point, self._x))
        return likelihood.loss(self._layout, point, self._x)

    def observed(self) -> tuple[Array, Array]:
        return self.derivatives().gradient, self.derivatives().hessian

    def expected(self) -> tuple[Array, Array]:
        return self.derivatives().gradient, self.derivatives().expected


def _descend(layout: Layout, point: Array, x: Array) -> tuple[Array, Derivatives, bool]:
    objective = _Objective(layout, x)
    end = minimise(objective, point, Region(*_bounds(layout)))
    if end.point is not objective.point:
        objective.loss(end.point)
    constant = likelihood.total_loss(x, np.ones(x.shape), _correlation(x))
    converged = end.converged and end.loss <= constant + 1e-11 * x.size
    return end.point, objective.derivatives(), bool(converged)
