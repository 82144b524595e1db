"""No single return decides a verdict, a break or a curve. The rates are in `make validate`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import frequentist as fq
from frequentist.core.series.capping import capped
from frequentist.curves.model.specification import checked

LAW, DAY = fq.StudentT(7), 1200
X = np.array(fq.GARCHProcess(0.02, 0.08, 0.9, innovations=LAW).simulate(2500, seed=0))
pytestmark = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")


def with_day(value, x=X):
    dated = pd.Series(x.copy(), pd.bdate_range("2001-01-01", periods=x.size))
    dated.iloc[DAY] = value
    return dated


def test_the_cap_against_a_plain_filter():
    x, found = with_day(-20).to_numpy(), []
    slow = variance = (np.median(np.abs(x[:50])) / 0.6) ** 2
    for value in x:
        found.append(np.clip(value, -6 * variance**0.5, 6 * variance**0.5))
        slow = 0.995 * slow + 0.005 * found[-1] ** 2
        variance = 0.02 * slow + 0.08 * found[-1] ** 2 + 0.9 * variance
    np.testing.assert_allclose(capped(x), found)
    assert found[DAY] > -20


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(50, 2400), st.floats(-1e3, 1e3), st.floats(1e-4, 1e4))
def test_capping_has_no_unit_looks_not_ahead_and_is_done_once(day, value, unit):
    x = X.copy()
    x[day] = value
    found = capped(x)
    np.testing.assert_allclose(capped(unit * x), unit * found, rtol=1e-9, atol=1e-300)
    np.testing.assert_array_equal(capped(x[: day + 1]), found[: day + 1])
    np.testing.assert_allclose(capped(found), found)


def test_a_rebound_gets_no_more_room_than_its_tick():
    x = with_day(-30).to_numpy().copy()
    x[DAY + 1] = 30
    assert capped(x)[DAY + 1] == -capped(x)[DAY]


def test_the_size_of_a_crash_changes_no_curve_but_risk_sees_it():
    small, large = (fq.tvgarch(with_day(value)[: DAY + 2]) for value in (-15, -70))
    pd.testing.assert_frame_equal(small.params, large.params, rtol=1e-6)
    assert large.value_at_risk() > 3 * small.value_at_risk()
    date = large.params.index[DAY]
    assert large.capped.loc[date, "return"] == -70 < -12 < large.capped.loc[date, "capped"]
    assert f"-70 at {date.date()}" in large.summary()
    assert fq.tvgarch(with_day(-70), cap=None).capped.empty


def test_a_mean_is_not_capped_and_carries_no_excess_forward():
    shocks = with_day(-40).to_numpy()
    x = np.zeros(shocks.size)
    for t, shock in enumerate(shocks):
        x[t] = 0.8 * x[t - 1] + shock
    _, sample, own = checked(x + 50, None, "t", fq.ARMA(1, 0), ())
    left = (sample.x[1:] - 50) - 0.8 * (sample.x[:-1] - 50)
    assert DAY in own.capped.index and DAY + 1 not in own.capped.index
    assert np.abs(left[DAY - 1 : DAY + 5]).max() < 12


def test_the_test_says_where_the_cap_decided():
    x = with_day(-69.3)
    options = {"seed": 0, "replications": 79, "max_replications": 79}
    plain = fq.movement_test(x, cap=None, **options)
    with pytest.warns(fq.DataWarning, match="Without the cap"):
        test = fq.movement_test(x, **options)
    assert set(plain.moved) - set(test.moved)
    assert set(plain.moved) ^ set(test.moved) <= set(test.without_cap.index)
    assert test.without_cap.equals(plain.table["verdict"][test.without_cap.index])
    assert plain.without_cap.empty and "-69.3" in test.summary()


def test_a_crash_and_its_decay_is_no_break():
    rng, found = np.random.default_rng(0), []
    for _ in range(10):
        z = LAW.sample(1000, rng)
        z[rng.integers(200, 800)] = -25
        x = fq.GARCH().simulate(np.array([0.02, 0.08, 0.9]), z, 1.0).resid
        found.append(fq.find_breaks(x, seed=rng))
    # At the level 0.05, four of ten have a chance of 0.001.
    assert sum(bool(own.positions) for own in found) < 4
    assert all(len(own.capped) for own in found)


@pytest.mark.parametrize("factor", [30, 100])
def test_a_large_jump_is_no_crash(factor):
    """Its first returns are capped, but nothing decays."""
    x = X[:1000] * np.where(np.arange(1000) < 700, 1, factor)
    found = fq.find_breaks(x, seed=0)
    assert 700 in found.capped.index and found.positions == pytest.approx([700], abs=3)


@pytest.mark.parametrize(("mean", "values"), [("constant", [9900]), (fq.ARMA(1, 0), [60, -60])])
def test_an_outlier_does_not_bend_the_mean_that_it_is_capped_around(mean, values):
    x = X.copy()
    x[DAY : DAY + len(values)] = values
    _, sample, own = checked(x, None, "t", mean, ())
    near = slice(DAY, DAY + 5)
    assert np.abs(sample.x[near]).max() < 1.2 * np.abs(capped(x)[near]).max()
    assert list(own.capped.loc[DAY : DAY + 5].index) == list(range(DAY, DAY + len(values)))
    np.testing.assert_array_equal(own.capped["capped"], sample.x[own.capped.index])


@pytest.mark.parametrize("function", [fq.tvgarch, fq.movement_test, fq.find_breaks, fq.robustness])
@pytest.mark.parametrize("cap", [1, np.nan, "6", True])
def test_a_bad_cap_is_refused(function, cap):
    with pytest.raises(ValueError, match="cap must be"):
        function(X, cap=cap)
