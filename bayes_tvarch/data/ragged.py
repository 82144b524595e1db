"""Rows that do not fit the table, where a cell may have slid into the wrong column."""

import numpy as np
import pyarrow.compute as pc

from bayes_tvarch.data.grid import Kind, kind_of
from bayes_tvarch.data.options import ReadError, counted, quoted
from bayes_tvarch.data.shapes import as_mask
from bayes_tvarch.data.table import Table, any_digits, any_numbers
from bayes_tvarch.data.vocabulary import Role, role_of
from frequentist.core.types import Array


def check_rows(table: Table, column: int, warnings: list[str]) -> None:
    """Refuse rows that would put another column's value, or part of one, in this column."""
    body = table.body
    used = any_digits(body, [column])
    if not body.separator or not used.any():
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
        warnings.append(
            f"Cells are missing from {counted(short.size, 'row')}, first on "
            f"{body.place(short[0])}; they are taken to be the last of the row."
        )


def _refuse_long_rows(table: Table, used: Array, width: int) -> None:
    body = table.body
    rows = np.flatnonzero(used & (body.widths > width))
    long = body.take(rows)
    extras = [long.cells(at) for at in range(width, len(body.columns))]
    slid = np.zeros(rows.size, bool)
    for cells in extras:
        slid |= as_mask(pc.match_substring_regex(cells, r"^[^\pL]*\d[^\pL]*\pL?$"))
    # A remark after the last cell is harmless, unless it was pushed there by a number.
    if rows.size < used.sum():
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


def refuse_second_table(table: Table, column: int) -> None:
    """A header repeated between pages is harmless, but another header begins another table."""
    if table.header.row is None:
        return
    unused = np.flatnonzero(
        ~(table.stamps.dated if table.stamps else any_digits(table.body, [column]))
    )
    texts = table.body.cells(column).take(unused)
    for text in pc.unique(texts).to_pylist()[:100]:
        row = unused[pc.index(texts, text).as_py()]
        if kind_of(text) != Kind.WORDS or text.casefold() in map(
            str.casefold, table.header.labels[column]
        ):
            continue
        roles = [role_of(cell) for cell in table.body.row(row)]
        if Role.DATE in roles or sum(role < Role.TICKER for role in roles) > 1:
            raise ReadError(
                f"a second table, with {quoted(text)} in place of "
                f"{quoted(table.header.title(column))}, begins on {table.body.place(row)}; "
                "keep one table in the file"
            )
