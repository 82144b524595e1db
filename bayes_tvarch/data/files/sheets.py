"""The sheet of a workbook that holds the series."""

from dataclasses import replace

import numpy as np

from bayes_tvarch.data.dates.parts import years_in
from bayes_tvarch.data.files.workbook import open_book, sheet_grid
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
    book = open_book(content)
    sheets = [title.strip() for title in book.names]

    def table_on(sheet: int) -> Table:
        return table_in_grid(sheet_grid(book, sheet), options, (sheets[sheet], name))

    if options.sheet is not None:
        return table_on(find_name(options.sheet, sheets, "sheet"))
    tables, problems = {}, []
    for at in range(len(sheets)):
        try:
            tables[at] = table_on(at)
        except NoTableError:
            continue
        except ReadError as refusal:
            problems.append(f"on sheet {quoted(sheets[at])}, {refusal}")
    found = _likeliest(tables, options)
    are_slight = all(len(tables[at].body) < _MINOR_ROWS and not tables[at].dates for at in found)
    if problems and are_slight:
        raise ReadError(problems[0])
    if not found:
        raise ReadError(f"no sheet holds a table of prices or returns: {listed(sheets)}")
    titles = [sheets[at] for at in found]
    if len(found) > 1 and all(tables[at].is_grid and years_in(sheets[at]) for at in found):
        notes.append(f"The sheets {listed(titles)} are joined.")
        return _joined([tables[at] for at in found], options)
    if len(found) > 1:
        advice = f"give {flag('sheet')} with one of {listed(titles)}"
        raise ReadError(f"several sheets hold a table; {advice}")
    if len(sheets) > 1:
        notes.append(f"Sheet {quoted(titles[0])} is read; the others hold no such series.")
    return tables[found[0]]


def _joined(grids: list[Table], options: Options) -> Table:
    rows = [table.body.row(at) for table in grids for at in range(len(table.body))]
    numbers = np.concatenate([[0], *(table.body.numbers for table in grids)])
    listing = replace(Grid.of([grids[0].header.names, *rows]), numbers=numbers, row_word="row")
    notes = list(dict.fromkeys(note for table in grids for note in table.notes))
    return replace(find_table(listing, options), notes=notes, is_grid=True)


def _likeliest(tables: dict[int, Table], options: Options) -> list[int]:
    wanted = options.column.strip().casefold() if isinstance(options.column, str) else None
    found = [at for at in tables if wanted in set(map(str.casefold, tables[at].header.names))]
    found = found or list(tables)
    longest = max((len(tables[at].body) for at in found), default=0)
    dated = any(tables[at].dates and len(tables[at].body) == longest for at in found)

    def is_minor(table: Table) -> bool:
        rows = len(table.body)
        return rows < _MINOR_ROWS and (rows < _MINOR_SHARE * longest or (dated and not table.dates))

    return [at for at in found if not is_minor(tables[at])]
