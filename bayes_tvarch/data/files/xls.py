"""Workbooks of Excel 2003 and before. Unlike calamine, xlrd keeps only the rows in use."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from bayes_tvarch.data.files.sparse import Row

_DAY_AFTER_9999 = 2_958_466


class XlsBook:
    def __init__(self, content: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            ragged_rows=True,
            # Several exporters chain the file's sectors in a way that Excel accepts.
            ignore_workbook_corruption=True,
        )
        self.names: list[str] = self._book.sheet_names()

    def rows(self, sheet: int) -> Iterator[Row]:
        for number, row in enumerate(self._book.sheet_by_index(sheet).get_rows(), start=1):
            yield number, {at: self._value(cell) for at, cell in enumerate(row) if cell.value != ""}

    def _value(self, cell: xlrd.sheet.Cell) -> Any:
        value: Any = cell.value
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= value < _DAY_AFTER_9999:
            moment = xlrd.xldate_as_datetime(value, self._book.datemode)
            return moment.time() if value < 1 else moment if value % 1 else moment.date()
        # Errors and truth values are stored as small numbers.
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#N/A")
        return bool(value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else value
