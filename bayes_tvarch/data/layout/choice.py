"""The column to read, and the rows of one ticker."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from bayes_tvarch.data.layout.bars import close_of_bars, price_beside_volume
from bayes_tvarch.data.layout.grid import Kind, Sample
from bayes_tvarch.data.layout.table import Table
from bayes_tvarch.data.options import Options, ReadError, find_name, flag, listed, quoted
from bayes_tvarch.data.shapes import as_cells, as_mask
from bayes_tvarch.data.vocabulary import Role, words_of

_REASONS = {
    Role.ADJUSTED: "it is the adjusted close",
    Role.CLOSE: "it is the close",
    Role.LAST: "it is the last price",
    Role.PRICE: "it is named as the price",
    Role.VALUE: "it is named as the value",
    Role.RETURN: "it is named as the return",
    Role.CHANGE: "it is named as the change",
}


def choose_column(table: Table, options: Options, notes: list[str]) -> int:
    """The column that was asked for, else the adjusted close, the close or the only one."""
    if options.column is not None:
        return _asked_column(table, options)
    column, reason = _best_column(table, table.numeric, options)
    name = table.header.names[column]
    notes.append(f"Column {quoted(name) if name else column} is read, because {reason}.")
    return column


def with_ticker(table: Table, ticker: str) -> Table:
    """The table cut down to the rows, or else the columns, of one ticker."""
    wanted = ticker.strip().casefold()
    found = ticker_columns(table)
    for at, names in found.items():
        if matching := [name for name in names if name.casefold() == wanted]:
            rows = as_mask(pc.is_in(table.body.cells(at), as_cells(matching)))
            return table.take(np.flatnonzero(rows))
    if columns := _labelled(table, wanted):
        return replace(table, numeric=columns)
    choices = f"one of {listed(next(iter(found.values())))}" if found else "no value in this file"
    raise ReadError(f"there is no ticker {quoted(ticker)}; {flag('ticker')} takes {choices}")


def ticker_columns(table: Table) -> dict[int, list[str]]:
    """The columns that may say which series a row belongs to, each with its distinct names."""
    sample = Sample.of(table.body)
    worded = sample.count(Kind.WORDS) + sample.count(Kind.CODE) > len(sample.texts) / 2
    dated = (
        table.body if table.stamps is None else table.body.take(np.flatnonzero(table.stamps.dated))
    )
    found = {}
    for at in sorted(range(worded.size), key=lambda at: table.header.role(at) != Role.TICKER):
        if table.header.role(at) == Role.TICKER or (worded[at] and at not in table.numeric):
            names = pc.unique(dated.cells(at))
            if len(names) <= max(len(dated) / 2, 2):
                found[at] = list(filter(None, names.to_pylist()))
    return found


def _labelled(table: Table, label: str) -> list[int]:
    labels = table.header.labels
    return [at for at in table.numeric if label in map(str.casefold, labels[at])]


def _asked_column(table: Table, options: Options) -> int:
    assert options.column is not None
    names, wanted = table.header.names, str(options.column).strip().casefold()
    if isinstance(options.column, str) and wanted not in map(str.casefold, names):
        # One row of a header of several, such as the ticker above a group of columns.
        if labelled := _labelled(table, wanted):
            return _best_column(table, labelled, options)[0]
        alike = [at for at in table.numeric if words_of(names[at]) == words_of(wanted) != []]
        if len(alike) == 1 and not any(map(str.isdigit, wanted)):
            return alike[0]
    column = find_name(options.column, names, "column")
    if table.dates and column in table.dates.columns:
        raise _ask(
            table, table.numeric, f"column {quoted(table.header.title(column))} holds the dates"
        )
    return column


def _best_column(table: Table, columns: list[int], options: Options) -> tuple[int, str]:
    header, sample = table.header, Sample.of(table.body)
    roles = {at: header.role(at) for at in columns}
    useful = [at for at in columns if roles[at] not in (Role.QUANTITY, Role.TICKER)]
    if not useful:
        raise _ask(table, columns, "no column is named like a price or a return")
    if len(columns) == 1:
        return columns[0], "it is the only one with numbers"
    # A column that never changes is a code, unless it is named as a price.
    useful = [
        at for at in useful if roles[at] != Role.UNKNOWN or sample.distinct(at, Kind.NUMBER) > 1
    ] or useful
    wanted = sorted(_REASONS, key=lambda role: options.kind == "returns" and role < Role.RETURN)
    unknown = [at for at in useful if roles[at] == Role.UNKNOWN]
    for role in wanted:
        named = [at for at in useful if roles[at] == role]
        if len(named) > 1:
            # "Close" outranks "Bid close" and "Close (EUR)".
            plain = [at for at in named if _is_plain(at, named, header.names)]
            if len(plain) != 1:
                raise _ask(table, named, "several columns could be the series", columns)
            named = plain
        # Beside "Silver", "Gold price" is only one series of two.
        is_weak = role > Role.PRICE or (
            role == Role.PRICE and named and " " in header.names[named[0]]
        )
        if named and not (unknown and is_weak):
            return named[0], _REASONS[role]
    if len(unknown) == 1 and all(roles[at] in (Role.UNKNOWN, Role.CHANGE) for at in useful):
        return unknown[0], "no other could hold the prices"
    if len(useful) == 1:
        return useful[0], "no other could hold the prices"
    if useful == unknown and (price := price_beside_volume(table, useful)) is not None:
        return price, "the other column behaves as a volume"
    close = close_of_bars(table, useful)
    if close is not None and close in unknown:
        return close, "the numbers behave as open, high, low and close, and it is the close"
    raise _ask(table, useful, "several columns could be the series", columns)


def _is_plain(column: int, rivals: list[int], names: list[str]) -> bool:
    """Whether each rival's name is this column's name and some more words."""
    words = set(words_of(names[column]))
    return all(words < set(words_of(names[at])) for at in rivals if at != column)


def _ask(table: Table, columns: list[int], cause: str, rest: list[int] | None = None) -> ReadError:
    header = table.header
    choices = [*columns, *(at for at in rest or () if at not in columns)]
    titles = [header.title(at) for at in choices]
    titles = [
        str(at) if titles.count(name) > 1 else name
        for at, name in zip(choices, titles, strict=True)
    ]
    by_position = " (positions, counted from 0)" if header.row is None else ""
    return ReadError(f"{cause}; give {flag('column')} with one of {listed(titles)}{by_position}")
