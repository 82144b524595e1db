"""The models of the race.

Each turns n returns into a row of n + 1 summed variances for each horizon. From `start` on, entry t
has seen only x[:t]. NaN stands for no forecast.
"""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from frequentist.core.checks import as_floats, as_series
from frequentist.core.types import Array
from frequentist.curves.fit import fit_curves
from frequentist.curves.model.specification import SHORTEST, checked
from frequentist.distributions import Distribution, Normal, StudentT
from frequentist.distributions.resampled import FittedResiduals
from frequentist.engine.estimation import maximise
from frequentist.engine.model import VolatilityModel
from frequentist.engine.paths import Path
from frequentist.engine.specification import Sample, mean_square, specification_of
from frequentist.evaluation.combination import follow_the_leader
from frequentist.evaluation.har import HAR
from frequentist.evaluation.horizons import arch_steps, model_steps, reverting, summed
from frequentist.evaluation.schedule import FEWEST_MOVES, Schedule
from frequentist.mean import ZERO
from frequentist.nonparametric import tuning
from frequentist.parametric import GARCHFit
from frequentist.tvarch.local.kernels import Kernel
from frequentist.tvarch.local.smoother import Smoother
from frequentist.tvarch.recursive import stream
from frequentist.volatility import AGARCH, APARCH, EGARCH, GARCH, GJR, MF2GARCH, ComponentGARCH

Forecaster = Callable[[Array, Schedule], Array]

DECAY = 0.94
STEPS = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.3)
BIAS_CORRECTION = 0.5
WINDOWS = (150, 300, 600, 1200, 2400)
_FITS_PER_WINDOW, _AFRESH = 25, 8


def held(variance: Array, schedule: Schedule) -> Array:
    """The sums of a forecast that says nothing of later steps, and so stays as it is."""
    return np.multiply.outer(schedule.horizons, variance)


def ewma(x: Array, schedule: Schedule) -> Array:
    """The exponentially weighted mean square, which is GARCH with ω = 0 and α + β = 1."""
    level, theta = float(np.mean(x[: schedule.start] ** 2)), np.array([0, 1 - DECAY, DECAY])
    return held(GARCH().filter(theta, x, level).variance, schedule)


def parametric(
    model: VolatilityModel, law: type[Distribution], x: Array, schedule: Schedule
) -> Array:
    """A fit by maximum likelihood, renewed on the schedule and filtered in between.

    A model that needs many starting points tries them at every eighth fit, and otherwise begins
    where it last ended.
    """
    sums, warm = held(np.full(x.size + 1, np.nan), schedule), None
    for count, (begin, end, first, stop) in enumerate(schedule.stages(x.size)):
        past = x[begin:end]
        if np.count_nonzero(past) < FEWEST_MOVES:
            continue
        fit = maximise(specification_of(model, law, ZERO), Sample.of(past), warm)
        warm = None
        if fit.converged:
            afresh = model.one_start_suffices or count % _AFRESH == _AFRESH - 1
            warm = None if afresh else fit.params
            theta = fit.params[: len(model.names)]
            path = model.filter(theta, x[begin : stop - 1], mean_square(past))
            sums[:, first:stop] = _sums(model, theta, path, past.size, first - begin, schedule)
            if law is not Normal:
                # Another law finds the dynamics better, but only the normal one finds the size of
                # the variance whatever the true law is (Fan, Qi and Xiu 2014).
                sums[:, first:stop] *= np.mean(past**2 / path.variance[: past.size])
    return sums


def _sums(
    model: VolatilityModel, theta: Array, path: Path, fitted: int, first: int, schedule: Schedule
) -> Array:
    """From the date `first` of a path on, with the law of its first `fitted` residuals."""
    if max(schedule.horizons) == 1:
        return path.variance[first:]
    with np.errstate(all="ignore"):
        z = path.resid[:fitted] / np.sqrt(path.variance[:fitted])
        if not np.isfinite(z).all():
            return np.array(np.nan)
        steps = model_steps(model, theta, FittedResiduals(z), path, first, max(schedule.horizons))
    steps[0] = path.variance[first:]
    return summed(steps, schedule.horizons)


def tvgarch(x: Array, schedule: Schedule) -> Array:
    """Time-varying GARCH on each window, with its parts held at their last values."""
    sums = held(np.full(x.size + 1, np.nan), schedule)
    for begin, end, first, stop in schedule.stages(x.size):
        if np.count_nonzero(past := x[begin:end]) < SHORTEST:
            continue
        if (
            fit := fit_curves(*checked(as_series(past), None, "t", "zero", (), cap=None))
        ).converged:
            held_on = fit._fitted.at(np.arange(stop - 1 - begin).clip(max=past.size - 1))
            variance = held_on.filter(Sample.of(x[begin : stop - 1])).variance
            level, persistence = held_on.last_theta[:2]
            given = level * (1 - persistence), persistence, max(schedule.horizons)
            steps = reverting(variance[first - begin :], *given)
            sums[:, first:stop] = summed(steps, schedule.horizons)
    return sums


def anre(bias_correction: float | None, x: Array, schedule: Schedule) -> Array:
    """ANRE, with the step that has lately forecast best."""
    paths, params = np.empty((len(STEPS), x.size + 1)), []
    for path, step in zip(paths, STEPS, strict=True):
        settings = stream.Settings(schedule.p, step, None, None, bias_correction)
        run, start = stream.Stream(settings, errors=False), schedule.start
        parts = run.absorb(x[:start], replay_each=False), run.absorb(x[start:])
        path[:] = np.concatenate([parts[0].variance, parts[1].variance, [run.forecast()]])
        own = np.vstack([np.zeros(schedule.p + 1), *(part.params for part in parts)]).clip(0)
        own[1:, 0] = np.maximum(own[1:, 0], np.concatenate([part.floor for part in parts]))
        params.append(own)
    return _leading_arch(paths, np.array(params), x, schedule)


def kernel_qmle(x: Array, schedule: Schedule) -> Array:
    """The one-sided kernel QMLE, with the window that has lately forecast best."""
    paths = np.full((len(WINDOWS), x.size + 1), np.nan)
    params = np.full((*paths.shape, schedule.p + 1), np.nan)
    for path, latest, length in zip(paths, params, WINDOWS, strict=True):
        smoother = Smoother(schedule.p, float(length), Kernel("epanechnikov"), 0, one_sided=True)
        # The added return is in no window: it only makes room for the last regressors.
        sample, first = smoother.sample(np.append(x, 0.0)), smoother.first_fit
        stride = length // _FITS_PER_WINDOW
        fits = smoother.fit_at(sample, np.arange(first, x.size, stride), errors=False)
        found = np.where(fits.converged[:, None], fits.params, np.nan)
        latest[first + 1 :] = found[np.arange(x.size - first) // stride]
        path[:] = sum(latest.T * sample.regressors)
    return _leading_arch(paths, params, x, schedule)


def _leading_arch(paths: Array, params: Array, x: Array, schedule: Schedule) -> Array:
    chosen = follow_the_leader(paths, x**2), np.arange(x.size + 1)
    steps = arch_steps(paths[chosen], params[chosen], x**2, max(schedule.horizons))
    return summed(steps, schedule.horizons)


def kernel_filter(x: Array, schedule: Schedule) -> Array:
    """The causal modified kernel filter on one lag."""
    return held(tuning.causal_path(x, tuning.Settings())[0], schedule)


_MODELS: dict[str, VolatilityModel] = {
    "garch": GARCH(),
    "agarch": AGARCH(),
    "egarch": EGARCH(),
    "gjr": GJR(),
    "aparch": APARCH(),
    "component_garch": ComponentGARCH(),
    "mf2_garch": MF2GARCH(),
}
FORECASTERS: dict[str, Forecaster] = {
    "anre": partial(anre, None),
    "anre_corrected": partial(anre, BIAS_CORRECTION),
    "kernel_qmle": kernel_qmle,
    "kernel_filter": kernel_filter,
    "ewma": ewma,
    "tvgarch": tvgarch,
    "har": HAR(),
    "har_t": HAR(df=8.0),
    **{name: partial(parametric, model, Normal) for name, model in _MODELS.items()},
    **{f"{name}_t": partial(parametric, model, StudentT) for name, model in _MODELS.items()},
}
DEFAULTS = (
    *("anre", "anre_corrected", "kernel_qmle", "garch", "agarch", "egarch", "kernel_filter"),
    *("ewma", "agarch_t", "egarch_t", "component_garch_t", "mf2_garch_t", "har", "har_t"),
)


def own_model(name: str, function: Callable[[Array], Any], x: Array, schedule: Schedule) -> Array:
    """A user's function of the past, which gives either the next variance or a fit."""
    sums, seen = held(np.full(x.size + 1, np.nan), schedule), np.append(x, 0.0)
    for begin, end, first, stop in schedule.stages(x.size):
        answer = function(x[begin:end].copy())
        if not (hasattr(answer, "filter") and hasattr(answer, "conditional_variance")):
            found = [_as_variance(answer, name, end)]
            for t in range(end + 1, stop):
                past = x[max(t - schedule.window, 0) : t].copy()
                found.append(_as_variance(function(past), name, t))
            sums[:, end:stop] = held(np.array(found), schedule)
            continue
        fit = answer.filter(seen[begin:stop].copy())
        variance = as_floats(fit.conditional_variance, f"the variances of {name!r}")
        sums[:, first:stop] = held(variance[first - begin :], schedule)
        if isinstance(fit, GARCHFit) and max(schedule.horizons) > 1:
            model, theta = fit.volatility_model, fit._fitted.theta
            path = model.filter(theta, fit.resid.to_numpy()[:-1], fit.start_variance)
            sums[:, first:stop] = _sums(model, theta, path, end - begin, first - begin, schedule)
    return sums


def _as_variance(answer: Any, name: str, position: int) -> float:
    if isinstance(answer, bool) or not isinstance(answer, Real):
        raise ValueError(
            f"extra[{name!r}] must return one variance, or a fit with a filter method, but for "
            f"position {position} returned {answer!r:.60}"
        )
    return float(answer)
