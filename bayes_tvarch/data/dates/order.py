"""Day against month, decided from the whole column."""

from collections.abc import Callable

import numpy as np

from bayes_tvarch.data.dates.stamps import Stamps, reversals
from bayes_tvarch.data.options import ReadError, flag
from frequentist.core.types import Array

# Quotes the date in a row, with its place in the file.
Cite = Callable[[int], str]

_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_LONG_WEEKEND_DAYS = 5


def settle_order(stamps: Stamps, cite: Cite, order: str, notes: list[str]) -> Array:
    """The one reading of the dates, or a refusal. Every row must be spelled like a date."""
    readings = stamps.by_order
    is_open = stamps.open_rows is not None and stamps.open_rows.any()
    if is_open and order != "auto":
        readings = {order: readings[order]}
    failures = {name: np.flatnonzero(np.isnat(moments)) for name, moments in readings.items()}
    possible = {name: moments for name, moments in readings.items() if not failures[name].size}
    if not possible:
        closest = min(failures, key=lambda name: failures[name].size)
        message = f"{cite(failures[closest][0])} is not a possible date"
        if not is_open:
            raise ReadError(f"{message}; correct or delete that row")
        advice = "no one order fits every row, so correct the dates"
        if len(failures) == 1:
            advice = f"check {flag('date_order')}"
        raise ReadError(f"{message} in the order {_WORDS[closest]}; {advice}")
    best, first = next(iter(possible.items()))
    reason = "no other order fits every row" if order == "auto" else "that order was asked for"
    if (differing := np.any([first != other for other in possible.values()], axis=0)).any():
        best, reason = _most_regular(possible), "that order gives the most regular sequence"
        if not best:
            raise ReadError(
                f"the order of day and month is ambiguous: {cite(differing.argmax())} can be read "
                "in more than one way, and no other date settles it; "
                f"give {flag('date_order', *possible)}"
            )
    if is_open:
        _refuse_half_converted(stamps, readings[best], cite)
        notes.append(f"Dates are read as {_WORDS[best]}, because {reason}.")
    return readings[best]


def _most_regular(readings: dict[str, Array]) -> str:
    in_sequence = {name: at for name, at in readings.items() if reversals(at) <= 0.01 * at.size}
    uneven = {name: _uneven_steps(at) for name, at in (in_sequence or readings).items()}
    best, *others = sorted(uneven, key=uneven.__getitem__)
    return best if all(uneven[other] > 2 * uneven[best] for other in others) else ""


def _uneven_steps(moments: Array) -> int:
    steps = np.diff(np.unique(moments.astype("datetime64[D]"))).astype(np.int64)
    if not steps.size:
        return 0
    usual = np.quantile(steps, 0.5, method="lower")
    return int(np.sum(np.abs(steps - usual) >= max(_LONG_WEEKEND_DAYS, 0.2 * usual)))


def _refuse_half_converted(stamps: Stamps, moments: Array, cite: Cite) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and keeps the rest."""
    converted = np.flatnonzero(~np.asarray(stamps.open_rows))
    days = moments[converted] - moments[converted].astype("datetime64[M]")
    if converted.size and days.max() < np.timedelta64(12, "D") and reversals(moments):
        raise ReadError(
            f"the dates are out of sequence and of two kinds, and those like "
            f"{cite(converted[0])} all fall on days 1 to "
            "12, as when a spreadsheet has swapped day and month; use the original download"
        )
