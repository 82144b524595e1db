"""Running the sections, and writing the report's files."""

from collections.abc import Collection
from concurrent.futures import BrokenExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from bayes_tvarch.report.analysis import Analysis, Skipped, cause_of, collected_warnings
from bayes_tvarch.report.page import CAUTION, QUESTIONS, Section, render
from bayes_tvarch.report.sections import GROUPS, SECTIONS, SELF_CONTAINED
from bayes_tvarch.report.wording import sentence
from bayes_tvarch.storage import replacing, to_csv, to_json
from frequentist.core.checks import as_returns
from frequentist.core.interrupts import interruptible
from frequentist.core.progress import following, progress_bar

FORMAT = 1
FEWEST_RETURNS, _WORTH_A_PROCESS = 30, 1000


@dataclass(frozen=True)
class Report:
    """The finished sections of an analysis."""

    analysis: Analysis
    sections: list[Section]

    @property
    def findings(self) -> dict[str, list[str]]:
        """Sentences under each of the report's questions."""
        # The other findings are about what the breaks leave, so those are told first.
        ordered = sorted(self.sections, key=lambda part: part.key != "breaks")
        answers = {
            question: [text for part in ordered for text in part.findings.get(question, [])]
            for question in QUESTIONS
        }
        answers[CAUTION] = [*self.analysis.data_warnings, *answers[CAUTION]]
        return {question: sentences for question, sentences in answers.items() if sentences}

    def write(self, folder: Path) -> None:
        """Write the files. None replaces an earlier one until all are ready."""
        posterior = self.analysis.working("posterior").get("posterior")
        texts = {
            "report.html": self._html(),
            "results.json": to_json(self._results()),
            "paths.csv": to_csv(self._paths()),
        }
        with ExitStack() as staged:
            for name, text in texts.items():
                scratch = staged.enter_context(replacing(folder / name))
                scratch.write_bytes(text.encode("utf-8", "replace"))
            if posterior is not None:
                posterior.save(staged.enter_context(replacing(folder / "posterior.nc")))
        if posterior is None:  # an earlier run's draws would pass for this one's
            (folder / "posterior.nc").unlink(missing_ok=True)

    def _html(self) -> str:
        analysis, data, dates = self.analysis, self.analysis.data, self.analysis.x.index
        subtitle = (
            f"{len(dates):,} returns of “{data.column}”, from {analysis.when(dates[0])} to "
            f"{analysis.when(dates[-1])}. "
            f"Their mean, {analysis.amount(analysis.mean)}, was removed."
        )
        periods = [period for part in self.sections for period in part.periods]
        charts = (replace(part.chart, periods=periods) for part in self.sections if part.chart)
        title = f"Volatility of {data.name}"
        return render(title, subtitle, self.findings, self.sections, next(charts, None), GROUPS)

    def _results(self) -> dict[str, Any]:
        kept = ("failure", "cautions", "settings", "results")
        parts = {part.key: {name: getattr(part, name) for name in kept} for part in self.sections}
        versions = {"format": FORMAT, "version": version("bayes-tvarch")}
        return {**versions, "findings": self.findings, "sections": parts}

    def _paths(self) -> pd.DataFrame:
        columns = {name: path for part in self.sections for name, path in part.paths.items()}
        if (pattern := self.analysis.pattern) is not None:
            columns |= {k: pattern.restore(v) for k, v in columns.items() if k.endswith("variance")}
        label = "date" if isinstance(self.analysis.x.index, pd.DatetimeIndex) else "position"
        return pd.DataFrame({"return": self.analysis.data.returns, **columns}).rename_axis(label)


def build_report(analysis: Analysis, helper: Any = None) -> Report:
    """Run every section. One that fails says why, and the rest go on.

    An executor given as `helper` makes some sections meanwhile, in another process. On a first run
    it also compiles their kernels, which numba does for one function at a time in a process.
    """
    with collected_warnings():
        as_returns(analysis.data.returns, min_length=FEWEST_RETURNS, name="the series of returns")
    keys, done = {key for key, *_ in SECTIONS}, dict[str, Section]()
    if helper is not None and len(analysis.x) >= _WORTH_A_PROCESS:
        with suppress(BrokenExecutor, OSError), TemporaryDirectory() as claims:
            with following(analysis.progress):
                future = helper.submit(_unclaimed, analysis.for_helper(), claims)
            done = _sections(analysis, keys.difference(*SELF_CONTAINED))
            done |= _unclaimed(analysis, claims)
            with progress_bar("Waiting for the other sections", 1, analysis.progress) as advance:
                while not wait([future], 0.25).done:
                    advance(0)
                advance(1)
            done |= {} if future.exception() else future.result()
    # If the helper failed, this process does its work.
    done |= _sections(analysis, keys - done.keys())
    sections = [done[key] for key, *_ in SECTIONS]
    return Report(analysis, [own for own in sections if own.blocks or own.failure or own.settings])


def _unclaimed(analysis: Analysis, claims: str) -> dict[str, Section]:
    """The self-contained sections that the other process has not begun."""
    sections: dict[str, Section] = {}
    for keys in SELF_CONTAINED:
        with suppress(FileExistsError):
            Path(claims, keys[0]).touch(exist_ok=False)
            sections |= _sections(analysis, keys)
    return sections


def _sections(analysis: Analysis, keys: Collection[str]) -> dict[str, Section]:
    sections = {}
    for key, title, fill, question in (row for row in SECTIONS if row[0] in keys):
        section = sections[key] = Section(key, title)
        with collected_warnings() as messages:
            try:
                with interruptible(), following(analysis.progress):
                    fill(analysis, section)
            except Exception as error:
                skipped, cause = isinstance(error, Skipped), cause_of(error)
                section.failure = f"{'Skipped' if skipped else 'This method failed'}. {cause}"
                if question:
                    section.answer(question, f"Not answered. {cause}")
                elif not skipped:
                    section.answer(CAUTION, f"The section “{title}” failed, and says why.")
        section.cautions = list(dict.fromkeys(map(sentence, section.cautions)))
        said = " ".join([*section.cautions, *analysis.data_warnings])
        section.cautions += [message for message in messages if message not in said]
    return sections
