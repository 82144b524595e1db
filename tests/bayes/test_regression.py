"""Posteriors with a mean and regressors, and the PyMC models that go with posteriors."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.models.compat import group, pm
from bayes_tvarch.models.garch.model import volatility_problem
from bayes_tvarch.models.garch.regression import autoregression, partial_autocorrelations
from frequentist.mean.arma import is_stationary
from frequentist.parametric.fitting import specified

pytestmark = [pytest.mark.pymc, pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")]
N, AHEAD = 2500, 3
DATES = pd.bdate_range("2010-01-01", periods=N + AHEAD)
RNG = np.random.default_rng(0)
RATE = pd.Series(RNG.normal(300, 20, N + AHEAD), DATES, name="rate")
MONDAY = pd.Series(DATES.day_of_week == 0, DATES, name="monday") * 1.0
MEAN = fq.ARMA(1, 1, RATE)
LAPLACE = {"method": "laplace", "correct": False, "seed": 0}


def simulated():
    resid, variance = np.zeros(N + AHEAD), 1.0
    for t, z in enumerate(RNG.standard_t(7, N + AHEAD) * np.sqrt(5 / 7)):
        variance = 0.1 + 0.5 * MONDAY.iloc[t] + 0.15 * resid[t - 1] ** 2 + 0.6 * variance
        resid[t] = np.sqrt(variance) * z
    # A small unit, so that a parameter that is not rescaled shows.
    return (2 - 0.01 * RATE + signal.lfilter([1, 0.3], [1, -0.5], resid)) / 50


WHOLE = simulated()
X = WHOLE.iloc[:N]


def literal(params, x=X):
    """The means and the variances of `x` and of the next return, and the densities of `x`."""
    level = (params["mu"] + params["mu[rate]"] * RATE.to_numpy())[: len(x) + 1]
    deviation = np.append(x, 0) - level
    resid = signal.lfilter([1, -params["ar[1]"]], [1, params["ma[1]"]], deviation)
    squares = np.append(start := np.mean(resid[:N] ** 2), resid[:-1] ** 2)
    pushes = params["omega"] + params["omega[monday]"] * MONDAY.to_numpy()[: len(x) + 1]
    beta, nu = params["beta[1]"], params["nu"]
    variance = signal.lfilter(
        [1], [1, -beta], pushes + params["alpha[1]"] * squares, zi=[beta * start]
    )[0]
    terms = stats.t.logpdf(resid, nu, scale=np.sqrt(variance * (nu - 2) / nu))[:-1]
    return np.append(x, 0) - resid, variance, terms


@pytest.fixture(scope="module")
def posterior():
    options = {"draws": 250, "tune": 150, "chains": 2, "seed": 0, "log_likelihood": True}
    return bt.fit_garch(X, mean=MEAN, innovations="t", variance_regressors=MONDAY, **options)


def test_it_agrees_with_the_likelihoods_maximum(posterior):
    fit = fq.garch(X, mean=MEAN, innovations="t", variance_regressors=MONDAY)
    assert list(posterior.params.index) == list(fit.params.index)
    assert (abs(posterior.params - fit.params) < 0.75 * posterior.std_err).all()
    table = posterior.compare().table
    np.testing.assert_allclose(table["qmle"], fit.params)
    assert table["relative_width"].between(0.75, 1.35).all()
    assert "ARMA(1,1) mean" in posterior.summary()


def test_the_sampled_density_is_the_literal_likelihood_times_the_stated_prior():
    specification, sample = specified(50 * X, fq.GARCH(), MEAN, "t", MONDAY)[1:]
    density, rng, gaps = volatility_problem(specification, sample, None, 1.0).density, RNG, []
    size, rate = np.sqrt(np.mean(sample.x**2)), RATE.to_numpy()[:N]

    def parameters(point):
        return density.variables(point[None])["all_params"][1][0]

    for point in (density.start(rng) for _ in range(3)):
        own, steps = pd.Series(parameters(point), specification.names), 1e-5 * np.eye(point.size)
        normals = [
            (own["mu"] + own["mu[rate]"] * rate.mean()) / size,
            own["mu[rate]"] * rate.std() / size,
            own["omega[monday]"] * np.sqrt(MONDAY.iloc[:N].mean()),
            *(own["omega"], own["alpha[1]"] / 0.5),
        ]
        prior = stats.norm.logpdf(normals).sum() + stats.gamma.logpdf(own["nu"] - 2, 2, scale=10)
        jacobian = np.linalg.slogdet([parameters(point + s) - parameters(point - s) for s in steps])
        value, slopes = density.evaluate(point)
        gaps.append(value - literal(own, 50 * X)[2].sum() - prior - jacobian[1])
        changes = [density.evaluate(point + s)[0] - density.evaluate(point - s)[0] for s in steps]
        np.testing.assert_allclose(slopes, np.divide(changes, 2e-5), rtol=1e-4, atol=1e-3)
    assert np.ptp(gaps) < 1e-5


def test_densities_forecasts_and_risk_allow_for_the_mean_and_the_regressors(posterior):
    rows = [row for _, row in posterior.parameter_draws.iterrows()]
    stored = group(posterior.idata, "log_likelihood")["x"].to_numpy().reshape(len(rows), N)
    np.testing.assert_allclose(stored[::100], [literal(row)[2] for row in rows[::100]], rtol=1e-8)
    longer = posterior.append(WHOLE.iloc[N:-1], regressors=RATE, variance_regressors=MONDAY)
    means, variances = np.array([literal(row, WHOLE.iloc[:-1])[:2] for row in rows])[..., -1].T
    ahead = {"regressors": RATE.iloc[-1:], "variance_regressors": MONDAY.iloc[-1:]}
    assert longer.forecast_mean(1, regressors=RATE.iloc[-1:]).item() == pytest.approx(means.mean())
    found = longer.forecast(1, variance_regressors=MONDAY.iloc[-1:])["estimate"].item()
    assert found == pytest.approx(np.median(variances))
    nu, risk = posterior.draws("nu"), longer.value_at_risk(0.95, seed=0, **ahead)
    chance = stats.t.cdf(-risk, nu, means, np.sqrt(variances * (nu - 2) / nu)).mean()
    assert chance == pytest.approx(0.05, abs=4 * np.sqrt(0.0475 / 50_000))
    for call in (longer.value_at_risk, lambda: longer.forecast(2), lambda: longer.simulate(2)):
        with pytest.raises(ValueError, match="regressors must be given"):
            call()
    new = posterior.simulate(
        N, seed=0, regressors=RATE.iloc[:N], variance_regressors=MONDAY.iloc[:N]
    )
    refit = fq.garch(new, mean=fq.ARMA(1, 1, RATE.iloc[:N]), variance_regressors=MONDAY.iloc[:N])
    errors = np.hypot(refit.std_err, posterior.std_err.drop("nu"))
    assert (abs(refit.params - posterior.params.drop("nu")) < 4 * errors).all()


def test_invertible_egarch_keeps_its_constraint_under_a_mean_and_regressors():
    x = 5 + fq.EGARCHProcess(-0.1, 0.97, -0.1, 0.2, ar=0.3).simulate(1000, seed=0)
    given = {"mean": fq.ARMA(1, 0), "variance_regressors": RATE.to_numpy()[:1000]}
    posterior, fit = bt.fit_egarch(x, draws=100, **given, **LAPLACE), fq.egarch(x, **given)
    assert fit.constraint_binds and posterior.probability_invertible == 1
    own = posterior.parameter_draws.iloc[0]
    resid = signal.lfilter([1, -own["ar[1]"]], [1], x - own["mu"])
    least = own["omega"] + (own["omega[x0]"] * given["variance_regressors"]).min()
    news = (own["gamma"] * resid + own["delta"] * abs(resid)) / 2
    rates = np.maximum(own["beta"], news * np.exp(-least / (2 - 2 * own["beta"])) - own["beta"])
    assert posterior.invertibility[0] == pytest.approx(np.log(rates).mean())
    assert (abs(posterior.params - fit.params) < 3 * posterior.std_err).all()


def test_a_users_priors_reach_the_mean_and_are_cut_off():
    x = fq.GARCHProcess(0.1, 0.1, 0.8, mu=0.5, ar=(1.2, -0.3)).simulate(800, seed=0)
    given = {"mean": fq.ARMA(2, 0), "variance_regressors": MONDAY.to_numpy()[:800], "scale": 1}
    priors = {"mu": pm.Normal.dist(3, 0.01), "ar[1]": pm.Normal.dist(0, 2)}
    priors["omega[x0]"] = pm.Normal.dist(0.02, 0.02)
    posterior = bt.fit_garch(x, priors=priors, draws=200, **given, **LAPLACE)
    draws = posterior.parameter_draws
    assert draws["mu"].mean() == pytest.approx(3, abs=0.01)
    assert draws["ar[1]"].mean() == pytest.approx(1.2, abs=0.15)
    assert draws["omega[x0]"].min() >= 0 and len(draws) < 200


def test_partial_autocorrelations_tell_whether_a_mean_is_stationary():
    for ar in RNG.uniform(-1.2, 1.2, (200, 3)):
        partials = partial_autocorrelations(ar)
        assert (np.abs(partials).max() < 1) == is_stationary(ar)
        np.testing.assert_allclose(autoregression(partials), ar)


def test_bad_means_and_regressors_are_refused():
    for options, message in [
        ({"mean": "linear"}, "mean must be"),
        ({"variance_regressors": -MONDAY}, "must not be negative"),
        ({"variance_regressors": MONDAY.rename("EUR/USD")}, r"rename omega\[EUR/USD\]"),
        ({"mean": fq.ARMA(0, 0, 3 * X)}, "the mean explains all"),
        ({"priors": {"mu": pm.Normal.dist()}}, "does not use"),
    ]:
        with pytest.raises(ValueError, match=message):
            bt.fit_garch(X, **options, **LAPLACE)


@pytest.mark.parametrize(("p", "innovations"), [(0, "normal"), (2, "t")])
def test_the_draws_of_fit_tvarch_feed_its_pymc_model(p, innovations):
    x = fq.TvARCH(lambda u: 1 + 20 * u**2, 0.3).simulate(400, seed=0)
    posterior = bt.fit_tvarch(x, p, innovations=innovations, draws=100, **LAPLACE)
    model, draws = (
        bt.tvarch_model(x, p, innovations=innovations),
        group(posterior.idata, "posterior"),
    )
    assert {own.name for own in model.free_RVs} <= set(draws.data_vars)
    options = {
        "var_names": ["a0"],
        "progressbar": False,
        "compile_kwargs": {"mode": "FAST_COMPILE"},
    }
    for given in (posterior.idata, draws[[own.name for own in model.free_RVs]]):
        again = pm.sample_posterior_predictive(given, model.copy(), **options)
        np.testing.assert_allclose(group(again, "posterior_predictive")["a0"], draws["a0"], 1e-6)
    assert len(pm.do(model, {"a0_level": 1.0}).free_RVs) == len(model.free_RVs) - 1


@pytest.mark.parametrize(
    "prior", [{}, {"prior": lambda s: (s * (1 - s)) ** 2}], ids=["sine", "own"]
)
def test_the_perturbations_model_can_be_copied(prior):
    family = bt.LocalPerturbation(400, width=0.5, height=0.4, **prior)
    model = family.model(50 * (X - X.mean()).to_numpy()[:400])
    assert [own.name for own in model.copy().free_RVs] == ["eta"]
    assert not pm.do(model, {"eta": 0.1}).free_RVs
