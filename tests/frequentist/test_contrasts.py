"""Contrasts, and the band of `tvgarch` that covers a fixed curve."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import frequentist as fq
from frequentist.core.checks import Returns
from frequentist.results.contrasts import Change, normal_draws
from frequentist.tvarch.regressors import rescaled_time
from tests.sizes import size

N, LAW = 3000, fq.StudentT(7)
DATES = pd.bdate_range("2005-01-03", periods=N)
RISING = fq.TvGARCH(1, 0.97, lambda u: 0.03 + 0.2 * u, 0.5)
ARCH = fq.TvARCH(lambda u: 1 + u, 0.3)
pytestmark = pytest.mark.filterwarnings("ignore::frequentist.IdentificationWarning")


@pytest.fixture(scope="module")
def x():
    return pd.Series(RISING.simulate(N, innovations=LAW, seed=0), DATES)


@pytest.fixture(scope="module")
def fit(x):
    return fq.tvgarch(x)


def holds(change, curve):
    start, end = (np.mean(curve[at]) for at in change.attrs["positions"])
    return change["lower"] <= end - start <= change["upper"]


def assert_covers(held, level):
    """A binomial test on both sides, which a true level fails one time in 500."""
    assert stats.binomtest(int(np.sum(held)), len(held), level).pvalue > 0.002


@pytest.mark.parametrize(
    ("end", "first", "last"),
    [
        ("2014", "2014-01-01", "2014-12-31"),
        ("2014-03", "2014-03-03", "2014-03-31"),
        (pd.Period("2014Q2"), "2014-04-01", "2014-06-30"),
        (datetime.date(2014, 3, 5), "2014-03-05", "2014-03-05"),
        (pd.Timestamp("2014-03-09"), "2014-03-07", "2014-03-07"),  # a Sunday
        (("2012", "2014-02"), "2012-01-02", "2014-02-28"),
        (slice("2015", None), "2015-01-01", DATES[-1]),
    ],
)
def test_an_end_is_the_mean_over_its_dates(fit, end, first, last):
    curve, change = fit.params["reaction"], fit.contrast("reaction", "2006", end)
    assert list(change.index) == ["estimate", "lower", "upper"]
    assert change["estimate"] == pytest.approx(curve[first:last].mean() - curve["2006"].mean())
    assert np.ravel(change.attrs["dates"][1])[[0, -1]].tolist() == list(
        pd.to_datetime([first, last])
    )
    assert 0 < change["lower"] < change["estimate"] < change["upper"]


@pytest.mark.parametrize(
    "index", [None, DATES.tz_localize("Asia/Tokyo"), DATES.to_period("D"), DATES.astype(str)]
)
def test_any_kind_of_index_gives_the_same(x, fit, index):
    other = fq.tvgarch(pd.Series(x.to_numpy(), index))
    ends = ("2005-01-05", slice("2016", None))
    ends, expected = (2, (2869, -1)) if index is None else ends, fit.contrast("reaction", *ends)
    np.testing.assert_allclose(other.contrast("reaction", *ends), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("alpha", "2006", "2010"), "part must be one of"),
        (("level", 2006, 2010), "start must be a date from 2005-01-03"),
        (("level", "2006", "soon"), "end must be a date"),
        (("level", None, "2010"), "start must be a date"),
        (("level", slice("2006", "2008", 2), "2010"), "start must be a date"),
        (("level", "1999", "2010"), "no estimate at start"),
        (("level", "2006", "2030-01-01"), "no estimate at end"),
        (("level", ("2008", "2006"), "2010"), "no estimate at start"),
    ],
)
def test_bad_arguments_are_refused(fit, arguments, message):
    with pytest.raises(ValueError, match=message):
        fit.contrast(*arguments)


def test_bad_positions_and_options_are_refused(x, fit):
    undated = fq.kernel_qmle(x.to_numpy(), bandwidth=0.5, one_sided=True)
    for end in (N, 0.5, True, "2010"):
        with pytest.raises(ValueError, match="end must be a position below 3,000"):
            undated.contrast("a0", 100, end)
    with pytest.raises(ValueError, match="no estimate at start"):
        undated.contrast("a0", 0, 100)
    with pytest.raises(ValueError, match="level"):
        fit.contrast("level", "2006", "2010", level=95)
    with pytest.raises(ValueError, match="method must be one of"):
        fit.band(method="plugin")


def test_picking_a_trough_and_a_peak_widens_the_interval(fit):
    curve, picked = fit.params["reaction"], fit.contrast("reaction", "trough", "peak")
    assert picked.attrs["dates"] == (curve.idxmin(), curve.idxmax())
    assert picked["estimate"] == pytest.approx(np.ptp(curve))
    named = fit.contrast("reaction", *picked.attrs["dates"])
    assert picked["lower"] < named["lower"] and picked["upper"] >= named["upper"] - 1e-12
    np.testing.assert_allclose(fit.contrast("reaction", "peak", "trough"), -picked.iloc[[0, 2, 1]])


def test_a_flat_estimate_is_not_taken_for_a_flat_part(x, fit):
    assert fit.flat["asymmetry"]
    change = fit.contrast("asymmetry", "trough", "peak")
    assert change["estimate"] == 0 and change["upper"] > 0.3
    assert not fq.tvgarch(x, moving="reaction").contrast("asymmetry", "trough", "peak").any()


@settings(max_examples=5, deadline=None)
@given(st.floats(-4, 4))
def test_bands_and_contrasts_are_in_the_units_of_the_returns(x, fit, power):
    scaled, units = fq.tvgarch(10**power * x), [100**power, 1, 1, 1]
    np.testing.assert_allclose(scaled.band().upper / units, fit.band().upper, rtol=1e-4)
    found, expected = (own.contrast("level", "2006", "2014") for own in (scaled, fit))
    np.testing.assert_allclose(found / units[0], expected, rtol=1e-4, atol=1e-9)


def test_limits_are_those_of_a_normal_difference():
    """The mean of a random walk over one period less that over another, whose law is known."""
    times = np.arange(1.0, 101)
    change = Change(pd.Series(0.0, range(100)), slice(20), slice(60, None), np.arange(100), True)
    covariance = np.minimum.outer(times, times)
    weights = (times > 60) / 40 - (times <= 20) / 20
    limits = change.limits(normal_draws(covariance[np.ix_(change.rows, change.rows)]), 0.9)
    expected = stats.norm.interval(0.9, scale=(weights @ covariance @ weights) ** 0.5)
    np.testing.assert_allclose(limits, expected, rtol=0.08)  # three errors of such a quantile


def test_picking_among_independent_errors_gives_the_studentised_range():
    estimate = pd.Series([0.0, 1, 2, 3])
    change = Change(estimate, "trough", "peak", np.arange(4), True)
    lower, _ = change.limits(normal_draws(np.eye(4)), 0.8, roughness=1)
    assert -lower == pytest.approx(stats.studentized_range.ppf(0.9, 4, np.inf), rel=0.1)


@pytest.mark.parametrize(
    ("process", "method", "part"),
    [
        (RISING, fq.tvgarch, "reaction"),
        (ARCH, lambda x: fq.kernel_qmle(x, bandwidth=0.4), "a0"),
        (ARCH, lambda x: fq.anre(x, step=0.01), "a0"),
    ],
)
def test_contrasts_hold_their_level(process, method, part):
    fits = [method(process.simulate(N, seed=seed)) for seed in range(size(30, 150))]
    curve = process.coefficients(rescaled_time(N))[:, list(fits[0].params).index(part)]
    changes = [fit.contrast(part, (600, 1200), (2200, 2800), level=0.6) for fit in fits]
    assert_covers([holds(change, curve) for change in changes], 0.6)


def test_estimates_across_a_break_are_independent():
    fit = fq.kernel_qmle(ARCH.simulate(N, seed=0), bandwidth=0.5, breaks=[1500])
    within, across = (np.ptp(fit.contrast("a0", at, at + 1)) for at in (1400, 1499))
    assert across > 20 * within


def test_any_other_fit_of_curves_goes_by_its_simultaneous_band(x):
    @dataclass(repr=False)
    class Wrapped(fq.CurveFit):
        returns: Returns
        params: pd.DataFrame

        def band(self, level=0.95, *, simultaneous=False, seed=None):
            return inner.band(level, simultaneous=simultaneous)

        def summary(self):
            return inner.summary()

    inner = fq.kernel_qmle(x, bandwidth=0.3)
    band, (start, end) = inner.band(0.9, simultaneous=True), DATES[[500, 2500]]
    change = Wrapped(inner.returns, inner.params).contrast("a1", start, end, level=0.9)
    assert change["lower"] == pytest.approx(band.lower["a1"][end] - band.upper["a1"][start])
    assert change["upper"] == pytest.approx(band.upper["a1"][end] - band.lower["a1"][start])


def test_the_default_band_holds_the_penalised_one(fit):
    for options in ({}, {"level": 0.5}, {"simultaneous": True}):
        default, narrow = fit.band(**options), fit.band(**options, method="penalised")
        assert (
            np.diff([default.lower, narrow.lower, narrow.upper, default.upper], axis=0) >= 0
        ).all()
    assert (default.method, narrow.method) == ("undersmoothed", "penalised")


def covering(process, part, at, count):
    """In how many series the default band, and the penalised one, hold a part at one position."""
    truth = process.coefficients(rescaled_time(N))[at, process.names.index(part)]
    fits = [fq.tvgarch(process.simulate(N, innovations=LAW, seed=seed)) for seed in range(count)]
    bands = ([fit.band(method=own) for fit in fits] for own in ("undersmoothed", "penalised"))
    return [
        sum(band.lower[part][at] <= truth <= band.upper[part][at] for band in own) for own in bands
    ]


def test_the_default_band_covers_a_dip_that_smoothing_hides():
    process = fq.TvGARCH(1, lambda u: 0.97 - 0.17 * np.exp(-(((u - 0.5) / 0.1) ** 2)), 0.08, 0.5)
    counts = covering(process, "persistence", N // 2, 25)
    assert stats.binom.cdf(counts[0], 25, 0.8) > 0.01 > stats.binom.cdf(counts[1], 25, 0.8)


def test_the_anchor_of_the_level_is_not_taken_for_evidence():
    """At the end, the level lies far below the mean square of the 750 returns before."""
    process = fq.TvGARCH(lambda u: np.exp(-3.5 * u**8), 0.9, 0.05, 0.5)
    counts = covering(process, "level", N - 1, 15)
    assert stats.binom.cdf(counts[0], 15, 0.8) > 0.01 > stats.binom.cdf(counts[1], 15, 0.8)
