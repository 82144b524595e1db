"""Prices or returns, by the name of the column and the behaviour of its values."""

import numpy as np
import pandas as pd

from bayes_tvarch.data.cautions import place
from bayes_tvarch.data.layout.table import Table
from bayes_tvarch.data.options import ReadError, counted, flag
from bayes_tvarch.data.vocabulary import Role
from frequentist.core.types import Array

# Prices seldom move by more than this from one row to the next; positive returns mostly do.
_SMALL_MOVE = 0.2
# Enough values for a lack of autocorrelation to mean something.
_ENOUGH = 30
_SAMPLE = 20_000
_PERSISTENT = 0.6


def settle_kind(table: Table, values: Array, role: Role, has_percent: bool) -> str:
    """The kind that was asked for, or else that of values in time order."""
    kind, reason, nonpositive = table.options.kind, "that was asked for", table.options.nonpositive
    if kind == "auto":
        kind, reason = _find_kind(values, role, has_percent)
        if not kind and nonpositive is None:
            advice = f"give {flag('kind', 'prices', 'returns')}"
            raise ReadError(f"the values could be prices or returns: {reason}; {advice}")
        if not kind:
            kind, reason = "prices", f"{flag('nonpositive')} is given"
        table.notes.append(f"The values are taken as {kind}, because {reason}.")
    if kind == "returns" and nonpositive is not None:
        raise ReadError(
            f"the values are taken as returns, because {reason}, and {flag('nonpositive')} is "
            f"for prices; leave it out, or give {flag('kind', 'prices')}"
        )
    return kind


def _find_kind(values: Array, role: Role, has_percent: bool) -> tuple[str, str]:
    """The kind of values in time order, or nothing if they could be either; and the reason."""
    values = values[np.abs(values) > 0]
    if not values.size:
        raise ReadError(f"every value is zero; check the file, or give another {flag('column')}")
    negative = float(np.mean(values < 0))
    autocorrelation = _autocorrelation(values[:_SAMPLE])
    persistent, small_moves = autocorrelation > _PERSISTENT, _has_small_moves(values)
    if has_percent or role in (Role.RETURN, Role.CHANGE):
        reason = "they carry percent signs" if has_percent else "the column is named as returns"
        # Few values suffice if they are too large for returns, as under "Absolute Return".
        is_telling = values.size >= _ENOUGH or (values.min() > 10 and not has_percent)
        if is_telling and small_moves and (persistent or not negative):
            return "", f"{reason}, yet they move like a level"
        if role == Role.CHANGE and not has_percent:
            reason = "the column is named as a change, though perhaps not a relative one"
        return "returns", reason
    if role <= Role.PRICE or role == Role.OTHER_PRICE:
        return "prices", "the column is named as prices"
    if not negative:
        if values.size >= _ENOUGH and autocorrelation < 0.3 and abs(np.median(values) - 1) < 0.05:
            return "", "they scatter round 1, like gross returns or a pegged price"
        if not (small_moves or persistent):
            return "", "they are all positive, yet jump about like returns"
        return "prices", "they are positive and each lies near the one before"
    if _is_level(values):
        return "prices", "each lies near the one before"
    if negative < 0.1 and values.size >= _ENOUGH:
        return "", "they jump about like returns, yet hardly any is negative"
    return "returns", "they have both signs"


def warn_of_levels(returns: pd.Series, was_asked: bool, warnings: list[str]) -> None:
    """Prices taken as returns give figures without meaning."""
    values = returns[returns != 0].to_numpy()[:_SAMPLE]
    is_lopsided = values.size >= _ENOUGH and np.mean(values < 0) < 0.15
    if returns.min() > 0 and len(returns) >= 15:
        warnings.append("Every return is positive: check that these are not prices.")
    elif was_asked and values.size >= 10 and (_is_level(values) or is_lopsided):
        warnings.append(
            "The values are taken as returns, yet they behave as prices do; "
            f"for prices that reach zero, give {flag('nonpositive', 'drop', 'difference')}."
        )


def drop_nonpositive(values: Array, nonpositive: str | None, notes: list[str]) -> None:
    """Mark as gaps the prices that have no logarithm. Unless told otherwise, zero is a gap."""
    if nonpositive == "difference":
        count = int(np.sum(values <= 0))
        kept = f", so {counted(count, 'price')} at or below zero can be kept" if count else ""
        notes.append(f"Returns are differences of prices, in the prices' own unit{kept}.")
    elif (dropped := values <= 0 if nonpositive else values == 0).any():
        values[dropped] = np.nan
        which = f"of zero; {flag('nonpositive', 'difference')} would keep such rows"
        notes.append(
            f"Dropped {counted(dropped.sum(), 'row')} with a price "
            f"{'at or below zero' if nonpositive else which}."
        )


def refuse_negative_prices(prices: pd.Series) -> None:
    """A negative price has no log return."""
    negative, values = prices[prices < 0], prices.to_numpy()[:_SAMPLE]
    if not len(negative):
        return
    more = f", the first of {len(negative):,}" if len(negative) > 1 else ""
    advice = "" if _is_level(values) else f"; if they are returns, give {flag('kind', 'returns')}"
    flips = np.abs(np.diff(np.log(np.abs(values))))[np.diff(values < 0)]
    if flips.size > 2 and np.median(flips) < _SMALL_MOVE / 2:
        advice = "; if a minus sign only marks a bid-ask midpoint, as in CRSP, remove the signs"
    raise ReadError(
        f"there is a negative price, {negative.iloc[0]:g} {place(negative.index[0])}{more}, which "
        f"has no log return; give {flag('nonpositive', 'drop', 'difference')} to leave out such "
        f"rows or to take differences of the prices{advice}"
    )


def _has_small_moves(values: Array) -> bool:
    positive = values[values > 0][:_SAMPLE]
    return bool(positive.size > 1 and np.median(np.abs(np.diff(np.log(positive)))) < _SMALL_MOVE)


def _is_level(values: Array) -> bool:
    """Whether values of both signs lie each near the one before."""
    persistent = values.size >= _ENOUGH and _autocorrelation(values[:_SAMPLE]) > _PERSISTENT
    return persistent or (_has_small_moves(values) and bool(np.mean(values < 0) < 0.3))


def _autocorrelation(values: Array) -> float:
    """The correlation of each value's rank with the one before, which outliers cannot sway."""
    ranks = pd.Series(values).rank().to_numpy()
    ranks = ranks - ranks.mean()
    scatter = np.sum(ranks**2)
    return 1 - float(np.sum(np.diff(ranks) ** 2) / (2 * scatter)) if scatter else 1.0
