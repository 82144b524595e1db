"""A sheet as its filled cells alone, since one stray cell can span a billion empty ones."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from bayes_tvarch.data.layout.grid import check_extent
from bayes_tvarch.data.options import ReadError

# A row's number, counted from 1, and its values by column, counted from 0.
Row: TypeAlias = tuple[int, dict[int, Any]]

# Columns A to Z keep their positions even if empty, because a user may count them.
COUNTED_COLUMNS = 26
# A rectangle of this many cells is cheap, however empty it is.
SMALL_SHEET = 2_000_000
_EMPTY_PER_FILLED = 50
HAS_PASSWORD = "the workbook has a password; save it again without one"


def kept_positions(used: Iterable[int], counted: int) -> list[int]:
    """The rows or columns in use, and the empty ones among the first few."""
    found = set(used)
    return sorted(found.union(range(min(max(found, default=0), counted))))


def check_scatter(rows: int, columns: int, filled: int) -> None:
    """Refuse a sheet that is still vast when its empty rows and columns are left out."""
    check_extent(rows, columns)
    if rows * columns > max(SMALL_SHEET, _EMPTY_PER_FILLED * filled):
        raise ReadError(
            f"{filled:,} cells are scattered over {rows:,} rows and {columns:,} columns; "
            "copy the dates and the prices to a sheet of their own"
        )
