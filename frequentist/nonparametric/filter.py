"""The modified kernel estimator of the conditional variance (Cron, 1995)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core import checks
from frequentist.core.checks import LARGEST, SMALLEST
from frequentist.core.exceptions import IdentificationWarning, TvarchWarning, warn
from frequentist.core.progress import follows_progress
from frequentist.core.results import Summary
from frequentist.core.series.stale import forecast_rows
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.distributions import Normal
from frequentist.engine.scenarios import Scenarios
from frequentist.engine.specification import specification_of
from frequentist.mean import ZERO
from frequentist.nonparametric import bands, figures, tuning
from frequentist.nonparametric.estimator import Estimator, lagged
from frequentist.results.base import held
from frequentist.results.fitted import FittedModel
from frequentist.results.point import PointFit
from frequentist.volatility import GARCH

MAX_LAGS = 8
MAX_LENGTH, MAX_LENGTH_THREE_LAGS = 10_000_000, 1_000_000
_CURVE_POINTS = 161
_COVERAGE_SAMPLE = 2000
_BURN_IN = 500


class OutsideRegionWarning(TvarchWarning):
    """A variance was asked for where the kernel filter is not valid, and is NaN.

    Examples
    --------
    >>> import frequentist as fq, warnings
    >>> smoother = fq.kernel_filter(fq.TvARCH(1, 0.5).simulate(5000, seed=0))
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = smoother.predict([[100.0]])
    >>> fq.OutsideRegionWarning in [warning.category for warning in caught]
    True
    """


@follows_progress
def kernel_filter(
    x: SeriesLike,
    lags: int = 1,
    *,
    bandwidth: float | str = "auto",
    cutoff: float | str = "auto",
    modified: bool = True,
    causal: bool = False,
    min_neighbours: float = tuning.MIN_NEIGHBOURS,
    progress: bool | None = None,
) -> "KernelFilter":
    """Estimate the variance as a function of the last few returns, with no parametric form.

    At v = (Xₜ₋₁, …, Xₜ₋ₖ) the estimate is Σ φ(vₜ) X²ₜ K((v − vₜ)/h) / Σ K((v − vₜ)/h), with K
    Gaussian and φ(v) = min(1, C²/‖v‖²). By default this is a two-sided smoother: the sums run
    over the whole series, so `conditional_variance` must not be scored as a forecast.

    Parameters
    ----------
    x : array-like
        Returns of mean zero.
    lags : int
        k, from 1 to 8. Each further lag needs several times the data.
    bandwidth : float or "auto"
        h, in x's units. "auto" takes the one whose one-step forecasts have the lowest QLIK.
    cutoff : float or "auto"
        C, in x's units; beyond it the estimate is NaN. "auto" is the 99% quantile of ‖vₜ‖.
    modified : bool
        False sets φ = 1, which is the Nadaraya-Watson estimator, on the same region.
    causal : bool
        Let `conditional_variance` at t, and the automatic settings behind it, use only x[:t].
    min_neighbours : float
        The density floor. The estimate is NaN where Σ K is less, a term at v itself counting 1.
    progress : bool, optional
        Show a bar; by default only in a terminal or a notebook, for a long call.

    Returns
    -------
    KernelFilter

    References
    ----------
    Cron (1995), "Uniform consistency of modified kernel estimators in parametric ARCH-models",
    Discussion Paper B-316, University of Bonn.

    Examples
    --------
    >>> import frequentist as fq, numpy as np
    >>> smoother = fq.kernel_filter(fq.TvARCH(1, 0.5).simulate(5000, seed=0))
    >>> round(float(np.ravel(smoother.predict([[0.0]]))[0]))
    1
    """
    settings = tuning.Settings(
        checks.as_integer(lags, "lags", 1, MAX_LAGS),
        _as_length(bandwidth, "bandwidth"),
        _as_length(cutoff, "cutoff"),
        _as_flag(modified, "modified"),
        checks.as_number(min_neighbours, "min_neighbours", 1e-3, closed="low"),
    )
    searching = settings.bandwidth is None
    least, causal = settings.lags + (30 if searching else 2), _as_flag(causal, "causal")
    returns = checks.as_returns(x, min_length=least, stale="causal" if causal else "drop")
    limit = MAX_LENGTH if settings.lags < 3 else MAX_LENGTH_THREE_LAGS
    checks.check_limit(len(returns), limit, f"the kernel filter with {lags=}", "use a part of it")
    if causal:
        path, estimator, scores = tuning.causal_path(returns.values, settings, progress)
    else:
        path, (estimator, scores) = None, tuning.tune(returns.values, settings, progress)
    fit = KernelFilter(returns, scores, estimator, path, progress)
    if not fit.identified:
        warn(fit._sparse_note(), IdentificationWarning)
    return fit


@dataclass(frozen=True, repr=False, eq=False)
class KernelFilter(PointFit):
    """The result of `kernel_filter`.

    Forecasts past one step are simulated. Where the filter has no estimate, they and `simulate`
    take the mean square of the returns that had none. `append` holds the estimated function.

    Attributes
    ----------
    bandwidth_scores : Series or None
        Mean one-step QLIK of each bandwidth that was tried.

    Examples
    --------
    >>> import frequentist as fq
    >>> smoother = fq.kernel_filter(fq.TvARCH(1, 0.5).simulate(5000, seed=0))
    >>> smoother.lags, len(smoother.conditional_variance)
    (1, 5000)
    """

    bandwidth_scores: pd.Series | None
    _estimator: Estimator
    _causal_path: Array | None
    _progress: bool | None

    @property
    def lags(self) -> int:
        """How many returns the variance depends on."""
        return self._estimator.lags

    @property
    def bandwidth(self) -> float:
        """h, in the unit of the returns. For a causal filter, the latest choice."""
        return self._estimator.bandwidth

    @property
    def cutoff(self) -> float:
        """C, in the unit of the returns. For a causal filter, the latest choice."""
        return self._estimator.cutoff

    @property
    def modified(self) -> bool:
        """False for the Nadaraya-Watson estimator."""
        return self._estimator.modified

    @property
    def causal(self) -> bool:
        """Whether `conditional_variance` uses only the past."""
        return self._causal_path is not None

    @cached_property
    def conditional_variance(self) -> pd.Series:
        """The estimate at the returns before each date; NaN where it is not valid."""
        if self.causal:
            return self.returns.forecasts(self._forecasts, "conditional_variance")
        estimates = self._estimator.at(lagged(self.returns.values, self.lags)[:-1], self._progress)
        values = np.append(np.full(self.lags, np.nan), estimates)
        return self.returns.series(values, "conditional_variance")

    @property
    def valid(self) -> pd.Series:
        """True at the dates that have an estimate."""
        return self.conditional_variance.notna().rename("valid")

    @property
    def next_variance(self) -> float:
        """The variance of the return after the last; NaN where it is not valid."""
        if self.causal:
            return float(self._forecasts[-1])
        return float(self._estimator.at(self._latest[None])[0])

    @property
    def identified(self) -> bool:
        """False if most dates have no estimate."""
        return self._valid_share >= 0.5

    def predict(self, points: Any, *, warn_outside: bool = True) -> Array:
        """Variances at the given returns, from the whole series.

        Parameters
        ----------
        points : array-like of shape (m, lags)
            The latest return comes first in each row. With one lag, a flat list will do.
        warn_outside : bool
            Give an `OutsideRegionWarning` if any result is NaN.

        Returns
        -------
        ndarray of shape (m,)
            NaN beyond the cutoff and where the data are too sparse.
        """
        rows = self._as_points(points)
        values = self._estimator.at(rows, self._progress)
        if warn_outside and (missing := np.isnan(values)).any():
            beyond = np.count_nonzero(~self._estimator.inside(rows))
            warn(
                f"the variance is NaN at {missing.sum():,} of {missing.size:,} points, first at "
                f"position {missing.argmax()}: {beyond:,} lie beyond the cutoff {self.cutoff:.4g}, "
                f"and {missing.sum() - beyond:,} have too few returns near them",
                OutsideRegionWarning,
            )
        return values

    def simulate(
        self, n: int, *, seed: Seed = None, regressors: Any = None, variance_regressors: Any = None
    ) -> Array:
        """Draw `n` returns with normal innovations and the estimated variance, after a burn-in."""
        self._as_designs(n := checks.as_integer(n, "n", 1), regressors, variance_regressors)
        z = checks.as_generator(seed).standard_normal((1, _BURN_IN + n))
        return (np.sqrt(self._continued(z)) * z)[0, _BURN_IN:]

    @held
    def along_latest(self, shocks: Any = None) -> Array:
        """Points whose latest return runs over `shocks` (by default ± cutoff), the rest being 0."""
        if shocks is None:
            reach = min(self.cutoff, np.abs(self.returns.values).max())
            shocks = np.linspace(-reach, reach, _CURVE_POINTS)
        latest = checks.as_floats(shocks, "shocks").reshape(-1, 1)
        return np.pad(latest, ((0, 0), (0, self.lags - 1)))

    def news_impact(self, shocks: Any = None) -> pd.Series:
        """The next variance against the latest return, on `along_latest`; NaN where not valid."""
        points = self.along_latest(shocks)
        values = self.predict(points, warn_outside=False)
        return pd.Series(values, index=pd.Index(points[:, 0], name="shock"), name="variance")

    @held
    def implied_by(self, model: Any, points: Any) -> Array:
        """What the filter should show at `points` if a fitted model were right.

        This is the same smoother, applied to the model's variances in place of the squared
        returns. A model's own `news_impact` is not comparable: it holds the earlier variance
        fixed, whereas in the data large returns tend to come when that variance is high.

        Parameters
        ----------
        model : fit or array-like
            Anything with a `conditional_variance` for these same returns, or the variances.
        points : array-like of shape (m, lags)
        """
        variance = checks.as_floats(getattr(model, "conditional_variance", model), "model")
        if variance.shape != (n := len(self.returns.given),):
            raise ValueError(
                f"model must have a variance for each of the {n:,} returns, but "
                f"has the shape {variance.shape}; fit it to the same series"
            )
        variance = self.returns.select(variance)
        # A date that the model leaves open keeps its squared return, which has the same mean.
        variance = np.where(np.isfinite(variance), variance, self.returns.values**2)
        return replace(self._estimator, squares=variance).at(self._as_points(points))

    @follows_progress
    def band(
        self,
        level: float = 0.95,
        *,
        points: Any = None,
        simultaneous: bool = False,
        bias_corrected: bool = True,
        replications: int = 999,
        seed: Seed = None,
        progress: bool | None = None,
    ) -> bands.KernelBand:
        """A bootstrap confidence band for the variance at `points`.

        Parameters
        ----------
        level : float
        points : array-like of shape (m, lags), optional
            By default those of `news_impact`.
        simultaneous : bool
            Cover all valid points together.
        bias_corrected : bool
            Cancel the leading bias of smoothing, which gives the band its own `estimate`. False
            gives a narrower band around `predict`, for the smoothed curve rather than the true one.
        replications : int
        seed : int or Generator, optional
        progress : bool, optional
        """
        rows = self.along_latest() if points is None else self._as_points(points)
        count = checks.as_integer(len(rows), "the number of points", 1, bands.MOST_POINTS)
        method, advice = f"a band at {count:,} points", "use fewer points"
        checks.check_limit(len(self.returns), bands.MOST_PAIRS // max(count, 100), method, advice)
        bootstrap = bands.Bootstrap(
            checks.as_level(level),
            _as_flag(simultaneous, "simultaneous"),
            _as_flag(bias_corrected, "bias_corrected"),
            checks.as_integer(replications, "replications", 19, 20_000_000 // max(count, 1000)),
            checks.as_generator(seed),
            progress,
        )
        return bootstrap.band(self._estimator, rows)

    def summary(self) -> Summary:
        how = "" if self.bandwidth_scores is None else " (by one-step QLIK)"
        facts = {
            "Observations": len(self.returns),
            "Lags": self.lags,
            "Bandwidth": f"{self.bandwidth:.4g}{how}",
            "Cutoff": self.cutoff,
            "Uses": "only the past" if self.causal else "the whole series",
            "Dates with an estimate": f"{self._valid_share:.1%}",
            "Next volatility": math.sqrt(self.next_variance),
        }
        notes = ["The estimate is NaN beyond the cutoff, and where too few returns lie near."]
        notes += [] if self.identified else [self._sparse_note()]
        title = "Modified kernel filter" if self.modified else "Nadaraya-Watson filter"
        return Summary.of(title, facts, notes=notes)

    def plot(
        self,
        ax: Any = None,
        models: Mapping[str, Any] | None = None,
        *,
        level: float | None = 0.95,
        seed: Seed = 0,
    ) -> Any:
        """Draw the news impact curve, or for two lags the surface.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        models : dict, optional
            Fits to the same returns, by name. Each is drawn as `implied_by` gives it, so one that
            strays from the filter has the wrong shape.
        level : float or None
            Of the pointwise band, which is not bias corrected, as the models are smoothed too.
            None leaves it out, as does a series too short for one.
        seed : int or Generator, optional
        """
        if not isinstance(models, Mapping | None):
            raise ValueError(f"models must be a dict from names to fits, not {type(models)}")

        def implied(points: Array) -> dict[str, Array]:
            return {name: self.implied_by(fit, points) for name, fit in (models or {}).items()}

        if self.lags == 2:
            side = np.linspace(-self.cutoff, self.cutoff, 81)
            points = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
            heights = self.predict(points, warn_outside=False)
            return figures.surface(side, heights, implied(points), ax)
        try:
            band = None if level is None else self.band(level, bias_corrected=False, seed=seed)
        except bands.TooFewResiduals:
            band = None
        impact = self.news_impact()
        curves = implied(self.along_latest(impact.index.to_numpy()))
        return figures.curve(impact, curves, band, self.lags, ax)

    @cached_property
    def _forecasts(self) -> Array:
        """Those of a causal filter, for each return and for the one after the last."""
        known = np.asarray(self._causal_path)
        later = lagged(self.returns.values, self.lags)[known.size - self.lags :]
        return np.append(known, self._estimator.at(later))[forecast_rows(self.returns)]

    @property
    def _latest(self) -> Array:
        """The point at which the next variance is read."""
        stop = forecast_rows(self.returns)[-1] if self.causal else self.nobs
        return lagged(self.returns.values[stop - self.lags : stop], self.lags)[0]

    @property
    def _one_sided(self) -> bool:
        return self.causal

    @property
    def _estimated(self) -> Array:
        return ~np.isnan(self._variance)

    @property
    def _fitted(self) -> FittedModel:
        """The constant variance that stands in where there is no estimate."""
        own = self._estimator
        squares = own.x[self.lags :] ** 2
        # The overall mean counts as one more term, so that there always is one.
        level = np.append(squares[np.isnan(own.at(own.points[:-1]))], squares.mean()).mean()
        return FittedModel.of(specification_of(GARCH(1, 0), Normal, ZERO), np.array([level, 0.0]))

    def _continued(self, z: Array) -> Array:
        """The variances after the sample, along each row of the innovations."""
        points, variances = np.tile(self._latest, (len(z), 1)), np.empty(z.shape)
        for step, own in enumerate(variances.T):
            estimates = self._estimator.at(points)
            own[:] = np.where(np.isnan(estimates), self._current.theta[0], estimates)
            points = np.column_stack([np.sqrt(own) * z[:, step], points[:, :-1]])
        return variances

    def _scenarios(self, *arguments: Any, **options: Any) -> Scenarios:
        if math.isnan(self.next_variance):
            warn(
                "the filter has no estimate at the latest returns, so the next variance is the "
                "mean square of the returns that had none",
                OutsideRegionWarning,
            )
        return replace(super()._scenarios(*arguments, **options), recursion=self._continued)

    @cached_property
    def _valid_share(self) -> float:
        if self.causal:
            return float(np.mean(~np.isnan(self._forecasts[self.lags : -1])))
        # Evenly spread dates tell enough, where all of them could take n² work.
        points = self._estimator.points[:-1]
        sample = points[:: math.ceil(len(points) / _COVERAGE_SAMPLE)]
        return float(np.mean(~np.isnan(self._estimator.at(sample))))

    def _sparse_note(self) -> str:
        wait = f" A causal filter tunes itself on the first {tuning.SHORTEST_TUNED}." * self.causal
        return (
            f"Only {self._valid_share:.0%} of the dates have an estimate. Try fewer lags, a wider "
            f"bandwidth or cutoff (both are in the unit of x), or more returns.{wait}"
        )

    def _as_points(self, points: Any) -> Array:
        rows = checks.as_floats(points, "points")
        if rows.ndim < 2 and (self.lags == 1 or rows.size in (0, self.lags)):
            rows = rows.reshape(-1, self.lags)
        if rows.ndim != 2 or rows.shape[1] != self.lags:
            raise ValueError(f"points must have the shape (m, {self.lags}), not {rows.shape}")
        if (bad := np.isnan(rows).any(axis=1)).any():
            raise ValueError(f"points holds NaN, first in row {bad.argmax()}")
        # Anything this large is beyond every cutoff, and its square stays finite.
        return np.clip(rows, -10 * LARGEST, 10 * LARGEST)


def _as_length(value: Any, name: str) -> float | None:
    if checks.is_auto(value):
        return None
    return checks.as_number(value, f'{name}, unless "auto",', SMALLEST, LARGEST)


def _as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)
