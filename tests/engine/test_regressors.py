"""Regressors in the mean and in the variance, and weights."""

import numpy as np
import pandas as pd
import pytest
from engine import literal
from engine.literal import MODELS
from parametric import reference
from scipy import stats

import frequentist as fq

pytestmark = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")


def simulate(name, n, seed=0):
    """Returns with 0.01 times the first column in their mean, and 1e-4 times the second in ω."""
    (model, theta), rng = MODELS[name], np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"rate": 50 + 30 * rng.normal(size=n), "event": 2000.0 * (rng.random(n) < 0.1)}
    )
    shifts = np.append(1e-4 * frame["event"], 0)
    resid = model.simulate(np.array(theta), rng.standard_normal(n), 1.0, shifts).resid
    return pd.Series(0.2 + 0.01 * frame["rate"] + resid), frame


def fitted(name, x, frame, **options):
    mean = fq.ARMA(0, 0, frame[["rate"]])
    return fq.fit_volatility(
        x, MODELS[name][0], mean=mean, variance_regressors=frame["event"], **options
    )


@pytest.mark.parametrize("name", MODELS)
def test_coefficients_are_recovered_in_any_unit(name):
    x, frame = simulate(name, 30_000)
    fit = fitted(name, x, frame)
    truth = [0.2, 0.01, *MODELS[name][1], 1e-4]
    assert fit.converged and (np.abs(fit.params - truth) < 4 * fit.std_err).all(), fit
    other = fitted(name, x / 100, frame * 1e3)
    np.testing.assert_allclose(
        other.conditional_variance, fit.conditional_variance / 1e4, rtol=1e-5
    )


# APARCH rounds off its cusp at zero, which moves the mean's errors by half a percent.
@pytest.mark.parametrize("name", ["gjr", "egarch", "agarch"])
def test_optimum_and_errors_against_finite_differences(name):
    x, frame = simulate(name, 700, seed=1)
    frame = frame / [30, 2000]
    fit = fitted(name, x, frame)
    names = [key.replace("rate", "x0").replace("event", "x0") for key in fit.params.index]

    def terms(values):
        named, columns = dict(zip(names, values, strict=True)), frame.to_numpy().T
        return literal.log_densities(
            MODELS[name][0], "normal", named, x.to_numpy(), columns[:1], columns[1:]
        )

    reference.assert_optimum_and_errors(fit, terms, step=3e-5)


@pytest.mark.parametrize("name", MODELS)
def test_forecasts_take_the_future_values(name):
    x, frame = simulate(name, 3010)
    fit, (rate, event) = fitted(name, x[:3000], frame[:3000]), (frame[k][3000:] for k in frame)
    event = event * 0 + [2000, 0, 0, 2000, 0, 0, 0, 0, 0, 0]
    later = fit.append(x[3000:], regressors=rate, variance_regressors=event)
    forecast = fit.forecast(10, variance_regressors=event, seed=0)
    assert forecast[1] == pytest.approx(later.conditional_variance[3000], rel=1e-12)
    np.testing.assert_allclose(
        fit.forecast_mean(10, regressors=rate), later.conditional_mean[3000:]
    )
    assert (forecast > fit.forecast(10, variance_regressors=np.zeros(10), seed=0)).all()
    # Paths by the literal recursion, on resampled residuals.
    model, (theta, added) = MODELS[name][0], (fit.params.to_numpy()[2:-1], fit.params.iloc[-1])
    past = model.filter(
        theta, np.array(fit.resid), fit.start_variance, np.append(added * frame["event"][:3000], 0)
    )
    z = np.random.default_rng(1).choice(stats.zscore(fit.std_resid), (40_000, 10))
    paths = past.ahead(z, model.coef_table(model.to_coef(theta), added * event.to_numpy()))
    assert (
        np.abs(forecast - paths.mean(axis=0)) < 4.5 * np.sqrt(3) * stats.sem(paths) + 1e-9
    ).all()
    limit = fit.value_at_risk(regressors=rate[:1], variance_regressors=event[:1])
    assert limit == pytest.approx(2.326348 * forecast[1] ** 0.5 - later.conditional_mean[3000])
    with pytest.raises(ValueError, match="variance_regressors must be given: the fit has event"):
        fit.forecast(10)
    assert "Next volatility" not in fit.summary()


def test_simulation_and_the_bootstrap_keep_the_regressors():
    x, frame = simulate("gjr", 20_000)
    fit = fitted("gjr", x, frame)
    drawn = fit.simulate(
        20_000, seed=1, regressors=frame["rate"], variance_regressors=frame["event"]
    )
    assert (np.abs(fitted("gjr", drawn, frame).params - fit.params) < 4 * fit.std_err).all()
    ends, normal = fit.conf_int(0.8, method="bootstrap", replications=99, seed=0), fit.conf_int(0.8)
    # The width's Monte Carlo error is 9%.
    np.testing.assert_allclose(ends.upper - ends.lower, normal.upper - normal.lower, rtol=0.4)


@pytest.mark.parametrize("sign", [1, -1])
def test_invertible_egarch_allows_for_the_least_intercept(sp500, sign):
    monday = sign * (sp500.index.day_of_week == 0).astype(float)
    fit = fq.egarch(sp500, variance_regressors=monday)
    omega, *rest, added = fit.params
    least = reference.invertibility([omega + (added * monday).min(), *rest], sp500.to_numpy())
    assert fit.converged and least == pytest.approx(fit.invertibility) and least <= -1e-4
    assert fit.loglikelihood >= fq.egarch(sp500).loglikelihood - 1e-6


def test_labelled_regressors_are_matched_by_date(sp500):
    size = sp500.abs().shift().fillna(1).rename("size")
    expected = fq.garch(sp500[100:], variance_regressors=size[100:].to_numpy()).params
    np.testing.assert_array_equal(
        fq.garch(sp500[100:], variance_regressors=size[::-1]).params, expected
    )
    with pytest.raises(ValueError, match="no row for the return at 1999"):
        fq.garch(sp500, variance_regressors=size[1:])


def test_weights():
    x = reference.GARCH.simulate(1500, seed=0)
    weights = np.linspace(0, 3, 1500)
    fit = fq.garch(x, mean="constant", weights=weights)

    def terms(values):
        return weights * reference.log_densities(
            dict(zip(fit.params.index, values, strict=True)), x
        )

    reference.assert_optimum_and_errors(fit, terms, step=1e-4)
    np.testing.assert_allclose(
        fq.garch(x, mean="constant", weights=1e6 * weights).std_err, fit.std_err, 1e-5
    )
    np.testing.assert_allclose(fq.garch(x, weights=np.ones(1500)).params, fq.garch(x).params, 1e-9)


def test_residuals_count_by_their_weights(sp500):
    fits = [
        fq.gjr(sp500, weights=np.where(np.arange(sp500.size) < 4000, early, 1))
        for early in (0, 1e-9)
    ]
    figures = [
        [fit.persistence, fit.forecast(20)[20], fit.expected_shortfall(innovations="residuals")]
        for fit in fits
    ]
    np.testing.assert_allclose(*figures, rtol=1e-4)


X, FRAME = simulate("gjr", 300)
EVENT = FRAME["event"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fq.garch(X, variance_regressors=-EVENT), "must not be negative"),
        (lambda: fq.garch(X, variance_regressors=EVENT[1:].to_numpy()), "300 rows"),
        (lambda: fq.garch(X, variance_regressors=EVENT.shift()), "event is nan at position 0"),
        (lambda: fq.garch(X, variance_regressors=np.ones(300)), "constant"),
        (lambda: fq.garch(X, variance_regressors=["a"] * 300), "real numbers"),
        (
            lambda: fq.garch(X, mean=fq.ARMA(0, 0, np.c_[EVENT, 1 - 2 * EVENT])),
            "linear combination",
        ),
        (lambda: fq.garch(X, mean=fq.ARMA(0, 0, FRAME[["rate", "rate"]])), "distinct names"),
        (lambda: fq.garch(X, mean=fq.ARMA(0, 0, 2 * X)), "no volatility"),
        (lambda: fq.garch(X).forecast(2, variance_regressors=[1, 2]), "has none"),
        (lambda: fitted("gjr", X, FRAME).forecast(2, variance_regressors=[1, 2, 3]), "2 rows"),
        (
            lambda: fitted("gjr", X, FRAME).forecast(2, variance_regressors=FRAME[["rate"]][:2]),
            "columns event",
        ),
        (lambda: fitted("gjr", X, FRAME).filter(X), "regressors must be given"),
        (lambda: fq.garch(X, weights=-np.ones(300)), "must not be negative"),
        (lambda: fq.garch(X, weights=np.arange(300) < 5), "weights leave 5 returns"),
    ],
)
def test_bad_regressors_and_weights_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
