"""The posterior of a volatility model with constant parameters."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.models.garch.model import first_residuals, volatility_problem
from bayes_tvarch.models.intervals import IntervalComparison
from bayes_tvarch.models.parametric_posterior import ParametricPosterior
from bayes_tvarch.models.posterior import typical_size
from bayes_tvarch.models.priors import Priors
from frequentist.core.checks import as_generator, as_number, check_limit, is_auto
from frequentist.core.plotting import GREEN, one_axes, tidy, times
from frequentist.core.progress import follows_progress
from frequentist.core.results import Summary
from frequentist.core.signatures import with_keywords_of
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.engine.model import VolatilityModel
from frequentist.engine.specification import Specification
from frequentist.mean import ARMA
from frequentist.parametric import fitting, kernels
from frequentist.results.base import held
from frequentist.results.fitted import FittedModel
from frequentist.volatility import EGARCH, GARCH

MAX_LENGTH, FEWEST_RETURNS = 200_000, 30
# Chains start near the mode.
TUNE = 200


@follows_progress
def fit_volatility(
    x: SeriesLike,
    model: VolatilityModel,
    *,
    priors: Priors = None,
    mean: str | ARMA = "zero",
    innovations: str = "normal",
    variance_regressors: Any = None,
    method: str = "nuts",
    seed: Seed = None,
    scale: float | str = "auto",
    log_likelihood: bool = False,
    progress: bool | None = None,
    **sampler: Any,
) -> "GARCHPosterior":
    """Sample the posterior of a volatility model, built in or your own.

    Parameters
    ----------
    x : array-like
        Returns in any unit, oldest first.
    model : VolatilityModel
    priors : dict, optional
        PyMC distributions by the name of a parameter, as in `{"beta[1]": pm.Beta.dist(8, 2)}`, for
        x over `scale`. They are cut off at the model's bounds and constraints. By default a
        parameter is uniform between two limits, half-normal from one limit (with the scale 1 for
        the intercept and 0.5 for others), and otherwise Normal(0, 1).
    mean : {"zero", "constant"} or ARMA
        With its regressors, if any. The mean at their means, and the effect of one standard
        deviation of each, are normal around zero, with the root mean square of x as their sd. The
        AR and the MA terms are uniform in their partial autocorrelations.
    innovations : {"normal", "t", "skewt", "ged"}
        The law in the likelihood: the normal, Student's t, Hansen's skewed t or the generalised
        error distribution.
    variance_regressors : array, Series or DataFrame, optional
        A row per return and a column per regressor. Row t adds to the intercept in the variance of
        return t, so lag whatever is not known before that return.
    method : {"nuts", "laplace"}
        The No-U-Turn sampler, or a faster normal approximation, which is corrected by reweighting
        or a short run of that sampler. Its only options are `draws` and `correct=False`.
    seed : int or Generator, optional
        Makes the result repeatable.
    scale : float or "auto"
        The size of a return, to which the priors refer; by default that of a residual. With 1, the
        priors are in the unit of x.
    log_likelihood : bool
        Keep the density of each return under each draw in `idata`, for `az.loo`.
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.
    **sampler
        The sampler's `draws`, `tune`, `chains`, `target_accept` and `backend`. Without them, a run
        whose diagnostics are bad is repeated once, longer and with smaller steps.

    Returns
    -------
    GARCHPosterior

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8, gamma=0.5).simulate(2000, seed=0)
    >>> posterior = bt.fit_volatility(x, fq.GJR(), seed=0)
    >>> bool(posterior.interval().loc["gamma[1]", "lower"] > 0)
    True
    """
    returns, specification, sample = fitting.specified(
        x, model, mean, innovations, variance_regressors, min_length=FEWEST_RETURNS
    )
    check_limit(len(returns), MAX_LENGTH, "a posterior", "the QMLE is as good at this length")
    if slashed := [name for name in specification.names if "/" in name]:
        raise ValueError(f'draws cannot be stored under a name with "/": rename {slashed[0]}')
    resid, rng = first_residuals(specification, sample), as_generator(seed)
    size = typical_size(resid) if is_auto(scale) else as_number(scale, "scale", 0)
    scaled = replace(sample, x=sample.x / size)
    problem = volatility_problem(specification, scaled, priors, size, method)
    idata, diagnostics = problem.draw(returns, method, sampler, rng, progress, tune=TUNE)
    posterior = GARCHPosterior(returns, idata, diagnostics, specification, _designs=sample.designs)
    return posterior._storing(log_likelihood)


@follows_progress
@with_keywords_of(fit_volatility)
def fit_garch(x: SeriesLike, **options: Any) -> "GARCHPosterior":
    """Sample the posterior of GARCH(1,1).

    The priors are ω/scale² ~ HalfNormal(1), α ~ HalfNormal(0.5) and β ~ Uniform(0, 1), so α + β
    may exceed 1. It is `fit_volatility` with `GARCH()`.

    Parameters
    ----------
    x : array-like
        Returns in any unit, oldest first.
    priors : dict, optional
        Your own PyMC distributions, by the name of a parameter, as in `fit_volatility`.
    mean : {"zero", "constant"} or ARMA
        With its regressors, if any. The mean at their means, and the effect of one standard
        deviation of each, are normal around zero, with the root mean square of x as their sd. The
        AR and the MA terms are uniform in their partial autocorrelations.
    innovations : {"normal", "t", "skewt", "ged"}
        The law in the likelihood: the normal, Student's t, Hansen's skewed t or the generalised
        error distribution.
    variance_regressors : array, Series or DataFrame, optional
        A row per return and a column per regressor. Row t adds to the intercept in the variance of
        return t, so lag whatever is not known before that return.
    method : {"nuts", "laplace"}
        The No-U-Turn sampler, or a faster normal approximation, which is corrected by reweighting
        or a short run of that sampler. Its only options are `draws` and `correct=False`.
    seed : int or Generator, optional
        Makes the result repeatable.
    scale : float or "auto"
        The size of a return, to which the priors refer; by default that of a residual.
    log_likelihood : bool
        Also store the density of each return under each draw in `idata`, for `az.loo`.
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.
    **sampler
        The sampler's `draws`, `tune`, `chains`, `target_accept` and `backend`. Without them, a run
        whose diagnostics are bad is repeated once, longer and with smaller steps.

    Returns
    -------
    GARCHPosterior
        Draws of the parameters, with intervals, forecasts and risk figures.

    References
    ----------
    Bollerslev (1986), "Generalized autoregressive conditional heteroskedasticity", Journal of
    Econometrics 31.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> interval = bt.fit_garch(x, seed=0).interval()
    >>> bool(interval.loc["beta[1]", "lower"] < 0.8 < interval.loc["beta[1]", "upper"])
    True
    """
    return fit_volatility(x, GARCH(), **options)


@follows_progress
@with_keywords_of(fit_volatility)
def fit_egarch(x: SeriesLike, *, invertible: bool = True, **options: Any) -> "GARCHPosterior":
    """Sample the posterior of EGARCH(1,1), by default inside its invertibility constraint.

    Parameters
    ----------
    x : array or Series
        Returns in any unit, oldest first.
    invertible : bool
        Keep every draw inside the empirical constraint. The prior is then β ~ Uniform(0, 1),
        γ/δ ~ Uniform(−1, 1), and δ uniform from zero to the limit that the constraint leaves it.
        That limit, and so this prior, depends on x.

        Otherwise β ~ Uniform(−1, 1), and γ and δ ~ Normal(0, 0.5). `probability_invertible` then
        tells how often the constraint holds.

        Either way the mean log variance of x/scale, (ω + δ√(2/π))/(1 − β), is Normal(0, 2).
    priors : dict, optional
        Your own PyMC distributions, by the name of a parameter, as in `fit_volatility`. Those of
        the variance's four parameters need `invertible=False`.
    mean : {"zero", "constant"} or ARMA
        With its regressors, if any. The mean at their means, and the effect of one standard
        deviation of each, are normal around zero, with the root mean square of x as their sd. The
        AR and the MA terms are uniform in their partial autocorrelations.
    innovations : {"normal", "t", "skewt", "ged"}
        The law in the likelihood: the normal, Student's t, Hansen's skewed t or the generalised
        error distribution.
    variance_regressors : array, Series or DataFrame, optional
        A row per return and a column per regressor. Row t adds to the intercept in the variance of
        return t, so lag whatever is not known before that return.
    method : {"nuts", "laplace"}
        The No-U-Turn sampler, or a faster normal approximation, which is corrected by reweighting
        or a short run of that sampler. Its only options are `draws` and `correct=False`.
    seed : int or Generator, optional
        Makes the result repeatable.
    scale : float or "auto"
        The size of a return, to which the priors refer; by default that of a residual.
    log_likelihood : bool
        Also store the density of each return under each draw in `idata`, for `az.loo`.
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.
    **sampler
        The sampler's `draws`, `tune`, `chains`, `target_accept` and `backend`. Without them, a run
        whose diagnostics are bad is repeated once, longer and with smaller steps.

    Returns
    -------
    GARCHPosterior
        Draws of the parameters, with intervals, forecasts and risk figures.

    References
    ----------
    Wintenberger and Cai (2011), "Parametric inference and forecasting for continuously invertible
    volatility models", preprint.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> x = fq.EGARCHProcess(-0.2, 0.9, -0.1, 0.2).simulate(1000, seed=0)
    >>> bt.fit_egarch(x, method="laplace", seed=0).probability_invertible
    1.0
    """
    return fit_volatility(x, EGARCH(bool(invertible)), **options)


@dataclass(frozen=True, repr=False, eq=False)
class GARCHPosterior(ParametricPosterior):
    """The result of `fit_volatility`, `fit_garch` or `fit_egarch`.

    Its parameters have the names that the frequentist fit of the same model gives them.

    Attributes
    ----------
    idata : InferenceData
        The draws, for ArviZ.
    diagnostics : Diagnostics
        How far to trust the draws.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> list(bt.fit_garch(x, method="laplace", seed=0).params.index)
    ['omega', 'alpha[1]', 'beta[1]']
    """

    _sampled: Specification

    @property
    def volatility_model(self) -> VolatilityModel:
        """The equations of the variance."""
        return self._sampled.model

    @property
    def model(self) -> Any:
        """What was sampled, as the functions of `frequentist.parametric.kernels` take it."""
        return kernels.describe(self.volatility_model, self._sampled.mean, self._sampled.law)

    @cached_property
    def parameter_draws(self) -> pd.DataFrame:
        """A row per draw."""
        return pd.DataFrame({name: self.draws(name) for name in self._sampled.names})

    @cached_property
    @held
    def invertibility(self) -> Array:
        """EGARCH only: the empirical constraint at each draw, which holds where it is negative."""
        if (constraint := getattr(self.volatility_model, "invertibility", None)) is None:
            raise AttributeError("only an EGARCH posterior has an invertibility constraint")
        models, sample = map(self._fitted, range(self._count)), self._sample
        return np.array([constraint(m.least_theta(sample), m.residuals(sample)) for m in models])

    @property
    def probability_invertible(self) -> float:
        """EGARCH only: the posterior probability that the constraint holds."""
        return float(np.mean(self.invertibility < 0))

    def compare(self, fit: Any = None, *, level: float = 0.95) -> IntervalComparison:
        """Credible intervals beside the asymptotic normal ones of `fit`, by default the QMLE."""
        if fit is None:
            fit = fitting.fit_specified(self._origin.returns, self._sampled, self._origin._sample)
        return IntervalComparison.of(self.parameter_draws, fit, level)

    def summary(self) -> Summary:
        facts = self._sampler_facts()
        if hasattr(self, "invertibility"):
            facts["Probability that the constraint holds"] = self.probability_invertible
        own = self._sampled
        mean = f"{own.mean.label}, " * bool(own.mean.names)
        title = f"{own.model.name}, {mean}{own.law.label} innovations: posterior"
        return Summary.of(title, facts, self._table(), self.diagnostics.advice)

    def plot(self, ax: Any = None) -> Any:
        """The conditional volatility, with its 95% band."""
        ax, band, when = one_axes(ax), self.volatility_band(), times(self.returns.given.index)
        ax.fill_between(when, band["lower"], band["upper"], color=GREEN, alpha=0.3, linewidth=0)
        ax.plot(when, band["estimate"], color=GREEN, linewidth=0.6)
        return tidy(ax, ylabel="conditional volatility")

    @cached_property
    def _values(self) -> Array:
        return np.array(self.parameter_draws, order="C")

    def _fitted(self, draw: int) -> FittedModel:
        return FittedModel.of(self._sampled, self._values[draw])
