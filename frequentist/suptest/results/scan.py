"""The answer of a scan in blocks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import Returns
from frequentist.core.exceptions import DataWarning
from frequentist.core.multiple_testing import holm
from frequentist.core.plotting import GREY, ORANGE, one_axes, times
from frequentist.core.results import Result, Summary, show
from frequentist.parametric.results.fit_warnings import FitWarning, as_sentence
from frequentist.suptest.hypothesis import Hypothesis
from frequentist.suptest.results.part import SELECTED
from frequentist.suptest.results.single import SupTest, shaded_returns

_CHANGES = {"greater": "raised", "less": "lowered", "two-sided": "changed"}
_ADF_LEVEL = 0.05
_FROM_TESTS = ("statistic", "pvalue", "period_first", "period_last")
_FROM_FITS = ("persistence_inside", "persistence_outside", "lyapunov_inside")


@dataclass(frozen=True, eq=False)
class Block:
    """One block, and its test or else the reason why it has none."""

    start: int
    index: pd.Index
    adf_pvalue: float
    order: tuple[int, int]
    test: SupTest | None
    trouble: str = ""

    @property
    def dates(self) -> str:
        return _between(self.index[0], self.index[-1])

    @property
    def fit_warnings(self) -> list[FitWarning]:
        if self.test is None:
            return [(f"no test was possible, because {self.trouble}", DataWarning)]
        unit_root = "the ADF test does not rule out a unit root, so these may not be returns"
        doubts: list[FitWarning] = [(unit_root, DataWarning)] * (self.adf_pvalue > _ADF_LEVEL)
        return [*self.test._fit_warnings, *doubts]

    def row(self) -> dict[str, Any]:
        """The block's row of the table, before the adjustment across blocks."""
        row = {"first": self.index[0], "last": self.index[-1], "nobs": len(self.index)}
        row |= {"adf_pvalue": self.adf_pvalue, "ar": self.order[0], "ma": self.order[1]}
        if test := self.test:
            fits = test.inside.persistence, test.outside.persistence, test.inside.lyapunov_exponent
            values = test.statistic, test.pvalue, *test.period, *fits
            return row | dict(zip(_FROM_TESTS + _FROM_FITS, values, strict=True))
        return row | dict.fromkeys(_FROM_TESTS + _FROM_FITS, np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class SupScan(Result):
    """Sup tests of consecutive blocks, with the chance of any false alarm held to `level`.

    Examples
    --------
    >>> import frequentist as fq
    >>> usual, raised = fq.GARCHProcess(0.3, 0.2, 0.5), fq.GARCHProcess(0.3, 0.8, 0.5)
    >>> x = usual.simulate_period(1200, raised, start=600, stop=840, seed=0)
    >>> scan = fq.sup_scan(x, block=600, form="score", replications=39, seed=0)
    >>> scan.table["nobs"].tolist()
    [600, 600]
    """

    level: float
    _blocks: tuple[Block, ...]
    _returns: Returns
    _hypothesis: Hypothesis

    @property
    def tests(self) -> tuple[SupTest | None, ...]:
        """The test of each block, or None where none was possible."""
        return tuple(block.test for block in self._blocks)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per block. `significant` compares Holm's `adjusted_pvalue` with `level`."""
        table = pd.DataFrame([block.row() for block in self._blocks]).rename_axis("block")
        adjusted = holm(table["pvalue"].fillna(1.0))
        table["adjusted_pvalue"] = np.where(table["pvalue"].isna(), np.nan, adjusted)
        # The margin lets 20 × (1/400) count as 0.05.
        table["significant"] = table["adjusted_pvalue"] <= self.level * (1 + 1e-12)
        table["explosive"] = table["persistence_inside"] > 1
        table["doubtful"] = [bool(block.fit_warnings) for block in self._blocks]
        return table

    @property
    def periods(self) -> list[tuple[Any, Any]]:
        """The first and last index label of each significant period."""
        return [test.period for _, test, _ in self._found]

    @property
    def doubtful(self) -> bool:
        """Whether any block gave a warning; `notes` has the reasons."""
        return bool(self._fit_warnings)

    @property
    def notes(self) -> list[str]:
        """What to bear in mind when reading the result."""
        notes = [as_sentence(message) for message, _ in self._fit_warnings]
        return notes + [SELECTED] * bool(self._found)

    def sentences(self) -> list[str]:
        """What was found, in plain words and with dates: the verdict first, then each period."""
        tested, found = sum(test is not None for test in self.tests), self._found
        subject, change = self._hypothesis.subject, _CHANGES[self._hypothesis.alternative]
        whole = _between(self._returns.index[0], self._returns.index[-1])
        if not tested:
            return [f"The sup test could not be run on the returns {whole}."]
        blocks = "one block" if tested == 1 else f"{tested} blocks"
        periods = {0: "no period", 1: "one period"}.get(len(found), f"{len(found)} periods")
        sentences = [
            f"The sup test found {periods} in which {subject} was {change}, in {blocks} of returns "
            f"{whole}, with a {100 * self.level:g}% chance of any false alarm."
        ]
        sentences += [self._describe(*each) for each in found]
        if not found:
            closest = int(np.nanargmin(self.table["pvalue"]))
            test, adjusted = self.tests[closest], self.table["adjusted_pvalue"].iloc[closest]
            if test is not None:
                sentences.append(
                    f"The strongest candidate ran {_between(*test.period)}, and is within what "
                    f"chance gives (adjusted p-value {adjusted:.2g})."
                )
        skipped = (block.dates for block in self._blocks if block.test is None)
        return sentences + [f"The returns {dates} could not be tested." for dates in skipped]

    def summary(self) -> Summary:
        names = {"period_first": "from", "period_last": "to", "adjusted_pvalue": "adjusted"}
        names |= {"persistence_inside": "inside", "persistence_outside": "outside"}
        columns = ["from", "to", "inside", "outside", "statistic", "pvalue", "adjusted"]
        facts = {"Returns": len(self._returns), "Blocks": len(self._blocks), "Level": self.level}
        table = self.table.rename(columns=names)[columns]
        title = f"Sup scan of {self._hypothesis.subject}"
        return Summary.of(title, facts, table, [*self.sentences(), *self.notes])

    def plot(self, ax: Any = None) -> Any:
        """Draw the returns, the blocks and the significant periods."""
        ax, when = one_axes(ax), times(self._returns.index)
        for k, block in enumerate(self._blocks[1:]):
            label = None if k else "Border between blocks"
            ax.axvline(when[block.start], color=GREY, linewidth=0.7, linestyle=":", label=label)
        spans = [(b.start + t.positions[0], b.start + t.positions[1]) for b, t, _ in self._found]
        shaded_returns(self._returns, spans, "Significant period", ORANGE, ax).grid(False, axis="x")
        return ax

    @cached_property
    def _found(self) -> list[tuple[Block, SupTest, float]]:
        adjusted = self.table["adjusted_pvalue"][self.table["significant"]]
        blocks = ((self._blocks[k], pvalue) for k, pvalue in adjusted.items())
        return [(block, block.test, pvalue) for block, pvalue in blocks if block.test]

    @cached_property
    def _fit_warnings(self) -> list[FitWarning]:
        return [
            (f"in the block {block.dates}, {message}", category)
            for block in self._blocks
            for message, category in block.fit_warnings
        ]

    def _describe(self, block: Block, test: SupTest, adjusted: float) -> str:
        dates, (start, stop) = _between(*test.period), test.positions
        text = (
            f"F{dates[1:]}, persistence was {test.inside.persistence:.2f}, against "
            f"{test.outside.persistence:.2f} in the rest of its block (adjusted p-value "
            f"{adjusted:.2g}). {_verdict(test)}"
        )
        if test.dominant_return is not None:
            text += f" It rests largely on one return, at {show(test.dominant_return)}."
        at_start, at_end = start == 0, stop == len(block.index)
        if (at_start and block.start > 0) or (at_end and block is not self._blocks[-1]):
            text += " The period reaches the edge of its block, and may run on beyond it."
        return text + " The test of this block is in doubt." * bool(block.fit_warnings)


def _between(first: Any, last: Any) -> str:
    prefix = "observation " if isinstance(first, int | np.integer) else ""
    return f"from {prefix}{show(first)} to {show(last)}"


def _verdict(test: SupTest) -> str:
    if not test.explosive:
        return "That is not above 1, so volatility was not explosive."
    if test.inside.conf_int().loc["persistence", "lower"] > 1:
        return "That is clearly above 1, so volatility was explosive."
    return "That is above 1, which would be explosive, but not clearly so."
