import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from curves import TEST_CURVE, assert_mean_near
from scipy import stats

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.models.compat import az, group, pm, xr

pytestmark = pytest.mark.pymc

N = 640
DATES = pd.bdate_range("2020-01-01", periods=N)
X = pd.Series(TEST_CURVE.simulate(N, seed=0), DATES)


@pytest.fixture(scope="module")
def posterior():
    return bt.fit_tvarch(X, seed=0, log_likelihood=True)


def test_the_plain_model_has_dates_and_takes_the_users_priors():
    model = bt.tvarch_model(X, priors={"lag_level": pm.Uniform.dist(0.6, 0.7)})
    assert list(pd.to_datetime(model.coords["date"])) == list(DATES)
    draws = pm.draw(model["lag_level"], 50, random_seed=0, mode="FAST_COMPILE")
    assert draws.shape == (50, 1) and np.all((draws > 0.6) & (draws < 0.7))
    with pytest.raises(ValueError, match="a key of priors"):
        bt.tvarch_model(X, priors={"level": pm.Normal.dist()})
    with pytest.raises(ValueError, match="must be a PyMC distribution"):
        bt.tvarch_model(X, priors={"nu": 5})


def test_the_posterior_is_sound_and_agrees_with_its_draws(posterior):
    assert posterior.diagnostics.ok
    curves, band = group(posterior.idata, "posterior"), posterior.band()
    for name in ("a0", "a1"):
        draws, dates = posterior.draws(name), curves["curve_date"].to_numpy()
        np.testing.assert_allclose(posterior.params[name][dates], draws.mean(axis=0))
        np.testing.assert_allclose(posterior.std_err[name][dates], draws.std(axis=0, ddof=1))
        np.testing.assert_allclose(band.upper[name][dates], np.quantile(draws, 0.975, axis=0))
    truth = TEST_CURVE.coefficients(np.arange(1, N + 1) / N)
    assert (np.abs(posterior.params - truth) < 4 * posterior.std_err).all(axis=None)


def test_the_simultaneous_band_holds_its_share_of_whole_draws(posterior):
    band = posterior.band(0.8, simultaneous=True)
    basis = posterior._model.basis
    curves = basis.curves(posterior.draws("spline")).transpose(0, 2, 1)
    whole = ((band.lower.to_numpy() <= curves) & (curves <= band.upper.to_numpy())).all(axis=(1, 2))
    assert whole.mean() == pytest.approx(0.8, abs=0.03)


def test_the_band_reaches_zero_where_there_is_no_feedback():
    band = bt.fit_tvarch(fq.TvARCH(1).simulate(N, seed=1), seed=0).band()
    assert (band.lower["a1"] == 0).mean() > 0.8 and (band.lower["a0"] > 0).all()


def test_pointwise_log_likelihood_is_the_students_density(posterior):
    values = group(posterior.idata, "log_likelihood")["x"]
    first = group(posterior.idata, "posterior").isel(chain=0, draw=0, curve_date=-1)
    nu, variance = float(first["nu"]), float(first["a0"] + first["a1"] * X.iloc[-2] ** 2)
    expected = stats.t.logpdf(X.iloc[-1], nu, scale=np.sqrt(variance * (nu - 2) / nu))
    assert float(values[0, 0, -1]) == pytest.approx(expected)
    assert az.loo(posterior.idata, pointwise=True).pareto_k.size == N


def test_predictive_draws_and_forecasts(posterior):
    replicas = posterior.posterior_predictive(200, seed=0)
    assert replicas.index.equals(DATES)
    assert abs(replicas.abs().mean().mean() - X.abs().mean()) < 2 * replicas.abs().mean().std()
    assert (
        posterior.prior_predictive(30, seed=0).abs().mean().std() > 3 * replicas.abs().mean().std()
    )
    step = posterior.draws("a0")[:, -1] + posterior.draws("a1")[:, -1] * X.iloc[-1] ** 2
    below = np.mean(step < posterior.forecast(2, seed=0)["estimate"][1])
    assert below == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(4000))  # it uses 4,000 of the draws
    nu, risk = posterior.draws("nu"), posterior.value_at_risk(0.95, seed=0)
    assert_mean_near(stats.t.cdf(-risk / np.sqrt(step * (nu - 2) / nu), nu), 0.05, slack=0.0014)


def test_saved_draws_open_with_arviz_and_so_does_format_1(posterior, tmp_path):
    posterior.save(tmp_path / "posterior.nc")
    stored = az.from_netcdf(tmp_path / "posterior.nc")
    xr.testing.assert_equal(
        group(stored, "posterior")["a1"], group(posterior.idata, "posterior")["a1"]
    )
    old = group(
        az.from_netcdf(Path(__file__).parents[1] / "fixtures" / "posterior_format1.nc"), "posterior"
    )
    assert old.attrs["format"] == group(stored, "posterior").attrs["format"] == 1
    assert set(old.data_vars) <= set(group(stored, "posterior").data_vars)


def test_a_poor_run_warns_in_plain_words():
    with pytest.warns(fq.ConvergenceWarning, match="only .* draws are effective"):
        assert not bt.fit_tvarch(X, draws=20, tune=100, chains=2, seed=0).diagnostics.ok


def test_without_nutpie_pymc_samples_with_a_notice(posterior, monkeypatch):
    monkeypatch.setitem(sys.modules, "nutpie", None)
    with pytest.warns(fq.TvarchWarning) as caught:
        other = bt.fit_tvarch(X, draws=250, tune=250, chains=1, seed=0)
    assert bt.SamplerWarning in [warning.category for warning in caught]
    error = posterior.std_err / np.sqrt(other.diagnostics.min_ess)
    assert (np.abs(other.params - posterior.params) < 5 * error).all(axis=None)


@pytest.mark.parametrize(
    ("name", "options"), [("nu", {"innovations": "normal"}), ("lag_level", {"p": 0})]
)
def test_a_prior_that_the_model_does_not_use_is_an_error(name, options):
    x = fq.TvARCH(1, 0.3).simulate(300, seed=0)
    for function in (bt.tvarch_model, bt.fit_tvarch):
        with pytest.raises(ValueError, match=f"not '{name}', which this model does not use"):
            function(x, priors={name: pm.Gamma.dist(2, 0.1)}, **options)
