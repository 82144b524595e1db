"""Rows that do not fit the table, where a cell may have slid into the wrong column."""

import numpy as np
import pyarrow.compute as pc

from bayes_tvarch.data.layout.grid import Kind, kind_of
from bayes_tvarch.data.layout.table import Table, any_digits, any_numbers
from bayes_tvarch.data.options import ReadError, counted, flag, quoted
from bayes_tvarch.data.shapes import as_mask
from bayes_tvarch.data.vocabulary import Role, role_of, words_of
from frequentist.core.types import Array


def check_rows(table: Table, column: int) -> None:
    """Refuse rows that would put another column's value, or part of one, in this column."""
    body = table.body
    width = table.header.width or body.widths.max()
    is_ragged = body.separator and np.any(body.widths != width)
    if not is_ragged or not (used := any_digits(body, [column])).any():
        return
    usual = int(np.bincount(body.widths[used]).argmax())
    _refuse_long_rows(table, used, table.header.width or usual)
    short = np.flatnonzero(used & (body.widths < min(usual, table.numeric[-1] + 1)))
    if short.size and body.separator.isspace() and body.separator != "\t":
        raise ReadError(
            f"{body.place(short[0])} has fewer cells than the others, and spaces do not show "
            "which is missing; write NA in its place"
        )
    if short.size:
        table.warnings.append(
            f"Cells are missing from {counted(short.size, 'row')}, first on "
            f"{body.place(short[0])}; they are taken to be the last of the row."
        )


def _refuse_long_rows(table: Table, used: Array, width: int) -> None:
    body = table.body
    rows = np.flatnonzero(used & (body.widths > width))
    long = body.take(rows)
    extras = list(range(width, len(body.columns)))
    slid = any_digits(long, extras, r"^[^\pL]*\d[^\pL]*\pL?$")
    # A remark after the last cell is harmless, unless it was pushed there by a number.
    if 0 < rows.size < used.sum():
        fitting = body.take(np.flatnonzero(used & (body.widths <= width)))
        if not any_numbers(fitting, [width - 1]).any():
            slid |= any_numbers(long, [width - 1])
    # Where every line ends in a separator, the empty last cell hides one that has slid.
    if table.header.row is not None and not table.header.names[width - 1] and extras:
        slid |= as_mask(pc.not_equal(long.cells(width - 1), ""))
    if slid.any():
        row = int(slid.argmax())
        raise ReadError(
            f"{long.place(row)} has {long.widths[row]} cells where {width} are expected; if a "
            f"number or name in it holds the separator {quoted(body.separator)}, put it in quotes"
        )


def _refuse_dates_of_another_table(table: Table, column: int) -> None:
    """Of tables that lie side by side, each has its own column of dates."""
    if table.dates is None or table.options.date_column is not None:
        return
    first, names = table.dates.parts[0], table.header.names
    for at in reversed(range(first + 2, column)):
        if role_of(names[at]) == Role.DATE and words_of(names[at]) == words_of(names[first]):
            if table.body.cells(at) == table.body.cells(first):
                return
            raise ReadError(
                f"columns {first} and {at} hold different dates, as in tables that lie side by "
                f"side; give {flag('date_column', str(at))} for the nearer one"
            )


def first_table_only(table: Table, column: int) -> Table:
    """A header repeated between pages is harmless, but another header begins another table."""
    _refuse_dates_of_another_table(table, column)
    if (row := _other_header(table, column)) is None:
        return table
    title, cells = table.header.title(column), table.body.row(row)
    second = (
        f"second table, with {quoted(cells[column])} in place of {quoted(title)}, begins on "
        f"{table.body.place(row)}"
    )
    if title in cells or 2 * row < len(table.body):
        raise ReadError(f"a {second}; keep one table in the file")
    table.warnings.append(f"A {second}, and is left out.")
    return table.take(slice(row))


def _other_header(table: Table, column: int) -> int | None:
    if table.header.row is None:
        return None
    is_data = table.stamps.dated if table.stamps else any_digits(table.body, [column])
    others = np.flatnonzero(~is_data)
    texts = table.body.take(others).cells(column)
    labels = [label.casefold() for label in table.header.labels[column]]
    for text in pc.unique(texts)[:100].to_pylist():
        if kind_of(text) == Kind.WORDS and text.casefold() not in labels:
            row = int(others[pc.index(texts, text).as_py()])
            roles = [role_of(cell) for cell in table.body.row(row)]
            if Role.DATE in roles or sum(role < Role.TICKER for role in roles) > 1:
                return row
    return None
