from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import frequentist as fq
from frequentist.evaluation.forecasters import DEFAULTS, STEPS, WINDOWS
from frequentist.parametric import GARCHProcess

X = GARCHProcess(0.05, 0.1, 0.85, 0.3, innovations=fq.StudentT(8)).simulate(700, seed=0)
SHORT = {"start": 300, "refit": 150, "window": 400}
OWN = {"recent": lambda past: np.mean(past[-20:] ** 2), "t": lambda past: fq.garch(past, 1, 0)}
quietly = pytest.mark.filterwarnings("ignore::frequentist.core.exceptions.TvarchWarning")


def small_race(x, mean="zero"):
    return fq.backtest(x, mean=mean, extra=OWN, **SHORT)


@cache
def reference(mean="zero"):
    return small_race(X, mean)


def outputs(race):
    return race.forecasts, race.weights, race.value_at_risk(), race.expected_shortfall(0.95)


@quietly
@given(
    st.integers(300, 699) | st.sampled_from([300, 449, 450, 451]),
    st.sampled_from([0, -1, 0.01, 1e4]),
    st.sampled_from(["zero", "constant"]),
)
def test_changing_the_future_changes_no_forecast(date, factor, mean):
    changed = small_race(np.append(X[:date], factor * X[date:]), mean)
    for ours, theirs in zip(outputs(changed), outputs(reference(mean)), strict=True):
        assert_array_equal(ours.loc[:date], theirs.loc[:date])


@quietly
@given(st.integers(301, 699) | st.sampled_from([450, 600]), st.sampled_from(["zero", "constant"]))
def test_a_shorter_series_gives_the_same_forecasts_and_tomorrow(n, mean):
    cut, whole = small_race(X[:n], mean), reference(mean)
    for ours, theirs in zip(outputs(cut), outputs(whole), strict=True):
        assert_array_equal(ours, theirs.loc[: n - 1])
    assert_array_equal(cut.next_variance, whole.forecasts.loc[n])
    assert cut.tomorrow()["value_at_risk"] == whole.value_at_risk().loc[n, "combined"]


@quietly
@settings(max_examples=10)
@given(st.floats(-4, 4))
def test_units(power):
    c = 10.0**power
    race = small_race(c * X)
    assert_allclose(race.forecasts, c**2 * reference().forecasts, rtol=1e-5)
    assert_allclose(race.value_at_risk(), c * reference().value_at_risk(), rtol=1e-5)
    tests = ["qlik_gap", "dm_statistic", "mcs_pvalue"]
    ours, theirs = (r.table(replications=100)[tests] for r in (race, reference()))
    assert_allclose(ours, theirs, atol=1e-4)


@quietly
@pytest.mark.parametrize("name", ["garch", "agarch", "egarch"])
def test_parametric_columns_are_the_public_fits(name):
    expected = getattr(fq, name)(X[50:450]).filter(X[50:600]).conditional_variance[400:]
    assert_allclose(reference().forecasts[name].loc[450:599], expected, rtol=1e-9)


@quietly
def test_other_columns_are_the_public_estimators():
    forecasts, later = reference().forecasts, slice(300, None)
    for name, w in (("anre", None), ("anre_corrected", 0.5)):
        paths = [fq.anre(X, 5, step=s, bias_correction=w).conditional_variance for s in STEPS]
        assert np.isclose(np.array(paths)[:, later], forecasts[name], 1e-12).any(axis=0).all()
    # Every window is fitted afresh at position 35 + 96k, just before these dates.
    dates = np.arange(36 + 288, 700, 96)
    fits = [fq.kernel_qmle(X, 5, bandwidth=w / 700, one_sided=True) for w in WINDOWS]
    paths = np.array([fit.conditional_variance[dates] for fit in fits])
    assert np.isclose(paths, forecasts["kernel_qmle"][dates], 1e-3).any(axis=0).all()
    smoothed = pd.Series([np.mean(X[:300] ** 2), *X[:-1] ** 2]).ewm(alpha=0.06, adjust=False).mean()
    assert_allclose(forecasts["ewma"], smoothed[later])
    causal = fq.kernel_filter(X, causal=True).conditional_variance[later]
    assert_array_equal(reference().fallbacks["kernel_filter"], causal.isna())
    assert_allclose(forecasts["kernel_filter"], causal.fillna(smoothed))


@quietly
def test_own_models():
    race = fq.backtest(X, models="garch", extra={"same": fq.garch, **OWN}, **SHORT)
    assert_allclose(race.forecasts["same"], race.forecasts["garch"], rtol=1e-12)
    assert_allclose(race.forecasts["recent"], pd.Series(X**2).rolling(20).mean().shift()[300:])
    table = race.table(replications=100)
    assert table["mcs_pvalue"]["same"] == table["mcs_pvalue"]["garch"]


def test_a_failing_model_is_replaced_and_a_wild_one_is_ignored():
    extra = {"broken": lambda past: -1.0, "wild": lambda past: 1e4}
    with pytest.warns(fq.IdentificationWarning, match="broken had no usable forecast on 100%"):
        race = fq.backtest(X, models=["ewma"], extra=extra, **SHORT)
    assert_array_equal(race.forecasts["broken"], race.forecasts["ewma"])
    qlik = race.losses().iloc[100:].mean()
    assert qlik["combined"] < qlik["ewma"] + 0.01
    assert (race.weights["wild"].iloc[100:] < 1e-4).all()


@quietly
def test_the_combination_is_convex():
    race = reference()
    assert (race.weights >= 0).all(axis=None)
    assert_allclose(race.weights.sum(axis=1), 1)
    assert_allclose((race.weights * race.forecasts).sum(axis=1), race.forecasts["combined"])


@quietly
def test_a_constant_mean_shifts_only_the_risk():
    race, base = small_race(X + 3, "constant"), reference("constant")
    assert_allclose(race.forecasts, base.forecasts, rtol=1e-5)
    assert_allclose(race.value_at_risk(), base.value_at_risk() - 3, atol=1e-4)


@quietly
def test_threads_do_not_matter():
    with fq.thread_limit(3):
        assert_array_equal(small_race(X).forecasts, reference().forecasts)


def test_hit_rates_on_simulated_garch():
    x = GARCHProcess(0.02, 0.08, 0.9, innovations=fq.StudentT(5)).simulate(21_000, seed=1)
    race = fq.backtest(x, models=["garch", "ewma", "anre"])
    for chance in (0.01, 0.05):
        row = race.risk_table(1 - chance).loc["combined"]
        assert abs(row["hit_rate"] - chance) < 3 * np.sqrt(chance * (1 - chance) / 20_000)
        # A loss over its shortfall has an sd of about 0.35 under this law.
        assert abs(row["shortfall_ratio"] - 1) < 3 * 0.35 / np.sqrt(row["hits"])
    assert (race.expected_shortfall() > race.value_at_risk()).all(axis=None)


def check_the_combination_wins(x):
    qlik = fq.backtest(x - x.mean()).losses().mean()
    assert qlik["combined"] < min(qlik["garch"], qlik.drop("combined").min() + 0.01)


@pytest.mark.parametrize("name", ["sp500_long", "aapl", "btc"])
def test_real_series(shared_data, name):
    prices = pd.read_csv(shared_data / "series" / f"{name}.csv")["close"]
    check_the_combination_wins(100 * np.diff(np.log(prices)))


def test_sp500(sp500):
    check_the_combination_wins(sp500)
    race = fq.backtest(sp500)
    assert race.forecasts.index.equals(sp500.index[1000:])
    assert list(race.forecasts) == [*DEFAULTS, "combined"]
    table = race.table()
    assert table["in_mcs"]["combined"] and not table["in_mcs"]["kernel_filter"]
    assert table["dm_statistic"]["agarch"] < -2
    assert "2002-12-27" in str(race) and "<table" in race._repr_html_()
    assert len(race.plot().lines) == len(DEFAULTS) + 1
    assert race.plot_weights().collections and race.plot_value_at_risk().lines


def spoilt(where, value):
    x = X.copy()
    x[where] = value
    return x


@quietly
@pytest.mark.parametrize(
    "x",
    [
        spoilt(slice(350, None), 0),
        spoilt(slice(0, 250), 0),
        spoilt(X**2 < 1, 0),
        spoilt(5, 1e8),
        spoilt(500, -1e8),
        np.sign(X),
        np.random.default_rng(0).standard_normal(700).astype(np.float32)[::-1],
        X[:301],
    ],
)
def test_odd_series_give_sound_forecasts(x):
    with np.errstate(all="raise", under="ignore"):
        race = fq.backtest(x, **SHORT)
    assert ((race.forecasts > 0) & (race.forecasts < np.inf)).all(axis=None)
    assert np.isfinite(race.tomorrow()).all() and "combined" in race.summary()


@quietly
def test_a_halt_in_trading_does_not_move_the_weights():
    race = fq.backtest(spoilt(slice(400, 480), 0), **SHORT)
    assert_array_equal(race.weights.loc[480], race.weights.loc[407])


@quietly
@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (spoilt(7, np.nan), SHORT, "position 7"),
        (X, {}, "lower start"),
        (np.zeros(700), SHORT, "constant"),
        (spoilt(slice(0, 290), 0), SHORT, "only 10 non-zero"),
        (X, {"start": 10}, "start"),
        (X, {**SHORT, "refit": 0}, "refit"),
        (X, {"models": ["figarch"]}, "models"),
        (X, {"models": []}, "empty"),
        (X, {"models": OWN}, "extra="),
        (X, {"extra": {"garch": np.var}}, "not yet taken"),
        (X, {**SHORT, "extra": {"squares": np.square}}, "one variance"),
        (np.tile(X, 100), {"refit": 1}, "too long"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(ValueError, match=message):
        fq.backtest(x, **options)


@quietly
@pytest.mark.parametrize(("level", "message"), [(0.01, "pass 0.99"), (0.999, "at least 999")])
def test_bad_levels(level, message):
    with pytest.raises(ValueError, match=message):
        reference().tomorrow(level)
