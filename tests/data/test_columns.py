"""Total return against unadjusted prices, numeric tickers, and names that mislead."""

import numpy as np
import pandas as pd
import pytest
from data.writing import assert_same, random_walk, workbook

MONTHS = pd.date_range("2001-01-31", periods=60, freq="BME", name="Date")
GAINS = pd.Series(np.random.default_rng(1).normal(0.005, 0.05, 60), MONTHS).round(4)
TOTAL = (GAINS + 0.008 * (np.arange(60) % 3 == 2)).round(4)
PRICE = (80 * (1 + GAINS).cumprod()).round(2)
SPLIT = (PRICE / 1.5 ** np.searchsorted([20, 40], np.arange(60), side="right")).round(2)
INDEX = (1000 * (1 + TOTAL).cumprod()).round(2)
MARKET = (0.6 * GAINS + np.random.default_rng(2).normal(0, 0.04, 60)).round(4)


def csv(columns):
    return pd.DataFrame(columns).to_csv()


@pytest.mark.parametrize("prices", [PRICE, SPLIT], ids=["dividends", "splits"])
@pytest.mark.parametrize(
    ("price", "name", "values"),
    [
        *(("PRC", "RET", TOTAL), ("DlyPrc", "DlyRet", TOTAL), ("mthprc", "mthret", TOTAL)),
        *(("Clsprc", "Dretwd", TOTAL), ("prccm", "trt1m", (100 * TOTAL).round(2))),
        *(("Close", "Total Return", TOTAL), ("Close", "Total Return (%)", (100 * TOTAL).round(2))),
        *(("Kurs", "Gesamtrendite", TOTAL), ("Cours", "Rendement total", TOTAL)),
        *(("Close", "Return", TOTAL), ("Close", "r", np.log1p(TOTAL).round(6))),
        *(("PX_LAST", "TOT_RETURN_INDEX_GROSS_DVDS", INDEX), ("Price", "RI", INDEX)),
        *(("Price Index", "Total Return Index", INDEX), ("NAV", "TR", INDEX)),
    ],
)
def test_total_return_is_preferred_to_unadjusted_prices(read, prices, price, name, values):
    data = read(csv({price: prices, name: values}))
    assert_same(data, values)
    assert (data.kind, data.warnings) == ("prices" if values is INDEX else "returns", ())


def test_the_total_return_is_found_in_a_whole_crsp_table(read):
    signed = SPLIT * np.where(np.arange(60) % 7 < 2, -1, 1)
    returns = TOTAL.astype(object)
    returns.iloc[[0, 9]] = "C", -66.0
    columns = {"PERMNO": 11111, "BIDLO": SPLIT - 1, "PRC": signed, "vwretd": MARKET}
    text = csv({**columns, "RETX": GAINS, "RET": returns, "SHROUT": 500})
    newest_first = "\n".join(text.splitlines()[:1] + text.splitlines()[:0:-1])
    for data in (read(text), read(text, kind="returns"), read(newest_first)):
        assert_same(data, TOTAL.drop(MONTHS[[0, 9]]))
    with pytest.raises(ValueError, match=r"--nonpositive.*bid-ask midpoint"):
        read(text, column="PRC")


@pytest.mark.parametrize(
    "others",
    [
        {"Return": PRICE.pct_change().round(4)},
        {"Return": np.log(PRICE).diff() * 100},
        {"Change %": (PRICE.pct_change() * 100).round(1)},
        {"Benchmark total return": MARKET},
        {"Total return to date": (INDEX / 1000 - 1).round(4)},
        {"Total return": TOTAL[40:]},
        {"Next return": TOTAL.shift(-1)},
        {"ME": PRICE * np.where(np.arange(60) < 30, 1000, 1500)},
    ],
    ids=lambda others: next(iter(others)),
)
def test_a_return_that_adds_nothing_or_is_another_series_leaves_the_close(read, others):
    data = read(csv({"Close": PRICE, **others}))
    assert_same(data, PRICE)
    assert not data.warnings


def test_an_adjusted_close_is_kept_beside_a_total_return(read):
    assert_same(read(csv({"Close": SPLIT, "Adj Close": INDEX, "Total Return": TOTAL})), INDEX)


@pytest.mark.parametrize("options", [{"column": "PRC"}, {"kind": "prices"}])
def test_prices_that_are_asked_for_are_read_with_a_warning_of_their_splits(read, options):
    data = read(csv({"PRC": SPLIT, "RET": TOTAL}), **options)
    assert_same(data, SPLIT)
    assert "jumps on line 22 and column 'RET' does not" in data.warnings[0]


DAYS = pd.bdate_range("2021-01-04", periods=12)
FIRST, SECOND = random_walk(DAYS, 1, 20), random_walk(DAYS, 2, 7)


def two_tickers(codes):
    pairs = zip(codes, (FIRST, SECOND), strict=True)
    return [[code, f"{day:%Y-%m-%d}", price] for code, one in pairs for day, price in one.items()]


@pytest.mark.parametrize("by_date", [False, True])
@pytest.mark.parametrize(
    "header", ["Stkcd,Trddt,Clsprc", "id,date,close", "Papel,Dia,Fecho", "a,b,c", ""]
)
@pytest.mark.parametrize("codes", [("000111", "000222"), ("111", "222"), ("'000111", "'000222")])
def test_numeric_tickers(read, header, codes, by_date):
    rows = sorted(two_tickers(codes), key=lambda row: row[by_date])
    text = "\n".join([header, *(",".join(map(str, row)) for row in rows)])
    with pytest.raises(ValueError, match=r"--ticker.*111.*222"):
        read(text)
    assert_same(read(text, ticker="000111"), FIRST)
    assert_same(read(text, ticker="222"), SECOND)


@pytest.mark.parametrize("codes", [(2002, 2003), (600519, 600520), (10107, 14593)])
def test_numeric_tickers_are_not_taken_for_dates(read, codes):
    rows = [[code, int(day.replace("-", "")), price] for code, day, price in two_tickers(codes)]
    content = workbook({"P": [["Firm", "Date", "Close"], *rows]})
    assert_same(read(content, ticker=str(codes[1])), SECOND)


def test_numeric_tickers_may_head_columns(read):
    assert_same(read(csv({"111": FIRST, "222": SECOND}), ticker="000222"), SECOND)


NAMES = [
    *("Atlantis Large Cap", "Small Cap", "Dividend Aristocrats", "Low Vol 100", "Ordinary Shares"),
    *("Momentum Factor", "Climate Change Leaders", "Absolute Return Fund", "Target Date 2030 Fund"),
]


@pytest.mark.parametrize("name", NAMES)
def test_a_telling_word_inside_a_name_does_not_hide_the_series(read, name):
    data = read(csv({name: FIRST, "Volume": 1000 + 900 * (np.arange(12) % 3)}))
    assert_same(data, FIRST)
    assert (data.column, data.kind) == (name, "prices")
    assert_same(read(csv({name: FIRST})), FIRST)
    with pytest.raises(ValueError, match="several columns"):
        read(csv({name: FIRST, "Atlantis Bond": SECOND}))


@pytest.mark.parametrize("name", ["Market Cap (USD)", "Shares Outstanding", "Volume BTC"])
def test_a_quantity_is_still_passed_over(read, name):
    assert_same(read(csv({"ABC": FIRST, name: FIRST * 1000})), FIRST)


@pytest.mark.parametrize(
    "metadata",
    [
        ";A rate of the bank / 1 AAA = ... BBB;\nDezimalstellen;4;\nEinheit;USD;\n"
        "Stand vom;01.02.2021 10:00:00 Uhr;",
        "Decimals;4;\nTime format code;P1D;\nunit;USD;\nlast update;2021-02-01 10:00:00;",
        "Unit;USD;\nSource;Bank;\nOrigin;Survey;",
        "Yksikkö;USD;\nPäivitetty;1.2.2021;",
    ],
)
def test_the_name_is_found_above_rows_of_metadata(read, metadata):
    rows = "".join(f"{day:%Y-%m-%d};{price};\n" for day, price in FIRST.items())
    text = f'"";SERIES.XYZ;SERIES.XYZ_FLAGS\n{metadata}\n{rows}'
    for data in (read(text), read(text, column="SERIES.XYZ")):
        assert_same(data, FIRST)
        assert data.column == "SERIES.XYZ"


def test_any_row_above_the_data_can_name_the_column(read):
    top = "Title,Gold,Silver\n" + "Units,USD,USD\n" * 5 + "Series ID,AU1,AG1\n"
    text = top + pd.concat([FIRST, SECOND], axis=1).to_csv(header=False)
    for name in ("Silver", "AG1"):
        assert_same(read(text, column=name), SECOND)
