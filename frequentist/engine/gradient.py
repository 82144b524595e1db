"""The likelihood and its gradient for compiled callers, such as a sampler. Each costs O(n)."""

import math
from typing import Any, NamedTuple

import numpy as np

from frequentist.core.numerics.cache import is_ours
from frequentist.core.numerics.elementary import dot
from frequentist.core.numerics.jit import jit, vectorised
from frequentist.core.types import Array
from frequentist.distributions import Distribution
from frequentist.distributions.loss import (
    DLOSS,
    LOSS,
    cached_by_law,
    loss_kernel,
    row_count,
    standardise,
)
from frequentist.engine.compiler.knots import knot_loops
from frequentist.engine.compiler.recursion import INPUT, START, Recursion
from frequentist.engine.model import VolatilityModel

# A variance this far below the start value has collapsed, as one may on a run of zeros.
_COLLAPSED = 1e-20


class Passes(NamedTuple):
    """Two compiled functions, for coefficients that are straight lines between knots.

    `forward(coef, knots, shape, series, start)` returns a workspace and the summed loss, which is
    infinite where the filter breaks down. `series` has a row for the driver and for each input.
    The rows of the loss come first in the workspace, and the recursion's from `first` on.

    `backward(work, coef, knots, start)` returns the loss's slopes in `coef`, `shape` and `start`.

    `key` names the code, or is empty if some of it is the user's and may not be cached.
    """

    forward: Any
    backward: Any
    first: int
    key: str


@cached_by_law
def passes(recursion: Recursion, given: int, law: type[Distribution], free_resid: bool) -> Passes:
    """With `free_resid`, the slope in each residual replaces the loss's own in the workspace."""
    loops, with_resid = knot_loops(recursion, free_resid), free_resid or recursion.driver != "resid"
    run, run_back, losses = loops.forward, loops.backward, loss_kernel(law, with_resid, 1)
    pad, shapes, logarithmic = recursion.lags, len(law.names), recursion.output == "log_variance"
    first, height = row_count(1 + shapes + with_resid, 1), recursion.sizes[0]
    output, resid = (first + recursion.rows[name] for name in (recursion.output, "resid"))
    held, by_resid = pad + given, DLOSS + (1 + shapes) * with_resid

    def forward(coef: Array, knots: Array, shape: Array, series: Array, start: float) -> Any:
        n = series.shape[1]
        work = np.empty((first + height, pad + n))
        for k in range(len(series)):
            row = work[first + (START + k if k else INPUT)]
            for t in range(pad):
                row[t] = series[k, 0]
            _copy(series[k], row[pad:])
        run(work[first:], coef, knots, start, np.int64(pad), np.int64(held))
        broken = standardise(work[output, pad:], logarithmic, _COLLAPSED * start, work, pad)
        losses(work[resid, pad:], shape, logarithmic, work[resid, pad:], work, pad)
        if broken:
            work[LOSS, -1] = math.inf
        total = _total(work[LOSS, pad:])
        return work, total if math.isfinite(total) else math.inf

    def backward(work: Array, coef: Array, knots: Array, start: float) -> Any:
        slopes, by_shape = np.zeros(coef.shape), np.empty(shapes)
        for k in range(shapes):
            by_shape[k] = _total(work[DLOSS + 1 + k, pad:])
        own, at, kept = work[first:], np.int64(pad), np.int64(held)
        by_start = run_back(own, coef, knots, start, at, kept, work[DLOSS], work[by_resid], slopes)
        return slopes, by_shape, by_start

    key = f"{loops.key}_{given}_{law.__name__}" if loops.key and is_ours(law) else ""
    return Passes(*_named(key, forward, backward), first, key)  # type: ignore[call-arg]


class CompiledLikelihood(NamedTuple):
    """Two compiled functions, for residuals with no model of the mean.

    `forward(coef, shape, resid, start)` returns its state and a view of each return's loss,
    which is not finite where the filter breaks down. A `start` of NaN means the mean square.

    `backward(state, weights)` returns the gradient of the weighted loss in `coef` and `shape`
    together, and that in the residuals, which takes the start to be their mean square.

    For coefficients that vary, `coef` has a column per time, and `start` is given. The second
    gradient is then that in `coef`, and the first holds zeros in its place.
    """

    forward: Any
    backward: Any
    key: str


def compiled_likelihood(
    model: VolatilityModel, law: type[Distribution], varying: bool = False
) -> CompiledLikelihood:
    """The functions for a model and a law. They compile on their first call."""
    return _compiled(model.compiled, int(model.starts_in_sample), law, varying)


@cached_by_law
def _compiled(
    recursion: Recursion, given: int, law: type[Distribution], varying: bool
) -> CompiledLikelihood:
    if recursion.inputs:
        raise ValueError("a model with inputs has no posterior with constant parameters")
    run, run_back, first, key = passes(recursion, given, law, True)
    count, shapes, pad = len(recursion.names), len(law.names), recursion.lags

    def forward_constant(coef: Array, shape: Array, resid: Array, start: float) -> Any:
        series, size = resid.copy().reshape(1, -1), resid.size if varying else 2
        if math.isnan(start):
            start = dot(series[0], series[0]) / resid.size
        given, table, knots = (
            coef.copy().reshape(count, -1),
            np.empty((count, size)),
            np.empty(size),
        )
        for k in range(size):
            knots[k] = k if varying else k * (resid.size - 1)
            for i in range(count):
                table[i, k] = given[i, k * varying]
        work, _ = run(table, knots, shape.copy(), series, start)
        return (work, table, knots, start), work[LOSS, pad:]

    def backward_constant(state: Any, weights: Array) -> tuple[Array, Array]:
        work, table, knots, start = state
        for row in range(DLOSS, first):
            for t in range(weights.size):
                work[row, pad + t] *= weights[t]
        slopes, by_shape, by_start = run_back(work, table, knots, start)
        gradient, by_resid = np.zeros(count + shapes), work[first - 1, pad:]
        _copy(by_shape, gradient[count:])
        if varying:
            return gradient, slopes
        for i in range(count):
            gradient[i] = slopes[i, 0] + slopes[i, 1]
        for t in range(weights.size):
            by_resid[t] += 2 * by_start / weights.size * work[first + INPUT, pad + t]
        return gradient, by_resid

    key = key and f"{key}_{varying:d}"
    return CompiledLikelihood(*_named(key, forward_constant, backward_constant), key)  # type: ignore[call-arg]


def _named(key: str, *functions: Any) -> list[Any]:
    return [jit(f, name=f"{f.__name__}_{key}", cache=bool(key)) for f in functions]


@vectorised
def _copy(source: Array, target: Array) -> None:
    for t in range(source.size):
        target[t] = source[t]


@vectorised
def _total(values: Array) -> float:
    total = 0.0
    for t in range(values.size):
        total += values[t]
    return total
