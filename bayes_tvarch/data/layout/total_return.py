"""A column that follows the price, but for its splits and dividends."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bayes_tvarch.data.layout.table import Table
from bayes_tvarch.data.numbers.parsing import read_numbers
from bayes_tvarch.data.options import flag, quoted
from bayes_tvarch.data.vocabulary import Role, names_total_return
from frequentist.core.types import Array

_MOST_COMPARED = 30
# The typical distance from the price's move, over the size of that move. Without a name to
# vouch for it, a column must follow more closely than an index follows its members.
_NAMED_ERROR, _UNNAMED_ERROR = 0.35, 0.1
# A 6-for-5 split is about the smallest in use, and a dividend is seldom under 0.1%.
_LEAST_SPLIT, _LEAST_DIVIDEND = 0.15, 0.001


@dataclass(frozen=True)
class Tracker:
    """A column whose moves are those of the price on most rows."""

    column: int
    is_level: bool
    is_named: bool
    # The first row on which the price jumps and this column does not.
    split: int | None
    # Why it is better than the price, to complete "... is read, because"; or nothing.
    reason: str


def find_trackers(table: Table, price: int) -> list[Tracker]:
    """The columns that give the price's moves, those named as total return first."""
    is_total = partial(names_total_return, price=table.header.names[price])
    named = [at for at in table.numeric if any(map(is_total, table.header.labels[at]))]
    roles = (Role.RETURN, Role.CHANGE, Role.UNKNOWN)
    others = [at for at in table.numeric if table.header.role(at) in roles and at not in named]
    others.sort(key=table.header.role)
    rivals = [at for at in (*named, *others) if at != price][:_MOST_COMPARED]
    if not rivals:
        return []
    rows = table.oldest_first()
    prices = read_numbers(table.body.cells(price)).likeliest
    rows = rows[np.abs(prices[rows]) > 0]
    with np.errstate(all="ignore"):
        found = [_tracker(table, at, at in named, rows, prices[rows]) for at in rivals]
    if rivals[0] in named and not any(found):
        table.notes.append(
            f"Column {quoted(table.header.title(rivals[0]))} is named as a total return, but is "
            f"passed over because it does not follow the price; {flag('column')} can pick it."
        )
    return [tracker for tracker in found if tracker]


def _tracker(table: Table, at: int, is_named: bool, rows: Array, prices: Array) -> Tracker | None:
    values = read_numbers(table.body.cells(at)).likeliest[rows]
    # A column that covers only part of the prices would lose the rest.
    if np.isnan(values[1:]).sum() > 0.2 * rows.size:
        return None
    moves = np.diff(np.log(np.abs(prices)))
    readings = [_excess(values[1:] / unit, moves) for unit in (1, 100)]
    # A market value also follows the price through a split, so a level must be named.
    if is_named and np.mean(values > 0) > 0.5:
        readings.append(np.diff(np.log(values)) - moves)
    errors = [_tracking_error(excess, moves) for excess in readings]
    best = int(np.argmin(errors))
    if errors[best] > (_NAMED_ERROR if is_named else _UNNAMED_ERROR):
        return None
    excess = np.where(np.isfinite(readings[best]), readings[best], 0)
    splits = np.flatnonzero(np.abs(excess) > np.maximum(_LEAST_SPLIT, np.abs(moves + excess)))
    # Rounding errs both ways, and dividends only add.
    dividends = np.sum(excess > max(_LEAST_DIVIDEND, -3 * excess.min()))
    reasons = {
        "it is the total return": is_named,
        "it is the return without the jumps of splits": splits.size > 0,
        "it is the return with dividends": dividends > 1,
        # CRSP marks the midpoint of bid and ask with a minus sign.
        "it is the return, and prices carry minus signs": prices.min() < 0,
    }
    reason = next((text for text, holds in reasons.items() if holds), "")
    split = int(rows[splits[0] + 1]) if splits.size else None
    return Tracker(at, is_level=best == 2, is_named=is_named, split=split, reason=reason)


def _excess(returns: Array, moves: Array) -> Array:
    """How far each return, be it simple or logarithmic, exceeds the log move of the price."""
    simple, logarithmic = np.log1p(returns) - moves, returns - moves
    return np.where(np.abs(logarithmic) < np.abs(simple), logarithmic, simple)


def _tracking_error(excess: Array, moves: Array) -> float:
    telling = np.isfinite(excess) & (moves != 0)
    if telling.sum() < 3:
        return np.inf
    excess, move = excess[telling], np.median(np.abs(moves[telling]))
    # A fund may pay out on every row, though not more than a few of its moves.
    steady = np.clip(np.median(excess), 0, min(0.02, 3 * move))
    return float(np.median(np.abs(excess - steady)) / move)
