"""ANRE on a whole series."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import Returns, as_choice, as_level, as_returns, is_auto
from frequentist.core.exceptions import ConvergenceWarning, warn
from frequentist.core.parallel import map_threads
from frequentist.core.results import Summary
from frequentist.core.series.stale import forecast_rows
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.distributions.normal import qlik
from frequentist.engine.scenarios import Scenarios
from frequentist.engine.specification import Sample
from frequentist.results.contrasts import Change
from frequentist.results.curves import Band, MovingFit, critical_value
from frequentist.results.fitted import FittedModel
from frequentist.tvarch.bands import normal_limits, skewed_limits
from frequentist.tvarch.process import TvARCH, fitted_arch, tabulated_process
from frequentist.tvarch.recursive.plugin import plugin_std_err
from frequentist.tvarch.recursive.recursion import Paths
from frequentist.tvarch.recursive.stream import WARM_UP, DecreasingStep, Settings, Stream
from frequentist.tvarch.regressors import coefficient_names, regressors

LARGEST_AUTO_STEP = 0.3
# The band's own recursion forgets faster, so that its lag is small beside its noise.
_BAND_STEP_FACTOR, _BAND_STEP_FACTOR_CORRECTED, _LARGEST_BAND_STEP = 5.0, 3.0, 0.2
# It follows the size of recent returns, and lets no square count for more than this multiple of its
# forecast. Its errors still have heavier tails than the normal law, which the simultaneous band
# allows for. These were set on curves drawn at random, and the validation measures them on others.
_BAND_SCALE_IN_SDS, _BAND_SURPRISE, _WIDER_TOGETHER = 1.0, 14.0, 1.1
# The corrected band has less lag to allow for.
_WIDER_IF_CORRECTED = 1.03


def anre(
    x: SeriesLike,
    p: int = 1,
    *,
    step: float | DecreasingStep | str = "auto",
    scale: float | str = "auto",
    start: Any = "auto",
    bias_correction: float | None = None,
) -> "ANREFit":
    """Follow time-varying ARCH(p) coefficients with the ARCH normalised recursive estimator.

    Each return moves the estimate by λ (X² − â·R) R / |R|², so row t has seen only x[0 .. t].

    Parameters
    ----------
    x : array-like
        Returns of mean zero.
    p : int
        The number of lagged squared returns.
    step : float, DecreasingStep or "auto"
        λ, in (0, 1]. "auto" takes the step with the best one-step QLIK over the whole series,
        which is the only choice here that looks ahead.
    scale : float, "auto" or "running"
        The recursion runs on x / scale. "auto" takes it from the first 100 returns. "running"
        follows the size of recent returns, and suits a series whose volatility changes much.
    start : array-like or "auto"
        The first estimate, in x's units. "auto" matches the variance of the first 100 returns.
    bias_correction : float, optional
        w in (0, 1). A second recursion with the step wλ is used to cancel the lag.

    Returns
    -------
    ANREFit
        The estimates at each date, with `band` and `forecast`.

    References
    ----------
    Dahlhaus and Subba Rao (2006b), "A recursive online algorithm for the estimation of time-varying
    ARCH parameters", extended report.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> a0 = fq.anre(x).params["a0"]
    >>> bool(a0.iloc[-200:].mean() > a0.iloc[200:400].mean())
    True
    """
    settings = Settings.checked(p, 1.0 if is_auto(step) else step, scale, start, bias_correction)
    returns = as_returns(x, min_length=settings.p + (20 if is_auto(step) else 2), stale="causal")
    scores = _score_steps(returns.values, settings) if is_auto(step) else None
    if scores is not None:
        settings = replace(settings, step=float(scores.idxmin()))
    fit = _run(returns, settings, scores)
    if not fit.converged:
        warn(fit._slow_gain_note(), ConvergenceWarning)
    return fit


def _run(returns: Returns, settings: Settings, scores: pd.Series | None) -> "ANREFit":
    stream, names = Stream(settings), coefficient_names(settings.p)
    paths = stream.absorb(returns.values)
    # Until there is a return to take a scale from, the kept start is the only forecast.
    paths.variance[np.isnan(paths.variance)] = stream.first_variance
    variances = np.append(paths.variance, stream.forecast())[forecast_rows(returns)]
    return ANREFit(
        returns=returns,
        params=returns.frame(paths.params, names),
        std_err=returns.frame(paths.std_err, names),
        startup=returns.series(paths.startup, "startup"),
        step=settings.step,
        scale=stream.scale,
        start=pd.Series(stream.start, index=names, name="start"),
        bias_correction=settings.bias_correction,
        step_scores=scores,
        _forecasts=variances,
        _settings=settings,
        _paths=paths,
    )


@dataclass(frozen=True, repr=False, eq=False)
class ANREFit(MovingFit):
    """The result of `anre`.

    `append` lets the recursion go on, with the same step. With `bias_correction`, forecasts let the
    coefficients go on drifting as `look_ahead` has them (Remark 2.3 of the paper). Otherwise they
    keep their last values. Either way they are projected.

    Attributes
    ----------
    params, std_err : DataFrame
        The raw recursion, which may leave the parameter space, and its standard errors. These
        measure its noise, not its lag behind a moving curve.
    startup : Series
        True while more than a tenth of the error in `start` may remain.
    step, scale, start, bias_correction
        The settings that were used.
    step_scores : Series or None
        Mean one-step QLIK of each step that was tried.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> fit = fq.anre(x, step=0.02)
    >>> bool((fit.projected_params.iloc[100:] >= 0).all(axis=None))
    True
    """

    params: pd.DataFrame
    std_err: pd.DataFrame
    startup: pd.Series
    step: float | DecreasingStep
    scale: float
    start: pd.Series
    bias_correction: float | None
    step_scores: pd.Series | None
    _forecasts: Array
    _settings: Settings
    _paths: Paths

    _one_sided = True

    @cached_property
    def conditional_variance(self) -> pd.Series:
        """One-step forecasts, from `projected_params` of the row before."""
        return self.returns.forecasts(self._forecasts, "conditional_variance")

    @property
    def next_variance(self) -> float:
        """The variance forecast for the return after the last."""
        return float(self._forecasts[-1])

    @property
    def process(self) -> TvARCH:
        """The process that has the curves of `projected_params`."""
        return tabulated_process(self._project(self._paths))

    @property
    def effective_df(self) -> float:
        """1 for an automatic step, and otherwise 0, since no variance has seen its own return."""
        return float(self.step_scores is not None)

    @cached_property
    def projected_params(self) -> pd.DataFrame:
        """`params` with aj ≥ 0, and with a0 at least a tenth of the recent variance."""
        return self.returns.frame(self._project(self._paths), self.params.columns)

    @property
    def projected(self) -> pd.Series:
        """True where the projection changes the raw estimate."""
        return (self.projected_params != self.params).any(axis=1).rename("projected")

    @cached_property
    def converged(self) -> bool:
        """False if a decreasing step falls too fast for the standard errors to hold."""
        return not isinstance(self.step, DecreasingStep) or self.step.gain > self._least_gain

    def look_ahead(self, horizon: float) -> pd.DataFrame:
        """Row t estimates the coefficients at t + horizon, by following their estimated drift."""
        horizon = self._settings.as_horizon(horizon)
        return self.params + horizon * self.returns.spread(self._paths.drift)

    def band(
        self,
        level: float = 0.95,
        *,
        simultaneous: bool = False,
        seed: Seed = None,
        method: str = "undersmoothed",
    ) -> Band:
        """A one-sided confidence band.

        Parameters
        ----------
        simultaneous : bool
            Cover all coefficients at all times together.
        seed
            Has no effect, as nothing here is random.
        method : {"undersmoothed", "plugin"}
            "undersmoothed" runs its own, faster recursion, with its own `estimate`, since the
            step that estimates best lags by as much as its noise. "plugin" is the paper's
            interval around `projected_params`, and covers far less than `level` where a
            coefficient moves.
        """
        level, method = as_level(level), as_choice(method, "method", ("undersmoothed", "plugin"))
        settings = self._undersmoothed if method == "undersmoothed" else self._settings
        own = settings is self._settings
        paths = self._paths if own else Stream(settings).absorb(self.returns.values)
        length = self.nobs * math.acos(self._memory(settings))
        critical = critical_value(level, *((self.p + 1, length) if simultaneous else ()))
        estimate = self._project(paths)
        if method == "plugin":
            errors = plugin_std_err(self.returns.values, paths.variance, settings, self.scale)
            curves = normal_limits(estimate, errors, critical)
        else:
            if simultaneous:
                critical *= _WIDER_IF_CORRECTED if self.bias_correction else _WIDER_TOGETHER
            offset = np.ones_like(estimate)
            offset[:, 0] = 2 * estimate[:, 0]
            # A raw aj below zero speaks against a large one, so the upper limit is measured from
            # there. It keeps half its reach, or the band could shrink to a point.
            below = np.zeros_like(estimate)
            np.divide(-paths.params, paths.std_err, out=below, where=paths.std_err > 0)
            below[:, 0] = 0.0
            reach = critical - np.clip(below, 0, critical / 2)
            curves = skewed_limits(estimate, paths.std_err, reach, offset)
        name = f"ANRE, {method}, step {_show(settings.step)}"
        return Band.of(self.returns, curves, level, simultaneous, name, paths.startup)

    def summary(self) -> Summary:
        facts = {
            "Observations": len(self.returns),
            "Step": _show(self.step) + ("" if self.step_scores is None else " (by one-step QLIK)"),
            "Scale": self.scale,
            "Bias correction": self.bias_correction or "none",
            "Observations in start-up": int(self.startup.sum()),
            "Share of estimates projected": float(self.projected.mean()),
        }
        notes = [] if self.converged else [self._slow_gain_note()]
        if self.startup.all():
            notes.append("The recursion has not forgotten its start by the end of the series.")
        return Summary.of(f"ANRE for tvARCH({self.p})", facts, self.overview(), notes)

    @property
    def _fitted(self) -> FittedModel:
        return fitted_arch(self._project(self._paths), self.returns.values)

    @property
    def _undersmoothed(self) -> Settings:
        """Those of the band's own recursion."""
        if not isinstance(self.step, float):
            return self._settings
        factor = _BAND_STEP_FACTOR_CORRECTED if self.bias_correction else _BAND_STEP_FACTOR
        faster, scale = (
            max(self.step, min(factor * self.step, _LARGEST_BAND_STEP)),
            self._settings.scale,
        )
        robust = scale is None, _BAND_SCALE_IN_SDS, _BAND_SURPRISE
        return Settings(self.p, faster, scale, None, self.bias_correction, *robust)

    def _memory(self, settings: Settings) -> float:
        """The correlation of an estimate's error with the next one's."""
        rate = settings.step if isinstance(settings.step, float) else settings.step.gain / self.nobs
        return 1 - min(rate, 1) / (self.p + 1)

    @property
    def _settled(self) -> Array | bool:
        return ~self.startup.to_numpy() | self.startup.all()

    def _limits_of(self, change: Change, part: str, level: float) -> tuple[float, float]:
        if change.is_picked:  # the estimate has extremes at every scale, which no grid shows
            return super()._limits_of(change, part, level)
        gaps = np.abs(change.positions[:, None] - change.positions)
        correlations = self._memory(self._undersmoothed) ** gaps
        return change.limits(self.band(level)._draws(part, change.rows, correlations), level)

    def _on(self, returns: Returns, *designs: Array) -> "ANREFit":
        return _run(returns, self._settings, self.step_scores)

    def _scenarios(self, *arguments: Any, **options: Any) -> Scenarios:
        scenarios, paths = super()._scenarios(*arguments, **options), self._paths
        last, steps = forecast_rows(self.returns)[-1] - 1, np.arange(scenarios.horizon)[:, None]
        table = paths.params[last] + steps * (paths.drift[last] if self.bias_correction else 0.0)
        table = np.maximum(table, np.append(paths.floor[last], np.zeros(self.p)))
        x = self._sample.x[: last + 1]
        past = fitted_arch(table[0], x).filter(Sample.of(x))
        return replace(scenarios, past=past, coef=fitted_arch(table, x).theta)

    def _project(self, paths: Paths) -> Array:
        inside = np.maximum(paths.params, 0)
        floor = np.where(paths.floor > 0, paths.floor, paths.floor[np.argmax(paths.floor > 0)])
        inside[:, 0] = np.maximum(inside[:, 0], floor)
        return inside

    def _band_of(self, returns: Returns, level: float) -> Band:
        """That of the same method on other returns."""
        return self._on(returns).band(level)

    @property
    def _windows(self) -> Array:
        """Roughly how many returns the band's estimate of each coefficient averages over."""
        step = (1 - self._memory(self._undersmoothed)) * (self.p + 1)
        design = _design(np.nan_to_num(self._z), self.p)
        return np.minimum(2 * np.linalg.pinv(design).diagonal() / step, self.nobs)

    @property
    def _least_gain(self) -> float:
        design = _design(self.returns.values / self.scale, self.p)
        return 0.5 / max(float(np.linalg.eigvalsh(design)[0]), 1e-12)

    def _slow_gain_note(self) -> str:
        return (
            f"The step {self.step} falls too fast for the start to be forgotten at the rate √t; "
            f"on this series its gain must exceed {self._least_gain:.3g}."
        )


def _design(x: Array, p: int) -> Array:
    """F = E[RRᵀ/|R|²]."""
    rows = regressors(x**2, p)
    rows /= rows.sum(axis=0)
    return rows @ rows.T / x.size


def _score_steps(x: Array, settings: Settings) -> pd.Series:
    least = min(max(4 / x.size, 1e-5), 0.05)
    steps = np.geomspace(least, LARGEST_AUTO_STEP, int(3 * math.log(LARGEST_AUTO_STEP / least)))
    first = min(int(np.argmax(x != 0)) + min(WARM_UP, x.size // 4), x.size - 1)

    def score(step: float) -> float:
        stream = Stream(replace(settings, step=float(step)), errors=False)
        variance = stream.absorb(x, replay_each=False).variance[first:]
        return float(np.nan_to_num(np.mean(qlik(variance, x[first:] ** 2))))

    return pd.Series(list(map_threads(score, steps)), pd.Index(steps, name="step"), name="qlik")


def _show(step: float | DecreasingStep) -> str:
    return f"{step:.3g}" if isinstance(step, float) else str(step)
