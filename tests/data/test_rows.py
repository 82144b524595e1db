"""Filled weekends, prices at or below zero, and repeated dates."""

import numpy as np
import pandas as pd
import pytest
from data.writing import assert_same, random_walk
from typer.testing import CliRunner

from bayes_tvarch.cli import app

PRICES = random_walk(pd.bdate_range("2021-01-04", periods=60))
RETURNS = (100 * PRICES.pct_change()).fillna(0.5).round(3).rename("Return")
CALENDAR = pd.date_range("2021-01-02", "2021-03-28", name="Date")


@pytest.mark.parametrize(
    ("series", "fill"),
    [
        *((series, lambda gappy: gappy) for series in (PRICES, RETURNS)),
        *((series, lambda gappy: gappy.fillna(0)) for series in (PRICES, RETURNS)),
        *((series, lambda gappy: gappy.ffill().fillna(99)) for series in (PRICES, RETURNS)),
        (PRICES, lambda gappy: gappy.bfill()),
        (PRICES, lambda gappy: gappy.interpolate(limit_area="inside").round(2)),
        (PRICES, lambda gappy: gappy.ffill(limit=1)),
        (PRICES, lambda gappy: gappy.ffill()[::-1]),
    ],
)
def test_filled_weekends_are_dropped_with_a_note(read, series, fill):
    data = read(fill(series.reindex(CALENDAR)).to_csv())
    assert_same(data, series)
    assert (data.periods_per_year, data.warnings) == (252, ())
    assert any(note.startswith("Dropped") for note in data.notes)


@pytest.mark.parametrize(
    ("week", "periods"), [("Sun Mon Tue Wed Thu", 252), ("Mon Tue Wed Thu Fri Sat", 302)]
)
def test_other_days_of_rest_are_found(read, week, periods):
    prices = random_walk(pd.bdate_range("2021-01-04", periods=60, freq="C", weekmask=week))
    data = read(prices.asfreq("D").ffill().to_csv())
    assert_same(data, prices)
    assert data.periods_per_year == periods


def test_a_weekend_session_and_a_quiet_weekday_are_kept(read):
    prices = random_walk(pd.bdate_range("2021-01-04", periods=250))
    prices["2021-02-03"] = prices["2021-02-02"]
    prices[pd.Timestamp("2021-05-08")] = 101.0
    prices = prices.sort_index()
    assert_same(read(prices.asfreq("D").ffill().to_csv()), prices)


def test_weekends_that_are_filled_for_only_part_of_the_time_draw_a_warning(read):
    traded = random_walk(pd.date_range("2021-03-27", periods=60), 1, PRICES.iloc[-1])
    prices = pd.concat([PRICES.asfreq("D").ffill(), traded])
    data = read(prices.to_csv())
    assert_same(data, prices)
    assert "at weekends, 22 show no move" in data.warnings[0]


def test_filled_weekends_are_dropped_from_hourly_prices(read):
    hours = pd.date_range("2021-01-04", periods=24 * 26, freq="h")
    prices = random_walk(hours[hours.day_of_week < 5])
    data = read(prices.asfreq("h").ffill().to_csv())
    assert_same(data, prices)
    assert data.periods_per_year == 24 * 252


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("weekday", "weekend"), [(1, 1), (1, 0.5), (0.3, 0.3), (0.03, 0.03)])
def test_a_market_that_never_closes_keeps_its_weekends(read, seed, weekday, weekend):
    """Each pair is the chance that the price moves, which is small for a pegged coin."""
    moves = np.random.default_rng(seed).random(len(CALENDAR)) < np.where(
        CALENDAR.day_of_week < 5, weekday, weekend
    )
    prices = random_walk(CALENDAR, seed).where(moves).ffill().fillna(100)
    data = read(prices.to_csv())
    assert_same(data, prices)
    assert data.periods_per_year == 365


OIL = PRICES.mask(PRICES.index == "2021-02-01", -12.5).mask(PRICES.index == "2021-02-10", 0)
SPREAD = (PRICES - PRICES.median()).round(2).rename("Spread")


@pytest.mark.parametrize("prices", [OIL, OIL.rename("WTI"), SPREAD], ids=lambda one: one.name)
def test_prices_below_zero_can_be_dropped_or_differenced(read, prices):
    text = prices.to_csv()
    with pytest.raises(ValueError, match="--nonpositive drop or --nonpositive difference") as error:
        read(text)
    assert "--kind returns" not in str(error.value)
    assert_same(read(text, nonpositive="drop"), prices[prices > 0])
    data = read(text, nonpositive="difference")
    assert_same(data, prices)
    assert list(data.returns.items()) == list(prices.diff()[1:].items())
    assert (data.kind, data.in_percent, data.warnings) == ("prices", False, ())
    assert "--nonpositive" in read(text, kind="returns").warnings[0]


def test_prices_without_memory_draw_the_warning_too(read):
    power = pd.Series(np.random.default_rng(0).normal(30, 20, 60), PRICES.index, name="Price")
    assert "--nonpositive" in read(power.to_csv(), kind="returns").warnings[0]


def test_a_price_of_zero_is_a_gap_and_the_note_names_the_option(read):
    data = read(OIL.abs().to_csv())
    assert len(data.values) == 59
    assert any("--nonpositive" in note for note in data.notes)


def test_weekends_of_zeros_are_not_differenced(read):
    assert_same(read(OIL.asfreq("D").fillna(0).to_csv(), nonpositive="difference"), OIL)


def test_differences_settle_that_yields_are_levels(read):
    yields = (PRICES / 25).round(2)
    assert_same(read(yields.map("{}%".format).to_csv(), nonpositive="difference"), yields)


def test_returns_draw_no_warning_when_they_are_asked_for(read):
    assert not read(RETURNS.to_csv(), kind="returns").warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nonpositive": "drop"}, "--nonpositive.*is for prices"),
        ({"nonpositive": "clip"}, "nonpositive must be one of"),
        ({"duplicates": "mean"}, "duplicates must be one of"),
    ],
)
def test_options_that_do_not_fit_are_refused(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(RETURNS.to_csv(), **options)


ODD_LOTS = pd.Series([61.0, 62.0, 63.0], PRICES.index[[5, 5, 59]], name="Close")
REPEATED = pd.concat([PRICES, ODD_LOTS]).sort_index(kind="stable")


@pytest.mark.parametrize("rows", [REPEATED, REPEATED[::-1], pd.concat([ODD_LOTS, PRICES])])
@pytest.mark.parametrize("keep", ["first", "last"])
def test_of_a_repeated_date_the_first_or_last_row_in_the_file_is_kept(read, rows, keep):
    with pytest.raises(ValueError, match="--duplicates first or --duplicates last"):
        read(rows.to_csv())
    data = read(rows.to_csv(), duplicates=keep)
    assert_same(data, rows[~rows.index.duplicated(keep)].sort_index())
    assert any("Dropped 3 rows repeating a date" in note for note in data.notes)


def test_a_second_time_of_day_in_a_daily_series_counts_as_a_repeat(read):
    text = PRICES.to_csv(date_format="%Y-%m-%d 16:00") + "2021-03-26 17:30,99\n"
    assert "--duplicates" in read(text).warnings[0]
    assert_same(read(text, duplicates="first"), PRICES)


def test_a_column_that_marks_the_odd_lot_leaves_both_options(read):
    text = PRICES.to_frame().assign(Board="EQ").to_csv() + "2021-01-11,61,BL\n"
    with pytest.raises(ValueError, match=r"--ticker.*'EQ', 'BL'.*--duplicates"):
        read(text)
    assert_same(read(text, duplicates="first"), PRICES)


def test_duplicates_never_mixes_tickers_in_silence(read):
    both = pd.concat(
        [PRICES.to_frame().assign(Symbol="A"), (2 * PRICES).to_frame().assign(Symbol="B")]
    )
    with pytest.raises(ValueError, match="--ticker"):
        read(both.to_csv(), duplicates="first")
    assert "repeating a date" in read(both.Close.to_csv(), duplicates="first").warnings[0]


def test_the_command_line_takes_the_options(tmp_path):
    path = tmp_path / "oil.csv"
    path.write_text("Date,Price\n2021-01-04,5\n2021-01-05,-1\n2021-01-06,6\n2021-01-06,7\n")
    options = ["--nonpositive", "drop", "--duplicates", "last", "--table", "0"]
    result = CliRunner().invoke(app, ["read", str(path), *options])
    assert result.stdout.split() == ["2021-01-04,5.0", "2021-01-06,7.0"]
