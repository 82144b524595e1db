"""The answer of the sup test."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import Returns
from frequentist.core.plotting import BLACK, BLUE, GREY, ORANGE, one_axes, tidy, times
from frequentist.core.results import Result, Summary, show
from frequentist.core.types import Array
from frequentist.parametric import GARCHProcess
from frequentist.parametric.results.fit_warnings import FitWarning, as_sentence
from frequentist.suptest import limit
from frequentist.suptest.hypothesis import FORMS, Hypothesis
from frequentist.suptest.null_model import ConstantModel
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
        fits = self.inside, self.outside, self._model
        exponents = [fit.lyapunov_exponent for fit in fits]
        return pd.Series(exponents, ["inside", "outside", "null"], name="lyapunov_exponent")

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
        table = sample.grid.table(len(index))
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
        """Draw the returns, with the period in orange if significant at 5%, and else in grey."""
        significant = self.pvalue <= 0.05
        name = "Period" if significant else "Strongest window, not significant"
        label = f"{name}: {' to '.join(map(show, self.period))} (p = {self.pvalue:.2g})"
        colour = ORANGE if significant else GREY
        return shaded_returns(self._returns.given, [self.positions], label, colour, one_axes(ax))

    def plot_windows(self, ax: Any = None) -> Any:
        """Draw a map of the statistic, by the start and the end of the window."""
        ax, when, grid = one_axes(ax, (6.4, 5)), times(self._returns.index), self._hypothesis.grid
        values, edges = np.full((grid.steps, grid.steps), np.nan), self._model.sample.edges
        values[grid.spans[:, 1] - 1, grid.spans[:, 0]] = self._surface.values
        corners, reach = when[np.minimum(edges, len(when) - 1)], max(abs(self.statistic), 3.0)
        mesh = ax.pcolormesh(corners, corners, values, cmap="RdBu_r", vmin=-reach, vmax=reach)
        extend = "min" if np.nanmin(values) < -reach else "neither"
        ax.figure.colorbar(mesh, ax=ax, label="Statistic", extend=extend)

        half, best = len(when) // grid.steps // 2, [self._surface.best]
        starts, ends = (when[at] for at in (edges[grid.spans] + np.array([half, -1 - half])).T)
        mark = {"color": "white", "markeredgecolor": BLACK, "markersize": 12}
        ax.plot(starts[best], ends[best], "*", label=f"Largest: {self.statistic:.3g}", **mark)
        if (lost := np.isnan(self._surface.values)).any():
            ax.plot(starts[lost], ends[lost], "x", color=GREY, markersize=4, label="Left out")
        ax.legend(loc="lower right", frameon=False)
        ax.tick_params(axis="x", labelrotation=30)
        return tidy(ax, "Start of the window", "End of the window")

    @property
    def _edges(self) -> Array:
        """`positions` among the returns that were tested."""
        return self._model.sample.edges[self._span]

    @property
    def _span(self) -> Array:
        return self._hypothesis.grid.spans[self._surface.best]


def shaded_returns(
    returns: Returns, spans: list[tuple[int, int]], label: str, colour: str, ax: Any
) -> Any:
    """Draw the returns with `spans` shaded."""
    when = times(returns.index)
    ax.plot(when, returns.values, color=BLUE, linewidth=0.5)
    for k, (start, stop) in enumerate(spans):
        style = {"color": colour, "alpha": 0.3, "linewidth": 0, "label": None if k else label}
        ax.axvspan(when[start], when[stop - 1], **style)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0)
    ax.margins(x=0)
    return tidy(ax, ylabel="Return")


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
