"""The statistic of each window. The data and every bootstrap draw pass through the same code."""

import math
from dataclasses import dataclass

import numpy as np

from frequentist.core.types import Array
from frequentist.parametric import kernels
from frequentist.suptest.fitting.covariance import clear_sandwiches, whiten, whole_covariance
from frequentist.suptest.fitting.sample import Sample, UnusableSeries
from frequentist.suptest.fitting.search import Fits
from frequentist.suptest.fitting.shifts import window_gains
from frequentist.suptest.fitting.sweep import OUTER
from frequentist.suptest.hypothesis import Hypothesis, orient
from frequentist.suptest.null_model import ConstantModel

# What became of a window. The last two are left out of the maximum.
STATUSES = ("ok", "pooled", "unidentified", "failed")
OK, POOLED, UNIDENTIFIED, FAILED = range(4)
_STEP, _FIRST_DF = 1e-7, 10.0


@dataclass(frozen=True, eq=False)
class Surface:
    """The statistic of each window, NaN where it is left out, and the fits behind it."""

    values: Array
    status: Array
    inside: Fits | None = None

    @property
    def best(self) -> int:
        """The window with the largest statistic."""
        if np.isnan(self.values).all():
            raise UnusableSeries(
                "no window of x gives a usable GARCH fit: it shows no volatility clustering"
            )
        return int(np.nanargmax(self.values))


def surface(sample: Sample, hypothesis: Hypothesis, *, only_largest: bool = False) -> Surface:
    """Evaluate every window. With `only_largest`, those that cannot win may be NaN."""
    if hypothesis.form == "score":
        return _score(sample, hypothesis)
    if hypothesis.form == "lr":
        return _likelihood_ratio(sample, hypothesis)
    return _wald(sample, hypothesis, only_largest)


def largest(x: Array, hypothesis: Hypothesis) -> float:
    """The sup statistic of the returns `x`, or NaN where they give none."""
    try:
        sample = Sample(x, hypothesis.p, hypothesis.q, hypothesis.grid)
        found = surface(sample, hypothesis, only_largest=True)
        return float(found.values[found.best])
    except UnusableSeries:
        return math.nan


def null_level(sample: Sample, hypothesis: Hypothesis) -> Array:
    """The value of Hᵀθ under the null, in the user's units."""
    if hypothesis.null is not None:
        return hypothesis.null
    return (sample.whole.theta[0] * sample.units) @ hypothesis.contrast


def _wald(sample: Sample, hypothesis: Hypothesis, only_largest: bool) -> Surface:
    """√n (τ₂ − τ₁)^χ (Hᵀθ̂ − c) / √(HᵀΣ̄H), with Σ̄ from a fit outside the window."""
    grid, n, contrast = sample.grid, sample.x.size, hypothesis.contrast * sample.units[:, None]
    inside = sample.fit(grid.spans)
    departures = inside.theta @ contrast - null_level(sample, hypothesis)
    status = np.where(inside.converged, OK, FAILED)
    # ω and β cannot be told apart where every α is zero.
    if sample.q and (hypothesis.contrast[0].any() or hypothesis.contrast[1 + sample.p :].any()):
        status[inside.converged & ~inside.theta[:, 1 : 1 + sample.p].any(axis=1)] = UNIDENTIFIED

    wanted = np.arange(status.size)
    if only_largest:
        # A window on the wrong side of the null level cannot win, and needs no outside fit.
        hopeful = (status == OK) & (orient(departures, hypothesis.alternative) > 0)
        wanted = wanted[hopeful] if hopeful.any() else wanted
    spans, departures = grid.spans[wanted], departures[wanted]
    outside = sample.fit(spans, outside=True)
    lengths = n - sample.edges[spans[:, 1]] + sample.edges[spans[:, 0]]
    covariances = clear_sandwiches(outside, sample.p, sample.q, contrast)
    covariances = covariances * (lengths / n)[:, None, None]
    scores = whiten(covariances, departures)
    if (degenerate := np.isnan(scores[:, -1]) & (status[wanted] == OK)).any():
        covariances[degenerate] = contrast.T @ whole_covariance(sample) @ contrast
        scores = whiten(covariances, departures)
        status[wanted[degenerate]] = np.where(np.isnan(scores[degenerate, -1]), FAILED, POOLED)

    values = np.full(status.size, math.nan)
    values[wanted] = grid.shares[wanted] ** hypothesis.chi * orient(scores, hypothesis.alternative)
    values[status > POOLED] = math.nan
    return Surface(values, status, inside)


def _score(sample: Sample, hypothesis: Hypothesis) -> Surface:
    """The window's score for a shift of θ along H, at the whole-sample fit.

    Its sums form a Brownian bridge. A known level adds the whole sample's own departure from it,
    which is independent of the bridge and completes a Brownian motion.
    """
    grid, n, theta = sample.grid, sample.x.size, sample.whole.theta[0]
    contrast = hypothesis.contrast * sample.units[:, None]
    covariance = contrast.T @ whole_covariance(sample) @ contrast
    direction = hypothesis.contrast / sample.units[:, None]
    so_far = np.outer(np.arange(grid.steps + 1), [0, 1])  # from the start to each grid point
    running = -sample.evaluate(theta[None].repeat(len(so_far), 0), so_far).gradient @ direction
    running -= np.outer(sample.edges / n, running[-1])
    spread = direction.T @ sample.whole.matrices[:, OUTER] @ direction
    running = whiten(spread, running)
    scores = running[grid.spans[:, 1]] - running[grid.spans[:, 0]]
    if hypothesis.null is not None:
        overall = whiten(covariance[None], (theta @ contrast - hypothesis.null)[None])
        scores += grid.shares[:, None] * overall
    values = grid.shares ** (hypothesis.chi - 1) * orient(scores, hypothesis.alternative)
    return Surface(values, np.where(np.isnan(values), FAILED, OK))


def _likelihood_ratio(sample: Sample, hypothesis: Hypothesis) -> Surface:
    """Twice the log-likelihood of a shift in ω and along H, less that of the best one in ω alone.

    The rival may lie in any window, so a period that differs only in its level gives no evidence.
    The likelihood is Student's, since under the normal one a single crash would decide.
    """
    model = kernels.Model(kernels.GARCH, sample.p, sample.q, student=True)
    params = kernels.estimate(model, sample.x, np.r_[0, sample.whole.theta[0], _FIRST_DF])[0]
    theta, df = params[1:-1], params[-1]
    if hypothesis.null is not None:
        theta = ConstantModel.under_null(sample, hypothesis).theta
    directions = np.array([np.eye(theta.size)[0], hypothesis.contrast[:, 0]])
    directions /= np.abs(directions).max(axis=1, keepdims=True)
    variance, *moved = map(sample.variance, (theta, *(theta + _STEP * directions)))
    if not (np.isfinite(moved).all() and variance.min() > 0):
        raise UnusableSeries("GARCH cannot be fitted to x: its likelihood overflows")
    slopes = (moved - variance) / _STEP
    # In an explosion, rounding hides what ω adds.
    slopes[0] = np.clip(slopes[0], 1, 1 / max(1 - theta[1 + sample.p :].sum(), _STEP))
    given = variance, sample.x**2, slopes, df, sample.edges[sample.grid.spans]
    (level, _), (both, shifts) = (window_gains(*given, free) for free in (1, 2))
    # A shift in the wrong direction counts against its window.
    gains = level + np.sign(orient(shifts[:, None], hypothesis.alternative)) * (both - level)
    usable = np.isfinite(level + both)
    values = np.where(usable, 2 * (gains - level.max(initial=0, where=usable)), math.nan)
    return Surface(values, np.where(usable, OK, FAILED))
