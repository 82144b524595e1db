"""Runs of equal returns are named, left out, and change no answer."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import frequentist as fq
from frequentist.core.series.stale import stale

Y = fq.GARCHProcess(0.05, 0.1, 0.85).simulate(1000, seed=1)
pytestmark = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")


def literal(x, causal):
    """The rule, one window at a time."""
    marks = np.zeros(len(x), bool)
    for t in range(len(x)):
        for lag in (1, 7):
            window = np.arange(t - 7 * lag, t + 1, lag)
            if window[0] >= 0 and len(set(x[window])) == 1:
                marks[t if causal else window] = True
        window = np.arange(t - 49, t + 1, 7)
        if window[0] >= 1 and (x[window] == x[window - 1]).all():
            marks[t if causal else window] = True
    return marks


@given(st.integers(0, 10**6), st.integers(0, 200), st.sampled_from([0.5, 0.8]), st.booleans())
def test_the_marks_follow_the_rule(seed, n, share, causal):
    rng = np.random.default_rng(seed)
    x = rng.integers(1, 3, n) * (rng.random(n) > share) * 1.0
    np.testing.assert_array_equal(stale(x, causal=causal), literal(x, causal))


def weekends(fill):
    weeks = Y.reshape(-1, 5)
    return np.column_stack([weeks, fill(weeks), fill(weeks)]).ravel()


FILLED = {
    "a closing halt": np.r_[Y, np.zeros(60)],
    "leading zeros": np.r_[np.zeros(300), Y],
    "two halts": np.r_[Y[:300], np.zeros(8), Y[300:700], np.zeros(40), Y[700:]],
    "interpolated prices": np.r_[Y[:500], np.diff(np.linspace(4.61, 4.72, 31)), Y[500:]],
    "weekends of zeros": weekends(lambda weeks: np.zeros(len(weeks))),
    "weekends like Friday": weekends(lambda weeks: weeks[:, -1]),
}


@pytest.mark.parametrize("shift", [0, 0.013])
@pytest.mark.parametrize("case", FILLED)
def test_a_fit_and_a_test_are_those_of_the_moving_returns(case, shift):
    x, clean = FILLED[case] - shift, Y - shift
    with pytest.warns(fq.DataWarning, match="equal returns"):
        fit = fq.egarch(x)
    assert fit.value_at_risk() == fq.egarch(clean).value_at_risk()
    assert len(fit.conditional_variance) == len(fit.std_resid) == x.size
    test, plain = (fq.sup_test(z, grid=10, replications=39, seed=1) for z in (x, clean))
    assert test.pvalue == plain.pvalue
    start, stop = test.positions
    assert (x[start], x[stop - 1]) == tuple(clean[np.subtract(plain.positions, (0, 1))])
    best = test.windows.loc[test.windows["statistic"].idxmax()]
    assert (best["start"], best["stop"]) == test.positions


@pytest.mark.parametrize("case", FILLED)
def test_one_sided_risk_figures_do_not_collapse(case):
    x = FILLED[case]
    start = x.size - 560
    ours, plain = fq.backtest(x, start=start), fq.backtest(Y, start=500)
    assert 0.85 < ours.tomorrow()["value_at_risk"] / plain.tomorrow()["value_at_risk"] < 1.15
    assert 0.75 < fq.anre(x).next_variance / fq.anre(Y).next_variance < 1.33
    for frame in (ours.forecasts, ours.weights, ours.value_at_risk(), ours.realised):
        assert frame.index.equals(pd.RangeIndex(start, x.size))


def test_the_warning_names_the_run():
    x = pd.Series(np.r_[Y[:-20], np.zeros(20)], pd.bdate_range("2020-01-01", periods=1000))
    named = r"20 equal returns from position 980 \(2023-10-04\) to position 999 \(2023-10-31\)"
    with pytest.warns(fq.DataWarning, match=named):
        fq.garch(x - x.mean())


def test_the_longest_run_that_stays_makes_the_sup_test_reject_no_more_often():
    """With a true size of 5%, more than 6 rejections in 40 have a chance of 0.3%."""
    process, rejections = fq.GARCHProcess(0.05, 0.1, 0.85), 0
    for seed in range(40):
        x = np.r_[process.simulate(993, seed=seed), np.zeros(7)]
        rejections += fq.sup_test(x, grid=10, replications=39, seed=seed).pvalue <= 0.05
    assert rejections <= 6


def test_the_kernel_filter_keeps_its_shape_after_leading_zeros():
    x = fq.TvARCH(0.3, 0.6).simulate(1200, seed=0)
    late, plain = (fq.kernel_filter(z).conditional_variance for z in (np.r_[np.zeros(300), x], x))
    np.testing.assert_array_equal(late[300:], plain)


def test_many_equal_values_are_seen_after_the_mean_is_removed():
    thin = np.where(np.arange(1000) % 5 < 3, 0, Y)
    with pytest.warns(fq.DataWarning, match="60% of the values"):
        fq.anre(thin - thin.mean())


@pytest.mark.parametrize("cut", [600, 603, 608, 630])
def test_a_later_halt_changes_no_earlier_forecast(cut):
    x = np.r_[Y[:600], np.zeros(40), Y[600:]]
    other = np.r_[x[:cut], Y[: x.size - cut]]
    for forecasts in (
        lambda z: fq.backtest(z, start=500, models=["garch", "anre"]).value_at_risk(),
        lambda z: fq.anre(z, step=0.02).conditional_variance,
    ):
        np.testing.assert_array_equal(forecasts(x).loc[:cut], forecasts(other).loc[:cut])


@pytest.mark.parametrize("case", FILLED)
def test_streaming_equals_batch_through_a_halt(case):
    x, online = FILLED[case], fq.OnlineANRE(step=0.02)
    with pytest.warns(fq.DataWarning, match="run of equal returns"):
        for piece in np.array_split(x, 200):
            online = fq.OnlineANRE.from_json(online.update(piece).to_json())
    assert online.forecast() == fq.anre(x, step=0.02).next_variance
    assert json.loads(online.to_json())["count"] == x.size


def test_append_and_filter_stand_still_in_a_halt_and_keep_regressors_in_step():
    news = np.random.default_rng(0).random(1030)
    x = np.r_[Y[:900], np.zeros(30), Y[900:]]
    fit = fq.garch(x[:900], variance_regressors=news[:900])
    stepped = fit
    with pytest.warns(fq.DataWarning, match="run of equal returns"):
        for piece in np.array_split(np.arange(900, 1030), 26):
            stepped = stepped.append(x[piece], variance_regressors=news[piece])
    plain = fit.filter(Y, variance_regressors=np.delete(news, slice(900, 930)))
    whole = fit.filter(x, variance_regressors=news)
    np.testing.assert_array_equal(stepped.conditional_variance, whole.conditional_variance)
    np.testing.assert_array_equal(
        whole.conditional_variance[930:], plain.conditional_variance[900:]
    )


def test_weights_and_several_series_lose_the_same_dates():
    x, weights = np.r_[np.zeros(50), Y], np.linspace(1, 2, 1050)
    expected = fq.garch(Y, weights=weights[50:]).params
    pd.testing.assert_series_equal(fq.garch(x, weights=weights).params, expected)
    other = fq.GARCHProcess(0.05, 0.1, 0.85).simulate(1050, seed=2)
    late, plain = np.column_stack([x, other]), np.column_stack([Y, other[50:]])
    with warnings.catch_warnings(record=True, action="always") as seen:
        fit = fq.ccc_garch(late)
    assert any("frame[0] has a run of 50" in str(warning.message) for warning in seen)
    pd.testing.assert_series_equal(fit.params, fq.ccc_garch(plain).params)
    assert len(fit.conditional_variance) == 1050
