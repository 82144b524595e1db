"""The sheet of a workbook that holds the series."""

from dataclasses import replace

import numpy as np

from bayes_tvarch.data.dates.parts import years_in
from bayes_tvarch.data.files.workbook import Workbook
from bayes_tvarch.data.layout.grid import Grid
from bayes_tvarch.data.layout.stacked import table_in_grid
from bayes_tvarch.data.layout.table import Table, find_table
from bayes_tvarch.data.options import (
    NoTableError,
    Options,
    ReadError,
    find_name,
    flag,
    listed,
    quoted,
)

# A sheet with a table this much shorter than another's is a cover page or a summary.
_MINOR_SHARE = 0.1
_MINOR_ROWS = 30


def table_in_workbook(content: bytes, options: Options, name: str, notes: list[str]) -> Table:
    """The table on the sheet that was asked for, or on the only sheet that has one."""
    book = Workbook(content)

    def table_on(sheet: int) -> Table:
        return table_in_grid(book.grid(sheet), options, (book.names[sheet], name))

    if options.sheet is not None:
        return table_on(find_name(options.sheet, book.names, "sheet"))
    tables, refusals = {}, {}
    for at in range(len(book.names)):
        try:
            tables[at] = table_on(at)
        except ReadError as refusal:
            refusals[at] = refusal
    problems = {at: error for at, error in refusals.items() if not isinstance(error, NoTableError)}
    found = _likeliest(tables, options)
    if problems and all(
        len(tables[at].body) < _MINOR_ROWS and not tables[at].dates for at in found
    ):
        at, problem = next(iter(problems.items()))
        raise ReadError(f"on sheet {quoted(book.names[at])}, {problem}")
    if not found:
        raise ReadError(f"no sheet holds a table of prices or returns: {listed(book.names)}")
    years = [book.names[at] for at in found if tables[at].is_grid and years_in(book.names[at])]
    if len(years) == len(found) > 1:
        notes.append(f"The sheets {listed(years)} are joined.")
        return _joined([tables[at] for at in found], options)
    if len(found) > 1:
        raise ReadError(
            f"several sheets hold a table; give {flag('sheet')} with one of "
            f"{listed(book.names[at] for at in found)}"
        )
    if len(book.names) > 1:
        notes.append(
            f"Sheet {quoted(book.names[found[0]])} is read; the others hold no such series."
        )
    return tables[found[0]]


def _joined(grids: list[Table], options: Options) -> Table:
    rows = [table.body.row(at) for table in grids for at in range(len(table.body))]
    numbers = np.concatenate([[0], *(table.body.numbers for table in grids)])
    listing = replace(Grid.of([grids[0].header.names, *rows]), numbers=numbers, row_word="row")
    notes = tuple(dict.fromkeys(note for table in grids for note in table.notes))
    return replace(find_table(listing, options), notes=notes, is_grid=True)


def _likeliest(tables: dict[int, Table], options: Options) -> list[int]:
    wanted = options.column.strip().casefold() if isinstance(options.column, str) else None
    found = [
        at for at in tables if any(name.casefold() == wanted for name in tables[at].header.names)
    ]
    found = found or list(tables)
    longest = max((len(tables[at].body) for at in found), default=0)
    dated = any(tables[at].dates and len(tables[at].body) == longest for at in found)

    def is_minor(table: Table) -> bool:
        rows = len(table.body)
        return rows < _MINOR_ROWS and (rows < _MINOR_SHARE * longest or (dated and not table.dates))

    return [at for at in found if not is_minor(tables[at])]
