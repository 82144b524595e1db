"""Tables that lie one below another, told from the pages of a single table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pyarrow.compute as pc

from bayes_tvarch.data.dates.forms import date_form
from bayes_tvarch.data.layout.crosstab import unpivot
from bayes_tvarch.data.layout.grid import Grid, Kind, kind_of
from bayes_tvarch.data.layout.table import MISSING, Table, find_table, rows_where
from bayes_tvarch.data.layout.tickers import mentions
from bayes_tvarch.data.options import Options, ReadError, counted, find_name, flag, listed
from bayes_tvarch.data.shapes import Cells, as_mask, group_by_shape, shape_of
from bayes_tvarch.data.vocabulary import Role, role_of
from frequentist.core.types import Array

_COLUMNS_SEARCHED = 8
_ROWS_COMPARED = 20
# More breaks than this are gaps or pages, and looking at each would be slow.
_MOST_BLOCKS = 2000
# A table this much shorter than another is a summary of it.
_MINOR_SHARE = 0.1


@dataclass(frozen=True)
class _Block:
    """A run of dated rows, with the text between it and the run before."""

    text: Grid
    rows: Grid
    # The column of dates, and the row of the whole grid on which the text begins.
    key: int
    start: int

    @cached_property
    def header(self) -> list[str]:
        """The nearest row of text that is worded like a header, if there is one."""
        rows = [self.text.row(at) for at in range(len(self.text))[:-4:-1]]
        for cells in rows:
            roles = [role_of(cell) for cell in cells]
            is_known = roles[self.key] == Role.DATE or sum(role < Role.TICKER for role in roles) > 1
            if is_known and sum(map(bool, cells)) > 1:
                return cells
        unkeyed = (cells for cells in rows if not cells[self.key])
        return next((cells for cells in unkeyed if not all(map(MISSING.fullmatch, cells))), [])

    @cached_property
    def names(self) -> set[str]:
        return {name.casefold() for at, name in enumerate(self.header) if name and at != self.key}

    @property
    def roles(self) -> set[Role]:
        return set(map(role_of, self.names))

    @property
    def title(self) -> str:
        """The nearest row of text with a single cell."""
        rows = (list(filter(None, self.text.row(at))) for at in range(len(self.text))[:-6:-1])
        return next((cells[0] for cells in rows if len(cells) == 1), "")

    @cached_property
    def timing(self) -> list[int]:
        """The column of dates, and those after it that hold a month, a day or a time."""
        cells, stop = self.rows.row(len(self.rows) // 2), self.key + 1
        while stop < len(cells) - 1 and re.fullmatch(r"\d\d?(:\d\d.*)?", cells[stop]):
            stop += 1
        return list(range(self.key, stop))

    @cached_property
    def dates(self) -> Cells:
        return pc.binary_join_element_wise(*map(self.rows.cells, self.timing), " ")

    @property
    def period(self) -> str:
        """Whether the dates are spelled as years, as months and the like, or as days."""
        text = self.rows.row(len(self.rows) // 2)[self.key]
        if text.isdecimal():
            is_month = re.fullmatch(r"(1[6-9]|20)\d\d(0[1-9]|1[012])", text)
            return "year" if len(text) == 4 else "month" if is_month else "day"
        form = date_form(shape_of(text))
        return "day" if not form or form.has_day else "month"


def table_in_grid(grid: Grid, options: Options, names: Sequence[str]) -> Table:
    """The table that was asked for, or else the first. `names` are the sheet's and file's."""
    notes: list[str] = []
    if listing := unpivot(grid, options, names, notes):
        if options.table is not None:
            raise ReadError(f"the values lie in one grid; leave out {flag('table')}")
        return replace(find_table(listing, options), notes=notes, is_grid=True)
    tables = _tables(grid, options)
    chosen = _choose(tables, options)
    if chosen is None or len(tables) < 2:
        return find_table(grid, options)
    starts = [blocks[0].start for blocks in tables] + [len(grid)]
    table = find_table(grid.take(slice(starts[chosen], starts[chosen + 1])), options)
    first = tables[chosen][0]
    read = f"Table {chosen}, from {first.rows.place(0)}, is read"
    if options.table is not None or options.ticker is not None:
        return replace(table, notes=[f"{read}."])
    left = sum(map(_length, tables)) - _length(tables[chosen])
    titles = listed(f"{at}: {blocks[0].title}".strip(": ") for at, blocks in enumerate(tables))
    warning = (
        f"Left out {counted(left, 'row')} in {counted(len(tables) - 1, 'other table')}. {read}; "
        f"{flag('table')} takes the position or the title of one of {titles}."
    )
    return replace(table, warnings=[warning])


def _choose(tables: list[list[_Block]], options: Options) -> int | None:
    """The position of the table to read, or None for all of the grid."""
    if options.table is not None:
        return find_name(options.table, [blocks[0].title for blocks in tables] or [""], "table")
    tops, found = [blocks[0] for blocks in tables], list(range(len(tables)))
    if (ticker := options.ticker) is not None:
        holds = [mentions(top.text, ticker) or Role.TICKER in top.roles for top in tops]
        found = [at for at in found if holds[at]]
    if isinstance(options.column, str):
        found = [at for at in found if mentions(tops[at].text, options.column)] or found
    # Dividends and splits are often listed beside the prices.
    found = [at for at in found if tops[at].roles != {Role.QUANTITY}] or found
    longest = max((_length(tables[at]) for at in found), default=0)
    return next((at for at in found if _length(tables[at]) >= _MINOR_SHARE * longest), None)


def _length(blocks: list[_Block]) -> int:
    return sum(len(block.rows) for block in blocks)


def _tables(grid: Grid, options: Options) -> list[list[_Block]]:
    tables: list[list[_Block]] = []
    for block in _blocks(grid):
        if not tables or _begins_another(tables[-1][0], block, options):
            tables.append([])
        tables[-1].append(block)
    return tables


def _blocks(grid: Grid) -> list[_Block]:
    # Text lies between tables, so a long file in which every row begins with a digit has one.
    ends = pc.min_max(grid.columns[0][1:]).as_py()
    if all(text and text[0].isdecimal() for text in ends.values()):
        return []
    searched = range(min(len(grid.columns), _COLUMNS_SEARCHED))
    dated = _are(Kind.DATE, grid.cells(0), or_packed=True)
    rest = np.flatnonzero(~dated)
    dated[rest] = rows_where(grid.take(rest), list(searched[1:]), partial(_are, Kind.DATE))
    runs = np.flatnonzero(np.diff(dated, prepend=False, append=False)).reshape(-1, 2)
    runs = runs[runs[:, 1] - runs[:, 0] > 1]
    if not 1 < len(runs) <= _MOST_BLOCKS:
        return []
    blocks, top = [], 0
    for start, stop in runs.tolist():
        kinds = [kind_of(cell) for cell in grid.row((start + stop) // 2)]
        key = kinds.index(Kind.DATE) if Kind.DATE in kinds else 0
        # Rows such as "From, 2021-01-04" have dates and no values.
        rows = grid.take(slice(start, stop))
        values = [at for at in range(len(kinds)) if at != key]
        if rows_where(rows.take(slice(_ROWS_COMPARED)), values, partial(_are, Kind.NUMBER)).any():
            blocks.append(_Block(grid.take(slice(top, start)), rows, key, top))
            top = stop
    return blocks


def _are(kind: Kind, cells: Cells, or_packed: bool = False) -> Array:
    """Which cells are of a kind, or else whole numbers that could be dates."""
    found = np.zeros(len(cells), bool)
    for group in group_by_shape(cells):
        is_packed = or_packed and len(group.shape) > 3 and group.shape.isdecimal()
        found[group.rows] = is_packed or kind_of(group.shape) == kind
    return found


def _begins_another(first: _Block, block: _Block, options: Options) -> bool:
    """Whether a block has another period than the first, other names throughout, or its dates."""
    is_renamed = first.names and block.names and first.names.isdisjoint(block.names)
    # A remark in a row without a date is no header, in a table whose dates are named.
    if is_renamed and (block.header[block.key] or not first.header[first.key]):
        return True
    # Whoever says what to do with repeated dates wants them in one series.
    joins_repeats = options.duplicates is not None and options.table is None
    return first.period != block.period or (not joins_repeats and _starts_again(first, block))


def _starts_again(first: _Block, block: _Block) -> bool:
    """Whether a block gives other values for most of the dates of the first."""
    shared = np.flatnonzero(as_mask(pc.is_in(block.dates, first.dates)))
    if shared.size < 2 or 2 * shared.size <= min(len(first.rows), len(block.rows)):
        return False
    # With a column of tickers or of times, a date may well have several rows.
    repeats = any(len(pc.unique(part.dates)) < 0.9 * len(part.rows) for part in (first, block))
    if repeats or Role.TICKER in first.roles:
        return False
    differing = []
    for row in shared[:_ROWS_COMPARED]:
        twin = first.rows.row(pc.index(first.dates, block.dates[row]).as_py())
        for at, (new, old) in enumerate(zip(block.rows.row(row), twin, strict=True)):
            if kind_of(new) == Kind.NUMBER and at not in block.timing:
                differing.append(new.rstrip("0.,") != old.rstrip("0.,"))
    return 2 * sum(differing) > len(differing)
