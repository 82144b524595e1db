"""The workbooks that calamine reads: xlsx, xlsb, and any xls that xlrd refuses."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import count
from xml.etree import ElementTree

import python_calamine
from xlrd.book import colname

from bayes_tvarch.data.files import sparse
from bayes_tvarch.data.options import ReadError

# The opening tag of a row or a cell that has content, with or without a namespace prefix.
_ADDRESS = re.compile(
    rb"""(<(?:[\w.-]+:)?(?:c|row)\s(?:[^<>]*?\s)??r\s*=\s*["'])([A-Za-z]{0,3})(\d+)"""
    rb"""(?=["'][^<>]*(?<!/)>(?!\s*</))"""
)


class CalamineBook:
    """Calamine fills the rectangle round a sheet's cells, so far cells are first moved closer."""

    def __init__(self, content: bytes) -> None:
        self._content, self._book = content, _open(content)
        self.names = self._book.sheet_names
        self._parts = _sheet_parts(content)

    def rows(self, sheet: int) -> Iterator[sparse.Row]:
        book, numbers = self._book, None
        if part := self._parts.get(self.names[sheet]):
            with zipfile.ZipFile(io.BytesIO(self._content)) as archive:
                if closer := _closed_up(archive.read(part)):
                    book, numbers = _open(_with_part(archive, part, closer[0])), closer[1]
        values = book.get_sheet_by_index(sheet).to_python(skip_empty_area=False)
        for number, row in zip(numbers or count(1), values, strict=False):
            yield number, {at: value for at, value in enumerate(row) if value != ""}


def _open(content: bytes) -> python_calamine.CalamineWorkbook:
    try:
        return python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    except python_calamine.PasswordError:
        raise ReadError(sparse.HAS_PASSWORD) from None


def _sheet_parts(content: bytes) -> dict[str, str]:
    """For each sheet of an xlsx file, the member of the archive that holds it."""
    if not content.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        if "xl/workbook.xml" not in members:
            return {}
        book = ElementTree.fromstring(archive.read(members["xl/workbook.xml"]).strip())
        links = ElementTree.fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]).strip())
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    return {
        sheet.get("name", ""): members.get("xl/" + re.sub("^/?(xl/)?", "", targets[link]), "")
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and link in targets
    }


def _closed_up(sheet: bytes) -> tuple[bytes, list[int]] | None:
    """A sparse sheet without its empty stretches, and the number that each row had."""
    letters, digits, filled = set(), set(), 0
    for address in _ADDRESS.finditer(sheet):
        letters.add(address[2])
        digits.add(address[3])
        filled += 1
    used = {name: _column_position(name) for name in letters if name}
    width = max(used.values(), default=sparse.COUNTED_COLUMNS) + 1
    if max(map(int, digits), default=0) * width <= max(sparse.SMALL_SHEET / 10, 3 * filled):
        return None
    # A row need not state its number, so the first rows stay where they are.
    unnumbered = len(re.findall(rb"<(?:[\w.-]+:)?row\b(?![^<>]*\sr\s*=)", sheet))
    rows = sparse.kept_positions((int(number) - 1 for number in digits), unnumbered)
    columns = sparse.kept_positions(used.values(), sparse.COUNTED_COLUMNS)
    sparse.check_scatter(len(rows), len(columns), filled)
    new_row = {old + 1: b"%d" % new for new, old in enumerate(rows, start=1)}
    new_column = {old: colname(new).encode() for new, old in enumerate(columns)}

    def moved(address: re.Match[bytes]) -> bytes:
        column = address[2] and new_column[used[address[2]]]
        return address[1] + column + new_row[int(address[3])]

    return _ADDRESS.sub(moved, sheet), list(new_row)


def _column_position(letters: bytes) -> int:
    return sum((code - 64) * 26**at for at, code in enumerate(reversed(letters.upper()))) - 1


def _with_part(archive: zipfile.ZipFile, part: str, content: bytes) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, content if name == part else archive.read(name))
    return packed.getvalue()
