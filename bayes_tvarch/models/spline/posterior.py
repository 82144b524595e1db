"""The posterior of time-varying ARCH coefficients."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.models.compat import pm
from bayes_tvarch.models.inference.density import EACH
from bayes_tvarch.models.inference.sampling import Sampler
from bayes_tvarch.models.posterior import Posterior, Problem, flat_draws, quietly, tails, widened
from bayes_tvarch.models.priors import Priors
from bayes_tvarch.models.spline.density import SplineDensity
from bayes_tvarch.models.spline.model import CURVE_POINTS_PER_SEGMENT, SplineModel, resolution
from frequentist.breaks.search import break_facts
from frequentist.core.checks import Returns, as_generator, as_integer, as_level
from frequentist.core.progress import follows_progress
from frequentist.core.results import Summary
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.distributions import NORMAL, StudentT, as_law
from frequentist.engine.paths import Path
from frequentist.engine.specification import Sample
from frequentist.results.base import held
from frequentist.results.contrasts import Change
from frequentist.results.curves import Band, CurveFit
from frequentist.results.fitted import FittedModel
from frequentist.tvarch.local.smoother import interpolate
from frequentist.tvarch.process import (
    BURN_IN,
    TvARCH,
    fitted_arch,
    simulate_path,
    tabulated_process,
)
from frequentist.tvarch.regressors import coefficient_names

# A lag coefficient below this cannot be told from zero, so a band that gets there includes zero.
NEGLIGIBLE = 0.01
_BAND_POINTS_PER_SEGMENT = 8
# The sampler starts with a good mass matrix.
_TUNE, _MORE_DRAWS = 250, 2500


@follows_progress
def fit_tvarch(
    x: SeriesLike,
    p: int = 1,
    *,
    innovations: str = "t",
    method: str = "nuts",
    seed: Seed = None,
    segments: int | None = None,
    breaks: Any = None,
    priors: Priors = None,
    log_likelihood: bool = False,
    progress: bool | None = None,
    **sampler: Any,
) -> "TvARCHPosterior":
    """Sample the posterior of smooth tvARCH(p) coefficients.

    This is a two-sided smoother: the curves at t, and the conditional variance, use later returns.

    Parameters
    ----------
    x : array or Series
        Returns with mean zero, in any unit, oldest first.
    p : int
        The number of lagged squared returns.
    innovations : {"t", "normal"}
        The law of the innovations.
    method : {"nuts", "laplace"}
        The No-U-Turn sampler, or a faster normal approximation, which is corrected by reweighting
        or a short run of that sampler. Its only options are `draws` and `correct=False`.
    seed : int or Generator, optional
        Makes the result repeatable.
    segments : int, optional
        The intervals between the spline's knots; by default one per 80 returns, but from 8 to 120.
    breaks : "auto", Breaks, or a list of positions or dates, optional
        Where the curves may jump, each given by the first return after it. "auto" takes those of
        `frequentist.find_breaks`.
    priors : dict, optional
        Your own PyMC distributions for "a0_level", "lag_level", "a0_amplitude", "lag_amplitude",
        "frequency" or "nu". `tvarch_model` explains each.
    log_likelihood : bool
        Also store the pointwise log-likelihood in `idata`, for `az.loo`.
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.
    **sampler
        The sampler's `draws`, `tune`, `chains`, `target_accept` and `backend`. Without them, a run
        whose diagnostics are bad is repeated once, longer and with smaller steps.

    Returns
    -------
    TvARCHPosterior
        The curves with credible bands, draws, forecasts and risk figures.

    References
    ----------
    Dahlhaus and Subba Rao (2006a), "Statistical inference for time-varying ARCH processes", Annals
    of Statistics 34.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> a0 = bt.fit_tvarch(x, method="laplace", seed=0).params["a0"]
    >>> bool(a0.iloc[-1] > 2 * a0.iloc[0])
    True
    """
    model, rng = SplineModel.of(x, p, innovations, segments, priors, breaks), as_generator(seed)
    return sample_spline(model, method, sampler, rng, progress)._storing(log_likelihood)


def sample_spline(
    model: SplineModel,
    method: str,
    options: dict[str, Any],
    rng: np.random.Generator,
    progress: bool | None,
) -> "TvARCHPosterior":
    """`fit_tvarch` on checked input."""
    names, grid = coefficient_names(model.p), model.basis.grid(CURVE_POINTS_PER_SEGMENT)

    def finish(draws: Any) -> Any:
        curves = np.moveaxis(model.basis.curves(draws["spline"].to_numpy(), grid), 2, 0)
        added = {name: ((*EACH, "curve_date"), curves[j]) for j, name in enumerate(names)}
        return draws.assign(added).assign_coords(model.coords)

    density = None if model.priors else SplineDensity(model)
    problem = Problem(model.compiled, density, finish, [*names, "nu"])
    draws = _MORE_DRAWS if density is not None and density.lag_may_move_fast else Sampler.draws
    idata, diagnostics = problem.draw(
        model.returns, method, options, rng, progress, tune=_TUNE, draws=draws
    )
    coefficients = flat_draws(idata, "spline")
    mean = model.basis.curves(coefficients.mean(axis=0))
    return TvARCHPosterior(
        returns=model.returns,
        idata=idata,
        diagnostics=diagnostics,
        params=model.returns.frame(mean.T, names),
        std_err=model.returns.frame(_curve_sds(model, coefficients), names),
        innovations=model.innovations,
        _model=model,
    )


@dataclass(frozen=True, repr=False, eq=False)
class TvARCHPosterior(CurveFit, Posterior):
    """The result of `fit_tvarch`.

    Attributes
    ----------
    idata : InferenceData
        The draws, for ArviZ.
    diagnostics : Diagnostics
        How far to trust the draws.
    params, std_err : DataFrame
        Posterior mean and sd of the curves.

    Notes
    -----
    Forecasts hold the coefficients at their last values.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> x = fq.TvARCH(lambda u: 1 + 3 * u, 0.3).simulate(2000, seed=0)
    >>> bt.fit_tvarch(x, method="laplace", seed=0).band().upper.shape
    (2000, 2)
    """

    params: pd.DataFrame
    std_err: pd.DataFrame
    innovations: str
    _model: SplineModel = field(repr=False)

    @cached_property
    def conditional_variance(self) -> pd.Series:
        """Its posterior mean, under curves that have seen the whole series."""
        # The variance is linear in the coefficients, so their mean gives its mean exactly.
        fitted = fitted_arch(self.returns.select(self.params), self._origin.returns.values)
        variance = fitted.filter(self._sample).variance[:-1]
        return self.returns.series(variance, "conditional_variance")

    @property
    def process(self) -> TvARCH:
        """The process that has the posterior mean curves."""
        return tabulated_process(self.returns.select(self.params))

    @property
    @held
    def breaks(self) -> list[int]:
        """The first position after each break."""
        return [int(self.returns.positions[at]) for at in self._model.basis.breaks]

    @held
    def band(self, level: float = 0.95, *, simultaneous: bool = False, seed: Seed = None) -> Band:
        """An equal-tailed credible band around the posterior mean.

        A lower limit of a lag coefficient that is under 0.01 is lowered to zero, which a positive
        posterior could otherwise never cover.

        Parameters
        ----------
        simultaneous : bool
            Widen the band until it holds `level` of the draws whole, all coefficients together.
        seed
            Has no effect, as the draws are already made.
        """
        level, basis = as_level(level), self._model.basis
        grid = basis.grid(_BAND_POINTS_PER_SEGMENT)
        curves = basis.curves(self._splines, grid)
        lower, middle, upper = np.quantile(curves, tails(0.95 if simultaneous else level), axis=0)
        if simultaneous:
            lower, upper = _widen(curves, lower, middle, upper, level)
        everywhere, mean = np.arange(basis.n), self.returns.select(self.params).copy()
        lower, upper = (interpolate(grid, limit.T, everywhere) for limit in (lower, upper))
        lower[:, 1:][lower[:, 1:] < NEGLIGIBLE] = 0.0
        limits = (mean, np.minimum(lower, mean), np.maximum(upper, mean))
        limits = self._model.cuts.widened(limits) if simultaneous else limits
        return Band.of(self.returns, limits, level, simultaneous, "spline posterior")

    def posterior_predictive(self, draws: int = 100, *, seed: Seed = None) -> pd.DataFrame:
        """New series, a column each, simulated from start to end under posterior draws."""
        rng = as_generator(seed)
        chosen = rng.integers(self._count, size=as_integer(draws, "draws", 1))
        return self._simulate(map(self._current, chosen), rng)

    def prior_predictive(self, draws: int = 100, *, seed: Seed = None) -> pd.DataFrame:
        """New series, a column each, simulated under draws from the prior."""
        rng, model, count = as_generator(seed), self._model.plain(), as_integer(draws, "draws", 1)
        wanted = [model[name] for name in ("spline", "nu") if name in model.named_vars]
        spline, *nu = pm.draw(wanted, max(count, 2), random_seed=rng, mode="FAST_COMPILE")
        laws = [StudentT(float(df)) for df in nu[0][:count]] if nu else [NORMAL] * count
        curves, x = self._model.basis.curves(spline[:count]), self._origin.returns.values
        models = (fitted_arch(own.T, x, law) for own, law in zip(curves, laws, strict=True))
        return self._simulate(map(self._carried, models), rng)

    def summary(self) -> Summary:
        facts = {**self._sampler_facts(), "Spline segments": self._model.basis.segments}
        nu = self.draws("nu") if self.innovations == "t" else None
        facts["Innovations"] = "normal" if nu is None else f"Student's t, ν ≈ {np.median(nu):.1f}"
        facts |= break_facts(self.params.index, self.breaks)
        title = f"Spline posterior for tvARCH({self.p})"
        return Summary.of(title, facts, self.overview(), self.diagnostics.advice)

    @cached_property
    def _splines(self) -> Array:
        return self.draws("spline")

    @cached_property
    def _last_coefficients(self) -> Array:
        return self._model.basis.curves(self._splines, slice(-1, None))[..., 0]

    def _limits_of(self, change: Change, part: str, level: float) -> tuple[float, float]:
        splines = self._splines[:, list(self.params).index(part)]
        return change.limits(self._model.basis.curves(splines, change.positions), level)

    @cached_property
    def _under_default_priors(self) -> "TvARCHPosterior | None":
        """None if it has them already."""
        model = replace(self._model, priors=None)
        return quietly(sample_spline, model) if self._model.priors else None

    def _band_of(self, returns: Returns, level: float) -> Band:
        """Roughly that of the same model on other returns, under the default priors."""
        model = replace(self._model, returns=returns, priors=None)
        return quietly(sample_spline, model, correct=False).band(level)

    @property
    def _windows(self) -> Array:
        """Roughly how many returns each curve averages over: n over the modes that it follows."""
        names = ["a0_amplitude", "lag_amplitude"][: self.p + 1]
        amplitudes = np.column_stack([self.draws(name) for name in names])
        variances = self._model.mode_sds(amplitudes, self.draws("frequency")) ** 2
        shares = variances / (variances + resolution(self.nobs) ** 2)
        return self.nobs / (1 + shares.mean(axis=0).sum(axis=1))

    def _simulate(self, models: Iterable[FittedModel], rng: np.random.Generator) -> pd.DataFrame:
        n = BURN_IN + self.nobs
        paths = [simulate_path(own.theta.T, own.law.sample(n, rng)) for own in models]
        return self.returns.frame(np.column_stack(paths), pd.RangeIndex(len(paths), name="draw"))

    def _fitted(self, draw: int) -> FittedModel:
        return self._arch(self._model.basis.curves(self._splines[draw]).T, draw)

    def _end(self, draw: int) -> tuple[FittedModel, Path]:
        # Only the last p returns bear on the future, so the whole curves are not needed.
        fitted = self._arch(self._last_coefficients[draw], draw)
        return fitted, fitted.filter(Sample.of(self._sample.x[-self.p - 1 :]))

    def _infinite_moments(self) -> None:
        """ARCH has a finite variance at every step."""

    def _arch(self, curves: Array, draw: int) -> FittedModel:
        law = self._law(as_law(self.innovations), draw)
        return fitted_arch(curves, self._origin.returns.values, law)


def _curve_sds(model: SplineModel, coefficients: Array) -> Array:
    """Exact in O(n), as a curve at t is a sum of four coefficients."""
    columns, weights = model.basis.columns, model.basis.weights
    covariances = map(np.cov, coefficients.transpose(1, 2, 0))
    blocks = (covariance[columns[..., None], columns[:, None]] for covariance in covariances)
    return np.sqrt([np.einsum("ta,tab,tb->t", weights, block, weights) for block in blocks]).T


def _widen(
    curves: Array, lower: Array, middle: Array, upper: Array, level: float
) -> tuple[Array, Array]:
    """`widened` on the square-root scale."""
    low, high = widened(*(np.sqrt(part) for part in (curves, lower, middle, upper)), level=level)
    return np.maximum(low, 1e-3 * np.sqrt(middle)) ** 2, high**2
