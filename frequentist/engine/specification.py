"""What is fitted, and to what."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate
from operator import itemgetter
from typing import Any

import numpy as np

from frequentist.core.numerics.cache import is_ours
from frequentist.core.numerics.newton import Region
from frequentist.core.types import Array
from frequentist.distributions import Distribution
from frequentist.engine.base import MeanModel, linear_constraint
from frequentist.engine.compiler.recursion import Recursion
from frequentist.engine.model import VolatilityModel
from frequentist.engine.paths import Path


@dataclass(frozen=True, eq=False)
class Sample:
    """Checked returns, regressors with a row each, perhaps weights, and the model's inputs."""

    x: Array
    mean_design: Array
    variance_design: Array
    weights: Array | None = None
    inputs: Array | None = None

    @property
    def designs(self) -> tuple[Array, ...]:
        """All that has a column for each return: the two kinds of regressors, and any inputs."""
        inputs = () if self.inputs is None else (self.inputs,)
        return self.mean_design, self.variance_design, *inputs

    @classmethod
    def of(cls, x: Array) -> "Sample":
        """Returns alone."""
        return cls(x, np.empty((0, x.size)), np.empty((0, x.size)))


@dataclass(frozen=True, eq=False)
class Specification:
    """A model of the variance, a family of laws, a model of the mean, and the regressors' names."""

    model: VolatilityModel
    law: type[Distribution]
    mean: MeanModel
    mean_regressors: tuple[str, ...] = ()
    variance_regressors: tuple[str, ...] = ()

    @cached_property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        """The parameters of the mean, its regressors, the variance, its regressors and the law."""
        return (
            tuple(self.mean.names),
            tuple(f"{self.mean.intercept}[{name}]" for name in self.mean_regressors),
            tuple(self.model.names),
            tuple(f"{self.model.intercept}[{name}]" for name in self.variance_regressors),
            self.law.names,
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """All of `groups` in turn."""
        return sum(self.groups, ())

    @cached_property
    def slices(self) -> list[slice]:
        """Where each of `groups` lies among the parameters."""
        ends = list(accumulate(map(len, self.groups), initial=0))
        return list(map(slice, ends, ends[1:]))

    @cached_property
    def recursions(self) -> tuple[Recursion | None, Recursion]:
        """The loops of the mean, if it has one, and of the variance."""
        return self.mean.compiled if self.mean.names else None, self.model.compiled

    @cached_property
    def region(self) -> Region:
        """Where the search may go."""
        model, own, free = self.model, self.slices[2], (-math.inf, math.inf)
        names, bounds, regressors = self.groups[2], model.coef_bounds, len(self.variance_regressors)
        bounded = regressors and model.needs_positive_intercept
        limits = [*self.mean.bounds, *[free] * len(self.mean_regressors), *bounds]
        limits += [(0.0, math.inf) if bounded else free] * regressors + [*self.law.bounds]
        constraints = []
        for text in model.constraints:
            row = np.zeros(len(limits))
            row[own], limit = linear_constraint(text, names)
            constraints.append((row, limit))
        lower, upper = np.array(list(zip(*limits, strict=True)), dtype=float)
        damped = tuple(own.start + names.index(name) for name in model.damped)
        return Region(lower, upper, tuple(constraints), damped, tuple(range(own.start)))

    @cached_property
    def split(self) -> Any:
        """The function that splits parameters, or the coordinates of a point, by `groups`."""
        return itemgetter(*self.slices)

    def __getstate__(self) -> dict[str, Any]:
        # The loops are compiled code, and are quickly found again.
        return {name: value for name, value in vars(self).items() if name != "recursions"}

    def residuals(self, params: Array, x: Array, design: Array) -> Array:
        """The returns less their conditional mean. `params` begin with the mean's two groups."""
        if not self.mean.names:
            return x
        coef, slopes = self.split(params)[:2]
        table = self.mean.coef_table(coef, shifts(slopes, design))
        return Path.of(self.mean.compiled, table, x, 0.0).resid

    def filter(self, params: Array, sample: Sample, start: float | None = None) -> Path:
        """The variance's series. By default the start value is the mean squared residual."""
        resid = self.residuals(params, sample.x, sample.mean_design)
        theta, weights = self.split(params)[2:4]
        start = mean_square(resid) if start is None else start
        added = shifts(weights, sample.variance_design)
        return self.model.filter(theta, resid, start, added, sample.inputs)


_remembered = lru_cache(maxsize=128)(Specification)


def specification_of(
    model: VolatilityModel, law: type[Distribution], mean: MeanModel, *regressors: tuple[str, ...]
) -> Specification:
    """A specification, which is reused if its models are ours, and so cannot have changed."""
    make: Any = _remembered if is_ours(type(model)) and is_ours(type(mean)) else Specification
    return make(model, law, mean, *regressors)


def shifts(coefficients: Array, design: Array) -> Array | None:
    """What regressors add to an intercept at n times, and NaN for the unknown time after them."""
    # Row by row, so that no value depends on the number of times.
    return np.append(sum(coefficients[:, None] * design), np.nan) if len(design) else None


def mean_square(values: Array) -> float:
    """The start value of a filter."""
    return float(np.einsum("i,i->", values, values)) / values.size
