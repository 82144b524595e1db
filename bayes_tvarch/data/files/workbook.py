"""From a workbook to a grid for each sheet."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook

from bayes_tvarch.data.files.decoding import plain
from bayes_tvarch.data.files.delimited import split_text
from bayes_tvarch.data.layout.grid import Grid, check_extent
from bayes_tvarch.data.options import NoTableError, ReadError


class Workbook:
    """The sheets of an xlsx, xls, xlsb or ods file."""

    def __init__(self, content: bytes) -> None:
        with _refusing_damage():
            _check_extents(content)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.names = [name.strip() for name in self._book.sheet_names]

    def grid(self, sheet: int) -> Grid:
        """The cells of the rows that are not empty, as text."""
        with _refusing_damage():
            values = self._book.get_sheet_by_index(sheet).to_python(skip_empty_area=False)
        rows = [[_as_text(value) for value in row] for row in values]
        filled = np.flatnonzero([any(row) for row in rows])
        if not filled.size:
            raise NoTableError("the sheet is empty")
        if all(len(row) == 1 and isinstance(row[0], str) for row in values):
            # A CSV file that was opened with the wrong separator lies whole in the first column.
            return replace(split_text("\n".join(row[0] for row in rows)), row_word="row")
        return replace(Grid.of([rows[at] for at in filled]), numbers=filled + 1, row_word="row")


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e19:
            return str(int(value))
        # An exponent says that the point is a decimal point, whatever text cells may use.
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return plain(str(value)).replace("\r", " ").replace("\n", " ")


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (ReadError, KeyboardInterrupt, SystemExit):
        raise
    # A panic in the library's Rust code is not an Exception.
    except BaseException:
        raise ReadError(
            "the workbook is damaged or has a password; save it again as xlsx or CSV"
        ) from None


def _check_extents(content: bytes) -> None:
    """One stray cell far out makes the library allocate the whole rectangle up to it."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            sheet = archive.read(name)
            if far := set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', sheet)):
                letters = max(far, key=lambda column: (len(column), column))
                columns = sum((code - 64) * 26**at for at, code in enumerate(reversed(letters)))
                rows = re.finditer(rb'<c r="[A-Z]+(\d+)"[^>/]*>', sheet)
                check_extent(max(int(row[1]) for row in rows), columns)
