"""From a file to a series."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_tvarch.data.dates.timeline import (
    in_time_order,
    read_moments,
    warn_of_mixed_tickers,
    without_undated_rows,
)
from bayes_tvarch.data.files.decoding import decode
from bayes_tvarch.data.files.delimited import split_text
from bayes_tvarch.data.files.sheets import table_in_workbook
from bayes_tvarch.data.files.source import is_workbook, load
from bayes_tvarch.data.layout.choice import choose_column, with_ticker
from bayes_tvarch.data.layout.ragged import check_rows, first_table_only
from bayes_tvarch.data.layout.table import Table, find_table
from bayes_tvarch.data.numbers.kind import find_kind, refuse_negative_prices
from bayes_tvarch.data.numbers.values import read_values
from bayes_tvarch.data.options import Options, ReadError, counted, flag, quoted
from bayes_tvarch.data.series import SeriesData
from bayes_tvarch.data.vocabulary import PERCENT, words_of


def read_series(
    path: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    kind: str = "auto",
    date_column: str | int | None = None,
    date_order: str = "auto",
    decimal: str = "auto",
    encoding: str | None = None,
    sheet: str | int | None = None,
    ticker: str | None = None,
) -> SeriesData:
    """Read prices or returns from a file, laid out as its provider exported it.

    The layout is worked out from the content. Whatever is decided or dropped is listed in the
    result's `notes`; where the file can be read in two ways, the error names the option that
    settles it.

    Parameters
    ----------
    path : str or path
        Delimited text, a bare column of numbers or a workbook, perhaps in a zip or gzip archive.
        The limit is 250 MB, unpacked.
    column : str or int, optional
        A name, or a position counted from 0. By default the adjusted close, else the close.
    kind : {"auto", "prices", "returns"}
    date_column : str or int, optional
        The column of dates, or "none" to take the rows as they come, oldest first.
    date_order : {"auto", "dmy", "mdy", "ymd"}
        The order in dates such as 01/02/03. A spelling that leaves no doubt ignores it.
    decimal : {"auto", ".", ","}
        The decimal mark. The other one then marks thousands.
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    sheet : str or int, optional
        The sheet of a workbook, by name or by position counted from 0.
    ticker : str, optional
        The one to keep, in a file that holds several.

    Returns
    -------
    SeriesData

    Raises
    ------
    ValueError
        If the file is missing, too large, malformed or ambiguous.
    """
    options = Options(column, kind, date_column, date_order, decimal, encoding, sheet, ticker)
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the path of a file, not a {type(path).__name__}")
    file = Path(os.path.expanduser(path))
    name, notes = file.name or str(file), list[str]()
    try:
        return _series_in(_table_in(file, options, notes), options, name, notes)
    except ReadError as error:
        raise ReadError(f"{name}: {error}") from None


def _table_in(file: Path, options: Options, notes: list[str]) -> Table:
    content = load(file, notes)
    if is_workbook(content):
        return table_in_workbook(content, options, notes)
    if options.sheet is not None:
        raise ReadError(f"this is text and has no sheets; leave out {flag('sheet')}")
    text = decode(content, options.encoding, notes)
    del content
    grid = split_text(text)
    del text
    return find_table(grid, options)


def _series_in(table: Table, options: Options, name: str, notes: list[str]) -> SeriesData:
    warnings: list[str] = []
    if len(table.outside):
        skipped = counted(len(table.outside), table.outside.row_word)
        first = quoted(" ".join(table.outside.row(0)).strip())
        notes.append(f"Skipped {skipped} above or below the data, starting with {first}.")
    if options.ticker is not None:
        table = with_ticker(table, options.ticker)
        notes.append(f"Only {quoted(options.ticker)} is read.")
    column = choose_column(table, options, notes)
    title = table.header.title(column)
    table = first_table_only(table, column, warnings)
    table = without_undated_rows(table, column, notes, warnings)
    check_rows(table, column, warnings)
    values, has_percent = read_values(table, column, options.decimal, notes, warnings)
    _check_enough(np.sum(~np.isnan(values)), title)
    moments = read_moments(table, options.date_order, notes) if table.dates else None
    kind = options.kind
    if kind == "auto":
        ordered = values if moments is None else values[np.argsort(moments, kind="stable")]
        kind, reason = find_kind(ordered, table.header.role(column), has_percent)
        notes.append(f"The values are taken as {kind}, because {reason}.")
    if kind == "prices" and (zeros := np.flatnonzero(values == 0)).size:
        notes.append(f"Dropped {counted(zeros.size, 'row')} with a price of zero.")
        values[zeros] = np.nan
    if moments is None:
        series = pd.Series(values[~np.isnan(values)])
    else:
        series = in_time_order(table, moments, values, notes, warnings)
    warn_of_mixed_tickers(table, warnings)
    _check_enough(len(series), title)
    if kind == "prices":
        refuse_negative_prices(series)
    elif series.min() > 0 and len(series) >= 15:
        warnings.append("Every return is positive: check that these are not prices.")
    in_percent = True if has_percent or PERCENT.among(words_of(title)) else None
    return SeriesData.of(series.rename(title), kind, name, notes, warnings, in_percent)


def _check_enough(count: int, title: str) -> None:
    if count < 2:
        raise ReadError(
            f"column {quoted(title)} has {counted(count, 'usable number')}, too few for a series; "
            f"check the file, or give another {flag('column')}"
        )
