"""Dates written as plain numbers: 20200102, 202001, 2020, Unix times and spreadsheet serials."""

from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from bayes_tvarch.data.dates.stamps import NOT_A_TIME, STAMP, Stamps, calendar_days, read_stamps
from bayes_tvarch.data.numbers.parsing import read_numbers
from bayes_tvarch.data.shapes import Cells
from frequentist.core.types import Array

# Almost any digits are a date in some century, so plain numbers must be one in these.
_EARLIEST, _LATEST = np.datetime64("1600", "us"), np.datetime64("2200", "us")
UNIX_TIMES = "Unix times, in UTC"
_SERIAL_OF_1970 = 25_569
_SERIALS = (3_000, 80_000)


def read_numeric_dates(cells: Cells, *, as_days: bool = False) -> Stamps | None:
    """The dates that a column of numbers stands for, or None if it can stand for none.

    With `as_days`, six digits are a day and never a month.
    """
    values = read_numbers(cells).likeliest
    if np.isnan(values).all():
        return None
    best, best_share = None, 0.9
    for stamps in _meanings(cells, values, as_days):
        sound = max(np.sum((at >= _EARLIEST) & (at < _LATEST)) for at in stamps.by_order.values())
        share = sound / max(stamps.dated.sum(), 1)
        if share == 1:
            return stamps
        # Nearly right, so that the one impossible date can be named.
        if share > best_share:
            best, best_share = stamps, share
    return best


def _meanings(cells: Cells, values: Array, as_days: bool) -> Iterator[Stamps]:
    known = ~np.isnan(values)
    typical = np.quantile(np.abs(values[known]), 0.75, method="higher")
    whole = np.all(values[known] % 1 == 0)
    if 1e3 <= typical < _SERIALS[0] and np.nanmin(values) > 1500:
        hundreds = values.clip(0, 1e4) * 100
        yyyymm = hundreds + 1 if whole else np.round(hundreds, 4)
        meaning = "years" if whole else "months, written as yyyy.mm"
        yield _months(yyyymm, values < _SERIALS[0], meaning)
    if _SERIALS[0] <= typical < _SERIALS[1] and np.mean(values[known] >= _SERIALS[0]) > 0.9:
        seconds = np.round((values.clip(-1e6, 1e6) - _SERIAL_OF_1970) * 86_400)
        dated = (values >= _SERIALS[0]) & (values < _SERIALS[1])
        yield _since_1970(seconds * 1e6, dated, "spreadsheet day numbers, counted from 1900")
    if whole and 1e5 <= typical < 1e6 and not as_days:
        yield _months(values, (values >= 1e5) & (values < 1e6), "months, written as yyyymm")
    if whole and 1e4 <= typical < 1e14:
        # A spreadsheet drops the zero from 02012020, and a data frame adds ".0".
        digits = pc.replace_substring_regex(cells, r"(\.0+)$", "")
        yield read_stamps(pc.replace_substring_regex(digits, r"^(\d{5}|\d{7})$", r"0\1"))
    if typical >= 1e8:
        # Seconds, or thousandths, millionths or billionths of one, as the size shows. Some files
        # change unit midway, which can be followed as long as no date is near 1970.
        sizes = np.abs(values)
        recent = np.nanquantile(values, 0.02) > 3e8
        thousands = np.floor(np.log10(np.maximum(sizes if recent else typical, 1e8) / 2e7) / 3)
        dated = sizes >= (1e8 if recent else 0)
        yield _since_1970(np.round(values / 1000.0 ** (thousands - 2)), dated, UNIX_TIMES)


def _months(yyyymm: Array, dated: Array, meaning: str) -> Stamps:
    year, month = np.divmod(np.where(dated & (yyyymm % 1 == 0), yyyymm, 0).astype(np.int64), 100)
    return Stamps({"": calendar_days(year, month, 1)}, dated, meaning=meaning)


def _since_1970(microseconds: Array, dated: Array, meaning: str) -> Stamps:
    sound = dated & (np.abs(microseconds) < 1e17)
    stamps = np.where(sound, microseconds, 0).astype(np.int64).view(STAMP)
    return Stamps({"": np.where(sound, stamps, NOT_A_TIME)}, dated, meaning=meaning)
