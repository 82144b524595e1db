"""OpenDocument spreadsheets. Calamine would expand the empty cells of every sheet on opening."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from bayes_tvarch.data.files.sparse import HAS_PASSWORD, SMALL_SHEET, Row
from bayes_tvarch.data.options import ReadError

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
# A row as it is stored: how often it repeats, and each value with the columns that it fills.
_Run = tuple[int, list[tuple[range, Any]]]


class OdsBook:
    def __init__(self, content: bytes) -> None:
        self.names: list[str] = []
        self._sheets: list[list[_Run]] = [[]]
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if b"encryption-data" in archive.read("META-INF/manifest.xml"):
                raise ReadError(HAS_PASSWORD)
            for _, element in iterparse(archive.open("content.xml")):
                if element.tag == _TABLE + "table-row":
                    self._sheets[-1].append(_run(element))
                    element.clear()
                elif element.tag == _TABLE + "table":
                    self.names.append(element.get(_TABLE + "name", ""))
                    self._sheets.append([])

    def rows(self, sheet: int) -> Iterator[Row]:
        runs, first = self._sheets[sheet], 1
        filled = sum(times * len(columns) for times, cells in runs for columns, _ in cells)
        if filled > SMALL_SHEET / 10 + 10 * sum(len(cells) for _, cells in runs):
            raise ReadError(
                f"a few values are repeated over {filled:,} cells; "
                "copy the dates and the prices to a sheet of their own"
            )
        for times, cells in runs:
            if row := {at: value for columns, value in cells for at in columns}:
                yield from ((number, row) for number in range(first, first + times))
            first += times


def _run(row: Element) -> _Run:
    cells, start = [], 0
    for cell in row:
        stop = start + int(cell.get(_TABLE + "number-columns-repeated", 1))
        if (value := _value(cell)) != "":
            cells.append((range(start, stop), value))
        start = stop
    return int(row.get(_TABLE + "number-rows-repeated", 1)), cells


def _value(cell: Element) -> Any:
    if number := cell.get(_OFFICE + "value"):
        return float(number)
    if clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell.get(_OFFICE + "time-value", "")):
        return ":".join(clock.groups())
    if stored := cell.get(_OFFICE + "date-value") or cell.get(_OFFICE + "string-value"):
        return stored
    for space in cell.iter(_TEXT + "s"):
        space.text = " "
    return " ".join("".join(line.itertext()) for line in cell.findall(_TEXT + "p"))
