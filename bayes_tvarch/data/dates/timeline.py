"""Rows put in order of time, each moment once."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from bayes_tvarch.data.dates.order import settle_order
from bayes_tvarch.data.dates.stamps import reversals
from bayes_tvarch.data.layout.table import DATE_ADVICE, Table, any_numbers
from bayes_tvarch.data.layout.tickers import pick_one_of, ticker_columns
from bayes_tvarch.data.options import ReadError, counted, flag, listed
from bayes_tvarch.data.shapes import Cells, as_mask
from bayes_tvarch.data.vocabulary import Role
from frequentist.core.results import show
from frequentist.core.types import Array

_DAY = np.timedelta64(1, "D")


def without_undated_rows(table: Table, column: int) -> Table:
    """Drop subtotals, repeated headers and the like, but not a value whose date is garbled."""
    if table.dates is None or table.stamps is None:
        return table
    undated = table.body.take(np.flatnonzero(~table.stamps.dated))
    valued = any_numbers(undated, [column])
    if (garbled := np.flatnonzero(valued & _looks_dated(table.dates.cells(undated)))).size:
        raise ReadError(
            f"{table.dates.cite(undated, garbled[0])} is not a date like the "
            "others; correct or delete that row"
        )
    if len(undated):
        (table.warnings if valued.any() else table.notes).append(
            f"Dropped {counted(len(undated), 'row')} with no date, first on {undated.place(0)}."
        )
    outside, labels = table.outside, table.dates.cells(table.outside)
    if (left := np.flatnonzero(any_numbers(outside, [column]) & _looks_dated(labels))).size:
        table.warnings.append(
            f"Left out {counted(left.size, 'row')} of numbers outside the table, not dated like "
            f"it; the first is {table.dates.cite(outside, left[0])}."
        )
    return table.take(np.flatnonzero(table.stamps.dated)) if len(undated) else table


def read_moments(table: Table) -> Array:
    """The time of each row, without a zone."""
    assert table.dates and table.stamps
    stamps = table.stamps
    names = listed(table.header.title(at) for at in table.dates.columns)
    meaning = f", and are {stamps.meaning}" if stamps.meaning else ""
    table.notes.append(f"The dates come from column {names}{meaning}.")
    cite = partial(table.dates.cite, table.body)
    moments = settle_order(stamps, cite, table.options.date_order, table.notes)
    if stamps.has_short_years:
        # Dec-02 is December 2002 before Jan-03, but perhaps 2 December before Dec-03.
        months = moments.astype("datetime64[M]").astype(np.int64) % 12
        is_lone_number = re.fullmatch(r"\D*\d\d\D*", table.body.row(0)[table.dates.parts[0]])
        if is_lone_number and len(table.dates.parts) == 1 and np.mean(np.diff(months) == 0) > 0.5:
            raise ReadError(f"dates such as {cite(0)} seem to have no year; {DATE_ADVICE}")
        first, last = (at.astype("datetime64[Y]") for at in (moments.min(), moments.max()))
        table.notes.append(f"Two-digit years are taken to run from {first} to {last}.")
    offsets = stamps.offsets
    if offsets is None or np.isnan(offsets).all():
        return moments
    # Converting a daily series to UTC could move its dates to the day before.
    if np.all(offsets == offsets[0]) or np.isnan(offsets).any() or _is_daily(np.sort(moments)):
        table.notes.append("Times are kept as written, without their zone.")
        return moments
    table.notes.append("Times are converted to UTC, because their zone offsets differ.")
    return moments - offsets.astype(np.int64).astype("timedelta64[s]")


def in_time_order(table: Table, moments: Array, values: Array) -> pd.Series:
    """The values that are not NaN, oldest first, with one for each date."""
    rows, duplicates = np.flatnonzero(~np.isnan(values)), table.options.duplicates
    listed_order = moments[rows]
    if np.any(listed_order[1:] < listed_order[:-1]):
        table.notes.append(
            "The rows are not in order of time, and were sorted."
            if reversals(listed_order)
            else "The rows run newest first, and were reversed."
        )
        rows = rows[np.argsort(listed_order, kind="stable")]
    moments, values = moments[rows], values[rows]
    if _is_daily(moments):
        moments = _as_days(table, moments, values)
    repeats = np.flatnonzero(moments[1:] == moments[:-1]) + 1
    if (clashes := repeats[values[repeats] != values[repeats - 1]]).size:
        _check_clash(table, rows, moments, values, clashes)
        # So many are no corrections, but other series or times of day.
        are_many = clashes.size > 0.2 * (moments.size - repeats.size)
        (table.warnings if are_many else table.notes).append(
            f"Dropped {counted(repeats.size, 'row')} repeating a date, first on "
            f"{show(pd.Timestamp(moments[repeats[0]]))}; the {duplicates} of each is kept."
        )
        repeats -= duplicates == "last"
    elif repeats.size:
        table.notes.append(
            f"Dropped {counted(repeats.size, 'row')} repeating the date and value of another, "
            f"first on {show(pd.Timestamp(moments[repeats[0]]))}."
        )
    index = pd.DatetimeIndex(np.delete(moments, repeats), name="date")
    return pd.Series(np.delete(values, repeats), index=index)


def _looks_dated(labels: Cells) -> Array:
    # "Total 2020" and "52-week high" have fewer digits, or fewer groups of them, than a date.
    return as_mask(pc.match_substring_regex(labels, r"\d\D+\d|\d{5}|^\d+$"))


def _is_daily(moments: Array) -> bool:
    """Whether sorted times lie mostly a day or more apart."""
    steps = np.diff(moments)
    return bool(np.sum(steps > np.timedelta64(18, "h")) > 0.75 * np.count_nonzero(steps))


def _as_days(table: Table, moments: Array, values: Array) -> Array:
    days = moments.astype("datetime64[D]").astype(moments.dtype)
    if np.array_equal(days, moments):
        return moments
    steps, day_steps = np.diff(moments) / _DAY, np.diff(days) / _DAY
    twice = np.flatnonzero((day_steps == 0) & (steps > 0) & (np.diff(values) != 0))
    # Times on both sides of midnight, as local days have in UTC, do not tell their day.
    if (table.options.duplicates or not twice.size) and np.all(np.abs(steps - day_steps) < 0.9):
        table.notes.append("There is at most one value a day, so the times of day are dropped.")
        return days
    if (twice := twice[steps[twice] < 0.9]).size:
        table.warnings.append(
            f"The series is daily or slower, yet {show(pd.Timestamp(days[twice[0]]))} has values "
            f"at two times; both are kept, unless {flag('duplicates')} picks one."
        )
    return moments


def _check_clash(table: Table, rows: Array, moments: Array, values: Array, clashes: Array) -> None:
    """Refuse a date with two values, unless told which to keep; and never mix named tickers."""
    advice = f"give {flag('duplicates', 'first', 'last')} to keep one row for each date"
    clash, refuses = clashes[0], table.options.duplicates is None
    for at, names in ticker_columns(table).items():
        cells = table.body.cells(at)
        differ = as_mask(pc.not_equal(cells.take(rows[clashes]), cells.take(rows[clashes - 1])))
        if differ.any() and table.header.role(at) == Role.TICKER:
            clash, refuses = clashes[differ.argmax()], True
            advice = f"the file has several tickers, so {pick_one_of(names)}"
            break
        if differ[0]:
            advice = f"if the file has several tickers, {pick_one_of(names)}; else {advice}"
            break
    if refuses:
        raise ReadError(
            f"the date {show(pd.Timestamp(moments[clash]))} is repeated with different values, "
            f"{values[clash - 1]:.10g} on {table.body.place(rows[clash - 1])} and "
            f"{values[clash]:.10g} on {table.body.place(rows[clash])}; {advice}"
        )
