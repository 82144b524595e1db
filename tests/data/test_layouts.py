"""Headers, separators, columns and rows that do not fit."""

import pandas as pd
import pytest

DAYS = pd.bdate_range("2021-03-15", periods=6)
CLOSES = [101.25, 102.5, 100.75, 103.25, 104.5, 102.75]


def lay_out(top, row, bottom=""):
    opens = [100.9, *(close + 0.05 for close in CLOSES)]
    rows = [
        row.format(d=f"{day:%Y-%m-%d}", c=c, o=o, h=max(o, c) + 1, l=min(o, c) - 1, x=c / 2, i=i)
        for i, (day, c, o) in enumerate(zip(DAYS, CLOSES, opens, strict=False))
    ]
    return "\n".join([top, *rows, bottom])


@pytest.mark.parametrize(
    ("top", "row", "bottom"),
    [
        ("sep=;\nDate;Close", "{d};{c}", ""),
        ('"Prices, daily\nDate,Close', "{d},{c}", 'Source: "us'),
        ("Symbol,ABC\nRows,6\nFrom,2021-03-15\nDate,ABC", "{d},{c}", "Average,102.5\nCount,6"),
        ("Apple Inc., adjusted close\nDate,Open,Close", "{d},{o},{c}", ""),
        ("2021-03-22,99.5\nDate,Close", "{d},{c}", ""),
        ("Date,Close", "{d},{c}", "Updated 2021-04-01,5"),
        ("Date,Open,Close\n,USD,USD", "{d},{o},{c}", ""),
        ('Date,Close,"Adj\nClose",Note', '{d},{x},{c},"one\ntwo, 3"', ""),
        ('"Date", "Name", "Close"', '"{d}", "Apple, Inc.", "{c}"', ""),
        ('"Date,""Open"",""Close"""', '"{d},""{o}"",""{c}"""', ""),
        (",Date,Close", "{i},{d},{c}", ""),
        (",0", "{d},{c}", ""),
        ("Date,7203", "{d},{c}", ""),
        ('"A.Open" "A.Close" "A.Adjusted"', '"{d}" {o} {x} {c}', ""),
        ("Date Open Adj Close", "{d} {o} {c}", ""),
        ("Date Open Close", "{d} 16:00:00 {o} {c}", ""),
        ("Trade date    Open price    Closing price", "  {d}    {o}     {c}", ""),
        ("# date open close", "{d} {o} {c}", ""),
        ("| Date | Close |\n|---|---:|", "| {d} | {c} |", ""),
        ("Close,Volume,Date", "{c},{i}000,{d}", ""),
        ("Expiry,Trade Date,Settle", "2021-06-18,{d},{c}", ""),
        ("Date,Prev Close,Last,Close,VWAP", "{d},{o},{x},{c},{h}", ""),
        ("date,close,adjOpen,adjClose,adjVolume,splitFactor", "{d},{x},{o},{c},{i},1", ""),
        ("Date,Unadjusted Close,Adjusted Close", "{d},{x},{c}", ""),
        ("Date,Close,Adj Close", "{d},{c},", ""),
        ("Date,Close,Return", "{d},{c},0.{i}", ""),
        ("Date,ABC,Volume", "{d},{c},{i}500", ""),
        ("Date,Close", "{d},{c},", ""),
        ("Date,Close,Dividend", "{d},{c}", ""),
        ("Date,Close", "{d},{c},final", ""),
        ("Datum;Erster;Hoch;Tief;Schlusskurs;Stücke", "{d};{o};{h};{l};{c};{i}", ""),
        ("Date;Ouverture;+ haut;+ bas;Clôture;Clôture ajustée", "{d};{o};{h};{l};{x};{c}", ""),
        ("Дата;Цена;Откр.;Макс.;Мин.", "{d};{c};{o};{h};{l}", ""),
        ("日付,始値,終値,調整後終値", "{d},{o},{x},{c}", ""),
        ("날짜,시가,종가,거래량", "{d},{o},{c},{i}", ""),
        ("Tarehe,Kufungua,Juu,Chini,Kufunga", "{d},{o},{h},{l},{c}", ""),
        ("", "{d},{l},{h},{o},{c},{i}5", ""),
        ("", "{d},{c},{o},{h},{l}", ""),
        ("Date,Close,Close_lag1", "{d},{c},{x}", ""),
        ("Price,Close,Volume\nTicker,LOW,LOW\nDate,,", "{d},{c},{i}", ""),
        ("Date,Close Close price adjusted for splits,Adj Close", "{d},{x},{c}", ""),
        ("Date,Close", "{d},{c}", "\nDate,Dividend\n2021-03-20,0.5"),
    ],
)
def test_layouts_give_the_close(read, top, row, bottom):
    values = read(lay_out(top, row, bottom)).values
    assert (list(values.index), list(values)) == (list(DAYS), CLOSES)


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ("", "{c}"),
        ("My prices\n2021\nClose", "{c}"),
        (",ABC", "{i},{c}"),
        ("t,price", "{i},{c}"),
        ("time,price", "0.{i},{c}"),
        ('"open" "close"', '"{i}" {o} {c}'),
        ("open,close", "{o},{c}"),
    ],
)
def test_layouts_without_dates(read, top, row):
    data = read(lay_out(top, row))
    pd.testing.assert_series_equal(data.values, pd.Series(CLOSES), check_names=False)
    assert data.periods_per_year is None


def test_dates_may_run_along_a_row(read):
    series = pd.Series(CLOSES * 2, pd.bdate_range("2021-03-15", periods=12), name="ABC")
    assert list(read(series.to_frame().T.to_csv()).values.items()) == list(series.items())


@pytest.mark.parametrize(
    ("top", "row", "choices", "column"),
    [
        ("Date,AAA,BBB", "{d},{x},{c}", "'AAA', 'BBB'", "bbb"),
        ("Date,Gold price,Silver", "{d},{x},{c}", "'Gold price', 'Silver'", 2),
        ("Date,Bid close,Ask close", "{d},{x},{c}", "'Bid close', 'Ask close'", "2"),
        ("Date,Close,Close", "{d},{x},{c}", "'1', '2'", 2),
        ("Date,Volume", "{d},{c}", "'Volume'", "Volume"),
        ("", "{d},{o},{h},{l},{c},{x}", "'1', '2', '3', '4', '5'", "4"),
        (
            "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,",
            "{d},{x},{c},{l},{o}",
            "'Close A', 'Close B'",
            "B",
        ),
        (",A,,B,\nDate,Open,Close,Open,Close", "{d},{l},{x},{o},{c}", "'Close A', 'Close B'", "B"),
    ],
)
def test_an_open_choice_of_column_is_left_to_the_user(read, top, row, choices, column):
    with pytest.raises(ValueError, match=f"--column.*{choices}"):
        read(lay_out(top, row))
    assert list(read(lay_out(top, row), column=column).values) == CLOSES


@pytest.mark.parametrize(
    ("column", "message"),
    [("Shut", "no column 'Shut'.*'Close'"), (7, "from 0 to 1"), ("Date", "holds the dates")],
)
def test_a_wrong_column_is_refused(read, column, message):
    with pytest.raises(ValueError, match=message):
        read(lay_out("Date,Close", "{d},{c}"), column=column)


def test_several_tickers_are_named_and_one_can_be_picked(read):
    text = lay_out("Date,Symbol,Close", "{d},AAA,{x}\n{d},BBB,{c}")
    with pytest.raises(ValueError, match=r"2021-03-15 is repeated.*--ticker.*'AAA', 'BBB'"):
        read(text)
    with pytest.raises(ValueError, match="no ticker 'CCC'"):
        read(text, ticker="CCC")
    assert list(read(text, ticker="bbb").values) == CLOSES


def test_tickers_that_follow_each_other_give_a_warning(read):
    data = read(lay_out("Date,Symbol,Close", "{d},OLD,{c}", "2021-03-23,NEW,103"))
    assert "'OLD', 'NEW' are joined" in data.warnings[0]


def test_overlapping_pages_count_each_date_once(read):
    data = read(lay_out("Date,Close", "{d},{c}") * 2)
    assert list(data.values) == CLOSES
    assert any("6 rows repeating" in note for note in data.notes)


@pytest.mark.parametrize(
    ("top", "row", "bottom", "message"),
    [
        ("Date,Close", "{d},{c}", "2021-03-22,99", "2021-03-22 is repeated with different"),
        ("Date,Close", "{d},{c}", "2021-03-23,1,003.5", "line 8 has 3 cells"),
        ("Date,Close", "{d},1,{c}", "", "line 2 has 3 cells"),
        ("Date,Close,", "{d},{c},", "2021-03-23,1,003.5,", "line 8 has 4 cells"),
        ("Date,Close,Note", "{d},{c},ok", "2021-03-23,1,003.5,ok", "line 8 has 4 cells"),
        ("Date,Name,Open,Close", "{d},A,{o},{c}", "2021-03-23,A, Inc,1,2", "line 8 has 5 cells"),
        ("Date Open Close Vol", "{d} {o} {c} 5", "2021-03-23 103 5", "line 8 has fewer cells"),
        ("Date,Open,Close", "{d},{o},{c}", "Date,Close,Open\n2021-03-23,1,2", "second table"),
        ('"Date","Close"', '"{d}","{c}"', '"2021-03-23","10', "line 8.*not a number"),
    ],
)
def test_rows_that_would_be_misread_are_refused(read, top, row, bottom, message):
    with pytest.raises(ValueError, match=message):
        read(lay_out(top, row, bottom))


def test_yearly_figures_below_a_monthly_table_are_left_out_with_a_warning(read):
    months = [
        f"{month.strftime('%Y%m')},{month.month - 6.5}"
        for month in pd.period_range("2001", "2003", freq="M")
    ]
    data = read("\n".join([",Mkt", *months, "", "Annual", ",Mkt", "2001,5.5", "2002,-3.5"]))
    assert (len(data.values), data.spacing) == (25, "monthly")
    assert "Left out 2 rows" in data.warnings[0]
