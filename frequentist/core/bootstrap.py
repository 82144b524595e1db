"""The one bootstrap loop, with its rule for failed draws and its rules for stopping early.

A draw that gives no statistic is left out. The data gave one, so the draws that did are the ones
to compare them with. If more than one draw in twenty fails, the result is doubtful.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np
from scipy import special

from frequentist.core.parallel import map_threads, thread_count
from frequentist.core.types import Array

Source = TypeVar("Source")

_TOLERATED_FAILURES = 0.05
# A p-value from this many draws that reach the statistic has a relative error of about a third.
FEWEST_REACHED = 10
# The chances, at any one look, that a p-value lies above its upper limit and below its lower one.
# A large p-value shows itself in few draws, so its limit can afford to be the stricter.
_ABOVE, _BELOW = 0.01, 0.0001


@dataclass(frozen=True, eq=False)
class Draws:
    """What a bootstrap found. Every array ends in an axis with an entry per statistic.

    Attributes
    ----------
    values : ndarray of shape (draws, statistics)
        NaN where a draw failed, and after a statistic has stopped.
    made, usable, reached : ndarray
        The draws made for it, those that gave a value, and those at least as large as the data's.
    stopped : ndarray
        Whether its draws ended early because many had reached it.
    """

    values: Array
    made: Array
    usable: Array
    reached: Array
    stopped: Array

    @property
    def pvalues(self) -> Array:
        """Valid after an early stop too. A full run counts the data as one more draw."""
        return np.asarray((self.reached + ~self.stopped) / (self.usable + ~self.stopped))

    @property
    def complete(self) -> Array:
        """The rows of `values` that hold every statistic."""
        return self.values[~np.isnan(self.values).any(axis=1)]

    @property
    def failures(self) -> int:
        """The most draws that any statistic lost."""
        return int((self.made - self.usable).max())

    @property
    def doubtful(self) -> bool:
        """Whether so many draws failed that the rest may mislead."""
        # After an early stop, a single failure among few draws says nothing of their share.
        tolerated = np.maximum(_TOLERATED_FAILURES * self.made, 2 * self.stopped)
        return bool((self.made - self.usable > tolerated).any())


def bootstrap(
    draw: Callable[[Source, Array], Array | float | None],
    sources: Iterable[Source],
    replications: int,
    observed: Array | float = np.nan,
    wanted: Callable[[Array, Array, int], Array] | None = None,
    *,
    level: float | None = None,
    advance: Callable[[int], None] = lambda steps: None,
) -> Draws:
    """Make up to `replications` draws, on threads, and count those that reach `observed`.

    Parameters
    ----------
    draw : callable
        `draw(source, waiting)` gives the statistics of one simulated series: NaN for one that
        failed, or None if all did. Those that are False in `waiting` are not read. The others
        must not depend on `waiting`, and then the result does not depend on the threads.
    sources : iterable
        What is random in each draw, such as the generators of `streams`. They are taken in order,
        in the calling thread.
    observed : float or ndarray
        The statistics of the data.
    wanted : callable, optional
        `wanted(reached, usable, draws)` says after each draw which statistics go on.
    level : float, optional
        A statistic also stops once its p-value can no longer come down to this level.
    advance : callable
        From `progress_bar`. It is given `replications` steps in all.
    """
    observed = np.atleast_1d(observed)
    values = np.full((replications, observed.size), np.nan)
    made, usable, reached = np.zeros((3, observed.size), np.int64)
    waiting, done = np.ones(observed.size, bool), 0
    # Besag and Clifford's (1991) rule: past this count, the p-value cannot come down to `level`.
    settled = np.inf if level is None else int(level * (replications + 1) + 1e-9) + 1
    # The tasks are made lazily, so each sees the latest `waiting`, and a stop wastes few.
    tasks = ((source, waiting.copy()) for source in islice(sources, replications))
    for found in map_threads(lambda task: draw(*task), tasks, ahead=2 * thread_count()):
        if found is not None:
            np.copyto(values[done], found, where=waiting)
        made += waiting
        usable += ~np.isnan(values[done])
        reached += values[done] >= observed
        done += 1
        advance(1)
        waiting &= reached < max(settled, FEWEST_REACHED)
        if wanted is not None:
            waiting &= wanted(reached, usable, done)
        if not waiting.any():
            break
    advance(replications - done)
    stopped = ~waiting & (reached >= FEWEST_REACHED)
    return Draws(values[:done].copy(), made, usable, reached, stopped)


def pvalue_limits(reached: Array, usable: Array) -> tuple[Array, Array]:
    """Clopper and Pearson's limits for the p-value that endless draws would give."""
    lower = special.betaincinv(np.maximum(reached, 1), usable - reached + 1, _BELOW)
    upper = special.betaincinv(reached + 1, np.maximum(usable - reached, 1), 1 - _ABOVE)
    return np.where(reached > 0, lower, 0.0), np.where(reached < usable, upper, 1.0)


def streams(rng: np.random.Generator, count: int) -> Iterator[np.random.Generator]:
    """A generator for each draw. What this takes from `rng` does not depend on an early stop."""
    return map(np.random.default_rng, rng.integers(2**63, size=count))
