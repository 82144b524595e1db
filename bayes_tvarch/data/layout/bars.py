"""What columns hold, by their behaviour, where their names do not tell."""

import numpy as np

from bayes_tvarch.data.layout.table import Table
from bayes_tvarch.data.numbers.parsing import read_numbers
from frequentist.core.types import Array

_BAR_ROWS = 500


def price_beside_volume(table: Table, columns: list[int]) -> int | None:
    """Of two columns, the one that creeps in fractions while the other leaps in whole numbers."""
    if len(columns) != 2:
        return None
    pair = _first_rows(table, columns)
    pair = pair[np.all(pair > 0, axis=1)]
    if len(pair) < 20:
        return None
    moves = np.median(np.abs(np.diff(np.log(pair), axis=0)), axis=0)
    price, volume = np.argsort(moves)
    whole = np.all(pair % 1 == 0, axis=0)
    leaps = moves[volume] > max(0.1, 5 * moves[price]) and np.median(pair[:, volume]) > 100
    return columns[price] if leaps and whole[volume] and not whole[price] else None


def close_of_bars(table: Table, columns: list[int]) -> int | None:
    """Among four columns that hold a high and a low, the close is where the next bar opens."""
    if not 4 <= len(columns) <= 15:
        return None
    prices = _first_rows(table, columns)
    for start in range(len(columns) - 3):
        rows = prices[np.all(prices[:, start : start + 4] > 0, axis=1)]
        with np.errstate(all="ignore"):
            logs = np.log(np.abs(rows))
            close = _close_among(logs[:, start : start + 4]) if len(rows) > 2 else None
            # A fifth price that moves with the close may be the adjusted one.
            if close is not None and not _has_twin(logs, start, start + close):
                return columns[start + close]
    return None


def behaves_as_series(table: Table, column: int, may_be_returns: bool) -> bool:
    """Whether a column changes on most rows, by small steps or else with both signs."""
    values = _first_rows(table, [column])[:, 0]
    values = values[~np.isnan(values)]
    if values.size < max(3, 0.5 * min(len(table.body), _BAR_ROWS)):
        return False
    if values.min() > 0:
        return bool(0 < np.median(np.abs(np.diff(np.log(values)))) < 0.08)
    return may_be_returns and bool(0.2 < np.mean(values < 0) < 0.8)


def _first_rows(table: Table, columns: list[int]) -> Array:
    """The numbers at the top of the table, oldest first."""
    head = table.take(slice(_BAR_ROWS))
    prices = np.column_stack([read_numbers(head.body.cells(at)).likeliest for at in columns])
    return prices[head.oldest_first()]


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
