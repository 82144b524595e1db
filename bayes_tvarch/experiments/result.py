"""What every experiment returns, and writes to its folder."""

from abc import abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self

import pandas as pd

from bayes_tvarch.experiments.running.runner import Folder, Run
from bayes_tvarch.storage import to_csv, write_text
from frequentist.core.results import Result, Summary

if TYPE_CHECKING:
    from bayes_tvarch.report.page import Section


@dataclass(frozen=True, repr=False, eq=False)
class ExperimentResult(Result):
    """A table of means, each with its Monte Carlo error.

    Attributes
    ----------
    table : DataFrame
        As in the folder's table.csv.
    run : Run
        The tallies under it, with `.seed` and `.failures`.
    """

    title: ClassVar[str]
    table: pd.DataFrame
    run: Run

    @abstractmethod
    def overview(self) -> pd.DataFrame:
        """The few rows that matter most."""

    @abstractmethod
    def describe(self, section: "Section") -> None:
        """Fill the report: what was simulated, the figures and the tables."""

    def summary(self) -> Summary:
        return Summary.of(self.title, self._facts(), self.overview())

    def saved(self, out: Folder) -> Self:
        """Write table.csv and report.html, if there is a folder."""
        if out is not None:
            from bayes_tvarch.report.page import Section, render

            write_text(Path(out) / "table.csv", to_csv(self.table, index=False))
            section = Section("results", "Results", settings=self._facts())
            self.describe(section)
            if len(failures := self.run.failures):
                section.tabulate(
                    "Failed replications, which no mean includes.", failures, index=False
                )
            page = render(self.title, "Every figure comes from seeded simulation.", {}, [section])
            write_text(Path(out) / "report.html", page)
        return self

    def _facts(self) -> dict[str, int | str]:
        tallies = self.run.tallies.values()
        return {
            "Replications": sum(tally.count for tally in tallies),
            "Failed": sum(tally.failures for tally in tallies),
            "Seed": str(self.run.seed),
        }
