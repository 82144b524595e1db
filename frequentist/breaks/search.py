"""Finding the breaks of a series."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frequentist.breaks.cuts import Cuts, JumpInterval
from frequentist.breaks.dating import date
from frequentist.breaks.spectrum import OneMoreStep, Spectra
from frequentist.core.checks import Returns, as_generator, as_number, as_returns, is_auto
from frequentist.core.plotting import GREY, ORANGE, one_axes, tidy, times
from frequentist.core.results import Result, Summary, show
from frequentist.core.series.capping import (
    CAP,
    aftermath,
    as_cap,
    capped,
    capped_notes,
    capped_table,
)
from frequentist.core.types import Array, Seed, SeriesLike

SHORTEST, MOST_BREAKS = 250, 8
# Breaks lie at least this share of the sample, and this many returns, from each other and the ends.
_APART, _FEWEST = 0.04, 50
_STRICTER_AMONG_OTHERS = 4
# A step passes if fewer than this many draws have as much evidence, which limits their number.
_REACHING = 15
# Bands allow for any date that has this chance, and for steps with this log Bayes factor.
_UNLIKELY, _BORDERLINE = 0.002, -0.5


def find_breaks(
    x: SeriesLike, *, level: float = 0.05, cap: float | None = CAP, seed: Seed = None
) -> "Breaks":
    """Find the dates at which volatility jumped and then stayed at its new level.

    A step in log volatility is set against every mixture of a smooth curve and of volatility
    clustering, so neither is taken for a break. The statistic is a Bayes factor, and its p-value
    comes from series simulated without the step. As in Fryzlewicz and Subba Rao (2014), the search
    runs on a transform of the returns that tames their tails, and adds one break at a time.

    Parameters
    ----------
    x : array or Series
        At least 250 returns with mean zero.
    level : float
        The chance of a break where there is none. Intervals for the dates have the level 1 − this.
    cap : float or None
        A return beyond this many conditional standard deviations counts as that many, and the
        stormy weeks that may follow it are allowed for.
    seed : int or Generator, optional

    Returns
    -------
    Breaks
        At most eight, each at least 4% of the sample from the others and from the ends.

    References
    ----------
    Fryzlewicz and Subba Rao (2014), "Multiple-change-point detection for auto-regressive
    conditional heteroscedastic processes", Journal of the Royal Statistical Society B 76.

    Examples
    --------
    >>> import frequentist as fq, numpy as np
    >>> x = fq.TvARCH(lambda u: np.where(u <= 0.5, 1, 6), 0.2).simulate(3000, seed=0)
    >>> [round(position, -2) for position in fq.find_breaks(x, seed=0).positions]
    [1500]
    """
    level, rng = as_number(level, "level", 0.001, 0.5, closed="both"), as_generator(seed)
    returns = as_returns(x, min_length=SHORTEST)
    n, positions = len(returns), returns.positions
    values = capped(returns.values, cap := as_cap(cap))
    margin = max(round(_APART * n), _FEWEST)
    spectra = Spectra(values, margin, aftermath(returns.values, values, cap))
    found = _significant(spectra, _candidates(spectra), level, rng)
    edges, rows, intervals = [0, *spectra.places[sorted(found)], n], [], []
    for k, place in enumerate(sorted(found)):
        around = values, edges[k], edges[k + 1], edges[k + 2]
        (at, ratio), (widest, _) = date(*around, level), date(*around, _UNLIKELY)
        intervals.append(JumpInterval(positions[widest[1]], positions[widest[2]], 1.0))
        edges[k + 1] = min(max(at[0], edges[k] + 1), edges[k + 2] - 1)
        rows.append((*positions[at], *returns.index[at], ratio, found[place]))
    for guess in spectra.places[_borderline(spectra, list(found))]:
        k = int(np.searchsorted(edges, guess))
        if min(guess - edges[k - 1], edges[k] - guess) > 1:
            at, ratio = date(values, edges[k - 1], guess, edges[k], level)
            intervals.append(JumpInterval(positions[at[1]], positions[at[2]], ratio))
    columns = ["position", "first_position", "last_position", "label", "first", "last"]
    table = pd.DataFrame(rows, columns=[*columns, "variance_ratio", "pvalue"])
    extreme = capped_table(returns, values, returns.values != values)
    return Breaks(table.rename_axis("break"), level, returns.given, tuple(intervals), extreme)


def _best(spectra: Spectra, known: list[int]) -> tuple[int, float]:
    """The likeliest place of one more step, and the log Bayes factor of one anywhere."""
    test = OneMoreStep(spectra, known)
    if not test.allowed.size:
        return -1, -math.inf
    found = test.evidence(spectra.waves)[0]
    anywhere = float(np.logaddexp.reduce(found) - math.log(found.size))
    return int(test.allowed[found.argmax()]), anywhere


def _candidates(spectra: Spectra) -> list[int]:
    """Steps up to one beyond the last with evidence, since two can hide each other."""
    places, weak = list[int](), 0
    while len(places) < MOST_BREAKS and weak < 2:
        place, evidence = _best(spectra, places)
        weak = weak + 1 if evidence < 1 else 0
        if place < 0 or (weak == 2 and len(places) > 1):
            break
        places.append(place)
    return places


def _borderline(spectra: Spectra, found: list[int]) -> list[int]:
    """Up to two more steps, which did not pass the test and yet may well be there."""
    places = list[int]()
    while len(places) < 2:
        place, evidence = _best(spectra, found + places)
        if evidence < _BORDERLINE:
            break
        places.append(place)
    return places


def _significant(
    spectra: Spectra, places: list[int], level: float, rng: np.random.Generator
) -> dict[int, float]:
    """Drop the weakest until each passes its test beside the others. Places with their p-values."""
    while places:
        evidence = []
        for k in range(len(places)):
            places[k], own = _best(spectra, places[:k] + places[k + 1 :])
            evidence.append(own)
        # Others that were chosen from the data can lend support to a false one.
        limit = level / _STRICTER_AMONG_OTHERS if len(places) > 1 else level
        draws, pvalues = math.ceil(_REACHING / limit) - 1, {}
        for k in np.argsort(evidence):
            test = OneMoreStep(spectra, places[:k] + places[k + 1 :])
            pvalues[places[k]] = test.pvalue(draws, limit, rng)
            if pvalues[places[k]] > limit * (1 + 1e-9):
                del places[k]
                break
        else:
            return pvalues
    return {}


@dataclass(frozen=True, repr=False, eq=False)
class Breaks(Result):
    """The result of `find_breaks`.

    Attributes
    ----------
    table : DataFrame
        A row per break. `position` and `label` are those of the first return after it, and `first`
        and `last` the ends of its interval. `variance_ratio` is the variance after over that
        before. The simulation stops once a break is sure, so a small `pvalue` is an upper bound.
    level : float
    capped : DataFrame
        The returns beyond the `cap`, a row each: the `return`, and what it was `capped` to.

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.find_breaks(fq.TvARCH(1, 0.3).simulate(1000, seed=0), seed=0).positions
    []
    """

    table: pd.DataFrame
    level: float
    _returns: Returns
    _intervals: tuple[JumpInterval, ...]
    capped: pd.DataFrame

    @property
    def positions(self) -> list[int]:
        """The first position after each break."""
        return [int(position) for position in self.table["position"]]

    def summary(self) -> Summary:
        facts = {"Observations": len(self._returns), "Breaks": len(self.table), "Level": self.level}
        notes = capped_notes(self.capped)
        return Summary.of("Breaks in volatility", facts, self.table.iloc[:, 3:], notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the returns, with a line at each break and its interval shaded."""
        ax, when = one_axes(ax), times(self._returns.index)
        ax.plot(when, self._returns.values, color=GREY, linewidth=0.4)
        for at, first, last in self.table.iloc[:, :3].to_numpy():
            ax.axvspan(when[first], when[last], color=ORANGE, alpha=0.3, linewidth=0)
            ax.axvline(when[at], color=ORANGE, linewidth=1.2)
        return tidy(ax, ylabel="return")


def as_breaks(breaks: Any, returns: Returns, shortest: int, cap: float | None = CAP) -> Cuts:
    """A user's breaks, among the returns that are fitted.

    `breaks` is None, "auto", a `Breaks`, or positions or dates. A stretch between them must hold
    `shortest` returns.
    """
    if breaks is None or (is_auto(breaks) and len(returns) < SHORTEST):
        return Cuts()
    found = find_breaks(returns, cap=cap, seed=0) if is_auto(breaks) else breaks
    given: Array = np.ravel(found.positions if isinstance(found, Breaks) else found)
    if given.size and given.dtype.kind not in "iu":
        try:
            index = returns.given.index
            if given.dtype.kind in "fb":
                raise TypeError
            given = np.array([index.slice_locs(start=label)[0] for label in pd.Index(given)])
        except (TypeError, ValueError, KeyError):
            raise ValueError(
                'breaks must be "auto", the result of find_breaks, whole positions, or labels of '
                f"x, not {breaks!r:.60}"
            ) from None
    places = sorted({returns.count_before(position) for position in given})
    if (least := int(np.diff([0, *places, len(returns)]).min())) < shortest:
        raise ValueError(f"breaks leave a stretch of {least} returns, and {shortest} are needed")
    intervals = [
        JumpInterval(returns.count_before(first), returns.count_before(last), ratio)
        for first, last, ratio in (found._intervals if isinstance(found, Breaks) else ())
    ]
    return Cuts(tuple(places), tuple(own for own in intervals if own.first < len(returns)))


def break_facts(index: pd.Index, positions: list[int]) -> dict[str, str]:
    """The line on a fit's breaks in its summary, if it has any."""
    return {"Breaks": ", ".join(map(show, index[positions]))} if positions else {}
