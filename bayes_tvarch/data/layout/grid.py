"""Cells of text in rows and columns, whatever kind of file they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache
from itertools import zip_longest

import numpy as np
import pyarrow.compute as pc

from bayes_tvarch.data.dates.forms import date_form, is_clock
from bayes_tvarch.data.numbers.forms import number_form
from bayes_tvarch.data.options import ReadError
from bayes_tvarch.data.shapes import Cells, as_cells, shape_of
from bayes_tvarch.data.vocabulary import Role, role_of
from frequentist.core.types import Array

MAX_CELLS = 100_000_000
MAX_COLUMNS = 20_000
_SAMPLE_ROWS = 200


class Kind(Enum):
    """What a cell looks like, taken alone."""

    EMPTY = "empty"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "clock"
    WORDS = "text without digits"
    CODE = "text with digits"


def kind_of(text: str) -> Kind:
    """The kind of one cell."""
    return _kind_of_shape(shape_of(text))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> Kind:
    if "9" not in shape:
        return Kind.WORDS if shape else Kind.EMPTY
    number = number_form(shape)
    # "JAN 2020" could pass for an amount in a currency, and 20200102 is a number until its
    # column says otherwise.
    if date_form(shape) and (number is None or number.currency.isalpha()):
        return Kind.DATE
    return Kind.NUMBER if number else Kind.CLOCK if is_clock(shape) else Kind.CODE


def sample_rows(count: int, width: int = 1) -> Array:
    """Some of `count` positions in order: the first ones, and others all the way through."""
    size = max(40, min(_SAMPLE_ROWS, 20_000 // max(width, 1)))
    if count <= size:
        return np.arange(count)
    return np.union1d(np.arange(size // 4), np.linspace(0, count - 1, size * 3 // 4).astype(int))


def check_extent(rows: int, columns: int) -> None:
    """Refuse a table that would exhaust memory."""
    if rows * columns > MAX_CELLS or columns > MAX_COLUMNS:
        raise ReadError(
            f"the table has {rows:,} rows and {columns:,} columns, and the limit is {MAX_CELLS:,} "
            f"cells in {MAX_COLUMNS:,} columns; keep only the dates and the prices"
        )


@dataclass(frozen=True)
class Grid:
    """A rectangle of cells. Short rows are filled with empty cells."""

    columns: Sequence[Cells]
    # For each row, its number in the file and how many cells it had there.
    numbers: Array
    widths: Array
    separator: str = ""
    row_word: str = "line"

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], separator: str = "") -> "Grid":
        """The grid of some rows of text."""
        widths = np.array([len(row) for row in rows], dtype=np.int64)
        check_extent(len(rows), int(widths.max(initial=0)))
        columns = [as_cells(column) for column in zip_longest(*rows, fillvalue="")]
        return cls(columns, np.arange(1, len(rows) + 1), widths, separator)

    def __len__(self) -> int:
        return self.numbers.size

    def cells(self, column: int) -> Cells:
        """One column, without padding."""
        return pc.ascii_trim_whitespace(self.columns[column])

    def row(self, row: int) -> list[str]:
        """One row, without padding."""
        return [column[int(row)].as_py().strip() for column in self.columns]

    def take(self, rows: Array | slice) -> "Grid":
        """The grid of some rows, which keep their numbers."""
        is_run = isinstance(rows, slice)
        columns = [cells[rows] if is_run else cells.take(rows) for cells in self.columns]
        return replace(self, columns=columns, numbers=self.numbers[rows], widths=self.widths[rows])

    @cached_property
    def sample(self) -> "Sample":
        """Some rows from all through the grid."""
        rows = sample_rows(len(self), len(self.columns))
        texts = np.empty((rows.size, len(self.columns)), object)
        for at, column in enumerate(self.columns):
            texts[:, at] = [text.strip() for text in column.take(rows).to_pylist()]
        return Sample(texts, np.asarray(np.frompyfunc(kind_of, 1, 1)(texts)))

    def place(self, row: int) -> str:
        """Where a row lies in the file, as in "line 12"."""
        return f"{self.row_word} {self.numbers[row]}"


@dataclass(frozen=True)
class Sample:
    """Some rows from all through a grid, as text and as kinds. Both are indexed [row, column]."""

    texts: Array
    kinds: Array

    def where(self, rows: Array) -> "Sample":
        return Sample(self.texts[rows], self.kinds[rows])

    def heading(self, column: int) -> str:
        """The last known name above a column's first number or date, if there is one."""
        heading = ""
        for row, kind in zip(self.texts, self.kinds[:, column], strict=True):
            if kind in (Kind.NUMBER, Kind.DATE, Kind.CLOCK):
                break
            text = row[column]
            # A title stands alone in its row, as only the name of the dates may also do.
            if row.size > 1 and column == 0 and not any(row[1:]) and role_of(text) != Role.DATE:
                continue
            # Units or a mark for a missing value may lie between the name and the data.
            if role_of(text) != Role.UNKNOWN and text.count(" ") < 3:
                heading = text
        return heading

    def count(self, kind: Kind) -> Array:
        """How many cells of a kind each column has."""
        return np.sum(self.kinds == kind, axis=0)

    def column(self, column: int, kind: Kind) -> Array:
        """The cells of a kind in one column."""
        return self.texts[self.kinds[:, column] == kind, column]

    def distinct(self, column: int, kind: Kind) -> int:
        """How many different cells of a kind a column has."""
        return len(set(self.column(column, kind)))
