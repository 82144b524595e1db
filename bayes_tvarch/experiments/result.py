"""What every experiment returns, and writes to its folder."""

from abc import abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self, cast

import pandas as pd

from bayes_tvarch.experiments.running.runner import Run, run_tasks
from bayes_tvarch.experiments.running.store import Folder
from bayes_tvarch.report.page import Section, render
from bayes_tvarch.storage import to_csv, write_text
from frequentist.core.progress import follows_progress
from frequentist.core.results import Result, Summary
from frequentist.core.signatures import Function, with_keywords_of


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
    def describe(self, section: Section) -> None:
        """Fill the report: what was simulated, the figures and the tables."""

    def summary(self) -> Summary:
        return Summary.of(self.title, self._facts(), self.overview())

    def saved(self, out: Folder, **tables: pd.DataFrame) -> Self:
        """Write table.csv, any other `tables` and report.html, if there is a folder."""
        if out is None:
            return self
        for name, table in {"table": self.table, **tables}.items():
            write_text(Path(out, f"{name}.csv"), to_csv(table, index=False))
        section = Section("results", "Results", settings=self._facts())
        self.describe(section)
        if len(failures := self.run.failures):
            section.tabulate("Failed replications, which no mean includes.", failures, index=False)
        page = render(self.title, "Every figure comes from seeded simulation.", {}, [section])
        write_text(Path(out, "report.html"), page)
        return self

    def _facts(self) -> dict[str, int | str]:
        tallies = self.run.tallies.values()
        return {
            "Replications": sum(tally.count for tally in tallies),
            "Failed": sum(tally.failures for tally in tallies),
            "Seed": str(self.run.seed),
        }


def experiment(function: Function) -> Function:
    """Give a function the keywords of `run_tasks`, in place of its final `**options`."""
    return cast(Function, follows_progress(with_keywords_of(run_tasks)(function)))


def draw_means(ax: Any, x: Any, means: Any, std_err: Any, **style: Any) -> None:
    """A line of Monte Carlo means, with their 95% intervals."""
    ax.errorbar(x, means, 1.96 * std_err, marker="o", markersize=3, **style)


def in_pairs(count: int) -> dict[str, Any]:
    """The grid of a figure: two columns, if its panels fill them."""
    return {"rows": count} if count % 2 else {"rows": count // 2, "columns": 2}
