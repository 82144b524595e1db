"""The compiled likelihood of latent curves, for any model, law and mean.

Links take the latent values at the knots to the coefficients, and to *penalties*, whose squares
over 2 are added to the loss: that of the level's anchor, and the model's own.
"""

import hashlib
import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from frequentist.core.numerics.elementary import dot
from frequentist.core.numerics.jit import jit, vectorised
from frequentist.core.types import Array
from frequentist.curves.model.anchor import level_penalty
from frequentist.curves.model.moving_model import MOMENTS, scaled_recursion
from frequentist.curves.model.specification import CurveSpecification
from frequentist.distributions import Distribution
from frequentist.distributions.loss import cached_by_law
from frequentist.engine.compiler.expression import Expression, symbol
from frequentist.engine.compiler.pointwise import pointwise
from frequentist.engine.compiler.recursion import Recursion
from frequentist.engine.gradient import passes

# The first of the `settings`. The moments of the law follow them.
START, LOSS_WEIGHT, PENALTY_WEIGHT, FIRST_MOMENT = range(4)
LOCAL_LEVEL = " local level"


class CurveKernel(NamedTuple):
    """`evaluate(latent, shape, knots, series, settings)`, and the recursion that it runs.

    `latent` has a row per curve, and then the local log levels. It returns the weighted loss with
    the penalties, its slopes in `latent` and `shape`, and a tuple of the workspace, the links'
    values and their Jacobian. The recursion's rows begin at `first` in the workspace.

    `key` names the code, or is empty if some of it is the user's and may not be cached.
    """

    evaluate: Any
    recursion: Recursion
    first: int
    key: str


def penalties(specification: CurveSpecification) -> list[Expression]:
    """As functions of latent values that have the parts' names, and of `LOCAL_LEVEL`."""
    model = specification.model
    anchor = model.anchored * level_penalty(symbol("level") - symbol(LOCAL_LEVEL))
    return [anchor, *_at_latent(specification, model.penalties)]


@lru_cache(maxsize=4)  # for a bootstrap, which fits many series to one specification
def curve_kernel(specification: CurveSpecification) -> CurveKernel:
    """It compiles on its first call."""
    own, model = specification, specification.model
    recursion = scaled_recursion(model.base.compiled, own.plain.recursions[0], len(own.regressors))
    means = [part.value(symbol(name)) for name, part in own.mean_parts.items()]
    values = (*_at_latent(own, model.coefs), *means, *penalties(own))
    names = (*model.names, *own.mean_parts, LOCAL_LEVEL)
    links = pointwise(values, names, MOMENTS, len(names) - 1, recursion)
    return _compiled(recursion, int(model.starts_in_sample), own.law, links)


def _at_latent(specification: CurveSpecification, values: Any) -> list[Expression]:
    model = specification.model
    parts = {(name, 0): link for name, link in zip(model.names, model.links, strict=True)}
    return [value.substitute(parts) for value in values]


@cached_by_law
def _compiled(recursion: Recursion, given: int, law: type[Distribution], links: Any) -> CurveKernel:
    forward, backward, first, key = passes(recursion, given, law, False)
    count = len(recursion.names)

    def evaluate(latent: Array, shape: Array, knots: Array, series: Array, settings: Array) -> Any:
        values, jacobian = links(latent, settings[FIRST_MOMENT:])
        work, loss = forward(values, knots, shape, series, settings[START])
        slopes, by_shape, _ = backward(work, values, knots, settings[START])
        by_latent = np.zeros(latent.shape)
        total = settings[LOSS_WEIGHT] * loss
        for i in range(by_shape.size):
            by_shape[i] *= settings[LOSS_WEIGHT]
        _pull_back(slopes[:count], jacobian[:count], settings[LOSS_WEIGHT], by_latent)
        _pull_back(values[count:], jacobian[count:], settings[PENALTY_WEIGHT], by_latent)
        for i in range(count, len(values)):
            total += settings[PENALTY_WEIGHT] * dot(values[i], values[i]) / 2
        total = total if total < math.inf else math.inf
        return total, by_latent, by_shape, (work, values, jacobian)

    key = key and hashlib.sha256(f"{key} {links.__name__}".encode()).hexdigest()[:20]
    return CurveKernel(jit(evaluate, name=f"curves_{key}", cache=bool(key)), recursion, first, key)


@vectorised
def _pull_back(slopes: Array, jacobian: Array, weight: float, by_latent: Array) -> None:
    """Add the slopes in the latent values that those in some of the links' values amount to."""
    for i in range(len(slopes)):
        for j in range(jacobian.shape[1]):
            for k in range(slopes.shape[1]):
                by_latent[j, k] += weight * slopes[i, k] * jacobian[i, j, k]


@vectorised
def latent_curves(point: Array, design: Array, owners: Array, local: Array) -> Array:
    """What `evaluate` takes, from the coordinates that `design` and `owners` describe."""
    latent = np.zeros((int(owners[-1]) + 2, local.size))
    for j in range(len(design)):
        row = latent[int(owners[j])]
        for k in range(local.size):
            row[k] += point[j] * design[j, k]
    for k in range(local.size):
        latent[-1, k] = local[k]
    return latent


@vectorised
def point_gradient(by_latent: Array, by_shape: Array, design: Array, owners: Array) -> Array:
    """The transpose of `latent_curves`, followed by the slopes in the shape."""
    gradient = np.empty(len(design) + by_shape.size)
    for j in range(len(design)):
        gradient[j] = dot(design[j], by_latent[int(owners[j])])
    for j in range(by_shape.size):
        gradient[len(design) + j] = by_shape[j]
    return gradient
