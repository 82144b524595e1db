"""The answer of the sup test."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import Returns
from frequentist.core.results import Result, Summary, show
from frequentist.core.types import Array
from frequentist.parametric import GARCHProcess
from frequentist.parametric.results.fit_warnings import FitWarning, as_sentence
from frequentist.suptest import limit
from frequentist.suptest.grid import window_table
from frequentist.suptest.hypothesis import FORMS, Hypothesis
from frequentist.suptest.null_model import ConstantModel
from frequentist.suptest.results import figures
from frequentist.suptest.results.part import SELECTED, PartFit
from frequentist.suptest.statistic import STATUSES, Surface, null_level

# A residual dominates a period with this share of its Z², if it is also six standard deviations.
_DOMINANT_SHARE, _DOMINANT_SQUARE = 0.25, 36.0


@dataclass(frozen=True, eq=False, repr=False)
class SupTest(Result):
    """Whether a GARCH process had a period of changed parameters, and when.

    Attributes
    ----------
    pvalue : float
    calibration : str
    draws : ndarray
        The statistics under the null behind `pvalue`; NaN where a bootstrap draw gave none.
    stopped_early : bool
        Whether the bootstrap ended before its last draw, because the p-value was clearly large.

    Examples
    --------
    >>> import frequentist as fq
    >>> usual, raised = fq.GARCHProcess(0.3, 0.2, 0.5), fq.GARCHProcess(0.3, 0.8, 0.5)
    >>> x = usual.simulate_period(1200, raised, start=600, stop=840, seed=0)
    >>> test = fq.sup_test(x, form="lr", replications=39, seed=0)
    >>> test.explosive
    True
    """

    pvalue: float
    calibration: str
    draws: Array
    stopped_early: bool
    _returns: Returns
    _hypothesis: Hypothesis
    _model: ConstantModel
    _surface: Surface
    _fit_warnings: tuple[FitWarning, ...]

    @property
    def statistic(self) -> float:
        """The largest statistic of any window."""
        return float(self._surface.values[self._surface.best])

    @property
    def positions(self) -> tuple[int, int]:
        """`start` and `stop` such that `x[start:stop]` is the period."""
        start, stop = self._edges
        return int(self._returns.positions[start]), int(self._returns.positions[stop - 1]) + 1

    @property
    def period(self) -> tuple[Any, Any]:
        """The first and last index label of the window with the largest statistic."""
        start, stop = self._edges
        return self._returns.index[start], self._returns.index[stop - 1]

    @cached_property
    def inside(self) -> PartFit:
        """The fit to the period."""
        return PartFit.of(self._model.sample, self._returns, self._span, outside=False)

    @cached_property
    def outside(self) -> PartFit:
        """The fit to the rest of the series."""
        return PartFit.of(self._model.sample, self._returns, self._span, outside=True)

    @property
    def explosive(self) -> bool:
        """Whether the estimated persistence in the period exceeds 1. It is not itself a test."""
        return self.inside.persistence > 1

    @property
    def dominant_return(self) -> Any:
        """The label of a return that holds much of the period's surprise under the null, if any."""
        start, stop = self._edges
        squares = self._model.z[start:stop] ** 2
        dominant = squares.max() > max(_DOMINANT_SHARE * squares.sum(), _DOMINANT_SQUARE)
        return self._returns.index[start + int(squares.argmax())] if dominant else None

    @property
    def null(self) -> float | Array:
        """The level of Hᵀθ under the null, as given or as estimated."""
        level = null_level(self._model.sample, self._hypothesis)
        return float(level[0]) if level.size == 1 else level.copy()

    @property
    def null_process(self) -> GARCHProcess:
        """The model fitted under the null."""
        return self._model.process

    @property
    def lyapunov_exponents(self) -> pd.Series:
        """Of the fits inside, outside and under the null; negative for strict stationarity."""
        exponents = {
            "inside": self.inside.lyapunov_exponent,
            "outside": self.outside.lyapunov_exponent,
            "null": self._model.lyapunov_exponent,
        }
        return pd.Series(exponents, name="lyapunov_exponent")

    @property
    def critical_values(self) -> pd.Series:
        """Quantiles of `draws`, which are rough after an early stop."""
        return limit.critical_values(self.draws)

    @property
    def replications(self) -> int:
        """The number of draws that were made."""
        return self.draws.size

    @property
    def failed_replications(self) -> int:
        """Draws that gave no statistic. They are left out of the p-value."""
        return int(np.isnan(self.draws).sum())

    @property
    def doubtful(self) -> bool:
        """Whether the test gave a warning; `notes` has the reasons."""
        return bool(self._fit_warnings) or self._returns.source is not None

    @cached_property
    def windows(self) -> pd.DataFrame:
        """A row per window: its place, statistic and status, and for the Wald form its fit.

        The status is "ok"; "pooled" where the covariance outside was degenerate and the whole
        sample's took its place; or "unidentified" (no ARCH effect) or "failed", which are left out.
        """
        sample, found, index = self._model.sample, self._surface, self._returns.index
        table = window_table(sample.grid, len(index))
        table["first"], table["last"] = index[table["start"]], index[table["stop"] - 1]
        places = self._returns.positions
        table["start"], table["stop"] = places[table["start"]], places[table["stop"] - 1] + 1
        table["statistic"] = found.values
        table["status"] = pd.Categorical.from_codes(found.status, pd.Index(STATUSES))
        if found.inside is not None:
            table[list(self.inside.params.index)] = found.inside.theta * sample.units
            table["persistence"] = found.inside.theta[:, 1:].sum(axis=1)
        return table

    @property
    def window_counts(self) -> pd.Series:
        """The number of windows with each status."""
        counts = np.bincount(self._surface.status, minlength=len(STATUSES))
        return pd.Series(counts, index=pd.Index(STATUSES, name="status"), name="windows")

    @property
    def notes(self) -> list[str]:
        """What to bear in mind when reading the result."""
        notes = [as_sentence(message) for message, _ in self._fit_warnings]
        if left_out := len(self._returns.given) - len(self._returns):
            notes.append(f"The test leaves out {left_out:,} stale returns.")
        if STATUSES[self._surface.status[self._surface.best]] == "pooled":
            notes.append(
                "The covariance outside the period is degenerate, so its statistic uses the whole "
                "sample's."
            )
        if self.dominant_return is not None:
            notes.append(
                f"One return, at {show(self.dominant_return)}, dominates the period, so this may "
                "be a single jump and no change of regime."
            )
        if self.calibration == "asymptotic":
            notes.append("The limit law can give several times too many false alarms.")
        return [*notes, *self.inside.notes, *self.outside.notes, SELECTED]

    def summary(self) -> Summary:
        hypothesis, (first, last) = self._hypothesis, self.period
        source = "estimated" if hypothesis.null is None else "given"
        how = "limit law"
        if self.calibration == "bootstrap":
            how = f"{self.replications:,} bootstrap draws" + ", stopped early" * self.stopped_early
        facts = {
            "Returns": len(self._returns),
            "Null level": f"{', '.join(map(show, np.atleast_1d(self.null)))} ({source})",
            "Alternative": hypothesis.alternative,
            "Statistic": f"{show(self.statistic)} ({FORMS[hypothesis.form]} form)",
            "p-value": f"{show(self.pvalue)} ({how})",
            "Period": f"{show(first)} to {show(last)}",
            "Persistence above 1": explosiveness(self.inside),
            "Lyapunov exponents": _listed(self.lyapunov_exponents, "{name} {value}"),
            "Windows": _listed(self.window_counts[self.window_counts > 0], "{value} {name}"),
        }
        table = pd.concat({"inside": self.inside.table(), "outside": self.outside.table()})
        title = f"Sup test of {hypothesis.subject} in GARCH({hypothesis.p},{hypothesis.q})"
        return Summary.of(title, facts, table, self.notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the returns with the period shaded."""
        return figures.period(self._returns.given, self.positions, self.period, self.pvalue, ax)

    def plot_windows(self, ax: Any = None) -> Any:
        """Draw a map of the statistic, by the start and the end of the window."""
        index, grid = self._returns.index, self._hypothesis.grid
        windows = self.windows.assign(**window_table(grid, len(index))[["start", "stop"]])
        return figures.window_map(windows, self.statistic, self._edges, index, grid, ax)

    @property
    def _edges(self) -> tuple[int, int]:
        """`positions` among the returns that were tested."""
        start, stop = self._model.sample.edges[self._span]
        return int(start), int(stop)

    @property
    def _span(self) -> Array:
        return self._hypothesis.grid.spans[self._surface.best]


def explosiveness(inside: PartFit) -> str:
    """Whether persistence in the period exceeds 1, and how clearly."""
    if inside.persistence <= 1:
        return "no"
    lower = inside.conf_int().loc["persistence", "lower"]
    if np.isnan(lower):
        return "yes, but it has no interval"
    return "yes, and so is its 95% interval" if lower > 1 else "yes, but its 95% interval covers 1"


def _listed(values: pd.Series, pattern: str) -> str:
    return ", ".join(pattern.format(name=k, value=show(v)) for k, v in values.items())
