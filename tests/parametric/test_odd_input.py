"""Odd input ends in a sound fit, a typed warning or a ValueError."""

import warnings
from functools import partial

import numpy as np
import pytest
from parametric.reference import GARCH
from scipy import stats

import frequentist as fq

X = GARCH.simulate(600, seed=0)
NOISE = np.random.default_rng(0).standard_normal(600)
TIME = np.arange(600)
ODD = {
    "short": X[:25],
    "noise": NOISE,
    "signs": np.sign(NOISE),
    "outlier": np.where(TIME == 300, 1e7, X),
    "mostly zero": X * (NOISE > 0.5),
    "ends in zeros": X * (TIME < 400),
    "a return now and then": 1.0 * (TIME % 6 == 0),
    "prices": 100 + X.cumsum(),
}
FITTERS = {
    "garch": fq.garch,
    "garch(2,2), t": partial(fq.garch, p=2, q=2, innovations="t"),
    "agarch": partial(fq.agarch, mean="constant"),
    "egarch": fq.egarch,
    "egarch, t": partial(fq.egarch, mean="constant", innovations="t"),
    "gjr, skewt, ARMA": partial(fq.gjr, mean=fq.ARMA(0, 1), innovations="skewt"),
    "aparch, ged": partial(fq.aparch, innovations="ged"),
    "component": fq.component_garch,
    "mf2, t": partial(fq.mf2_garch, innovations="t"),
    "free egarch": partial(fq.egarch, invertible=False),
}


@pytest.mark.parametrize("fitter", FITTERS)
@pytest.mark.parametrize("series", ODD)
def test_odd_series_warn_in_our_own_classes(series, fitter):
    x = ODD[series]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = FITTERS[fitter](x)
        fit.std_err, fit.summary(), fit.forecast(3)
    assert caught and all(issubclass(warning.category, fq.TvarchWarning) for warning in caught)
    assert np.isfinite(fit.params).all() and (fit.conditional_variance > 0).all()
    if fit.converged:
        e = x - x.mean() * ("mu" in fit.params)
        assert fit.loglikelihood >= stats.norm.logpdf(e, 0, np.sqrt(np.mean(e**2))).sum() - 1e-6
    else:
        assert fq.ConvergenceWarning in [warning.category for warning in caught]


def test_one_return_among_zeros_is_refused():
    with (
        pytest.warns(fq.DataWarning),
        pytest.raises(ValueError, match="stale returns is too short"),
    ):
        fq.garch(1.0 * (TIME == 300))


def test_ordinary_returns_give_no_warning_and_noise_is_flagged():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = fq.garch(GARCH.simulate(3000, seed=0))
        assert fit.identified and fit.converged and not fit.notes and (fit.std_err > 0).all()
    with pytest.warns(fq.IdentificationWarning, match="constant variance"):
        assert not fq.garch(NOISE).identified


def test_any_container_gives_the_same_fit():
    single = X.astype(np.float32)
    x = single.astype(float)
    locked, expected = x.copy(), fq.garch(x).params
    locked.flags.writeable = False
    for other in (single, locked, np.repeat(x, 2)[::2], x.tolist()):
        np.testing.assert_array_equal(fq.garch(other).params, expected)
    np.testing.assert_array_equal(x, single)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fq.garch(np.where(TIME == 7, np.nan, X)), "position 7"),
        (lambda: fq.egarch(X[:5]), "too short"),
        (lambda: fq.agarch(np.ones(100)), "constant"),
        (lambda: fq.garch(X, p=0), "p must"),
        (lambda: fq.garch(X, q=1.5), "q must"),
        (lambda: fq.garch(X, mean="AR"), "mean must"),
        (lambda: fq.garch(X, innovations="cauchy"), "innovations must"),
        (lambda: fq.egarch(X, invertible="no"), "invertible must"),
        (lambda: fq.garch(X).covariance("asymptotic"), "kind must"),
        (lambda: fq.garch(X).forecast(0), "horizon must"),
        (lambda: fq.garch(X).filter([]), "empty"),
        (lambda: fq.garch(X).append(np.inf), "not finite"),
        (lambda: fq.garch(X).forecast_quantiles(10**6), "fewer paths"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
