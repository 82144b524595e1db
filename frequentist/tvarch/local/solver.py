"""The weighted quasi-likelihood on one window, and its minimiser.

A local linear fit is written through the coefficients at the two ends of its window. All its
regressors are then non-negative, and bounds on the parameters keep every variance positive.
"""

import math
from typing import NamedTuple

import numpy as np

from frequentist.core.numerics import compiled_newton as newton
from frequentist.core.numerics.elementary import dot, weighted_dot
from frequentist.core.numerics.jit import exact, vectorised
from frequentist.core.numerics.linalg import add_ridge, cholesky, substitute
from frequentist.core.types import Array
from frequentist.distributions.normal import qlik

# a0 stays above this share of the window's mean square.
FLOOR_SHARE = 1e-6
# Terms are handled in blocks that stay in the first-level cache.
_BLOCK = 256
_NEWTON, _SCORING, _ERRORS = range(3)
# A Newton step with the decrement f ends about f/√terms standard errors from the minimum. The last
# one is taken unchecked once that is below this.
_TOLERANCE = 2e-5
# No single return weighs enough in a window this long to make a second minimum.
_LONG_WINDOW = 30_000


class Sample(NamedTuple):
    """What all windows share. `included` is 1 for the terms that count, and 0 for the rest."""

    squares: Array
    regressors: Array  # (p + 1, n)
    included: Array
    weights: Array  # by offset from the centre, which is in the middle
    ahead: int  # how far the window reaches past its centre
    degree: int


class WindowFits(NamedTuple):
    """A row per window."""

    params: Array
    sandwich: Array  # standard errors
    design: Array  # standard errors for μ₄ = 1
    slope: Array  # of the params, per observation
    converged: Array


def fit_windows(sample: Sample, centres: Array, starts: Array, errors: bool) -> WindowFits:
    """Fit the windows around `centres`.

    Each begins at its row of `starts` (params, then slopes). A row of NaN asks for the better of
    two runs, from scratch and from the previous window, since outliers can make local minima.
    """
    # It is built here, since compiled code that returns a named tuple crashes on Ctrl-C.
    rows = np.zeros((4, centres.size, len(sample.regressors)))
    fits = WindowFits(rows[0], rows[1], rows[2], rows[3], np.empty(centres.size, np.bool_))
    _fill(fits, sample, centres, starts, errors)
    return fits


@exact
def _fill(fits: WindowFits, sample: Sample, centres: Array, starts: Array, errors: bool) -> None:
    size, count = sample.regressors.shape[0], centres.size
    free = size * (sample.degree + 1)
    work = np.empty((free + 4, _BLOCK))
    theta, other, lower = np.empty(free), np.empty(free), np.zeros(free)
    for k in range(count):
        centre = centres[k]
        first, stop = _window(sample, centre)
        level = _mean_square(sample, centre)
        lower[::size] = FLOOR_SHARE * level
        cold = math.isnan(starts[k, 0])
        if cold and k > 0 and stop - first > _LONG_WINDOW:
            _to_ends(fits.params[k - 1], fits.slope[k - 1], first, stop, centre, lower, theta)
            cold = False
        elif cold:
            theta[:] = 0.2 / max(size - 1, 1)
            theta[::size] = 0.8 * level
        else:
            _to_ends(starts[k, :size], starts[k, size:], first, stop, centre, lower, theta)
        loss, converged = _minimise(sample, centre, theta, lower, work)
        if cold and k > 0 and errors:
            _to_ends(fits.params[k - 1], fits.slope[k - 1], first, stop, centre, lower, other)
            other_loss, other_converged = _minimise(sample, centre, other, lower, work)
            if other_loss < loss - 1e-3:
                theta, other, converged = other, theta, other_converged
        span = max(stop - 1 - first, 1)
        share = (centre - first) / span
        for j in range(size):
            rise = theta[free - size + j] - theta[j]
            fits.params[k, j] = max(theta[j] + share * rise, lower[j])
            fits.slope[k, j] = rise / span
        fits.converged[k] = converged
        if errors:
            both = _standard_errors(sample, centre, theta, share, work)
            for j in range(size):
                fits.sandwich[k, j], fits.design[k, j] = both[0, j], both[1, j]


@exact
def _window(sample: Sample, centre: int) -> tuple[int, int]:
    reach = sample.weights.size // 2
    return max(centre - reach, 0), min(centre + sample.ahead + 1, sample.squares.size)


@exact
def _mean_square(sample: Sample, centre: int) -> float:
    first, stop = _window(sample, centre)
    weights = sample.weights[first - centre + sample.weights.size // 2 :]
    included = sample.included[first:stop]
    total = weighted_dot(included, weights, sample.squares[first:stop])
    return max(total / max(dot(included, weights), 1e-9), 1e-70)


@exact
def _to_ends(
    params: Array, slope: Array, first: int, stop: int, centre: int, lower: Array, theta: Array
) -> None:
    size = params.size
    for i in range(theta.size):
        distance = first - centre if i < size else stop - 1 - centre
        theta[i] = max(params[i % size] + distance * slope[i % size], lower[i])


@exact
def _minimise(
    sample: Sample, centre: int, theta: Array, lower: Array, work: Array
) -> tuple[float, bool]:
    """Search from and into `theta`. Fisher's information is computed only where it is needed."""
    free, (first, stop) = theta.size, _window(sample, centre)
    gradient, matrices = np.empty(free), np.empty((2, free, free))
    trial, progress, upper = theta.copy(), np.empty(3), np.full(free, np.inf)
    tolerance, status, mode = _TOLERANCE * math.sqrt(stop - first), newton.RUNNING, _NEWTON
    newton.begin(progress)
    while status == newton.RUNNING or (status == newton.INDEFINITE and mode == _NEWTON):
        mode = _NEWTON if status == newton.RUNNING else _SCORING
        loss = _accumulate(sample, centre, trial, mode, work, gradient, matrices[mode:])
        at = loss, gradient, matrices[: mode + 1]
        status = newton.advance(theta, trial, progress, *at, lower, upper, tolerance, None)
    return progress[newton.LOSS] - progress[newton.DECREMENT] / 2, status == newton.CONVERGED


@exact
def _standard_errors(sample: Sample, centre: int, theta: Array, share: float, work: Array) -> Array:
    """Those of the coefficients at the centre: a row from the sandwich, and one for μ₄ = 1."""
    free, size = theta.size, sample.regressors.shape[0]
    errors = np.empty((2, size))
    row, matrices, factor = np.empty(free), np.empty((3, free, free)), np.empty((free, free))
    _accumulate(sample, centre, theta, _ERRORS, work, row, matrices)
    add_ridge(matrices[0], newton.RIDGE)
    solvable = cholesky(matrices[0], np.ones(free, np.bool_), factor)
    for j in range(size):
        row[:] = 0.0
        row[j] += 1 - share
        row[free - size + j] += share
        substitute(factor, row)
        for kind in range(2):
            variance = 0.0
            for i in range(free):
                variance += row[i] * dot(row, matrices[1 + kind, i])
            errors[kind, j] = math.sqrt(abs(variance)) if solvable else math.inf
    return errors


@vectorised
def _accumulate(
    sample: Sample,
    centre: int,
    theta: Array,
    mode: int,
    work: Array,
    gradient: Array,
    matrices: Array,
) -> float:
    """Return Σ W (log σ² + X²/σ²), and fill in its gradient and the matrices that `mode` needs.

    These are the Hessian, or its expectation, and for errors the score's observed and expected
    outer products too.
    """
    first, stop = _window(sample, centre)
    free, size = theta.size, sample.regressors.shape[0]
    offset, per_step = sample.weights.size // 2 - centre, 1 / max(stop - 1 - first, 1)
    gradient[:] = 0.0
    matrices[:] = 0.0
    loss = 0.0
    for begin in range(first, stop, _BLOCK):
        count = min(_BLOCK, stop - begin)
        variance, score = work[free, :count], work[free + 1, :count]
        curvature, spread = work[free + 2, :count], work[free + 3, :count]
        for t in range(count):
            variance[t] = 0.0
        for i in range(free):
            source, row = sample.regressors[i % size, begin:], work[i]
            ramp = 0.0 if free == size else -per_step if i < size else per_step
            base = (1.0 if i < size else 0.0) + ramp * (begin - first)
            coefficient = theta[i]
            for t in range(count):
                row[t] = source[t] * abs(base + ramp * t)
                variance[t] += coefficient * row[t]
        squares, included = sample.squares[begin:], sample.included[begin:]
        weights = sample.weights[begin + offset :]
        observed = 2.0 if mode == _NEWTON else 0.0
        for t in range(count):
            weight, precision = weights[t] * included[t], 1 / variance[t]
            ratio = squares[t] * precision
            loss += weight * qlik(variance[t], squares[t])
            spread[t] = weight * precision
            score[t] = spread[t] * (1 - ratio)
            curvature[t] = spread[t] * precision * (1 + observed * (ratio - 1))
        for i in range(free):
            gradient[i] += dot(score, work[i])
        _add_outer(curvature, work, matrices[0])
        if mode == _ERRORS:
            for t in range(count):
                score[t] *= score[t]
                spread[t] *= spread[t]
            _add_outer(score, work, matrices[1])
            _add_outer(spread, work, matrices[2])
    return loss


@vectorised
def _add_outer(weights: Array, rows: Array, matrix: Array) -> None:
    for i in range(matrix.shape[0]):
        for j in range(i + 1):
            matrix[i, j] += weighted_dot(weights, rows[i], rows[j])
            matrix[j, i] = matrix[i, j]
