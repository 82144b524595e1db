"""How two bands of one curve differ, and how much of that each possible cause accounts for.

A cause is tried by taking it away, and seeing how much of the difference goes with it.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from frequentist.core.types import Array
from frequentist.results.curves import Band

PRIOR, BOUNDARY, FLAT, SMOOTHING = "the prior", "a boundary", "a part held flat", "smoothing bias"
TAILS, TRADE_OFF, MODEL = "heavy tails", "two parts that trade off", "the choice of model"
# Bands differ if one of the signs shows on this share of the dates.
_OFTEN = 0.1
# Shares of a difference: the least that a cause is named for, and that which explains it.
_LEAST, _MOST = 0.2, 0.5
# A band of no width, or without an end, counts as this many times narrower or wider.
_LARGEST_RATIO = 100
# By sign, in the order of an `outline`.
_WORDINGS = {
    "outside": "the {}'s estimate lies outside the {}'s band",
    "twofold": "the {}'s band is at least twice as wide as the {}'s",
}


class Trial(NamedTuple):
    """A cause, the remedy that takes it away, and the change that this makes.

    The change is in the `outline` of the first band less that of the second.
    """

    cause: str
    remedy: str
    change: Array


# The trials that help, each with the share of a difference that it removes.
Account = list[tuple[Trial, float]]


def outline(estimate: Any, lower: Any, upper: Any) -> Array:
    """The estimate and the log of the width, along a new first axis."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.array([estimate, np.log(upper - lower)])


def outline_of(band: Band) -> Array:
    """By kind, curve and date."""
    return outline(band.estimate, band.lower, band.upper).transpose(0, 2, 1)


def prior_trials(fits: dict[str, Any], level: float, k: int) -> Iterator[Trial]:
    """For curve k of each posterior that has a user's priors."""
    for (name, fit), sign in zip(fits.items(), (1, -1), strict=True):
        if (default := getattr(fit, "_under_default_priors", None)) is not None:
            change = outline_of(default.band(level)) - outline_of(fit.band(level))
            yield Trial(PRIOR, f"giving the {name} the default priors", sign * change[:, k])


@dataclass(frozen=True, eq=False)
class Difference:
    """One curve of two bands, which are given by name."""

    curve: str
    bands: dict[str, Band]

    @cached_property
    def limits(self) -> Array:
        """The estimates, the lower and the upper limits, by band and date; NaN in a start-up."""
        frames = [(band.estimate, band.lower, band.upper) for band in self.bands.values()]
        found = np.array([[frame[self.curve] for frame in own] for own in frames], dtype=float)
        found[..., np.any([band.startup for band in self.bands.values()], axis=0)] = np.nan
        return found.transpose(1, 0, 2)

    @cached_property
    def common(self) -> Array:
        """The length that the bands have in common, or less than zero the gap between them."""
        return self.limits[2].min(axis=0) - self.limits[1].max(axis=0)

    @cached_property
    def outside(self) -> Array:
        """By band and date, whether its estimate lies outside the other band."""
        estimates, lower, upper = self.limits
        return (estimates < lower[::-1]) | (estimates > upper[::-1])

    @cached_property
    def twofold(self) -> Array:
        """By band and date, whether it is at least twice as wide as the other."""
        widths = self.limits[2] - self.limits[1]
        return (widths >= 2 * widths[::-1]) & (widths > widths[::-1])

    def share(self, marks: Array) -> float:
        """That of the dates after the start-up which are marked, in any row."""
        count = np.count_nonzero(~np.isnan(self.common))
        return np.atleast_2d(marks).any(axis=0).sum() / count if count else math.nan

    @cached_property
    def signs(self) -> dict[str, Array]:
        """Of "outside" and "twofold", those which show that the bands differ, with their marks."""
        found = {"outside": self.outside, "twofold": self.twofold}
        apart = {"outside"} if (self.common < 0).any() else set()
        return {k: marks for k, marks in found.items() if self.share(marks) >= _OFTEN or k in apart}

    def accounted(self, sign: str, trials: Iterable[Trial]) -> Account:
        """For each cause, the first trial that helps, and the share that it removes in its turn.

        The difference is a sum over the dates that show the sign: of the distance between the
        estimates in widths of the narrower band, or of the log of the ratio of the widths.
        """
        row, dates = list(_WORDINGS).index(sign), np.flatnonzero(self.signs[sign].any(axis=0))
        limits, most = self.limits[..., dates], math.log(_LARGEST_RATIO)
        with np.errstate(invalid="ignore"):
            gaps = np.subtract(*outline(*limits)[row])
        narrower = np.maximum((limits[2] - limits[1]).min(axis=0), np.abs(gaps) / _LARGEST_RATIO)
        left, units = (gaps.clip(-most, most), 1.0) if row else (gaps / narrower, narrower)
        whole, found = np.abs(left).sum(), {}
        for trial in trials:
            # The dates of an `append` have the last estimate.
            change = trial.change[row].take(dates, mode="clip") / units
            after = left + np.nan_to_num(change, posinf=0, neginf=0)
            share = float((np.abs(left) - np.abs(after)).sum() / whole)
            if share >= _LEAST and trial.cause not in found:
                left, found[trial.cause] = after, (trial, share)
        return sorted(found.values(), key=lambda pair: -pair[1])

    def sentence(self, accounts: dict[str, Account]) -> str:
        """What differs and why. There are no `accounts` if there was nothing to try causes on."""
        names, clauses, told = list(self.bands), [], set[str]()
        for sign, marks in self.signs.items():
            k = int(marks.sum(axis=1).argmax())
            what, share = _WORDINGS[sign].format(names[k], names[1 - k]), self.share(marks[k])
            why = _because(accounts[sign], told) if accounts else ""
            clauses.append(f"{what} on {max(share, 0.01):.0%} of the dates{why}")
        clauses += [] if accounts else ["no cause can be computed without fits to the same returns"]
        curve = self.curve if self.curve[1:].isdigit() else f"the {self.curve}"
        return f"For {curve}, {'; '.join(clauses)}."


def _because(account: Account, told: set[str]) -> str:
    """The end of a clause. A remedy is spelt out unless it has been `told`, which it then is."""
    if not account:
        return ", and no computed cause accounts for that"
    causes = []
    for (cause, remedy, _), share in account:
        size = f"{share:.0%} of the difference"
        causes.append(f"{cause} ({size if remedy in told else f'{remedy} removes {size}'})")
        told.add(remedy)
    if sum(share for _, share in account) >= _MOST:
        return f", because of {' and of '.join(causes)}"
    return f", partly because of {' and of '.join(causes)}, but mostly for no computed cause"
