"""Checked returns, and the way from results back to the user's dates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.results import show
from frequentist.core.types import Array


@dataclass(frozen=True, eq=False)
class Returns:
    """A checked, private copy of a series of returns.

    `values` and `index` hold the returns that a model sees. Where some were left out, such as
    those of a halt in trading, `source` holds them all and `kept` marks the others among them.
    """

    values: Array
    index: pd.Index
    source: "Returns | None" = None
    kept: Array | None = None

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def range(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return float(self.values.min()), float(self.values.max())

    @property
    def given(self) -> "Returns":
        """The series with nothing left out."""
        return self if self.source is None else self.source

    @cached_property
    def positions(self) -> Array:
        """Where each value lies in `given`."""
        return np.arange(len(self)) if self.kept is None else np.flatnonzero(self.kept)

    def without(self, unwanted: Array) -> "Returns":
        """Leave out the values that are marked. If that is all of them, the first stays."""
        if not unwanted.any():
            return self
        unwanted = np.append(unwanted[0] and not unwanted.all(), unwanted[1:])
        kept, values = np.zeros(len(self.given), bool), self.values[~unwanted]
        kept[self.positions[~unwanted]] = True
        values.flags.writeable = False
        return Returns(values, self.index[~unwanted], self.given, kept)

    def count_before(self, position: int) -> int:
        """How many of `values` come before a position of `given`."""
        return int(np.searchsorted(self.positions, position))

    def select(self, rows: Any) -> Array:
        """Of a row for each given return, those that go with `values`."""
        return np.asarray(rows) if self.kept is None else np.asarray(rows)[self.kept]

    def spread(self, rows: Array, fill: float | None = None) -> Array:
        """A row for each given return. One left out repeats the row before it, or gets `fill`."""
        if self.kept is None:
            return rows
        whole = rows[np.maximum(np.cumsum(self.kept) - 1, 0)]
        if fill is not None:
            whole[~self.kept] = fill
        return whole

    def spread_forecasts(self, rows: Array) -> Array:
        """`spread` for forecasts, which have one more row, for the return after the last.

        A return that is left out gets the forecast that stood when it came.
        """
        return rows[:-1].copy() if self.kept is None else rows[np.cumsum(self.kept) - self.kept]

    def series(self, values: Array, name: str) -> pd.Series:
        """Label a value for each return."""
        return pd.Series(self.spread(values), index=self.given.index, name=name)

    def frame(self, values: Array, columns: Any) -> pd.DataFrame:
        """Label a row of values for each return. The frame takes over `values`."""
        return pd.DataFrame(self.spread(values), self.given.index, columns, copy=False)

    def forecasts(self, values: Array, name: str) -> pd.Series:
        """Label a forecast for each return, from these and that for the return after the last."""
        return self.given.series(self.spread_forecasts(values), name)

    def place(self, at: int) -> str:
        """Where a value lies, for a message."""
        labelled = not isinstance(self.given.index, pd.RangeIndex)
        return f"position {self.positions[at]}" + f" ({show(self.index[at])})" * labelled
