"""Forecasts, risk, filtering, tests and figures of a fit."""

import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from parametric import reference
from parametric.reference import AGARCH, EGARCH, GARCH
from scipy import stats

import frequentist as fq
from frequentist import parametric
from frequentist.parametric import kernels

pytestmark = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")

FITTERS = [fq.garch, partial(fq.agarch, p=2, q=2, mean="constant"), fq.egarch]
fitters = st.sampled_from([*FITTERS, partial(fq.egarch, mean="constant", innovations="t")])
seeds = st.integers(0, 1000)


@given(fitters, seeds, st.floats(-4, 4))
def test_units(fitter, seed, power):
    x, c = EGARCH.simulate(800, innovations=fq.StudentT(6), seed=seed), 10**power
    fit, scaled = fitter(x), fitter(c * x)
    np.testing.assert_allclose(scaled.conditional_variance, c**2 * fit.conditional_variance, 1e-5)
    assert scaled.loglikelihood == pytest.approx(fit.loglikelihood - x.size * np.log(c), abs=1e-5)
    free = fit.params.index.difference(["mu", "omega"])
    np.testing.assert_allclose(scaled.params[free], fit.params[free], rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(scaled.std_err[free], fit.std_err[free], rtol=1e-3)


@given(fitters, seeds, st.integers(1, 399))
def test_no_look_ahead(fitter, seed, cut):
    x = AGARCH.simulate(400, seed=seed)
    fit = fitter(x)
    changed = fit.filter(np.append(x[:cut], 3 * x[cut:])).conditional_variance
    np.testing.assert_array_equal(changed[: cut + 1], fit.conditional_variance[: cut + 1])


@given(fitters, seeds, st.integers(301, 398))
def test_appending_equals_filtering_at_once(fitter, seed, cut):
    x = pd.Series(AGARCH.simulate(400, seed=seed), pd.bdate_range("2020", periods=400))
    fit = fitter(x[:300])
    stepped, whole = fit.append(x[300:cut]).append(x[cut:]), fit.filter(x)
    pd.testing.assert_series_equal(stepped.conditional_variance, whole.conditional_variance)
    pd.testing.assert_series_equal(stepped.params, fit.params)
    assert whole.conditional_variance.iloc[300] == pytest.approx(fit.forecast(1)[1])
    assert (stepped.loglikelihood, fit.nobs) == (whole.loglikelihood, 300)


def test_labels_of_appended_returns(sp500):
    plain = fq.garch(sp500.to_numpy()).append(0.5).append([1.0, -1.0]).append([])
    assert plain.std_resid.index.equals(pd.RangeIndex(sp500.size + 3))
    with pytest.raises(ValueError, match="labelled like"):
        fq.garch(sp500).append(0.5)
    with pytest.raises(ValueError, match="must begin after"):
        fq.garch(sp500).append(sp500[-3:])


def test_likelihood_of_filtered_returns(sp500):
    fit = fq.garch(sp500[:3000], mean="constant")
    later = fit.filter(sp500[3000:])
    expected = stats.norm.logpdf(sp500[3000:], fit.params["mu"], later.conditional_volatility)
    assert later.loglikelihood == pytest.approx(expected.sum())


@pytest.mark.parametrize("fitter", FITTERS)
def test_forecasts_are_the_mean_of_paths_and_reach_the_long_run(fitter, sp500):
    fit = fitter(sp500)
    # The normal likelihood makes no claim about the law, so forecasts average over the residuals.
    z = np.random.default_rng(0).choice(stats.zscore(fit.std_resid), (50_000, 30))
    paths = kernels.simulate_ahead(
        fit.model, fit.process.theta, np.array(fit.resid), fit.start_variance, z
    )
    forecast = fit.forecast(5000)
    assert forecast.index[0] == 1
    assert (np.abs(forecast[:30] - paths.mean(axis=0)) < 4 * stats.sem(paths) + 1e-9).all()
    assert forecast[5000] == pytest.approx(fit.long_run_variance, rel=1e-8)


def test_student_egarch_has_quantiles_but_no_mean(sp500):
    fit = fq.egarch(sp500, innovations="t")
    with pytest.warns(parametric.InfiniteVarianceWarning, match="from step 2"):
        forecast = fit.forecast(3)
    assert np.isfinite(forecast).tolist() == [True, False, False]
    with pytest.warns(parametric.InfiniteVarianceWarning):
        assert fit.expected_shortfall(horizon=2, seed=0) == np.inf
    quantiles = fit.forecast_quantiles(2, [0.9], seed=0)[0.9]
    assert quantiles[1] == forecast[1]
    # On the cone only falls raise the variance, so its upper quantiles are those of a fall.
    omega, beta, gamma, delta, nu = fit.params
    fall = (np.log(quantiles[2]) - omega - beta * np.log(forecast[1])) / (delta - gamma)
    chance = stats.t.cdf(fall / np.sqrt(1 - 2 / nu), nu)
    assert chance == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / 20_000))


def test_value_at_risk_and_expected_shortfall(sp500):
    fit = fq.garch(sp500, mean="constant", innovations="t")
    mu, nu, sd = fit.params["mu"], fit.params["nu"], np.sqrt(fit.forecast(1)[1])
    law = stats.t(nu, mu, sd * np.sqrt(1 - 2 / nu))
    assert fit.value_at_risk(0.99) == pytest.approx(-law.ppf(0.01))
    assert fit.expected_shortfall(0.99) == pytest.approx(-law.expect(ub=law.ppf(0.01)) / 0.01)
    historical = -mu - sd * np.quantile(stats.zscore(fit.std_resid), 0.01)
    assert fit.value_at_risk(innovations="residuals") == pytest.approx(historical)
    # Two steps: integrate the second return's law over the first.
    limit, first = fit.value_at_risk(0.95, 2, seed=0), law.ppf((np.arange(4000) + 0.5) / 4000)
    _, omega, alpha, beta, _ = fit.params
    scale = np.sqrt((omega + alpha * (first - mu) ** 2 + beta * sd**2) * (1 - 2 / nu))
    chance = stats.t.cdf(-limit - first, nu, mu, scale).mean()
    assert chance == pytest.approx(0.05, abs=4 * np.sqrt(0.0475 / 20_000))
    assert fit.expected_shortfall(0.95, 2, seed=0) > limit
    with pytest.raises(ValueError, match=r"pass 0\.99"):
        fit.value_at_risk(0.01)


@pytest.mark.parametrize("fitter", [fq.garch, fq.agarch, fq.egarch])
def test_news_impact_is_one_step_of_the_recursion(fitter, sp500):
    fit = fitter(sp500)
    size = np.sqrt(fit.start_variance)
    for shock in (-size, size):
        before, after = reference.variances(dict(fit.params), np.array([shock, shock]))
        memory = fit.params.get("beta[1]", 0) * (before - fit.start_variance)
        assert fit.news_impact([shock]).iloc[0] == pytest.approx(after - memory)


def test_residual_tests_see_what_a_model_misses():
    x = parametric.GARCHProcess(0.05, 0.1, 0.8, 0.8).simulate(5000, seed=0)
    assert (fq.agarch(x).residual_tests().pvalue > 1e-3).all()
    assert fq.garch(x).residual_tests().pvalue["Sign bias"] < 1e-3
    short_memory = fq.garch(x, q=0).residual_tests().pvalue
    assert short_memory[["ARCH-LM", "Ljung-Box, squares"]].max() < 1e-3


def test_filters_meet_only_if_they_contract(sp500):
    kept = fq.egarch(sp500[1600:2100]).filters_from().iloc[-1]
    assert kept.max() == pytest.approx(kept.min())
    free = fq.egarch(sp500[1600:2100], invertible=False).filters_from().iloc[-1]
    assert free.to_numpy() != pytest.approx(free[1.0], rel=0.1)


@pytest.mark.parametrize("invertible", [True, False])
def test_displays(sp500, invertible):
    fit = pickle.loads(pickle.dumps(fq.egarch(sp500[1600:2100], invertible=invertible)))
    assert "Contraction" in fit.summary() and "<table" in fit._repr_html_()
    np.testing.assert_allclose(fit.plot().lines[1].get_ydata(), 2 * fit.conditional_volatility)
    assert ("never" in fit.plot_forgetting().get_title("left")) != invertible
    assert fit.plot_region().lines[-1].get_xydata().tolist() == [list(fit.params.iloc[2:])]
    assert len(fq.garch(sp500).plot_news_impact(fit.plot_news_impact()).lines) == 2


def test_the_invertible_region_shrinks_with_beta():
    regions = parametric.plot_invertible_region([0.5, 0.99], seed=0).patches
    assert regions[0].get_xy()[:, 1].max() > 5 * regions[1].get_xy()[:, 1].max()


def test_simulation_is_seeded():
    fit = fq.garch(GARCH.simulate(500, seed=0))
    np.testing.assert_array_equal(fit.simulate(50, seed=1), fit.simulate(50, seed=1))
    assert not np.array_equal(fit.simulate(50, seed=1), fit.simulate(50, seed=2))


def test_importing_is_light():
    code = (
        "import sys, frequentist.parametric;"
        "sys.exit(bool({'matplotlib', 'statsmodels', 'scipy.stats', 'arch'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
