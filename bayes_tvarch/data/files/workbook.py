"""From a workbook to a grid for each sheet."""

import datetime
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_tvarch.data.files.decoding import plain
from bayes_tvarch.data.files.delimited import split_text
from bayes_tvarch.data.files.ods import OdsBook
from bayes_tvarch.data.files.sparse import COUNTED_COLUMNS, check_scatter, kept_positions
from bayes_tvarch.data.files.xls import XlsBook
from bayes_tvarch.data.files.xlsx import CalamineBook
from bayes_tvarch.data.layout.grid import Grid
from bayes_tvarch.data.options import NoTableError, ReadError, quoted

Book = OdsBook | XlsBook | CalamineBook


def open_book(content: bytes) -> Book:
    """The sheets of an xlsx, xls, xlsb or ods file."""
    with refusing_failure("the file cannot be opened as a workbook"):
        if content.startswith(b"PK"):
            is_ods = "content.xml" in zipfile.ZipFile(io.BytesIO(content)).namelist()
            return OdsBook(content) if is_ods else CalamineBook(content)
        # Each library opens some files that the other refuses.
        with suppress(Exception):
            return XlsBook(content)
        return CalamineBook(content)


def sheet_grid(book: Book, sheet: int) -> Grid:
    """The cells of the rows that are not empty, as text."""
    with refusing_failure("the cells cannot be read"):
        rows = {number: cells for number, cells in book.rows(sheet) if cells}
    if not rows:
        raise NoTableError("the sheet is empty")
    numbers = np.array(list(rows))
    columns = kept_positions((at for row in rows.values() for at in row), COUNTED_COLUMNS)
    check_scatter(len(rows), len(columns), sum(map(len, rows.values())))
    if columns == [0] and all(isinstance(row[0], str) for row in rows.values()):
        # A CSV file that was opened with the wrong separator lies whole in the first column.
        grid = split_text("\n".join(_as_text(row[0]) for row in rows.values()))
        return replace(grid, numbers=numbers[grid.numbers - 1], row_word="row")
    texts = [[_as_text(row.get(at, "")) for at in columns] for row in rows.values()]
    return replace(Grid.of(texts), numbers=numbers, row_word="row")


@contextmanager
def refusing_failure(failure: str) -> Iterator[None]:
    """Refuse with a library's own cause, which may be its limit and no fault of the file."""
    try:
        yield
    except (ReadError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError:
        raise ReadError("there is too little memory; keep only the dates and the prices") from None
    # A panic in Rust code is not an Exception.
    except BaseException as error:
        raise ReadError(f"{failure} ({quoted(error)}); save it again, or save it as CSV") from None


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e19:
            return str(int(value))
        # An exponent says that the point is a decimal point, whatever text cells may use.
        return repr(value) if "e" in repr(value) or "n" in repr(value) else f"{value!r}e0"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return plain(str(value)).replace("\r", " ").replace("\n", " ")
