"""The table inside a grid: its header, its dates and its rows of data."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import takewhile

import numpy as np
import pyarrow.compute as pc

from bayes_tvarch.data.dates.column import DateSource, date_columns, find_date_source, is_counter
from bayes_tvarch.data.dates.stamps import Stamps
from bayes_tvarch.data.layout.grid import Grid, Kind, Sample, kind_of
from bayes_tvarch.data.layout.headings import Header, find_header
from bayes_tvarch.data.numbers.parsing import read_numbers
from bayes_tvarch.data.options import NoTableError, Options, ReadError, find_name, flag, quoted
from bayes_tvarch.data.shapes import Cells, as_mask
from bayes_tvarch.data.vocabulary import Role, role_of
from frequentist.core.types import Array

DATE_ADVICE = (
    "write the dates as 2020-01-31, or, if the rows run oldest first, do without them by "
    + flag("date_column", "none")
)
_END_ROWS = 1000
MISSING = re.compile(r"\W*|#.*|n\W?[ad]\W?|nan|null|none|nil|missing|<na>", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The rows from the first to the last with data, and what lies around them."""

    body: Grid
    header: Header
    # The columns of numbers that neither tell the time nor count the rows.
    numeric: list[int]
    dates: DateSource | None
    stamps: Stamps | None
    # The rows above and below the body, less the header.
    outside: Grid
    options: Options
    # What has been decided so far. Each step adds to these, and a table's parts share them.
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Whether the rows were the cells of a grid of days and months.
    is_grid: bool = False

    @property
    def above(self) -> Grid:
        """The rows above the body, less the header."""
        return self.outside.take(np.flatnonzero(self.outside.numbers < self.body.numbers[0]))

    def oldest_first(self) -> Array:
        """The rows in order of time, as far as that is known before the dates are checked."""
        if self.stamps is None:
            return np.arange(len(self.body))
        return np.argsort(self.stamps.likeliest, kind="stable")

    def take(self, rows: Array | slice) -> "Table":
        """The table of some rows of the body."""
        stamps = self.stamps and self.stamps.take(rows)
        return replace(self, body=self.body.take(rows), stamps=stamps)


def find_table(grid: Grid, options: Options) -> Table:
    """Find the data among titles, headers and footnotes."""
    grid = _upright(grid)
    dates = None if options.date_column == "none" else find_date_source(grid.sample)
    table = _table(grid, dates, options)
    if options.date_column is None and dates is None:
        _refuse_unread_dates(table)
    if options.date_column is None or options.date_column == "none":
        return table
    chosen = find_name(options.date_column, table.header.names, "date_column")
    return _table(grid, find_date_source(grid.sample, chosen), options)


def _table(grid: Grid, dates: DateSource | None, options: Options) -> Table:
    sample = grid.sample
    timing = {*date_columns(sample), *(dates.columns if dates else ())}
    counters = list(takewhile(partial(is_counter, sample), range(min(2, len(grid.columns) - 1))))
    keys = list(dates.parts[:1]) if dates else counters[:1]
    numeric = [at for at in _numeric_columns(sample, keys) if at not in (*timing, *counters)]
    if not numeric:
        raise NoTableError(
            "no column of prices or returns was found; the first line is "
            + quoted(" ".join(grid.row(0)).strip())
        )
    stamps = dates.read(grid, options.date_order) if dates else None
    if stamps:
        keyed = stamps.dated
        data_rows = _outer_rows_with_digits(grid, np.flatnonzero(keyed), numeric)
    else:
        keyed = any_numbers(grid, keys or numeric)
        data_rows = _after_numbered_names(grid, np.flatnonzero(keyed), numeric)
    if not data_rows.size:
        raise NoTableError(f"no row has both a date and a number; check {flag('date_column')}")
    header = find_header(grid, data_rows, numeric, dates.parts[0] if dates else None)
    if header.row is not None:
        data_rows = data_rows[data_rows > header.row]
    # Dated rows without values, next to the data, are gaps in it.
    unkeyed = np.flatnonzero(~np.concatenate([[False], keyed, [False]])) - 1
    first = max(unkeyed[unkeyed < data_rows[0]][-1] + 1, data_rows[0] * (stamps is None))
    stop = unkeyed[unkeyed > data_rows[-1]][0]
    around = np.concatenate([np.arange(first), np.arange(stop, len(grid))])
    outside = grid.take(around[around != header.row])
    numeric = [at for at in numeric if header.role(at) != Role.DATE] or numeric
    return Table(grid, header, numeric, dates, stamps, outside, options).take(slice(first, stop))


def _numeric_columns(sample: Sample, keys: list[int]) -> list[int]:
    rows = (sample.kinds == Kind.NUMBER).any(axis=1)
    for key in keys:
        rows &= np.isin(sample.kinds[:, key], np.array([Kind.DATE, Kind.NUMBER]))
    data = sample.where(rows)
    others = data.count(Kind.CODE) + data.count(Kind.DATE) + data.count(Kind.CLOCK)
    numbers = data.count(Kind.NUMBER)
    return np.flatnonzero((numbers > 0) & (numbers >= others)).tolist()


def any_digits(grid: Grid, columns: list[int], form: str = r"\d") -> Array:
    """The rows with a digit, or with digits of some form, in any of the columns."""
    return rows_where(grid, columns, lambda cells: as_mask(pc.match_substring_regex(cells, form)))


def any_numbers(grid: Grid, columns: list[int]) -> Array:
    """The rows with a number in any of the columns."""
    return rows_where(grid, columns, lambda cells: read_numbers(cells).is_number)


def rows_where(grid: Grid, columns: list[int], test: Callable[[Cells], Array]) -> Array:
    """The rows that pass a test in any of the columns."""
    found = np.zeros(len(grid), bool)
    for at in columns:
        if not (rest := np.flatnonzero(~found)).size:
            break
        found[rest] = test(grid.cells(at).take(rest))
    return found


def _outer_rows_with_digits(grid: Grid, rows: Array, numeric: list[int]) -> Array:
    """Only the first and last rows of data matter, so a long middle is seldom looked at."""
    ends = [rows[:_END_ROWS], rows[_END_ROWS:][-_END_ROWS:]]
    found = [end[any_digits(grid.take(end), numeric)] for end in ends]
    if all(end.size for end in found):
        return np.concatenate(found)
    return rows[any_digits(grid.take(rows), numeric)]


def _after_numbered_names(grid: Grid, rows: Array, numeric: list[int]) -> Array:
    """Without dates, a header such as "AAPL,7203" is known by its words."""
    cells = grid.row(rows[0]) if rows.size > 1 else []
    words = [cells[at] for at in numeric if cells and kind_of(cells[at]) == Kind.WORDS]
    return rows if all(map(MISSING.fullmatch, words)) else rows[1:]


def _upright(grid: Grid) -> Grid:
    """Turn a table whose dates run along a row."""
    if len(grid) >= len(grid.columns) or len(grid.columns) < 10:
        return grid
    for at in range(min(len(grid), 10)):
        if np.mean([kind_of(cell) == Kind.DATE for cell in grid.row(at)]) > 0.6:
            turned = Grid.of([cells[at:].to_pylist() for cells in grid.columns], grid.separator)
            return replace(turned, row_word="column")
    return grid


def _refuse_unread_dates(table: Table) -> None:
    """Rows whose dates cannot be read might run newest first."""
    sample = table.body.sample
    for at, heading in enumerate(table.header.names):
        kinds = (Kind.CODE, Kind.CLOCK, Kind.DATE)
        labels = sum(sample.distinct(at, kind) for kind in kinds) > max(0.4 * len(sample.texts), 1)
        if not labels and role_of(heading) != Role.DATE:
            continue
        values = read_numbers(table.body.cells(at)).likeliest
        # Elapsed time, counted up from near zero, is an order and needs no calendar.
        if np.all(np.diff(values) > 0) and values[0] < 1000:
            continue
        if example := next(filter(None, sample.texts[:, at]), None):
            raise ReadError(
                f"column {quoted(table.header.title(at))} holds {quoted(example)}, which is not "
                f"read as a date; {DATE_ADVICE}"
            )
