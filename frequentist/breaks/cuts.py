"""Breaks as a fit takes them, and what a simultaneous band allows for their being estimated."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from frequentist.core.types import Array

# A smooth fit passes through the middle of a jump that it was not told of, and is drawn off for
# about this share of the sample. The band already holds a part of the error.
_REACH, _POWER = 0.1, 0.4


class JumpInterval(NamedTuple):
    """A jump that lies between two positions.

    `ratio` is the variance after it over that before, or one if the fit itself jumps there.
    """

    first: int
    last: int
    ratio: float


@dataclass(frozen=True)
class Cuts:
    """The first position after each break, among the returns that are fitted."""

    places: tuple[int, ...] = ()
    intervals: tuple[JumpInterval, ...] = ()

    def widened(self, curves: tuple[Array, ...]) -> tuple[Array, Array, Array]:
        """An estimate and its limits, a row per return, with room for each jump's interval.

        The first column is the variance's level, which is what a break moves.
        """
        estimate, lower, upper = curves[0], curves[1].copy(), curves[2].copy()
        times = np.arange(len(estimate))
        for first, last, ratio in self.intervals:
            span = slice(max(first - 1, 0), last + 1)
            lower[span], upper[span] = lower[span].min(axis=0), upper[span].max(axis=0)
            distance = np.maximum(first - times, times - last).clip(0) / (_REACH * times.size)
            factor = max(ratio, 1 / ratio) ** (_POWER * (1 - distance).clip(0))
            low_side, high_side = (times <= last, times >= first)[:: 1 if ratio > 1 else -1]
            lower[:, 0] /= factor**low_side
            upper[:, 0] *= factor**high_side
        return estimate, lower, upper
