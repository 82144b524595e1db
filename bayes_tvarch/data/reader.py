"""From a file to a series."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.data.dates.timeline import in_time_order, read_moments, without_undated_rows
from bayes_tvarch.data.dates.weekends import without_filled_weekends
from bayes_tvarch.data.files.decoding import decode
from bayes_tvarch.data.files.delimited import split_text
from bayes_tvarch.data.files.parquet import parquet_grid
from bayes_tvarch.data.files.sheets import table_in_workbook
from bayes_tvarch.data.files.source import is_parquet, is_workbook, load
from bayes_tvarch.data.layout.choice import choose_column, role_of_column
from bayes_tvarch.data.layout.ragged import check_rows, first_table_only
from bayes_tvarch.data.layout.stacked import table_in_grid
from bayes_tvarch.data.layout.table import Table
from bayes_tvarch.data.layout.tickers import warn_of_mixed_tickers, with_ticker
from bayes_tvarch.data.numbers import kind as kinds
from bayes_tvarch.data.numbers.values import read_values
from bayes_tvarch.data.options import Options, ReadError, counted, flag, quoted
from bayes_tvarch.data.series import SeriesData
from bayes_tvarch.data.vocabulary import PERCENT, words_of
from frequentist.core.signatures import with_keywords_of


@with_keywords_of(Options)
def read_series(path: str | os.PathLike[str], **keywords: Any) -> SeriesData:
    """Read prices or returns from a file, laid out as its provider exported it.

    The layout is worked out from the content. Whatever is decided or dropped is listed in the
    result's `notes`; where the file can be read in two ways, the error names the option that
    settles it.

    Parameters
    ----------
    path : str or path
        Delimited text, a bare column of numbers, a workbook or Parquet, perhaps in a zip or gzip
        archive. The limit is 250 MB, unpacked.
    column : str or int, optional
        A name, or a position counted from 0. By default the adjusted close, else the total
        return, else the close.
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
    table : str or int, optional
        Of tables that lie one below another, the title or the position counted from 0.
    nonpositive : {"drop", "difference"}, optional
        Leave out prices at or below zero, or keep them and take differences of the prices as
        returns. By default a price of zero is a gap, and a negative one is refused.
    duplicates : {"first", "last"}, optional
        The row to keep, in the order of the file, where a date has different values. By default
        such a file is refused.

    Returns
    -------
    SeriesData

    Raises
    ------
    ValueError
        If the file is missing, too large, malformed or ambiguous.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     _ = path.write_text("Date,Close\\n2021-03-15,100\\n2021-03-16,101\\n2021-03-17,99")
    ...     data = bt.read_series(path)
    >>> data.returns.round(1).tolist()
    [1.0, -2.0]
    """
    options = Options(**keywords)
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the path of a file, not a {type(path).__name__}")
    file = Path(os.path.expanduser(path))
    name, notes = file.name or str(file), list[str]()
    try:
        return _series_in(_table_in(file, options, notes), name, notes)
    except ReadError as error:
        raise ReadError(f"{name}: {error}") from None


def _table_in(file: Path, options: Options, notes: list[str]) -> Table:
    content = load(file, notes)
    if is_workbook(content):
        return table_in_workbook(content, options, file.name, notes)
    if options.sheet is not None:
        raise ReadError(f"this is no workbook and has no sheets; leave out {flag('sheet')}")
    if is_parquet(content):
        return table_in_grid(parquet_grid(content), options, [file.name])
    text = decode(content, options.encoding, notes)
    del content
    grid = split_text(text)
    del text
    return table_in_grid(grid, options, [file.name])


def _series_in(table: Table, name: str, file_notes: list[str]) -> SeriesData:
    options, notes, warnings = table.options, table.notes, table.warnings
    if len(table.outside):
        skipped = counted(len(table.outside), table.outside.row_word)
        first = quoted(" ".join(table.outside.row(0)).strip())
        notes.append(f"Skipped {skipped} above or below the data, starting with {first}.")
    if options.ticker is not None:
        table = with_ticker(table, options.ticker)
        notes.append(f"Only {quoted(options.ticker)} is read.")
    column = choose_column(table)
    title = table.header.title(column)
    table = first_table_only(table, column)
    table = without_undated_rows(table, column)
    check_rows(table, column)
    values, has_percent = read_values(table, column)
    _check_enough(np.sum(~np.isnan(values)), title)
    moments = read_moments(table) if table.dates else None
    # One value a date, since those of several tickers would seem to jump about.
    ordered = values if moments is None else values[np.unique(moments, return_index=True)[1]]
    kind = kinds.settle_kind(table, ordered, role_of_column(table, column), has_percent)
    if kind == "prices":
        kinds.drop_nonpositive(values, options.nonpositive, notes)
    if moments is None:
        series = pd.Series(values[~np.isnan(values)])
    else:
        series = in_time_order(table, moments, values)
    warn_of_mixed_tickers(table)
    _check_enough(len(series), title)
    series = without_filled_weekends(table, series.rename(title), kind)
    differenced = options.nonpositive == "difference"
    if kind == "returns":
        kinds.warn_of_levels(series, options.kind == "returns", warnings)
    elif not differenced:
        kinds.refuse_negative_prices(series)
    in_percent = True if has_percent or PERCENT.among(words_of(title)) else None
    return SeriesData.of(series, kind, name, file_notes + notes, warnings, in_percent, differenced)


def _check_enough(count: int, title: str) -> None:
    if count < 2:
        raise ReadError(
            f"column {quoted(title)} has {counted(count, 'usable number')}, too few for a series; "
            f"check the file, or give another {flag('column')}"
        )
