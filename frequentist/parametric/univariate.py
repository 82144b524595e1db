"""The built-in models by name. Each is `fit_volatility` with that model."""

from typing import Any, cast

from frequentist.core.signatures import with_keywords_of
from frequentist.core.types import SeriesLike
from frequentist.mean import ARMA
from frequentist.parametric.fitting import fit_volatility
from frequentist.parametric.results.egarch import EGARCHFit
from frequentist.parametric.results.fit import GARCHFit
from frequentist.volatility import AGARCH, APARCH, EGARCH, GARCH, GJR, MF2GARCH, ComponentGARCH
from frequentist.volatility.linear import as_orders


def _options(
    *,
    mean: str | ARMA = "zero",
    innovations: str = "normal",
    variance_regressors: Any = None,
    weights: Any = None,
) -> None:
    """The keywords that every one of these fits passes on."""


@with_keywords_of(_options)
def garch(x: SeriesLike, p: int = 1, q: int = 1, **options: Any) -> GARCHFit:
    """Fit σ²ₜ = ω + Σ αᵢe²ₜ₋ᵢ + Σ βⱼσ²ₜ₋ⱼ, where e is the return less its mean.

    Σβ stays below 1. Σα + Σβ may exceed 1, and then gives a `PersistenceWarning`.

    Parameters
    ----------
    x : list, array or Series
        Returns in any unit, oldest first.
    p, q : int
        The numbers of lagged returns (at least 1) and of lagged variances.
    mean : {"zero", "constant"} or ARMA
        The model of the mean.
    innovations : {"normal", "t", "skewt", "ged"}
        The law in the likelihood: the normal, Student's t, Hansen's skewed t or the generalised
        error distribution.
    variance_regressors : array, Series or DataFrame, optional
        A row per return, which adds to the intercept of that return's variance. Lag whatever is not
        known before the return.
    weights : array or Series, optional
        A weight for each return's term in the log-likelihood.

    Returns
    -------
    GARCHFit

    References
    ----------
    Bollerslev (1986), "Generalized autoregressive conditional heteroskedasticity", Journal of
    Econometrics 31.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(20_000, seed=0)
    >>> fq.garch(x).params.round(1).tolist()
    [0.1, 0.1, 0.8]
    """
    return fit_volatility(x, GARCH(*as_orders(p, q)), **options)


@with_keywords_of(_options)
def agarch(x: SeriesLike, p: int = 1, q: int = 1, **options: Any) -> GARCHFit:
    """Fit the asymmetric σ²ₜ = ω + Σ αᵢ(|eₜ₋ᵢ| − γeₜ₋ᵢ)² + Σ βⱼσ²ₜ₋ⱼ, with |γ| ≤ 1.

    When γ is positive, falls raise the variance more than rises do. With p = 1 this is the GJR
    model in other parameters.

    Parameters
    ----------
    x : list, array or Series
        Returns in any unit, oldest first.
    p, q : int
        The numbers of lagged returns (at least 1) and of lagged variances.
    mean : {"zero", "constant"} or ARMA
        The model of the mean.
    innovations : {"normal", "t", "skewt", "ged"}
        The law in the likelihood: the normal, Student's t, Hansen's skewed t or the generalised
        error distribution.
    variance_regressors : array, Series or DataFrame, optional
        A row per return, which adds to the intercept of that return's variance. Lag whatever is not
        known before the return.
    weights : array or Series, optional
        A weight for each return's term in the log-likelihood.

    Returns
    -------
    GARCHFit

    References
    ----------
    Wintenberger and Cai (2011), "Parametric inference and forecasting for continuously invertible
    volatility models", preprint.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8, gamma=0.5).simulate(20_000, seed=0)
    >>> bool(fq.agarch(x).params["gamma"] > 0.3)
    True
    """
    return fit_volatility(x, AGARCH(*as_orders(p, q)), **options)


@with_keywords_of(_options)
def gjr(x: SeriesLike, p: int = 1, q: int = 1, **options: Any) -> GARCHFit:
    """Fit σ²ₜ = ω + Σ (αᵢ + γᵢ 1[eₜ₋ᵢ < 0]) e²ₜ₋ᵢ + Σ βⱼσ²ₜ₋ⱼ, with α ≥ 0 and α + γ ≥ 0.

    This is the model of Glosten, Jagannathan and Runkle (1993). When γ is positive, falls raise
    the variance more than rises do.

    Parameters
    ----------
    x : list, array or Series
        Returns in any unit, oldest first.
    p, q : int
        The numbers of lagged returns (at least 1) and of lagged variances.
    mean : {"zero", "constant"} or ARMA
        The model of the mean.
    innovations : {"normal", "t", "skewt", "ged"}
        The law in the likelihood: the normal, Student's t, Hansen's skewed t or the generalised
        error distribution.
    variance_regressors : array, Series or DataFrame, optional
        A row per return, which adds to the intercept of that return's variance. Lag whatever is not
        known before the return.
    weights : array or Series, optional
        A weight for each return's term in the log-likelihood.

    Returns
    -------
    GARCHFit

    References
    ----------
    Glosten, Jagannathan and Runkle (1993), "On the relation between the expected value and the
    volatility of the nominal excess return on stocks", Journal of Finance 48.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.VolatilityProcess(fq.GJR(), [0.1, 0.1, 0.2, 0.7]).simulate(20_000, seed=0)
    >>> fq.gjr(x).params.round(1).tolist()
    [0.1, 0.1, 0.2, 0.7]
    """
    return fit_volatility(x, GJR(*as_orders(p, q)), **options)


@with_keywords_of(_options)
def aparch(x: SeriesLike, p: int = 1, q: int = 1, **options: Any) -> GARCHFit:
    """Fit σₜ^δ = ω + Σ αᵢ(|eₜ₋ᵢ| − γᵢeₜ₋ᵢ)^δ + Σ βⱼσₜ₋ⱼ^δ, with |γ| ≤ 1 and 0.1 ≤ δ ≤ 4.

    This is the asymmetric power ARCH of Ding, Granger and Engle (1993). Its persistence is that
    of σ^δ, and its forecasts past one step are simulated.

    Parameters
    ----------
    x : list, array or Series
        Returns in any unit, oldest first.
    p, q : int
        The numbers of lagged returns (at least 1) and of lagged variances.
    mean : {"zero", "constant"} or ARMA
        The model of the mean.
    innovations : {"normal", "t", "skewt", "ged"}
        The law in the likelihood: the normal, Student's t, Hansen's skewed t or the generalised
        error distribution.
    variance_regressors : array, Series or DataFrame, optional
        A row per return, which adds to the intercept of that return's variance. Lag whatever is not
        known before the return.
    weights : array or Series, optional
        A weight for each return's term in the log-likelihood.

    Returns
    -------
    GARCHFit

    References
    ----------
    Ding, Granger and Engle (1993), "A long memory property of stock market returns and a new
    model", Journal of Empirical Finance 1.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.VolatilityProcess(fq.APARCH(), [0.05, 0.1, 0.5, 0.85, 1.0]).simulate(20_000, seed=0)
    >>> round(fq.aparch(x).params["delta"])
    1
    """
    return fit_volatility(x, APARCH(*as_orders(p, q)), **options)


@with_keywords_of(_options)
def egarch(x: SeriesLike, *, invertible: bool = True, **options: Any) -> EGARCHFit:
    """Fit log σ²ₜ = ω + β log σ²ₜ₋₁ + γZₜ₋₁ + δ|Zₜ₋₁|, where Z is the residual over σ.

    Parameters
    ----------
    x : list, array or Series
        Returns in any unit, oldest first.
    invertible : bool, default True
        Keep to the constraint of Wintenberger and Cai (2011), under which the filter forgets its
        start. A free fit that does not forget gives an `InvertibilityWarning`.
    mean : {"zero", "constant"} or ARMA
        The model of the mean.
    innovations : {"normal", "t", "skewt", "ged"}
        The law in the likelihood: the normal, Student's t, Hansen's skewed t or the generalised
        error distribution.
    variance_regressors : array, Series or DataFrame, optional
        A row per return, which adds to the intercept of that return's variance. Lag whatever is not
        known before the return.
    weights : array or Series, optional
        A weight for each return's term in the log-likelihood.

    Returns
    -------
    EGARCHFit

    References
    ----------
    Nelson (1991), "Conditional heteroskedasticity in asset returns: a new approach", Econometrica
    59.

    Wintenberger and Cai (2011), "Parametric inference and forecasting for continuously invertible
    volatility models", preprint.

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.EGARCHProcess(-0.2, 0.9, -0.1, 0.2).simulate(20_000, seed=0)
    >>> fq.egarch(x).params.round(1).tolist()
    [-0.2, 0.9, -0.1, 0.2]
    """
    return cast(EGARCHFit, fit_volatility(x, EGARCH(invertible), **options))


@with_keywords_of(_options)
def component_garch(x: SeriesLike, **options: Any) -> GARCHFit:
    """Fit the component GARCH of Engle and Lee (1999): a variance that returns to a slow trend q.

    The trend is qₜ = ω + ρqₜ₋₁ + φ(e²ₜ₋₁ − σ²ₜ₋₁), and the variance is
    σ²ₜ = qₜ + α(e²ₜ₋₁ − qₜ₋₁) + β(σ²ₜ₋₁ − qₜ₋₁), with α + β ≤ ρ < 1 and φ ≤ β. The
    persistence is ρ.

    Parameters
    ----------
    x : list, array or Series
        Returns in any unit, oldest first.
    mean : {"zero", "constant"} or ARMA
        The model of the mean.
    innovations : {"normal", "t", "skewt", "ged"}
        The law in the likelihood: the normal, Student's t, Hansen's skewed t or the generalised
        error distribution.
    variance_regressors : array, Series or DataFrame, optional
        A row per return, which adds to the intercept of that return's variance. Lag whatever is not
        known before the return.
    weights : array or Series, optional
        A weight for each return's term in the log-likelihood.

    Returns
    -------
    GARCHFit

    References
    ----------
    Engle and Lee (1999), "A long-run and short-run component model of stock return volatility", in
    Cointegration, Causality, and Forecasting, Oxford University Press.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.VolatilityProcess(fq.ComponentGARCH(), [0.01, 0.1, 0.6, 0.99, 0.04])
    >>> x = process.simulate(20_000, seed=0)
    >>> round(fq.component_garch(x).persistence, 2)
    0.99
    """
    return fit_volatility(x, ComponentGARCH(), **options)


@with_keywords_of(_options)
def mf2_garch(x: SeriesLike, memory: int = 63, **options: Any) -> GARCHFit:
    """Fit the MF2-GARCH of Conrad and Engle (2025): σ²ₜ = hₜτₜ, a GJR times a slow level.

    The GJR has mean one: hₜ = 1 − α − γ/2 − β + (α + γ 1[eₜ₋₁ < 0]) e²ₜ₋₁/τₜ₋₁ + βhₜ₋₁. The level
    is τₜ = λ₀ + λ₁Vₜ + λ₂τₜ₋₁, where Vₜ is the mean of e²/h over the latest returns. The
    persistence is that of the slower factor, usually λ₁ + λ₂.

    Parameters
    ----------
    x : list, array or Series
        Returns in any unit, oldest first.
    memory : int, default 63
        The number of returns in V; 63 is a quarter of a year's trading days.
    mean : {"zero", "constant"} or ARMA
        The model of the mean.
    innovations : {"normal", "t", "skewt", "ged"}
        The law in the likelihood: the normal, Student's t, Hansen's skewed t or the generalised
        error distribution.
    variance_regressors : array, Series or DataFrame, optional
        A row per return, which adds to the intercept of that return's variance. Lag whatever is not
        known before the return.
    weights : array or Series, optional
        A weight for each return's term in the log-likelihood.

    Returns
    -------
    GARCHFit

    References
    ----------
    Conrad and Engle (2025), "Modelling volatility cycles: the MF2-GARCH model", Journal of Applied
    Econometrics 40.

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.VolatilityProcess(fq.MF2GARCH(21), [0.02, 0.1, 0.8, 0.02, 0.1, 0.88])
    >>> x = process.simulate(20_000, seed=0)
    >>> round(float(fq.mf2_garch(x, memory=21).params["beta"]), 1)
    0.8
    """
    return fit_volatility(x, MF2GARCH(memory), **options)
