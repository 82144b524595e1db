"""The column to read, and the rows of one ticker."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from bayes_tvarch.data.grid import Kind, Sample
from bayes_tvarch.data.numbers import read_numbers
from bayes_tvarch.data.options import Options, ReadError, find_name, flag, listed, quoted
from bayes_tvarch.data.shapes import as_cells, as_mask
from bayes_tvarch.data.table import Table
from bayes_tvarch.data.vocabulary import Role, words_of
from frequentist.core.types import Array

_REASONS = {
    Role.ADJUSTED: "it is the adjusted close",
    Role.CLOSE: "it is the close",
    Role.LAST: "it is the last price",
    Role.PRICE: "it is named as the price",
    Role.VALUE: "it is named as the value",
    Role.RETURN: "it is named as the return",
    Role.CHANGE: "it is named as the change",
}
_BAR_ROWS = 500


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
            plain = [at for at in named if _is_plain(header.names[at], named, header.names)]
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
    if (close := _close_of_bars(table, useful)) in unknown:
        assert close is not None
        return close, "the numbers behave as open, high, low and close, and it is the close"
    raise _ask(table, useful, "several columns could be the series", columns)


def _is_plain(name: str, rivals: list[int], names: list[str]) -> bool:
    return sum(name.casefold() in names[at].casefold() for at in rivals) == len(rivals) and (
        not any(map(str.isdigit, "".join(names[at] for at in rivals)))
    )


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


def _close_of_bars(table: Table, columns: list[int]) -> int | None:
    """Among four columns that hold a high and a low, the close is where the next bar opens."""
    if not 4 <= len(columns) <= 15:
        return None
    head = table.take(slice(_BAR_ROWS))
    prices = np.column_stack([read_numbers(head.body.cells(at)).likeliest for at in columns])
    if head.stamps:
        moments = min(head.stamps.by_order.values(), key=lambda at: np.isnat(at).sum())
        prices = prices[np.argsort(moments, kind="stable")]
    for start in range(len(columns) - 3):
        rows = prices[np.all(prices[:, start : start + 4] > 0, axis=1)]
        with np.errstate(all="ignore"):
            logs = np.log(np.abs(rows))
            close = _close_among(logs[:, start : start + 4]) if len(rows) > 2 else None
            # A fifth price that moves with the close may be the adjusted one.
            if close is not None and not _has_twin(logs, start, start + close):
                return columns[start + close]
    return None


def _close_among(bars: Array) -> int | None:
    high = np.mean(bars == bars.max(axis=1, keepdims=True), axis=0)
    low = np.mean(bars == bars.min(axis=1, keepdims=True), axis=0)
    top, bottom = int(high.argmax()), int(low.argmax())
    if top == bottom or min(high[top], low[bottom]) < 0.95:
        return None
    first, second = (at for at in range(4) if at not in (top, bottom))
    forwards = np.mean(np.abs(bars[1:, first] - bars[:-1, second]))
    backwards = np.mean(np.abs(bars[1:, second] - bars[:-1, first]))
    # Four unrelated series can keep their ranks too, but the middle two then lie far apart.
    move = np.mean(np.abs(np.diff(bars[:, second])))
    if np.mean(np.abs(bars[:, first] - bars[:, second])) > 3 * move:
        return None
    if backwards < 0.7 * forwards:
        return first
    return second if forwards < 0.7 * backwards or (top, bottom) == (1, 2) else None


def _has_twin(logs: Array, start: int, close: int) -> bool:
    others = np.delete(logs, range(start, start + 4), axis=1)
    moves = np.diff(logs[:, [close]], axis=0)
    apart = np.median(np.abs(np.diff(others, axis=0) - moves), axis=0)
    same = np.all(others == logs[:, [close]], axis=0)
    return bool(np.any((apart < 0.2 * np.median(np.abs(moves))) & ~same))
