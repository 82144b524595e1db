"""A series as it was read, with everything that was decided on the way."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.data.cautions import find_cautions
from bayes_tvarch.data.dates.spacing import find_spacing
from frequentist.core.plotting import BLUE, one_axes, tidy, times
from frequentist.core.results import Result, Summary, show


@dataclass(frozen=True, eq=False, repr=False)
class SeriesData(Result):
    """Prices or returns, oldest first.

    Attributes
    ----------
    values : Series
        The numbers as in the file, without gaps, on their dates or else on a `RangeIndex`.
    kind : {"prices", "returns"}
    name, column : str
        The file or example, and the column. A column with no name goes by its position.
    notes : tuple of str
        Whatever was decided or dropped, followed by the warnings.
    warnings : tuple of str
        The notes that call for caution, such as a likely split, a long gap or stale prices.
    spacing : str
        How far apart the observations lie, such as "daily, weekdays only".
    periods_per_year : float or None
        The factor that annualises a variance. None without dates.
    in_percent : bool or None
        Whether `returns` are in percent. None where the file does not say.
    differenced : bool
        Whether `returns` are plain differences of prices, as `nonpositive="difference"` asks.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> data = bt.example("sp500")
    >>> data.kind, round(data.periods_per_year)
    ('prices', 252)
    """

    values: pd.Series
    kind: str
    name: str
    column: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    spacing: str
    periods_per_year: float | None
    in_percent: bool | None
    differenced: bool = False

    @classmethod
    def of(
        cls,
        values: pd.Series,
        kind: str,
        name: str,
        notes: Iterable[str] = (),
        warnings: Iterable[str] = (),
        in_percent: bool | None = None,
        differenced: bool = False,
    ) -> "SeriesData":
        """Describe clean values: find their spacing, and add any cautions that they call for."""
        spacing = find_spacing(values.index)
        periods = spacing.periods_per_year
        about_spacing = (
            "There are no dates, so the rows are taken as oldest first and nothing is annualised."
            if periods is None
            else f"The spacing is {spacing.words}: a year has {periods:,.6g} periods."
        )
        cautions = (*warnings, *find_cautions(values, kind, spacing))
        return cls(
            values=values,
            kind=kind,
            name=name,
            column=str(values.name),
            notes=(*notes, about_spacing, *cautions),
            warnings=cautions,
            spacing=spacing.words,
            periods_per_year=periods,
            in_percent=not differenced if kind == "prices" else in_percent,
            differenced=differenced,
        )

    @property
    def returns(self) -> pd.Series:
        """100 times the log differences of prices, or a copy of the values if they are returns.

        If `differenced`, the differences of the prices themselves.
        """
        if self.kind == "returns":
            return self.values.copy()
        prices = self.values.to_numpy()
        moves = np.diff(prices) if self.differenced else 100 * np.diff(np.log(prices))
        return pd.Series(moves, index=self.values.index[1:], name=self.values.name)

    def summary(self) -> Summary:
        """What was read, and the notes."""
        facts = {"Column": self.column, "Kind": self.kind, "Values": len(self.values)}
        if self.periods_per_year is not None:
            facts["Dates"] = f"{show(self.values.index[0])} to {show(self.values.index[-1])}"
        return Summary.of(self.name, {**facts, "Spacing": self.spacing}, notes=self.notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the values over time, on `ax` if given, and return the axes."""
        ax = one_axes(ax)
        ax.plot(times(self.values.index), self.values.to_numpy(), color=BLUE, linewidth=0.8)
        tidy(ax, xlabel="Position" if self.periods_per_year is None else "")
        # A dollar sign in a name from the file must not start a formula.
        ax.set_title(self.name, parse_math=False)
        ax.set_ylabel(f"{self.column} ({self.kind})", parse_math=False)
        return ax
