"""Downloads from real providers."""

import json

import numpy as np
import pandas as pd
import pytest

from bayes_tvarch.data import read_series

EXPORTS = [
    *("yahoo.csv", "yfinance.csv", "investing.csv", "investing_br.csv", "nasdaq.csv", "stooq.csv"),
    *("fred.csv", "fred.xlsx", "ecb.csv", "coinmarketcap.csv", "cryptodatadownload.csv"),
    *("french.csv", "metatrader.csv", "netease_gbk.csv"),
]


@pytest.mark.parametrize("name", EXPORTS)
def test_export_gives_the_expected_values(shared_data, name):
    expected = json.loads((shared_data / "exports/expected.json").read_text("utf-8"))[name]
    column = expected["column"] if expected["needs_column"] else None
    data = read_series(shared_data / "exports" / name, column=column)
    repeated_dates = name == "cryptodatadownload.csv"
    assert (data.column, data.kind) == (str(expected["column"]), expected["kind"])
    assert len(data.values) == expected["rows"] - repeated_dates
    for end, at in (("first", 0), ("last", -1)):
        assert data.values.index[at] == pd.Timestamp(expected[f"{end}_date"])
        assert data.values.iloc[at] == expected[f"{end}_value"]
    assert data.periods_per_year == (365 if name.startswith(("coin", "crypto")) else 252)


@pytest.mark.parametrize(
    ("name", "choices"), [("ecb.csv", "'USD', 'JPY'.*'ZAR'"), ("french.csv", "'Mkt-RF'.*'RF'")]
)
def test_export_with_several_series_lists_them(shared_data, name, choices):
    with pytest.raises(ValueError, match=f"--column.*{choices}"):
        read_series(shared_data / "exports" / name)


@pytest.mark.parametrize("name", ["aapl", "btc", "dem2gbp", "sp500_long", "vix"])
def test_long_series_agrees_with_numpy(shared_data, name):
    path = shared_data / "series" / f"{name}.csv"
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=-1)
    np.testing.assert_array_equal(read_series(path).values, expected)
