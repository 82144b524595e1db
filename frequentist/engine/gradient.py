"""The likelihood and its gradient for compiled callers, such as a sampler. Each costs O(n)."""

import math
from typing import Any, NamedTuple

import numpy as np

from frequentist.core.numerics.cache import fingerprint, is_ours
from frequentist.core.numerics.elementary import dot
from frequentist.core.numerics.jit import jit, vectorised
from frequentist.core.types import Array
from frequentist.distributions import Distribution
from frequentist.distributions import loss as law_loss
from frequentist.distributions.loss import DLOSS, LOSS, cached_by_law, standardise
from frequentist.engine.compiler.knots import backward_loop, forward_loop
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
    run, run_back = forward_loop(recursion), backward_loop(recursion, free_resid)
    with_resid = free_resid or recursion.driver != "resid"
    losses = law_loss.loss_kernel(law, with_resid, 1)
    pad, shapes, logarithmic = recursion.lags, len(law.names), recursion.output == "log_variance"
    first, height = law_loss.row_count(1 + shapes + with_resid, 1), recursion.sizes[0]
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

    code = fingerprint(run.__name__, run_back.__name__)[:20]
    key = f"{code}_{given}_{law.__name__}" if recursion.cacheable and is_ours(law) else ""
    return Passes(*_named(key, forward, backward), first, key)  # type: ignore[call-arg]


def likelihood_kernel(
    model: VolatilityModel, law: type[Distribution], with_gradient: bool = True
) -> Any:
    """The compiled log-likelihood of constant parameters, as `kernel(point, resid, design)`.

    The point holds the coefficients, a weight for each row of `design`, which adds to the
    intercept, and the law's shape. The filter starts at the mean square of the residuals.

    The kernel returns the value as a 0-d array, and its gradients in the point and in the
    residuals. Where the filter breaks down, these are −inf and zeros.
    """
    if model.compiled.inputs:
        raise ValueError("a model with inputs has no posterior with constant parameters")
    intercept = list(model.names).index(model.intercept) if model.intercept in model.names else 0
    return _kernel(model.compiled, int(model.starts_in_sample), law, intercept, with_gradient)


@cached_by_law
def _kernel(
    recursion: Recursion, given: int, law: type[Distribution], intercept: int, with_gradient: bool
) -> Any:
    forward, backward, first, key = passes(recursion, given, law, True)
    size, pad = len(recursion.names), recursion.lags

    def kernel(point: Array, resid: Array, design: Array) -> tuple[Array, Array, Array]:
        n, stop, gradient = resid.size, size + len(design), np.zeros(point.size)
        if n == 0:
            return np.array(-math.inf), gradient, np.zeros(n)
        knots = np.arange(float(n)) if len(design) else np.array([0.0, n - 1.0])
        coef = np.empty((size, knots.size))
        for i in range(size):
            coef[i].fill(point[i])
        for k, t in np.ndindex(design.shape):
            coef[intercept, t] += point[size + k] * design[k, t]
        # Copies are plain arrays whatever came in, and so reuse the compiled passes.
        series, shape = resid.copy().reshape(1, n), point[stop:].copy()
        start = dot(series[0], series[0]) / n
        work, loss = forward(coef, knots, shape, series, start)
        if loss == math.inf or not with_gradient:
            return np.array(-loss), gradient, np.zeros(n)
        by_coef, by_shape, by_start = backward(work, coef, knots, start)
        for i in range(size):
            gradient[i] = -_total(by_coef[i])
        for k, t in np.ndindex(design.shape):
            gradient[size + k] -= design[k, t] * by_coef[intercept, t]
        _copy(-by_shape, gradient[stop:])
        return np.array(-loss), gradient, -work[first - 1, pad:] - 2 * by_start / n * series[0]

    return _named(key and f"{key}_{intercept}_{with_gradient:d}", kernel)[0]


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
