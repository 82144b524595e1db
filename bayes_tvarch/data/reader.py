"""From a file to a series."""

import os
from pathlib import Path

import pandas as pd

from bayes_tvarch.data.options import Options, ReadError, find_name
from bayes_tvarch.data.series import SeriesData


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
    """Read a CSV file whose first column holds dates."""
    Options(column, kind, date_column, date_order, decimal, encoding, sheet, ticker)
    try:
        frame = pd.read_csv(path, index_col=0, parse_dates=True, na_values=".", encoding=encoding)
    except OSError as error:
        raise ReadError(f"cannot read {path}: {error.strerror}") from None
    names = [str(frame.index.name), *frame.columns]
    if column is None:
        column = "Adj Close" if "Adj Close" in names else names[-1]
    values = frame[names[find_name(column, names, "column")]].dropna().sort_index()
    if kind == "auto":
        kind = "prices" if values.min() > 0 else "returns"
    return SeriesData.of(values, kind, Path(path).name)
