"""The models of the race.

Each turns n returns into n + 1 variances. From `start` on, entry t has seen only x[:t]. NaN
stands for no forecast.
"""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from frequentist.core.checks import as_floats
from frequentist.core.types import Array
from frequentist.distributions import Normal
from frequentist.engine.estimation import maximise
from frequentist.engine.model import VolatilityModel
from frequentist.engine.specification import Sample, mean_square, specification_of
from frequentist.evaluation.combination import follow_the_leader
from frequentist.evaluation.schedule import FEWEST_MOVES, Schedule
from frequentist.mean import ZERO
from frequentist.nonparametric import tuning
from frequentist.tvarch.local.kernels import Kernel
from frequentist.tvarch.local.smoother import Smoother
from frequentist.tvarch.recursive import stream
from frequentist.volatility import AGARCH, APARCH, EGARCH, GARCH, GJR, MF2GARCH, ComponentGARCH

Forecaster = Callable[[Array, Schedule], Array]

DECAY = 0.94
STEPS = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.3)
BIAS_CORRECTION = 0.5
WINDOWS = (150, 300, 600, 1200, 2400)
_FITS_PER_WINDOW = 25


def ewma(x: Array, schedule: Schedule) -> Array:
    """The exponentially weighted mean square, which is GARCH with ω = 0 and α + β = 1."""
    level, theta = float(np.mean(x[: schedule.start] ** 2)), np.array([0, 1 - DECAY, DECAY])
    return GARCH().filter(theta, x, level).variance


def parametric(model: VolatilityModel, x: Array, schedule: Schedule) -> Array:
    """A Gaussian quasi-likelihood fit, renewed on the schedule and filtered in between."""
    path = np.full(x.size + 1, np.nan)
    for begin, end, first, stop in schedule.stages(x.size):
        past = x[begin:end]
        if np.count_nonzero(past) < FEWEST_MOVES:
            continue
        fit = maximise(specification_of(model, Normal, ZERO), Sample.of(past))
        if fit.converged:
            variance = model.filter(fit.params, x[begin : stop - 1], mean_square(past)).variance
            path[first:stop] = variance[first - begin :]
    return path


def anre(bias_correction: float | None, x: Array, schedule: Schedule) -> Array:
    """ANRE, with the step that has lately forecast best."""
    paths = np.empty((len(STEPS), x.size + 1))
    for path, step in zip(paths, STEPS, strict=True):
        settings = stream.Settings(schedule.p, step, None, None, bias_correction)
        run, start = stream.Stream(settings, errors=False), schedule.start
        path[:start] = run.absorb(x[:start], replay_each=False).variance
        path[start:-1] = run.absorb(x[start:]).variance
        path[-1] = run.forecast()
    return follow_the_leader(paths, x**2)


def kernel_qmle(x: Array, schedule: Schedule) -> Array:
    """The one-sided kernel QMLE, with the window that has lately forecast best."""
    paths = np.full((len(WINDOWS), x.size + 1), np.nan)
    for path, length in zip(paths, WINDOWS, strict=True):
        smoother = Smoother(schedule.p, float(length), Kernel("epanechnikov"), 0, one_sided=True)
        # The added return is in no window: it only makes room for the last regressors.
        sample, first = smoother.sample(np.append(x, 0.0)), smoother.first_fit
        stride = length // _FITS_PER_WINDOW
        fits = smoother.fit_at(sample, np.arange(first, x.size, stride), errors=False)
        params = np.where(fits.converged[:, None], fits.params, np.nan)
        latest = params[np.arange(x.size - first) // stride]
        path[first + 1 :] = sum(latest.T * sample.regressors[:, first + 1 :])
    return follow_the_leader(paths, x**2)


def kernel_filter(x: Array, schedule: Schedule) -> Array:
    """The causal modified kernel filter on one lag."""
    return tuning.causal_path(x, tuning.Settings())[0]


DEFAULTS: dict[str, Forecaster] = {
    "anre": partial(anre, None),
    "anre_corrected": partial(anre, BIAS_CORRECTION),
    "kernel_qmle": kernel_qmle,
    "garch": partial(parametric, GARCH()),
    "agarch": partial(parametric, AGARCH()),
    "egarch": partial(parametric, EGARCH()),
    "kernel_filter": kernel_filter,
    "ewma": ewma,
}
FORECASTERS: dict[str, Forecaster] = DEFAULTS | {
    "gjr": partial(parametric, GJR()),
    "aparch": partial(parametric, APARCH()),
    "component_garch": partial(parametric, ComponentGARCH()),
    "mf2_garch": partial(parametric, MF2GARCH()),
}


def own_model(name: str, function: Callable[[Array], Any], x: Array, schedule: Schedule) -> Array:
    """A user's function of the past, which gives either the next variance or a fit."""
    path, seen = np.full(x.size + 1, np.nan), np.append(x, 0.0)
    for begin, end, first, stop in schedule.stages(x.size):
        answer = function(x[begin:end].copy())
        if hasattr(answer, "filter") and hasattr(answer, "conditional_variance"):
            variance = answer.filter(seen[begin:stop].copy()).conditional_variance
            path[first:stop] = as_floats(variance, f"the variances of {name!r}")[first - begin :]
            continue
        path[end] = _as_variance(answer, name, end)
        for t in range(end + 1, stop):
            path[t] = _as_variance(function(x[max(t - schedule.window, 0) : t].copy()), name, t)
    return path


def _as_variance(answer: Any, name: str, position: int) -> float:
    if isinstance(answer, bool) or not isinstance(answer, Real):
        raise ValueError(
            f"extra[{name!r}] must return one variance, or a fit with a filter method, but for "
            f"position {position} returned {answer!r:.60}"
        )
    return float(answer)
