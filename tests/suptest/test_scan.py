"""The scan in blocks, and its ARMA filter."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from frequentist import DataWarning, sup_scan
from frequentist.parametric import GARCHProcess
from frequentist.suptest.hypothesis import Hypothesis
from frequentist.suptest.prefilter import arma_filter

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def long_series(episode):
    rest = GARCHProcess(0.3, 0.2, 0.5).simulate(2401, seed=1)
    values = np.r_[rest[:1200], episode, rest[1200:]]
    return pd.Series(values, index=pd.bdate_range("1990-01-01", periods=values.size))


@pytest.fixture(scope="module")
def scan(long_series):
    return sup_scan(long_series, block=1200, form="score", replications=299, seed=0)


def test_every_return_lies_in_one_block(scan, long_series):
    table = scan.table
    stops = table["nobs"].cumsum()
    assert list(table["nobs"]) == [1200, 1200, 1201]
    assert list(table["last"]) == list(long_series.index[stops - 1])
    assert list(table["first"]) == list(long_series.index[stops - table["nobs"]])


def test_the_episode_is_told_with_its_dates(scan, long_series):
    assert list(scan.table["significant"]) == [False, True, False]
    ((first, last),) = scan.periods
    assert np.abs(long_series.index.get_indexer([first, last]) - [1800, 2039]).max() <= 80
    verdict, period = scan.sentences()
    assert "one period" in verdict and f"From {first.date()} to {last.date()}" in period
    assert period in scan.summary() and len(scan.plot().patches) == 1


def test_pvalues_are_adjusted_by_holm_s_method(scan):
    table = scan.table.sort_values("pvalue")
    expected = np.minimum(np.maximum.accumulate(table["pvalue"] * [3, 2, 1]), 1)
    np.testing.assert_allclose(table["adjusted_pvalue"], expected)


def test_units_do_not_matter(calm):
    first, second = (sup_scan(unit * calm, block=450, grid=6, seed=0) for unit in (1e-4, 1e4))
    pd.testing.assert_frame_equal(first.table, second.table, rtol=1e-5)
    assert "from observation 0 to 899" in first.sentences()[0]


def test_the_filter_removes_serial_correlation_and_no_more(calm, episode):
    resid, order = arma_filter(signal.lfilter([1], [1, -0.5], calm) + 3, Hypothesis())
    assert order == (1, 0) and np.corrcoef(resid, calm)[0, 1] > 0.99
    assert arma_filter(episode.to_numpy(), Hypothesis())[1] == (0, 0)


def test_a_dead_block_is_reported_and_the_rest_is_tested(calm):
    x = pd.Series(
        np.r_[calm, np.tile([2, 0.1, -2, -0.1, 1, 0.2], 75)],
        index=pd.date_range("2000-01-01", periods=1350),
    )
    with pytest.warns(DataWarning):
        scan = sup_scan(x, block=450, grid=6, seed=0)
    assert scan.tests[2] is None and list(scan.table["pvalue"].isna()) == [False, False, True]
    assert "could not be tested" in scan.sentences()[-1] and scan.summary()


def test_prices_fail_the_adf_check(calm):
    with pytest.warns() as caught:
        sup_scan(calm.cumsum(), form="score", seed=0)
    assert any("unit root" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("option", [{"block": 20}, {"level": 1}, {"replications": 10}], ids=str)
def test_bad_settings_are_named(calm, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        sup_scan(calm, **option)


@pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")
def test_apple_s_profit_warning_is_called_a_single_return(shared_data):
    prices = pd.read_csv(shared_data / "series" / "aapl.csv", index_col=0, parse_dates=True)
    returns = 100 * np.log(prices["close"]).diff()["2000":"2003"]
    scan = sup_scan(returns, replications=99, seed=0)
    assert scan.tests[0].dominant_return == pd.Timestamp("2000-09-29")
