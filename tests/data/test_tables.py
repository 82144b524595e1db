"""Stacked tables, grids of days and months, and columns lined up with tabs and spaces."""

import numpy as np
import pandas as pd
import pytest
from data.writing import assert_same, random_walk, workbook

MONTHS = pd.date_range("2001-01-01", periods=24, freq="MS")
YEARS = pd.date_range("2001-01-01", periods=3, freq="YS")


def portfolios(index, seed):
    draws = np.random.default_rng(seed).normal(0, 4, (len(index), 2)).round(2)
    return pd.DataFrame(draws, index, ["Aaa", "Bbb"])


PARTS = {
    "Value weighted": (portfolios(MONTHS, 0), "%Y%m"),
    "Equal weighted": (portfolios(MONTHS, 1), "%Y%m"),
    "By year": (portfolios(YEARS, 2), "%Y"),
    "Another measure": (portfolios(MONTHS, 3), "%Y%m"),
}
STACKED = "Made-up portfolios\n" + "".join(
    f"\n  {title}\n{frame.to_csv(date_format=dates)}" for title, (frame, dates) in PARTS.items()
)


@pytest.mark.parametrize(
    "content",
    [
        STACKED,
        STACKED.replace(",", "    "),
        STACKED.replace(",", "\t"),
        workbook({"P": [line.split(",") for line in STACKED.splitlines()]}),
    ],
    ids=["commas", "spaces", "tabs", "workbook"],
)
def test_the_first_of_stacked_tables_is_read_and_any_can_be_picked(read, content):
    data = read(content, column="Aaa")
    assert_same(data, PARTS["Value weighted"][0].Aaa)
    assert "51 rows in 3 other tables" in data.warnings[0]
    assert "--table" in data.warnings[0]
    assert "'1: Equal weighted'" in data.warnings[0]
    for at, (title, (frame, _)) in enumerate(PARTS.items()):
        for table in (at, title):
            data = read(content, column="Bbb", table=table, kind="returns")
            assert_same(data, frame.Bbb)
            assert not data.warnings
    with pytest.raises(ValueError, match=r"no table '4'.*from 0 to 3"):
        read(content, table=4)


DAYS = pd.bdate_range("2021-01-04", periods=40)
FIRST, SECOND = random_walk(DAYS, 1), random_walk(DAYS, 2, 50)


def test_a_stacked_table_is_picked_by_its_ticker_or_its_column(read):
    titled = f"Prices of AAA\n{FIRST.to_csv()}\nPrices of BBB\n{SECOND.to_csv()}"
    assert_same(read(titled), FIRST)
    assert_same(read(titled, ticker="BBB"), SECOND)
    with pytest.raises(ValueError, match="no ticker 'CCC'"):
        read(titled, ticker="CCC")
    named = FIRST.rename("Gold").to_csv() + SECOND.rename("Silver").to_csv()
    assert_same(read(named, column="Silver"), SECOND)


@pytest.mark.parametrize(
    "other",
    [
        SECOND[::9].rename("Dividend").to_csv(),
        SECOND.resample("MS").mean().to_csv(date_format="%b %Y"),
    ],
    ids=["dividends", "monthly means"],
)
def test_a_lesser_table_is_passed_over_above_or_below(read, other):
    for text in (other + FIRST.to_csv(), FIRST.to_csv() + other):
        data = read(text)
        assert_same(data, FIRST)
        assert "1 other table" in data.warnings[0]


def test_tables_with_other_names_are_not_joined_though_their_dates_follow(read):
    parts = (("A", FIRST[:20]), ("B", SECOND[20:]))
    text = "".join(prices.rename(name).rename_axis(None).to_csv() for name, prices in parts)
    assert_same(read(text), FIRST[:20])
    assert_same(read(text, column="B"), SECOND[20:])


def test_stacked_tables_may_spread_their_dates_over_columns(read):
    frames = [portfolios(MONTHS, seed)[["Aaa"]] for seed in (0, 1)]
    text = "".join("Year,Month" + frame.to_csv(date_format="%Y,%m") for frame in frames)
    assert_same(read(text.replace('"', ""), table=1), frames[1].Aaa)


def test_a_table_beside_another_keeps_its_own_dates(read):
    later = SECOND.shift(5, "B").rename("Gold")
    text = pd.concat([FIRST.reset_index(), later.reset_index()], axis=1).to_csv(index=False)
    with pytest.raises(ValueError, match="--date-column 2"):
        read(text, column="Gold")
    assert_same(read(text, column="Gold", date_column=2), later)


def test_pages_of_one_table_are_still_joined(read):
    pages = (FIRST[at : at + 12].to_csv() for at in range(0, 40, 10))
    data = read("".join(f"Page {number}\n{page}" for number, page in enumerate(pages)))
    assert_same(data, FIRST)
    assert not data.warnings


def test_a_revised_download_below_the_first_can_replace_it(read):
    revised = (FIRST[5:] + 1).round(2)
    data = read(FIRST[:30].to_csv() + revised.to_csv(), duplicates="last")
    assert_same(data, pd.concat([FIRST[:5], revised]))


def test_downloads_with_a_column_of_tickers_are_one_table(read):
    text = "".join(
        prices.to_frame().assign(Symbol=name).to_csv()
        for name, prices in (("A", FIRST), ("B", SECOND))
    )
    with pytest.raises(ValueError, match="--ticker"):
        read(text)
    assert_same(read(text, ticker="B"), SECOND)


DAILY = random_walk(pd.bdate_range("2020-01-02", "2021-12-31"), start=500)
SPRING = DAILY["2021-01":"2021-03"]


def crossed(series, side, top, corner=None):
    """A grid, whose labels are the dates spelled in two ways."""
    keys = [[f"{day:{part}}".lstrip("0") for day in series.index] for part in (side, top)]

    def in_order(labels):
        found = list(dict.fromkeys(labels))
        return sorted(found, key=int) if found[0].isdecimal() else found

    grid = pd.Series(series.to_numpy(), keys).unstack()
    return grid.loc[in_order(keys[0]), in_order(keys[1])].rename_axis(corner)


def year_by_year(side, top, title="Index {}\n", corner=None):
    years = (DAILY[year:year] for year in ("2021", "2020"))
    return "\n".join(
        title.format(one.index[0].year) + crossed(one, side, top, corner).to_csv() for one in years
    )


BRAZILIAN = crossed(SPRING, "%d", "%b", "Dia").rename(columns={"Feb": "Fev"})
WINTER = DAILY["2020-11":"2021-02"]
EVERY_DAY = random_walk(pd.date_range("2021-01-01", "2021-04-30"))
MONTHLY = portfolios(pd.date_range("2001-03-01", periods=44, freq="MS"), 0).Aaa
QUARTERLY = random_walk(pd.date_range("2001-01-01", periods=20, freq="QS"))
GRIDS = {
    "year in the title": ("Indice - 2021\n" + BRAZILIAN.to_csv(sep=";", decimal=","), SPRING),
    "tabs and decimal commas": ("2021\n" + BRAZILIAN.to_csv(sep="\t", decimal=","), SPRING),
    "days with a point": ("2021\n" + BRAZILIAN.rename(index=float).to_csv(), SPRING),
    "year in the corner": (crossed(SPRING, "%d", "%B", "2021").to_csv(), SPRING),
    "another year in the name": (
        "Russell 2000\nBase 1986\n2021\nAs of 2024\n" + BRAZILIAN.to_csv(),
        SPRING,
    ),
    "rows of extremes": ("2021\n" + BRAZILIAN.to_csv(na_rep="-") + "Min,2001,2002,2003\n", SPRING),
    "zeros": ("2021\n" + BRAZILIAN.to_csv(na_rep="0"), SPRING),
    "numbered months": ("2021\n" + crossed(SPRING, "%d", "%m", "Day").to_csv(), SPRING),
    "seven days": ("Coin 2021\n" + crossed(EVERY_DAY, "%d", "%b", "Day").to_csv(), EVERY_DAY),
    "past new year": ("2020/2021\n" + crossed(WINTER, "%d", "%b", "Day").to_csv(), WINTER),
    "transposed": ("Index 2021\n" + crossed(SPRING, "%b", "%d", "Month").to_csv(), SPRING),
    "stacked years": (year_by_year("%d", "%b", corner="Day"), DAILY),
    "stacked and transposed": (year_by_year("%B", "%d", "{}\n"), DAILY),
    "one header for the years": (
        year_by_year("%d", "%b", "{}\n").replace(
            "2020\n,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec", "2020"
        ),
        DAILY,
    ),
    **{
        f"{side} by {top}": (crossed(DAILY, side, top).to_csv(), DAILY)
        for label in ("%b %Y", "%b-%y", "%Y-%m", "%Y%m", "%Y-%m-01", "%Y年%m月")
        for side, top in (("%d", label), (label, "%d"))
    },
    "days of the year by years": (crossed(DAILY, "%d %b", "%Y").to_csv(), DAILY),
    **{
        f"year and {side} down the side": (
            f"Year,{corner}" + crossed(DAILY, f"%Y,{side}", top).to_csv().replace('"', ""),
            DAILY,
        )
        for corner, side, top in (("Day", "%d", "%b"), ("Month", "%b", "%d"), ("Month", "%m", "%d"))
    },
    "years above the months": (
        ",2020"
        + "," * 12
        + "2021"
        + "," * 11
        + "\n"
        + crossed(DAILY, "%d", "%b %Y", "Day").rename(columns=lambda name: name[:3]).to_csv(),
        DAILY,
    ),
    "years by months": (
        crossed(MONTHLY, "%Y", "%m", "Year")
        .set_axis(MONTHS[:12].strftime("%b"), axis=1)
        .assign(YTD=9.5)
        .to_csv(),
        MONTHLY,
    ),
    "months by years": (crossed(MONTHLY, "%b", "%Y", "Month").to_csv(), MONTHLY),
    "years by quarters": (
        crossed(QUARTERLY, "%Y", "%m", "Year").set_axis(["Q1", "Q2", "Q3", "Q4"], axis=1).to_csv(),
        QUARTERLY,
    ),
}


@pytest.mark.parametrize("name", GRIDS)
def test_a_grid_is_read_as_one_dated_series(read, name):
    text, expected = GRIDS[name]
    data = read(text)
    assert_same(data, expected)
    assert not data.warnings


def test_the_year_of_a_grid_may_be_the_name_of_its_sheet(read):
    rows = [line.split(",") for line in BRAZILIAN.to_csv().splitlines()]
    assert_same(read(workbook({"2021": rows})), SPRING)


def test_grids_on_a_sheet_for_each_year_are_joined(read):
    grids = {year: crossed(DAILY[year:year], "%d", "%b").to_csv() for year in ("2021", "2020")}
    sheets = {year: [line.split(",") for line in text.split()] for year, text in grids.items()}
    assert_same(read(workbook(sheets)), DAILY)


def test_a_month_of_a_grid_can_be_picked_or_its_columns_read_as_they_are(read):
    text = "Index 2021\n" + BRAZILIAN.to_csv()
    for column in ("Mar", 3):
        assert_same(read(text, column=column), SPRING["2021-03"])
    with pytest.raises(ValueError, match=r"leave out --column.*'Jan', 'Fev', 'Mar'"):
        read(text, column="Apr")
    assert read(text, column="Mar", date_column="none").periods_per_year is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BRAZILIAN.to_csv(), "year is not clear"),
        ("2021\n" + BRAZILIAN.to_csv(sep=" "), "values cannot be dated"),
        ("2021\nDay,Jan,Feb,Mar\n27,5,6,7\n30,5,6,7\n", "'2021-02-30' on line 4 is not a possible"),
    ],
    ids=["no year", "spaces", "no such day"],
)
def test_a_grid_that_cannot_be_dated_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("index", "names"),
    [
        (DAYS, ["Jan", "Feb", "Mar"]),
        (DAYS, ["2021", "2022", "2023"]),
        (MONTHS.strftime("%Y%m"), [str(decile) for decile in range(1, 11)]),
        (pd.RangeIndex(1, 21), ["Jan 2021", "Feb 2021"]),
        (pd.RangeIndex(1, 41), ["Jan 2021", "Feb 2021"]),
        (pd.RangeIndex(1990, 2020), ["1", "2", "3"]),
    ],
)
def test_series_that_are_named_like_parts_of_dates_are_no_grid(read, index, names):
    frame = pd.DataFrame(
        {name: FIRST.to_numpy()[: len(index)] + at for at, name in enumerate(names)}, index
    )
    assert list(read(frame.to_csv(), column=names[1]).values) == list(frame[names[1]])


def lined_up(header, usual, odd):
    rows = zip(DAYS, FIRST, SECOND, strict=True)
    lines = [(odd if at in (9, 30) else usual).format(*row) for at, row in enumerate(rows)]
    return "\n".join([header, *lines]).replace(" 00:00:00", "")


@pytest.mark.parametrize(
    "header", ["Date\tone\ttwo", "Date\t\tone\ttwo", "Date one two", "Date    one\ttwo"]
)
@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        ("{:%Y%m%d}\t{}\t{}", "{:%Y%m%d}      {}\t\t{}"),
        ("{}\t{}\t{}", "{} {}\t{}"),
        ("{}\t{}\t{}", "{}\t{} {}\t"),
        ("{}\t{}\t{}", "\t{} \t \t{}\t{}"),
        ("{}\t\t{}\t{}", "{}\t{}\t\t\t{}"),
        ("{}    {}    {}", "{}\t{} {}"),
        ("{} {}\t{}", "{}\t{}\t{}"),
        ("{:%d %b %Y %H:%M}\t{}\t{}", "{:%d %b %Y %H:%M}   {}\t{}"),
    ],
)
def test_tabs_and_spaces_may_be_mixed(read, header, usual, odd):
    text = lined_up(header, usual, odd)
    assert_same(read(text, column="one"), FIRST)
    assert_same(read(text, column="two"), SECOND)


def test_two_tabs_still_mark_an_empty_cell(read):
    text = lined_up("Date\tone\ttwo", "{}\t{}\t{}", "{0}\t\t{2}") + "\n2021-03-01   7\t\t8"
    assert_same(
        read(text, column="one"),
        pd.concat([FIRST.drop(DAYS[[9, 30]]), pd.Series([7.0], [pd.Timestamp("2021-03-01")])]),
    )
    spaced = lined_up("Date\tone\ttwo", "{}\t{}\t{}", "{0}\t1 234.5\t")
    assert read(spaced, column="one").values[DAYS[9]] == 1234.5
