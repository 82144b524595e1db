"""The header among the lines above the data, and a name for each column."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from bayes_tvarch.data.layout.grid import Grid, Kind, kind_of
from bayes_tvarch.data.vocabulary import METADATA, Role, role_of, words_of
from frequentist.core.types import Array

_ROWS_SEARCHED = 40
# A title may hold a date and a number, and so pass for data above the real header.
_FALSE_STARTS = 3
_HEADER_DEPTH = 3


@dataclass(frozen=True)
class Header:
    """The names of the columns. All are empty where there is no header."""

    names: list[str]
    # For each column, what any row of the header says about it.
    labels: list[tuple[str, ...]]
    row: int | None = None
    width: int = 0

    def role(self, column: int) -> Role:
        """What a column holds, by the most telling of its labels."""
        roles = (role_of(label) for label in self.labels[column])
        return next((role for role in roles if role != Role.UNKNOWN), Role.UNKNOWN)

    def title(self, column: int) -> str:
        """The name of a column, or else its position."""
        return self.names[column] or str(column)


def find_header(
    grid: Grid, data_rows: Array, numeric: list[int], date_column: int | None
) -> Header:
    """Take the row with the most known words, or else the nearest that names the numbers."""
    first, last = data_rows[0], data_rows[min(_FALSE_STARTS, data_rows.size - 1)]
    width = int(np.median(grid.widths[data_rows[:1000]]))
    searched = range(max(first - _ROWS_SEARCHED, 0), min(last, first + _ROWS_SEARCHED))
    candidates = [at for at in searched if at not in data_rows[:_FALSE_STARTS]]
    rows = {at: _aligned(grid, at, width, date_column) for at in candidates}
    rows = {at: row for at, row in rows.items() if _could_name(row, numeric, date_column)}
    known = {at: _known_words(row, date_column) for at, row in rows.items()}
    enough = min(len(numeric) + 2 * (date_column is not None), 3)
    eligible = [at for at in rows if at < first or known[at] >= enough]
    if not eligible:
        return Header([""] * len(grid.columns), [()] * len(grid.columns))
    # A line of prose with a comma in it fills few of the columns.
    full = {at: 2 * sum(bool(rows[at][column]) for column in numeric) > len(numeric) for at in rows}
    is_terse = {at: known[at] > 0 and " " not in "".join(row) for at, row in rows.items()}
    best = max(eligible, key=lambda at: (full[at], known[at], is_terse[at], at < first, at))
    best = _above_metadata({at: rows[at] for at in eligible if full[at]}, best, numeric)
    # Only further rows of the header name every column as the best row does, or merged ones.
    near = [at for at in rows if at < max(first, best) and 0 < abs(at - best) <= _HEADER_DEPTH]
    wide = [at for at in near if grid.widths[at] >= grid.widths[best] - 1]
    others = [_filled_rightwards(rows[at]) for at in wide]
    main = rows[best]
    if any(len(set(row[1:])) > 1 for row in others):
        main = _filled_rightwards(main)
    repeats = Counter(main)
    names, labels = [], []
    for at, name in enumerate(main):
        found = tuple(filter(None, (name, *(row[at] for row in others))))
        names.append(" ".join(found) if name and repeats[name] > 1 else name)
        # A row that only happens to lie near the header must not lend a column its meaning.
        labels.append(found if repeats[name] > 1 or (others and len(numeric) > 1) else found[:1])
    named = max((at + 1 for at, name in enumerate(main) if name), default=0)
    return Header(names, labels, best, max(named, int(grid.widths[best])))


def _above_metadata(rows: dict[int, list[str]], best: int, numeric: list[int]) -> int:
    """Statistical offices list units, sources and dates between the names and the data."""

    def is_metadata(row: list[str]) -> bool:
        is_stamp = role_of(row[0]) != Role.DATE and kind_of(row[numeric[-1]]) == Kind.DATE
        return is_stamp or (numeric[0] > 0 and METADATA.among(words_of(row[0])))

    if best not in rows or any(role_of(rows[best][at]) <= Role.RETURN for at in numeric):
        return best
    is_listed = role_of(rows[best][0]) == Role.UNKNOWN and sum(map(is_metadata, rows.values())) > 1
    if not (is_listed or is_metadata(rows[best])):
        return best
    names = [at for at in rows if not is_metadata(rows[at]) and rows[at][numeric[0]]]

    def rank(at: int) -> tuple[bool, bool, int]:
        is_keyed = not rows[at][0] or role_of(rows[at][0]) in (Role.DATE, Role.TICKER)
        return is_keyed, " " not in rows[at][numeric[0]], at

    found = max(names, key=rank, default=best)
    return found if rank(found)[0] or is_metadata(rows[best]) else best


def _aligned(grid: Grid, at: int, width: int, date_column: int | None) -> list[str]:
    """A row of names, moved over the columns that they belong to."""
    row = [re.sub(r"\s+", " ", cell) for cell in grid.row(at)]
    size, cells = len(row), row[: grid.widths[at]]
    if grid.separator == " " and len(cells) > width:
        cells = re.sub(r"(?i)(adj\w*\.?)\t", r"\1 ", "\t".join(cells)).split("\t")
    cells[0] = cells[0].lstrip("#").strip()
    if grid.separator.isspace() and not cells[0] and len(cells) > width:
        del cells[0]
    if len(cells) == width - 1:
        below = grid.row(at + 1)
        names_dates = role_of(cells[0]) == Role.DATE
        # R and pandas give no name to the labels of the rows.
        if below[0] in ("0", "1") or (date_column == 0 and cells[0] and not names_dates):
            cells.insert(0, "")
        elif grid.separator == " " and names_dates and kind_of(below[1]) == Kind.CLOCK:
            cells.insert(1, "")
    if grid.separator == " " and len(cells) != width:
        return [""] * size
    return (cells + [""] * size)[:size]


def _could_name(row: list[str], numeric: list[int], date_column: int | None) -> bool:
    names = [row[at] for at in numeric if re.search(r"\w|%", row[at])]
    if names and all(kind_of(name) == Kind.NUMBER for name in names):
        # Tickers can be numbers, but then the dates are named, or the row begins empty.
        label = row[date_column or 0]
        return not label or role_of(label) in (Role.DATE, Role.TICKER)
    # Merged cells leave gaps, but a title leaves all but the first cell empty.
    return bool(names) and (len(numeric) == 1 or any(row[1:]))


def _known_words(row: list[str], date_column: int | None) -> int:
    names_dates = date_column is not None and role_of(row[date_column]) == Role.DATE
    # A sentence may well hold a known word.
    brief = {cell for cell in row if cell.count(" ") < 4}
    return sum(role_of(cell) != Role.UNKNOWN for cell in brief) + 2 * names_dates


def _filled_rightwards(row: list[str]) -> list[str]:
    filled = list(row)
    for at in range(2, len(row)):
        filled[at] = filled[at] or filled[at - 1]
    return filled
