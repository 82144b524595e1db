"""Numbers, gaps, prices against returns, and cautions."""

import numpy as np
import pandas as pd
import pytest

RETURNS = np.random.default_rng(0).standard_normal(200).round(4)
PRICES = (100 * np.exp(RETURNS.cumsum() / 100)).round(4)


def dated(cells, name="Close", separator="\t"):
    days = pd.bdate_range("2021-03-01", periods=len(cells))
    rows = (f"{day:%Y-%m-%d}{separator}{cell}" for day, cell in zip(days, cells, strict=True))
    return "\n".join([f"Date{separator}{name}", *rows])


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((cell, 1234.5) for cell in ("1,234.5", "1.234,5", "1 234,5", "1\u202f234.5", "1'234.5")),
        *((cell, 1234.5) for cell in ("$1,234.50", "R$ 1.234,5", "1 234,5 zł", "CHF 1’234.50")),
        *(
            (cell, 1234.5)
            for cell in ("1.2345E+03", "1,2345e3", "1.2345D3", "１２３４．５", "+1234.5")
        ),
        *((cell, -1.5) for cell in ("−1.5", "–1,5", "(1.5)", "1.5-", "-$1.5", "$(1.50)", "(1.5%)")),
        *(("12,34,567.5", 1234567.5), ("1.234.567", 1234567), ("1.5K", 1500), ("Rs. 12.5", 12.5)),
        *((".5", 0.5), ("-,5", -0.5), ("5.", 5), ("0,123", 0.123), ("1.5e−2", 0.015)),
    ],
)
def test_spellings_of_numbers(read, cell, value):
    assert list(read(dated([cell] * 3), kind="returns").values) == [value] * 3


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (dated(["998", "1.002", "1.010"]), [998, 1002, 1010]),
        (dated(["998", "1,002", "1,010"]), [998, 1002, 1010]),
        (dated(["12", "12,125", "12,250"]), [12, 12.125, 12.25]),
        (dated(["1,125", "1,25", "1,375"]), [1.125, 1.25, 1.375]),
        (dated(["1.125", "1.250"], separator=","), [1.125, 1.25]),
        (dated(["1,125", "1,250"], separator=";"), [1.125, 1.25]),
        (dated(["$1,125", "$1,250"]), [1125, 1250]),
        (dated(["1.125\t0,5%", "1.250\t0,7%"], "Close\tChange"), [1125, 1250]),
        ("20210315,100\n20210317,101\n20210318,102\n", [100, 101, 102]),
        ("101,5\n102,25\n101\n", [101.5, 102.25, 101]),
        ("1,101.5\n1,102.25\n999\n", [1101.5, 1102.25, 999]),
    ],
)
def test_the_decimal_mark_is_decided_from_the_whole_file(read, text, values):
    assert list(read(text).values) == values


@pytest.mark.parametrize(
    "text", [dated(["1,125", "1,250"]), dated(["1.125", "1.250"], separator=";")]
)
def test_an_ambiguous_decimal_mark_is_refused(read, text):
    with pytest.raises(ValueError, match=r"ambiguous.*--decimal"):
        read(text)
    assert {read(text, decimal=mark).values.iloc[0] for mark in ".,"} == {1.125, 1125}


@pytest.mark.parametrize("cell", ["1O1.5", "10.1.5", "101,5", "1e999", "5%", "101.5²"])
def test_a_garbled_number_is_refused_with_its_line(read, cell):
    with pytest.raises(ValueError, match=r"on line \d"):
        read(dated(["100.5", cell, "102.5"]))


@pytest.mark.parametrize("mark", ["", ".", "-", "NA", "#N/A", "#DIV/0!", "k.A.", "0", "-999"])
def test_gaps_are_dropped_and_noted(read, mark):
    data = read(dated([mark, "100.5", mark, "102.5", mark]))
    assert list(data.values) == [100.5, 102.5]
    assert any(note.startswith("Dropped 3 rows") for note in data.notes)


@pytest.mark.parametrize("name", ["Close", "ABC"])
def test_a_negative_price_is_refused_with_its_date(read, name):
    with pytest.raises(ValueError, match=r"negative price, -37\.63 on 2021-03-03"):
        read(dated([*PRICES[:2], -37.63, *PRICES[3:]], name))


@pytest.mark.parametrize(
    ("cells", "name", "kind", "in_percent"),
    [
        (PRICES, "ABC", "prices", True),
        (PRICES, "Total Return Index", "prices", True),
        (RETURNS, "ABC", "returns", None),
        (RETURNS / 100, "value", "returns", None),
        (RETURNS, "Return (%)", "returns", True),
        ([f"{value}%" for value in RETURNS], "ABC", "returns", True),
    ],
)
def test_prices_are_told_from_returns(read, cells, name, kind, in_percent):
    data = read(dated(cells, name))
    assert (data.kind, data.in_percent, data.warnings) == (kind, in_percent, ())


@pytest.mark.parametrize(
    ("cells", "name"),
    [
        (1 + RETURNS / 100, "ABC"),
        (np.abs(RETURNS), "ABC"),
        (RETURNS, "Close"),
        (PRICES, "Return"),
        ([f"{value / 25:.2f}%" for value in PRICES], "Yield"),
    ],
)
def test_doubt_between_prices_and_returns_is_refused(read, cells, name):
    with pytest.raises(ValueError, match="--kind returns"):
        read(dated(cells, name))
    assert len(read(dated(cells, name), kind="returns").values) == len(cells)


def test_an_unnamed_volume_is_told_from_the_price_but_a_second_price_is_not(read):
    volumes = np.exp(10 + RETURNS).astype(int)
    rows = [f"{volume}\t{price}" for volume, price in zip(volumes, PRICES, strict=True)]
    assert list(read(dated(rows, "A\tB")).values) == list(PRICES)
    with pytest.raises(ValueError, match="--column"):
        read(dated([f"{100 * price:.0f}\t{price}" for price in PRICES], "A\tB"))


def test_returns_are_percent_log_differences_or_the_values_themselves(read):
    data = read(dated([100, 110, 99]))
    np.testing.assert_allclose(data.returns, 100 * np.log([1.1, 0.9]))
    assert data.returns.index.equals(data.values.index[1:])
    assert list(read(dated([0.5, 0, -0.25], "ret")).returns) == [0.5, 0, -0.25]


@pytest.mark.parametrize(
    ("later", "warning"),
    [
        (PRICES[50:] / 4, "on 2021-05-10 as it would in an unadjusted 4-for-1 split"),
        (PRICES[50:] * 10, "1-for-10 reverse split"),
        (PRICES[50:] / 2.4, "falls by a factor of 2.39"),
        ([*[""] * 20, *PRICES[50:]], "gap of 31 days from 2021-05-07 to 2021-06-07"),
        ([*[PRICES[49]] * 6, *PRICES[50:]], "stale for 6 periods in a row, starting on 2021-05-10"),
    ],
)
def test_cautions(read, later, warning):
    data = read(dated([*PRICES[:50], *later]))
    assert len(data.warnings) == 1
    assert warning in data.warnings[0]
    assert data.warnings[0] in data.notes
