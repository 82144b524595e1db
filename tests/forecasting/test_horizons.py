"""Forecasts summed over several returns: their values, their tests, and no look-ahead."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import frequentist as fq
from frequentist.evaluation.accuracy import diebold_mariano
from frequentist.evaluation.combination import combine

X = fq.GARCHProcess(0.05, 0.1, 0.85, 0.3, innovations=fq.StudentT(8)).simulate(700, seed=0)
SHORT = {"start": 300, "refit": 150, "window": 400, "horizon": 10}
pytestmark = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")


def outputs(race):
    return race.forecasts, race.weights, race.value_at_risk(0.95), race.expected_shortfall(0.95)


@cache
def reference():
    return fq.backtest(X, mean="constant", **SHORT)


@pytest.mark.parametrize(
    "name", ["garch", "agarch", "gjr", "egarch", "component_garch", "mf2_garch"]
)
def test_a_row_is_the_sum_of_the_fit_s_own_forecasts(name):
    race, fit = fq.backtest(X[:400], models=[name], **SHORT), getattr(fq, name)(X[:300])
    for t in (300, 301, 377):
        expected = fit.filter(X[:t]).forecast(10).sum()
        assert race.forecasts[name][t] == pytest.approx(expected, rel=1e-6)


def test_models_without_a_formula_and_functions():
    extra = {"fit": lambda past: fq.garch(past, 2, 1), "number": lambda past: past[-20:].var()}
    race = fq.backtest(X[:330], models=["aparch", "anre", "ewma"], extra=extra, **SHORT)
    row = race.forecasts.loc[320]
    assert row["fit"] == pytest.approx(fq.garch(X[:300], 2, 1).filter(X[:320]).forecast(10).sum())
    assert row["number"] == pytest.approx(10 * X[300:320].var())
    # A path's sum has an sd of about 0.4 of its mean, and there are 200 paths.
    simulated = fq.aparch(X[:300]).filter(X[:320]).forecast(10, seed=0).sum()
    assert row["aparch"] == pytest.approx(simulated, rel=4 * 0.4 / 200**0.5)
    steps = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.3)
    own = [fq.anre(X[:320], 5, step=step).forecast(10).sum() for step in steps]
    assert np.isclose(own, row["anre"]).any()


@settings(max_examples=8)
@given(st.integers(300, 699) | st.just(450), st.sampled_from([0, -1, 1e4]))
def test_changing_the_future_changes_no_forecast_or_weight(date, factor):
    changed = fq.backtest(
        np.append(X[:date], factor * X[date:] + 0.01 * X[::-1][date:]), mean="constant", **SHORT
    )
    for ours, theirs in zip(outputs(changed), outputs(reference()), strict=True):
        assert_array_equal(ours.loc[:date], theirs.loc[:date])


def test_weights_wait_until_a_loss_is_known():
    forecasts, squares = np.tile([5.0, 20.0], (41, 1)), np.ones(40)
    weights = combine(forecasts, squares, 5)[1]
    assert (weights[:5] == 0.5).all() and weights[5, 0] > 0.5


def test_losses_and_the_proxy():
    dates = pd.bdate_range("2020", periods=700)
    x, proxy = pd.Series(X, dates), pd.Series(np.abs(X) + 0.2, dates)
    plain = fq.backtest(x, models=["garch", "ewma"], **SHORT)
    scored = fq.backtest(x, models=["garch", "ewma"], proxy=proxy.drop(dates[500])[::-1], **SHORT)
    pd.testing.assert_frame_equal(plain.forecasts, scored.forecasts)
    for race, squares in ((plain, x**2), (scored, proxy.mask(dates == dates[500]))):
        sums = squares.rolling(10).sum().shift(-9)
        expected = (np.log(race.forecasts) + race.forecasts.rdiv(sums, axis=0)).dropna()
        pd.testing.assert_frame_equal(race.losses(), expected, check_freq=False)
    assert_allclose(plain.realised[:-9], x.rolling(10).sum()[309:])
    assert "over 10 returns" in plain.summary() and plain.plot_value_at_risk().lines
    with pytest.raises(ValueError, match="proxy is negative"):
        fq.backtest(x, proxy=-proxy, **SHORT)
    with pytest.warns(fq.DataWarning, match="squared unit"):
        fq.backtest(x, models="ewma", proxy=proxy / 1e4, **SHORT)


def test_the_diebold_mariano_test_keeps_its_size_under_overlap():
    rng, count = np.random.default_rng(0), 1500
    gaps = (np.convolve(rng.standard_normal(1521), np.ones(22), "valid") for _ in range(count))
    size = np.mean([diebold_mariano(gap, 0 * gap, 22)[1] < 0.05 for gap in gaps])
    assert size == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / count))


def test_the_value_at_risk_of_five_returns():
    x = fq.GARCHProcess(0.02, 0.08, 0.9, innovations=fq.StudentT(5)).simulate(41_000, seed=1)
    race = fq.backtest(x, models=["garch"], horizon=5, refit=2000)
    for chance in (0.01, 0.05):
        rate = race.risk_table(1 - chance).loc["combined", "hit_rate"]
        assert abs(rate - chance) < 3 * np.sqrt(chance * (1 - chance) / 8000)


def test_time_varying_garch_forecasts_from_its_last_date():
    race = fq.backtest(X[:320], models=["tvgarch"], **SHORT)
    assert race.forecasts["tvgarch"][300] == pytest.approx(fq.tvgarch(X[:300]).forecast(10).sum())


@pytest.mark.parametrize("horizon", [0, 1.5, 200])
def test_a_bad_horizon(horizon):
    with pytest.raises(ValueError, match="horizon"):
        fq.backtest(X, **SHORT | {"horizon": horizon})
