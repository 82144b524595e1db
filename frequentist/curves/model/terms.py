"""The terms that move a part on its link's scale, and the knots at which curves are given.

A latent curve is a constant plus a weighted sum of each term's rows. Between knots it is a straight
line. The last term is always the smooth *modes*: a straight line, and then curves that bend ever
more often.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

from frequentist.breaks.cuts import Cuts
from frequentist.core.types import Array
from frequentist.engine.parts import Part

MODES, KNOTS = 12, 129
# The sd of a step at a break, on the latent scale. For other parts it is their amplitude's scale.
_STEP_SDS = {"level": 1.5, "reaction": 0.6}


class Term(ABC):
    """Base class for a source of movement with a known shape, such as a season or an event.

    On its link's scale, each part gets a weighted sum of the term's `rows`. The weights are
    estimated, under normal priors of mean zero with the standard deviations that `sd` gives.

    Examples
    --------
    >>> import frequentist as fq
    >>> class Trend(fq.Term):
    ...     def rows(self, positions, n):
    ...         return [positions / n - 0.5]
    ...     def sd(self, name, part):
    ...         return 2.0 if name == "level" else 0.0
    >>> x = fq.TvGARCH(lambda u: 9**u, 0.9, 0.1).simulate(3000, seed=0)
    >>> level = fq.tvgarch(x, moving=[], terms=[Trend()]).params["level"]
    >>> bool(level.iloc[-1] > 5 * level.iloc[0])
    True
    """

    @abstractmethod
    def rows(self, positions: Array, n: int) -> Any:
        """Its curves, a row each, at these positions among n returns. They have means near zero."""

    @abstractmethod
    def sd(self, name: str, part: Part) -> float:
        """The prior standard deviation of each weight in this part. Zero leaves the part alone."""

    def knots(self, n: int) -> Sequence[int]:
        """The returns at which it needs a knot, beside 129 evenly spread ones.

        A jump needs one on each side, and a fast curve one at every return.
        """
        return ()


@dataclass(frozen=True)
class Steps(Term):
    """A jump of the `moving` parts at each break. `cuts` has the first position after each."""

    cuts: Cuts = field(default_factory=Cuts)
    moving: tuple[str, ...] = ()

    def rows(self, positions: Array, n: int) -> Any:
        return [(positions >= at) - (1 - at / n) for at in self.cuts.places]

    def sd(self, name: str, part: Part) -> float:
        return _STEP_SDS.get(name, part.amplitude) * (name in self.moving)

    def knots(self, n: int) -> Sequence[int]:
        return [at - before for at in self.cuts.places for before in (0, 1)]


@dataclass(frozen=True, eq=False)
class Basis:
    """The `terms`, and then the first `smooth` modes, over n returns."""

    n: int
    smooth: int = MODES
    terms: tuple[Term, ...] = ()

    @cached_property
    def positions(self) -> Array:
        """Where the knots lie among the returns. No two round to the same return."""
        asked = np.unique([float(at) for term in self.terms for at in term.knots(self.n)])
        if not np.isin(asked, np.arange(self.n) if asked.size else []).all():
            raise ValueError(f"the knots of a term must be whole numbers from 0 to {self.n - 1}")
        even = np.linspace(0, self.n - 1, KNOTS)
        near = np.searchsorted(asked, even - 0.75) < np.searchsorted(asked, even + 0.75, "right")
        return np.sort(np.r_[even[~near], asked])

    @cached_property
    def rows(self) -> Array:
        """Those of each term in turn, at the knots."""
        even = np.linspace(0, self.n - 1, KNOTS)
        smooth = [np.interp(self.positions, even, row) for row in _modes()[: self.smooth]]
        rows = [row for own in self._term_rows for row in own]
        return np.reshape([*rows, *smooth], (-1, self.positions.size))

    @property
    def known(self) -> int:
        """The number of rows that come before the modes."""
        return len(self.rows) - self.smooth

    def known_sds(self, name: str, part: Part) -> Array:
        """The prior standard deviation of the weight on each of those rows, in one part."""
        sds = np.array([term.sd(name, part) for term in self.terms], dtype=float)
        if not ((sds >= 0) & (sds < np.inf)).all():
            raise ValueError(f"the sd of a term must be finite and not negative, unlike in {name}")
        return np.repeat(sds, np.array(list(map(len, self._term_rows)), dtype=int))

    def at_returns(self, values: Array) -> Array:
        """Rows of values at the knots, joined by straight lines."""
        return np.array([np.interp(np.arange(self.n), self.positions, row) for row in values])

    @cached_property
    def _term_rows(self) -> list[Array]:
        found = [np.array(term.rows(self.positions.copy(), self.n), float) for term in self.terms]
        for term, rows in zip(self.terms, found, strict=True):
            if rows.size and (
                rows.shape[1:] != self.positions.shape or not np.isfinite(rows).all()
            ):
                raise ValueError(
                    f"{type(term).__name__}.rows must give rows of a finite number for each of the "
                    f"{self.positions.size} positions, but gave the shape {rows.shape}"
                )
        return found


@cache
def _modes() -> Array:
    """A row per mode and a column per even knot, each of mean zero and mean square one.

    They are the eigenvectors of a penalty on second differences, so nothing pins their ends.
    """
    differences = np.diff(np.eye(KNOTS), 2, axis=0)
    rows = np.linalg.eigh(differences.T @ differences)[1].T[1 : MODES + 1]
    rows[0] = np.linspace(-1, 1, KNOTS)
    return rows / np.sqrt(np.mean(rows**2, axis=1, keepdims=True)) * np.sign(rows[:, -1:])
