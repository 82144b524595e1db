"""Spellings of dates, the order of day and month, zones and spacing."""

import numpy as np
import pandas as pd
import pytest


def with_prices(dates, header="Date;Close"):
    return "\n".join([header, *(f"{date};{100.5 + at % 7}" for at, date in enumerate(dates))])


def spelled(index, spelling):
    return (
        list(index.strftime(spelling)) if isinstance(spelling, str) else list(map(spelling, index))
    )


DAYS = pd.bdate_range("1999-11-22", periods=70)
FRENCH = {11: "nov.", 12: "déc.", 1: "janv.", 2: "févr."}
RUSSIAN = {11: "ноября", 12: "декабря", 1: "января", 2: "февраля"}
SPANISH = {11: "nov", 12: "dic", 1: "ene", 2: "feb"}


@pytest.mark.parametrize("header", ["Date;Close", ""])
@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y/%m/%d", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%Y%m%d", "%d%m%Y", "%y%m%d", "%Y%m%d.0"),
        *("%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%A, %B %d, %Y", "%Y-%b-%d", "%b %d %y", "%d %m %Y"),
        *("%a %b %d 16:00:00 EST %Y", "%a, %d %b %Y 21:00:00 +0000", "%m/%d/%Y 4:00:00 PM"),
        *("%a %b %d %Y 00:00:00 GMT+0100 (CET)", "%Y-%m-%dT23:59:59.999999999Z", "%Y-%m-%d+01:00"),
        *("%Y%m%d 160000", "%Y%m%dT160000Z", "%Y%m%d160000", "%Y%m%d1600", "%d.%m.%Y 17.30.00"),
        *(
            "%Y年%m月%d日",
            "%Y. %m. %d.",
            "%Y년 %m월 %d일",
            "%Y/%m/%d(月)",
            "'%Y-%m-%d",
            '="%Y%m%d"',
        ),
        lambda day: f"{day.month}/{day.day}/{day.year}",
        lambda day: f"{day:%B} {day.day}th, {day.year}",
        lambda day: f"mar. {day.day} {FRENCH[day.month]} {day.year}",
        lambda day: f"{day.day} {RUSSIAN[day.month]} {day.year} г.",
        lambda day: f"{day.day} de {SPANISH[day.month]} de {day.year}",
        lambda day: int(day.timestamp()),
        lambda day: int(day.timestamp()) * 10**9,
        lambda day: int(day.timestamp()) * (1000 if day.year == 2000 else 1),
        lambda day: (day - pd.Timestamp("1899-12-30")).days,
        lambda day: f"{(day - pd.Timestamp('1899-12-30')).days}.6875",
    ],
)
def test_spellings_of_days(read, spelling, header):
    data = read(with_prices(spelled(DAYS[::-1], spelling), header))
    assert list(data.values.index) == list(DAYS)


@pytest.mark.parametrize("header", ["Date;Close", ";Close"])
@pytest.mark.parametrize(
    ("frequency", "spelling", "periods"),
    [
        *(("MS", form, 12) for form in ("%Y%m", "%Y-%m", "%m/%Y", "%b %Y", "%b-%y", "%YM%m")),
        *(("MS", form, 12) for form in ("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%Y年%m月", "%Y.%m")),
        ("MS", lambda day: day.year + day.month / 100, 12),
        ("MS", lambda day: f"{day:%b %Y}".upper(), 12),
        ("QS", lambda day: f"{day.year}-Q{day.quarter}", 4),
        ("QS", lambda day: f"Q{day.quarter} {day.year}", 4),
        ("W-MON", "%G-W%V", 52),
        ("YS", "%Y", 1),
    ],
)
def test_spellings_of_longer_periods(read, frequency, spelling, periods, header):
    index = pd.date_range("2001-01-01", periods=24, freq=frequency)
    data = read(with_prices(spelled(index, spelling), header))
    assert list(data.values.index) == list(index)
    assert data.periods_per_year == periods


def test_dates_with_spaces_in_a_file_separated_by_spaces(read):
    text = with_prices(spelled(DAYS, "%d %b %Y")).replace(";", " ")
    assert list(read(text).values.index) == list(DAYS)


def test_an_unnamed_unix_time_is_found_in_any_column(read):
    text = "\n".join(f"{100.5 + at % 7},{day.timestamp():.0f}" for at, day in enumerate(DAYS[::-1]))
    assert list(read(text).values.index) == list(DAYS)


def test_a_price_that_rises_evenly_is_not_taken_for_serial_dates(read):
    text = "\n".join(["A,B", *(f"{40_000 + 1.3 * at:.1f},{100.5 + at % 7}" for at in range(40))])
    assert read(text, column="A").periods_per_year is None


def test_two_digit_years_do_not_break_at_a_fixed_pivot(read):
    index = pd.date_range("1940-01-31", "2020-01-31", freq="ME")
    assert list(read(with_prices(spelled(index, "%m/%d/%y"))).values.index) == list(index)


def test_unix_times_may_pass_through_1970(read):
    index = pd.date_range("1962-01-01", "1990-01-01", freq="MS")
    data = read(with_prices(spelled(index, lambda day: int(day.timestamp()))))
    assert list(data.values.index) == list(index)


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_sequence_and_spacing_settle_the_order_when_no_day_exceeds_twelve(read, spelling):
    year = pd.bdate_range("2021-01-01", "2021-12-31")
    for index in (year[year.day <= 12], pd.bdate_range("2020-02-03", "2020-02-12")):
        assert list(read(with_prices(spelled(index, spelling))).values.index) == list(index)


def test_ambiguous_order_is_refused_and_the_option_settles_it(read):
    text = with_prices(["01/02/2021", "02/02/2021", "03/02/2021"])
    with pytest.raises(ValueError, match=r"ambiguous.*--date-order dmy or --date-order mdy"):
        read(text)
    assert read(text, date_order="dmy").values.index[-1] == pd.Timestamp("2021-02-03")
    assert read(text, date_order="mdy").values.index[-1] == pd.Timestamp("2021-03-02")


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["2021-02-26", "2021-02-30", "2021-03-01"], "'2021-02-30' on line 3 is not a possible"),
        (["2021-02-26", "2021-02-27", "2021-02-28 25:00"], "line 4 is not a possible"),
        (["2021-02-25", "2021-O2-26", "2021-03-01"], "line 3 is not a date"),
        (["13/02/2021", "02/14/2021", "15/02/2021"], "no one order fits"),
        (["2021-11-01", "2021-12-01", "13/01/2021", "14/01/2021"], "swapped day and month"),
        (["3 Floréal 2", "2 Floréal 2", "1 Floréal 2"], "--date-column none"),
        (["30-Dec", "31-Dec", "02-Jan", "03-Jan"], "no year"),
        (["10:02", "10:01", "10:00"], "--date-column none"),
    ],
)
def test_bad_dates_are_refused(read, dates, message):
    with pytest.raises(ValueError, match=message):
        read(with_prices(dates))


def test_dates_can_be_set_aside_or_chosen(read):
    text = "start,end,price\n2020-01-01,2020-01-07,10\n2020-01-08,2020-01-14,11\n"
    assert read(text).values.index[0] == pd.Timestamp("2020-01-01")
    assert read(text, date_column="end").values.index[0] == pd.Timestamp("2020-01-07")
    assert read(text, date_column="none").periods_per_year is None


def test_daily_dates_stay_local_across_a_change_of_offset(read):
    index = pd.bdate_range("2021-03-22", periods=10, tz="Europe/Berlin")
    assert list(read(with_prices(index)).values.index) == list(index.tz_localize(None))


def test_the_hour_that_repeats_in_autumn_is_kept_apart(read):
    index = pd.date_range("2021-10-30 20:00", periods=12, freq="h", tz="Europe/Berlin")
    assert list(read(with_prices(index)).values.index) == list(index.tz_convert(None))


def test_local_midnights_given_in_utc_keep_their_spacing(read):
    index = pd.bdate_range("2021-01-04", periods=260, tz="Europe/London").tz_convert("UTC")
    assert read(with_prices(index)).spacing == "daily, weekdays only"


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Date;Time;Close", "%d.%m.%Y;%H:%M"),
        ("Time;Date;Close", "%I:%M %p;%m/%d/%Y"),
        ("<DATE>;<TIME>;<CLOSE>", "%Y%m%d;%H%M%S"),
        ("Date;Time;Close", lambda at: f"{at:%Y-%m-%d};{at.hour * 100 + at.minute}"),
        ("Year;Month;Day;Time;Close", "%Y;%b;%d;%H:%M:%S"),
        ("", "%Y.%m.%d;%H:%M"),
        ("", "%Y;%m;%d;%H:%M"),
    ],
)
def test_dates_and_times_in_several_columns(read, header, spelling):
    index = pd.date_range("2021-03-15", periods=144, freq="30min")
    assert list(read(with_prices(spelled(index, spelling), header)).values.index) == list(index)


def five_minute_bars():
    minutes = pd.timedelta_range("09:35:00", "16:00:00", freq="5min")
    return np.add.outer(pd.bdate_range("2021-03-01", periods=10).values, minutes.values).ravel()


@pytest.mark.parametrize(
    ("index", "spacing", "periods"),
    [
        (DAYS, "daily, weekdays only", 252),
        (pd.date_range("2021-01-01", periods=40), "daily, seven days a week", 365),
        (pd.date_range("2021-01-01", periods=40, freq="W-FRI"), "weekly", 52),
        (pd.date_range("2021-01-01", periods=40, freq="BME"), "monthly", 12),
        (five_minute_bars(), "intraday, every 5 minutes, weekdays only", 78 * 252),
        (
            pd.date_range("2021-01-01", periods=400, freq="h"),
            "intraday, every hour, seven days a week",
            24 * 365,
        ),
        (
            pd.date_range("2021-01-01", periods=40, freq="3D"),
            "irregular, every 3.0 days on average",
            121.75,
        ),
    ],
)
def test_spacing(read, index, spacing, periods):
    data = read(with_prices(index))
    assert (data.spacing, data.periods_per_year, data.warnings) == (spacing, periods, ())
