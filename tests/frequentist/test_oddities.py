"""Pegs, levels, odd dates and periodic patterns draw a warning, and clean series none."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.checks import as_returns

Y = fq.GARCHProcess(0.05, 0.1, 0.85).simulate(1000, seed=1)
DAYS = pd.bdate_range("2020-01-01", periods=1000)
PRICES = 40 * np.exp(np.cumsum(Y) / 100)


def data_warnings(call):
    with warnings.catch_warnings(record=True, action="always") as seen:
        call()
    return [str(warning.message) for warning in seen if warning.category is fq.DataWarning]


def checked(x):
    return data_warnings(lambda: as_returns(x, min_length=2))


@pytest.mark.parametrize("n", [30, 100, 1000, 5000])
@pytest.mark.parametrize("law", [fq.Normal(), fq.StudentT(5), fq.SkewStudentT(6, -0.3)])
def test_simulated_series_seldom_draw_a_warning(n, law):
    process, dates = fq.GARCHProcess(0.05, 0.1, 0.88, innovations=law), pd.bdate_range(0, periods=n)
    warned = [checked(pd.Series(process.simulate(n, seed=seed), dates)) for seed in range(100)]
    assert sum(map(bool, warned)) <= 1


@pytest.mark.parametrize("name", ["sp500", "nasdaq", "wti", "aapl", "btc", "sp500_long", "dem2gbp"])
def test_real_series_draw_none(name, request):
    if name in ("sp500", "nasdaq", "wti"):
        x = bt.example(name).returns
    else:
        x = bt.read_series(request.getfixturevalue("shared_data") / f"series/{name}.csv").returns
    assert not checked(x) + checked(x - x.mean())
    online = fq.OnlineANRE(step=0.02)
    assert not data_warnings(lambda: [online.update(value) for value in x.to_numpy()[:6000]])


def pegged():
    rng = np.random.default_rng(0)
    return np.r_[0.002 * rng.standard_normal(400), -2, 0.12 * rng.standard_normal(400)]


@pytest.mark.parametrize("call", [fq.anre, fq.garch, fq.kernel_qmle])
def test_the_end_of_a_peg_is_named(call):
    assert "one return of x, at position 400" in data_warnings(lambda: call(pegged()))[0]


@pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")
def test_the_end_of_a_peg_decides_no_shortfall_and_hides_no_change():
    """Returns are then N(0, 0.12²), whose 99% shortfall is 0.32."""
    risk = fq.backtest(pegged(), start=300).tomorrow()
    assert 0.2 < risk["expected_shortfall"] < 0.5
    assert fq.constancy_test(pegged(), replications=99, seed=0).pvalue <= 0.05


LEVELS = {
    "prices with a negative one": np.where(np.arange(1000) == 500, -12.5, PRICES),
    "demeaned prices": PRICES - PRICES.mean(),
    "a spread": fq.GARCHProcess(0.05, 0.1, 0.85, ar=0.9).simulate(1000, seed=0),
    "negative levels": -PRICES,
    "a large mean": Y + 3,
    "a large negative mean": Y - 1,
}


@pytest.mark.parametrize("case", LEVELS)
def test_levels_are_told_from_returns_wherever_they_enter(case):
    x, fit = LEVELS[case], fq.garch(Y)
    several = fq.ccc_garch(np.column_stack([Y, Y[::-1]]))
    for call in (
        lambda: fq.anre(x),
        lambda: fq.backtest(x, start=800, models="ewma"),
        lambda: fit.filter(x),
        lambda: fit.append(x[:200]),
        lambda: fq.OnlineANRE(step=0.02).update(Y).update(x[:200]),
        lambda: several.filter(np.column_stack([x, Y])),
        lambda: several.append(np.column_stack([x, Y])[:200]),
    ):
        assert "prices" in data_warnings(call)[0]


@pytest.mark.parametrize("prices", [PRICES[:1], PRICES[:8] / 10])
def test_prices_are_told_when_they_come_one_at_a_time(prices):
    fits, online = [fq.garch(Y)], fq.OnlineANRE(step=0.02).update(Y)
    assert data_warnings(lambda: [fits.append(fits[-1].append(price)) for price in prices])
    assert data_warnings(lambda: [online.update(price) for price in prices])


def test_a_mean_that_is_modelled_draws_no_warning():
    assert not data_warnings(lambda: fq.garch(Y + 1, mean="constant").append(Y[:100] + 1))
    assert not data_warnings(lambda: fq.garch(LEVELS["a spread"], mean=fq.ARMA(1, 0)))


def text(form):
    return pd.Series(Y, DAYS.strftime(form))


HOURS = pd.date_range("2021-03-01", periods=1000, freq="h", tz="Europe/Berlin")
LABELLED = {
    **{form: text(form) for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%Y", "%Y%m%d")},
    "months in words": text("%B %d, %Y"),
    "offsets": pd.Series(Y, HOURS.astype(str)),
    "quarters": pd.Series(Y, pd.period_range("1800Q1", periods=1000, freq="Q").astype(str)),
    "categories": pd.Series(Y, pd.CategoricalIndex(DAYS)),
    "ticker and date": pd.Series(Y, pd.MultiIndex.from_product([["A"], DAYS])),
    "number and date": pd.Series(Y, pd.MultiIndex.from_product([[7], DAYS.astype(str)])),
    "date and hour": pd.Series(Y, pd.MultiIndex.from_product([DAYS[:125], range(8)])),
    "year and month": pd.Series(Y, pd.MultiIndex.from_product([range(100), range(10)])),
    "a frame": pd.DataFrame({"r": Y}, DAYS.astype(str)),
    "xarray": xr.DataArray(Y, coords={"t": DAYS}),
    "xarray, dates aside": xr.DataArray(Y, dims="row", coords={"t": ("row", DAYS)}),
}


@pytest.mark.parametrize("case", LABELLED)
def test_dates_in_any_form_must_be_oldest_first_and_should_be_distinct(case):
    x = LABELLED[case]
    rows = getattr(x, "iloc", x)
    assert not checked(x)
    with pytest.raises(ValueError, match="not sorted oldest first"):
        fq.garch(rows[::-1])
    assert "repeat an earlier one" in checked(rows[np.arange(1000).repeat(2)])[0]


def test_names_are_no_dates_and_appended_text_must_follow():
    assert not checked(pd.Series(Y, [f"row {999 - k}" for k in range(1000)]))
    x = text("%Y-%m-%d")
    with pytest.raises(ValueError, match="not sorted"):
        fq.garch(x.iloc[10:]).append(x.iloc[:10])


SHAPE = np.r_[8, 1 + 2.5 * np.exp(-np.arange(1, 78) / 6)]


def intraday(days=25, seed=0):
    clock = pd.timedelta_range("9h35min", periods=78, freq="5min")
    bars = (DAYS[:days].to_numpy()[:, None] + clock.to_numpy()).ravel()
    noise = np.random.default_rng(seed).standard_normal(bars.size)
    return pd.Series(0.05 * noise * np.tile(SHAPE, days), bars)


def test_an_opening_pattern_is_named_removed_and_put_back():
    """The opening has the sd 0.40, which 100 days measure to 8%; the limits are 3.5 times that."""
    x = intraday(100)
    for form in (x, x.tz_localize("America/New_York"), x.set_axis(x.index.astype(str)), intraday()):
        assert "pattern by time of day" in checked(form)[0]
    pattern = fq.deseasonalise(x)
    assert pattern.strong and not checked(pattern.returns)
    with pytest.warns(fq.IdentificationWarning, match="little volatility clustering"):
        fit = fq.garch(pattern.returns)
    ratios = np.sqrt(pattern.restore(fit.forecast(156))) / np.tile(0.05 * SHAPE, 2)
    assert ratios.between(0.72, 1.28).all() and abs(ratios.mean() - 1) < 0.05
    np.testing.assert_allclose(pattern.returns * pattern.factors, x)
    z = x / np.sqrt(pattern.restore(fit.conditional_variance))
    assert abs(z.iloc[::78].std() - 1) < 0.15
    assert pattern.restore(1.0) == pattern.restore([1.0, 1.0])[0] == pattern.factors.iloc[-390] ** 2


def test_a_weekday_pattern_goes_on_from_the_last_date():
    x = pd.Series(Y * np.where(DAYS.day_of_week == 0, 2, 1), DAYS)
    assert "pattern by weekday" in checked(x)[0]
    pattern = fq.deseasonalise(x)
    coming = pd.bdate_range(DAYS[-1], periods=11)[1:]
    assert ((pattern.future_factors(10) > 1.2) == (coming.day_of_week == 0)).all()
    by_position = fq.deseasonalise(1e3 * x.to_numpy(), period=5)
    np.testing.assert_allclose(by_position.factors, pattern.factors, rtol=0.01)
    assert "Monday" in pattern.summary() and pattern.plot().get_xlabel() == "weekday"


def test_hours_and_weekdays_multiply_and_stale_hours_stay_stale():
    hours = pd.date_range("2021-01-04", periods=24 * 7 * 30 - 60, freq="h")
    truth = np.where(hours.hour == 14, 3, 1) * np.where(hours.day_of_week > 4, 0.4, 1)
    x = pd.Series(truth * np.random.default_rng(0).standard_normal(hours.size), hours)
    x.iloc[100:130] = 0.01
    pattern, coming = fq.deseasonalise(x), pd.date_range(hours[-1], periods=201, freq="h")[1:]
    expected = np.where(coming.hour == 14, 3, 1) * np.where(coming.day_of_week > 4, 0.4, 1)
    assert np.log(pattern.future_factors(200) / expected).std() < 0.06
    assert "a run of 30" in checked(pattern.returns)[0]


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [(Y, {}, "give period"), (Y, {"period": 300}, "too short"), (intraday(3), {}, "too short")],
)
def test_a_pattern_needs_dates_or_a_period_and_some_cycles(x, options, cause):
    with pytest.raises(ValueError, match=cause):
        fq.deseasonalise(x, **options)


def test_the_optimal_bandwidth_has_no_unit():
    def bandwidth(unit):
        process = fq.TvARCH(lambda u: unit * (2 + np.sin(6 * u)), lambda u: 0.3 + 0.2 * u**2)
        return fq.kernel_optimal_bandwidth(process, 0.3, 5000, degree=1, seed=0)

    assert bandwidth(1e-4) == pytest.approx(bandwidth(1e4))
