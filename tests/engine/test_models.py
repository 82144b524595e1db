"""Each model, law and mean against published fits, `arch`, and simulation from a known truth."""

import pickle
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from engine.literal import LAWS, MODELS
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from sizes import size

import frequentist as fq
from frequentist.parametric import kernels
from validation import models as validation

pytestmark = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")
names = st.sampled_from(list(MODELS))


def test_the_published_fits(sp500):
    for check in validation.published_fits(sp500.to_numpy()):
        assert check.met, check


def test_the_published_mf2_fit(shared_data):
    for check in validation.published_mf2(shared_data / "series"):
        assert check.met, check


@pytest.mark.parametrize(
    ("fit", "options", "theirs"),
    [
        (fq.gjr, {}, {"o": 1}),
        (fq.gjr, {"p": 2, "innovations": "t"}, {"p": 2, "o": 2, "dist": "t"}),
        (fq.gjr, {"innovations": "skewt"}, {"o": 1, "dist": "skewt"}),
        (fq.garch, {"innovations": "ged"}, {"dist": "ged"}),
        (fq.aparch, {}, {"vol": "APARCH", "o": 1}),
    ],
)
def test_against_arch(sp500, fit, options, theirs):
    ours, model = fit(sp500, **options), arch_model(sp500, mean="Zero", **theirs)
    found = model.fit(disp="off")
    # The two start differently, which is forgotten after 500 returns and moves no estimate much.
    fixed = model.fix(ours.params.to_numpy())
    np.testing.assert_allclose(
        ours.conditional_volatility[500:], fixed.conditional_volatility[500:]
    )
    np.testing.assert_allclose(ours.params, found.params, atol=2e-3, rtol=2e-3)
    assert found.loglikelihood - fixed.loglikelihood < 0.1
    if not ours.binding:
        np.testing.assert_allclose(ours.std_err, found.std_err, rtol=0.02)


def test_means_against_arch(sp500):
    ours, theirs = fq.garch(sp500, mean=fq.ARMA(2, 0)), arch_model(sp500, mean="AR", lags=2)
    mu, *rest = ours.params
    fixed = theirs.fix([mu * (1 - rest[0] - rest[1]), *rest])
    np.testing.assert_allclose(ours.resid[2:], fixed.resid[2:], atol=1e-12)
    assert theirs.fit(disp="off").loglikelihood - fixed.loglikelihood < 0.1
    np.testing.assert_allclose(ours.forecast_mean(5), fixed.forecast(horizon=5).mean.iloc[-1])
    monday = pd.DataFrame({"monday": sp500.index.day_of_week == 0}, sp500.index)
    ours = fq.garch(sp500, mean=fq.ARMA(0, 0, monday))
    found = arch_model(sp500, monday * 1.0, mean="LS").fit(disp="off")
    assert list(ours.params.index[:2]) == ["mu", "mu[monday]"]
    np.testing.assert_allclose(ours.params, found.params, atol=2e-4)
    np.testing.assert_allclose(ours.std_err, found.std_err, rtol=0.02)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("name", MODELS)
def test_simulated_parameters_are_recovered(name, law):
    (model, theta), n = MODELS[name], size(10_000, 40_000)
    process = fq.VolatilityProcess(model, theta, innovations=LAWS[law], mu=0.1, ar=0.5, ma=-0.2)
    fit = fq.fit_volatility(process.simulate(n, seed=0), model, mean=fq.ARMA(1, 1), innovations=law)
    truth = [0.1, 0.5, -0.2, *theta, *astuple(LAWS[law])]
    # About 350 estimates in all, so 4.2 standard errors hold for all with a chance of 99%.
    assert fit.converged and (np.abs(fit.params - truth) < 4.2 * fit.std_err).all(), fit


@settings(max_examples=size(15, 40))
@given(names, st.sampled_from(list(LAWS)), st.integers(0, 1000), st.floats(-4, 4))
def test_units(name, law, seed, power):
    (model, theta), c = MODELS[name], 10**power
    x = fq.VolatilityProcess(model, theta, innovations=LAWS[law]).simulate(2000, seed=seed)
    fit, scaled = (fq.fit_volatility(k * x, model, innovations=law) for k in (1, c))
    np.testing.assert_allclose(scaled.conditional_variance, c**2 * fit.conditional_variance, 1e-4)
    assert scaled.loglikelihood == pytest.approx(fit.loglikelihood - x.size * np.log(c), abs=1e-5)


@given(names, st.integers(0, 1000), st.integers(301, 398))
def test_no_look_ahead_and_appending_equals_filtering(name, seed, cut):
    model, theta = MODELS[name]
    x = fq.VolatilityProcess(model, theta, ar=0.3).simulate(400, seed=seed)
    fit = fq.fit_volatility(x[:300], model, mean=fq.ARMA(1, 0))
    whole, changed = fit.filter(x), fit.filter(np.append(x[:cut], 3 * x[cut:]))
    stepped = fit.append(x[300:cut]).append(x[cut:])
    for path in ("conditional_variance", "conditional_mean"):
        np.testing.assert_allclose(
            getattr(changed, path)[: cut + 1], getattr(whole, path)[: cut + 1], atol=1e-14
        )
        np.testing.assert_array_equal(getattr(stepped, path), getattr(whole, path))
    assert whole.conditional_variance[300] == fit.forecast(1)[1]
    assert whole.conditional_mean[300] == pytest.approx(fit.forecast_mean(1)[1])


@pytest.mark.parametrize("law", ["normal", "skewt", "ged"])
@pytest.mark.parametrize("name", MODELS)
def test_forecasts_are_the_mean_of_paths_and_reach_the_long_run(name, law):
    (model, theta), rng = MODELS[name], np.random.default_rng(1)
    truth = fq.SkewStudentT(14, -0.5) if law != "ged" else LAWS[law]
    x = fq.VolatilityProcess(model, theta, innovations=truth).simulate(6000, seed=0)
    fit = fq.fit_volatility(x, model, innovations=law)
    if name == "egarch" and law == "skewt":
        assert fit.forecast(2)[2] == fit.long_run_variance == np.inf
        return
    used = fq.Resampled(fit.std_resid) if law == "normal" else fit.process.innovations
    count = size(10_000, 100_000)
    z = used.sample(count * 30, rng).reshape(-1, 30)
    paths = kernels.simulate_ahead(
        model, fit.process.theta, np.array(fit.resid), fit.start_variance, z
    )
    gap = np.abs(fit.forecast(30, paths=count, seed=2) - paths.mean(axis=0))
    simulated = name.startswith("aparch")
    assert (gap < 4.5 * np.sqrt(1 + simulated) * stats.sem(paths) + 1e-9).all()
    if simulated:
        assert fit.forecast(400, seed=2)[400] == pytest.approx(fit.long_run_variance, rel=0.04)
    else:
        assert fit.forecast(4000)[4000] == pytest.approx(fit.long_run_variance, rel=1e-6)


def test_skewed_innovations_raise_agarchs_long_run_variance():
    """With a skew-normal of shape −4 it is 1.86; assuming symmetry gives 0.72."""
    x = fq.GARCHProcess(0.02, 0.05, 0.89, 0.8).simulate(
        400_000, innovations=stats.skewnorm(-4), seed=0
    )
    fit = fq.agarch(x)
    omega, alpha, gamma, beta = fit.params
    persistence = beta + alpha * stats.skewnorm(-4).expect(
        lambda y: (
            (abs(z := (y - stats.skewnorm(-4).mean()) / stats.skewnorm(-4).std()) - gamma * z) ** 2
        )
    )
    assert fit.persistence == pytest.approx(persistence, abs=1e-3)
    assert fit.long_run_variance == pytest.approx(omega / (1 - fit.persistence))
    # The persistence, 0.989, has an error of 0.0006, which is 6% of the long-run variance.
    assert fit.forecast(3000)[3000] == pytest.approx(1.86, rel=0.2)


@pytest.mark.parametrize("name", MODELS)
def test_a_fit_shows_itself_and_can_be_pickled(name, sp500):
    fit = fq.fit_volatility(sp500, MODELS[name][0], mean=fq.ARMA(1, 0), innovations="ged")
    text, risk = fit.summary(), fit.value_at_risk(0.99, 3, seed=0)
    again = pickle.loads(pickle.dumps(fit))
    assert (
        again.summary() == text
        and "ARMA(1,0) mean, GED likelihood" in text
        and "nan" not in text.lower()
    )
    assert fit.value_at_risk(0.99) < again.value_at_risk(0.99, 3, seed=0) == risk
    assert fit.expected_shortfall(0.99, 3, seed=0) > risk
    impact = fit.news_impact([-3.0, 0.0, 3.0]).to_numpy()
    assert impact[0] >= impact[2] - 1e-12 and impact[0] > impact[1]
    assert len(fit.plot().lines) == 3


def test_risk_of_summed_returns_allows_for_the_mean():
    process = fq.GARCHProcess(0.05, 0.1, 0.85, mu=0.2, ar=0.6, ma=0.3)
    fit = fq.garch(process.simulate(3000, seed=0), mean=fq.ARMA(1, 1))
    mu, ar, ma, omega, alpha, beta = fit.params
    rng, paths = np.random.default_rng(1), 200_000
    e, h, total = fit.resid.iloc[-1], fit.conditional_variance.iloc[-1], 0
    d = fit.conditional_mean.iloc[-1] + e - mu
    for _ in range(5):
        h = omega + alpha * e**2 + beta * h
        new = np.sqrt(h) * rng.standard_normal(paths)
        d, e = ar * d + ma * e + new, new
        total += mu + d
    chance = np.mean(-total > fit.value_at_risk(0.95, 5, paths=paths, seed=0))
    assert chance == pytest.approx(0.05, abs=4 * np.sqrt(2 * 0.0475 / paths))


# These are the first seeds for which noise has its optimum there.
@pytest.mark.parametrize("seed", [12, 37, 45, 61, 62])
def test_garch_does_not_stall_where_the_betas_sum_to_one(seed):
    x = np.random.default_rng(seed).standard_normal(300)
    fit = fq.garch(x, 1, 3)
    assert fit.converged
    found = optimize.minimize(
        lambda theta: -kernels.loglikelihood(fit.model, theta, np.inf, x),
        fit.params,
        method="SLSQP",
        bounds=[(1e-12, None)] + [(0, 1)] * 4,
        constraints=optimize.LinearConstraint([0, 0, 1, 1, 1], ub=1 - 1e-6),
    )
    assert -found.fun < fit.loglikelihood + 1e-4
    assert "beta[1] + beta[2] + beta[3] = 0.999999" in fit.binding


def test_gjr_keeps_the_weight_of_a_fall_from_going_negative(sp500):
    fit, mirrored = fq.gjr(sp500), fq.gjr(-sp500)
    assert mirrored.binding == ("alpha[1] + gamma[1] = 0",)
    assert mirrored.loglikelihood == pytest.approx(fit.loglikelihood, abs=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fq.VolatilityProcess(fq.GJR(), [0.1, 0.1]), "a number for each of omega"),
        (lambda: fq.VolatilityProcess(fq.GJR(), [0.1, 0.1, -0.2, 0.8]), "constraint"),
        (lambda: fq.VolatilityProcess(fq.APARCH(), [0.1, 0.1, 1.2, 0.8, 1]), "gamma"),
        (lambda: fq.VolatilityProcess(fq.GJR, [0.1, 0.1, 0.1, 0.8]), "an instance"),
        (lambda: fq.GARCHProcess(0.1, 0.1, 0.8, ar=(0.6, 0.5)), "stationary"),
        (lambda: fq.MF2GARCH(0), "memory"),
        (lambda: fq.ARMA(-1), "p must"),
        (lambda: fq.SkewStudentT(5, 1), "skew"),
        (lambda: kernels.variance_path(kernels.Model(7), np.ones(3), np.ones(3), 1.0), "kind"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_aparchs_variance_may_exist_where_its_power_does_not_and_the_reverse():
    heavy, light = (
        fq.VolatilityProcess(fq.APARCH(), theta)
        for theta in ([0.05, 0.3, 0, 0.755, 1.0], [0.05, 0.1, 0, 0.845, 3.0])
    )
    assert heavy.persistence < 1 and heavy.long_run_variance == np.inf
    assert light.persistence > 1 and light.long_run_variance < np.inf


@pytest.mark.parametrize("count", [1, 20, 57])
def test_the_lyapunov_exponent_along_given_innovations_is_exact(count):
    z = np.random.default_rng(0).standard_normal(count)
    found = fq.GARCHProcess(0.1, 0.1, 0.8).lyapunov_exponent(z)
    assert found == pytest.approx(np.mean(np.log(0.8 + 0.1 * z**2)))


def test_a_process_may_have_more_lags_than_a_fit():
    process = fq.GARCHProcess(1, [0.01] * 60)
    assert process.expected_variances(np.ones(70), 1.0, 1) == pytest.approx([1.6])
    assert process.expected_variances(np.ones(70), 1.0, 0).size == 0
    with pytest.raises(ValueError, match="p must"):
        fq.garch(np.arange(1000.0), 60)
