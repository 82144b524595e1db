"""The bootstrap p-value, with the sequential stopping rule of Besag and Clifford (1991)."""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from frequentist.core.parallel import map_threads, thread_count
from frequentist.core.types import Array
from frequentist.suptest.hypothesis import Hypothesis
from frequentist.suptest.null_model import ConstantModel
from frequentist.suptest.statistic import largest

# Threads are handed about this many returns at a time, so that an interrupt is answered at once.
_RETURNS_PER_CHUNK = 4_000
_CHUNKS_PER_THREAD = 16


def bootstrap(
    observed: float,
    model: ConstantModel,
    hypothesis: Hypothesis,
    replications: int,
    enough: int,
    rng: np.random.Generator,
    advance: Callable[[int], None],
) -> tuple[float, Array]:
    """The p-value, and the statistics drawn for it.

    Drawing stops once `enough` of them have reached the `observed` one, and the p-value is then
    their share. That is as valid as the p-value of a full run. A draw that gives no statistic
    counts as reaching it.
    """
    draws, reached = [], 0
    for value in _statistics(model, hypothesis, replications, int(rng.integers(2**63))):
        draws.append(value)
        reached += not value < observed
        advance(1)
        if reached == enough:
            advance(replications - len(draws))
            return reached / len(draws), np.array(draws)
    return (reached + 1) / (replications + 1), np.array(draws)


def _statistics(
    model: ConstantModel, hypothesis: Hypothesis, count: int, key: int
) -> Iterator[float]:
    """Statistics in order of their index, which alone decides each one's random numbers."""

    def work(indices: range) -> list[float]:
        return [largest(model.draw(np.random.default_rng([key, i])), hypothesis) for i in indices]

    size = max(_RETURNS_PER_CHUNK // model.z.size, 1)
    chunks = [range(first, min(first + size, count)) for first in range(0, count, size)]
    # Short rounds bound the work that an early stop wastes.
    step = _CHUNKS_PER_THREAD * thread_count()
    for first in range(0, len(chunks), step):
        yield from chain.from_iterable(map_threads(work, chunks[first : first + step]))
