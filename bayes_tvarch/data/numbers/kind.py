"""Prices or returns, by the name of the column and the behaviour of its values."""

import numpy as np
import pandas as pd

from bayes_tvarch.data.cautions import place
from bayes_tvarch.data.options import ReadError, flag
from bayes_tvarch.data.vocabulary import Role
from frequentist.core.types import Array

# Prices seldom move by more than this from one row to the next; positive returns mostly do.
_CALM_MOVE = 0.2
# Enough values for a lack of memory to mean something.
_ENOUGH = 30
_PLENTY = 20_000


def find_kind(values: Array, role: Role, has_percent: bool) -> tuple[str, str]:
    """The kind of values in time order, and the reason for it; or a refusal."""
    values = values[np.abs(values) > 0]
    if not values.size:
        raise ReadError(f"every value is zero; check the file, or give another {flag('column')}")
    negative, memory = float(np.mean(values < 0)), _memory(values[:_PLENTY])
    remembers, positive = memory > 0.6, values[values > 0][:_PLENTY]
    calm = positive.size > 1 and np.median(np.abs(np.diff(np.log(positive)))) < _CALM_MOVE
    if has_percent or role in (Role.RETURN, Role.CHANGE):
        reason = "they carry percent signs" if has_percent else "the column is named as returns"
        if values.size >= _ENOUGH and calm and (remembers or not negative):
            raise _ambiguous(f"{reason}, yet they move like a level")
        if role == Role.CHANGE and not has_percent:
            reason = "the column is named as a change, though perhaps not a relative one"
        return "returns", reason
    if role <= Role.PRICE or role == Role.OTHER_PRICE:
        return "prices", "the column is named as prices"
    if not negative:
        if values.size >= _ENOUGH and memory < 0.3 and abs(np.median(values) - 1) < 0.05:
            raise _ambiguous("they scatter round 1, like gross returns or a pegged price")
        if not (calm or remembers):
            raise _ambiguous("they are all positive, yet jump about like returns")
        return "prices", "they are positive and each lies near the one before"
    if (calm and negative < 0.3) or (remembers and values.size >= _ENOUGH):
        return "prices", "each lies near the one before"
    if negative < 0.1 and values.size >= _ENOUGH:
        raise _ambiguous("they jump about like returns, yet hardly any is negative")
    return "returns", "they have both signs"


def refuse_negative_prices(prices: pd.Series) -> None:
    """A negative price has no log return."""
    negative = prices[prices < 0]
    if len(negative):
        more = f", the first of {len(negative):,}" if len(negative) > 1 else ""
        raise ReadError(
            f"there is a negative price, {negative.iloc[0]:g} {place(negative.index[0])}{more}, "
            "which has no log return; delete such rows, or, if the values are returns, give "
            f"{flag('kind', 'returns')}"
        )


def _memory(values: Array) -> float:
    """The correlation of each value's rank with the one before, which outliers cannot sway."""
    ranks = pd.Series(values).rank().to_numpy()
    ranks = ranks - ranks.mean()
    scatter = np.sum(ranks**2)
    return 1 - float(np.sum(np.diff(ranks) ** 2) / (2 * scatter)) if scatter else 1.0


def _ambiguous(cause: str) -> ReadError:
    return ReadError(
        f"the values could be prices or returns: {cause}; give {flag('kind', 'prices', 'returns')}"
    )
