"""The p-values of the movement test, from a bootstrap that goes on until the verdicts are settled.

Holm's adjustment never falls when a p-value rises. So adjusting the confidence limits of the
p-values gives limits of the adjusted ones, and a verdict is settled once both lie on one side of
the level. Gandy (2009) has the idea for a single test.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from frequentist.core.bootstrap import FEWEST_REACHED, bootstrap, pvalue_limits, streams
from frequentist.core.multiple_testing import holm
from frequentist.core.types import Array
from frequentist.curves.movement.nulls import FixedModel, Null, Refit
from frequentist.curves.movement.ratios import Ratios
from frequentist.volatility import AGARCH, GJR

# The statistic's limit has been checked for these, which are one model in their parts.
_CHECKED = (GJR(), AGARCH())


@dataclass(frozen=True, eq=False)
class PValues:
    """One for each part, with its Monte Carlo limits and standard error, before any adjustment."""

    values: Array
    lower: Array
    upper: Array
    errors: Array

    @classmethod
    def exact(cls, values: Array) -> "PValues":
        return cls(values, values, values, 0 * values)

    @classmethod
    def largest(cls, values: Array, reached: Array, usable: Array) -> "PValues":
        """Against several nulls at once, from a row for each."""
        errors = np.sqrt(values * (1 - values) / np.maximum(usable, 1))
        errors = np.take_along_axis(errors, values.argmax(axis=0)[None], 0)[0]
        lower, upper = pvalue_limits(reached, usable)
        return cls(values.max(axis=0), lower.max(axis=0), upper.max(axis=0), errors)

    @property
    def adjusted(self) -> Array:
        return holm(self.values)

    @property
    def adjusted_errors(self) -> Array:
        """Each standard error, times the factor by which Holm's method raises that p-value."""
        return self.errors * self.adjusted / np.maximum(self.values, 1e-300)

    def settled(self, level: float) -> tuple[Array, Array]:
        """Where the adjusted p-value is surely at most the level, and where surely above."""
        return holm(self.upper) <= level, holm(self.lower) > level


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the draws say of a series.

    Attributes
    ----------
    statistics : ndarray
    constant, slow : PValues
        Against a constant part, and against the slow nulls. With none of those, they are one.
    replications : int
        The most series that were drawn from any null.
    doubtful : bool
        Whether many draws failed.
    """

    statistics: Array
    constant: PValues
    slow: PValues
    replications: int
    doubtful: bool


def weigh(
    ratios: Ratios,
    slow: Sequence[Null],
    level: float,
    first_round: int,
    most: int,
    rng: np.random.Generator,
    advance: Callable[[int], None] = lambda steps: None,
) -> Evidence:
    """Draw from each null: `first_round` series unless its p-value is clearly large, up to `most`.

    For a model whose limit has not been checked, the p-value from the limit is set against those
    of series with constant parts (Beran 1988). It depends much less on the other parts than the
    statistic does.
    """
    statistics, limits = ratios.test()
    calibrated = ratios.objective.model.base not in _CHECKED
    refits = [Refit(ratios, null) for null in [*slow, *[FixedModel.typical(ratios)] * calibrated]]
    exact = PValues.exact(limits), PValues.exact(np.ones(limits.size))
    if not refits:
        return Evidence(statistics, *exact, 0, False)
    # A row for each null. Those of the constant part come last.
    observed = np.array([*[statistics] * len(slow), *[-limits] * calibrated])
    rows = slice(len(slow), None), slice(len(slow))

    def draw(source: np.random.Generator, waiting: Array) -> Array:
        found = np.full(observed.shape, np.nan)
        for j, own in enumerate(source.spawn(len(refits))):
            parts = np.flatnonzero(waiting.reshape(observed.shape)[j]).tolist()
            if parts and (drawn := refits[j](own)) is not None:
                for k in parts:
                    if j < len(slow):
                        found[j, k] = drawn.statistic(k, statistics[k])
                    else:
                        found[j, k] = -drawn.pvalue(k, drawn.statistic(k))
        return found.ravel()

    def pvalues(*counts: Array) -> list[PValues]:
        table = np.reshape(counts, (len(counts), *observed.shape))
        pairs = zip(rows, exact, strict=True)
        return [PValues.largest(*table[:, at]) if observed[at].size else own for at, own in pairs]

    def wanted(reached: Array, usable: Array, made: int) -> Array:
        constant, beyond = pvalues(reached / np.maximum(usable, 1), reached, usable)
        (moved, still), (passed, failed) = constant.settled(level), beyond.settled(level)
        undecided = ~(moved | still), ~(still | passed | failed)
        small = pvalue_limits(reached, usable)[1].reshape(observed.shape) <= level / limits.size
        going = np.zeros(observed.shape, bool)
        for at, own, parts in zip(rows, (constant, beyond), undecided, strict=True):
            rough = reached.reshape(observed.shape)[at].max(axis=0, initial=0) < FEWEST_REACHED
            going[at] = rough & (made < first_round)
            # One part's p-value bears on the others' adjustment while it may lie below the level.
            going[at] |= parts.any() & (own.lower <= level) & ~small[at]
        return going.ravel()

    draws = bootstrap(draw, streams(rng, most), most, observed.ravel(), wanted, advance=advance)
    constant, beyond = pvalues(draws.pvalues, draws.reached, draws.usable)
    return Evidence(statistics, constant, beyond, len(draws.values), draws.doubtful)
