"""Which parts of GARCH moved, and whether a fixed model with long memory could look the same."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frequentist.core.checks import as_generator, as_integer, as_number
from frequentist.core.exceptions import ConvergenceWarning, warn
from frequentist.core.multiple_testing import holm
from frequentist.core.plotting import BLUE, GREY, ORANGE, one_axes, tidy
from frequentist.core.progress import follows_progress, progress_bar
from frequentist.core.results import Result, Summary
from frequentist.core.types import Seed, SeriesLike
from frequentist.tv_garch.model import PARTS
from frequentist.tv_garch.penalised import checked
from frequentist.tv_garch.ratios import Ratios
from frequentist.tv_garch.slow_null import SlowNull, bootstrap_pvalues

NO_EVIDENCE = "no evidence"
SLOWLY = "moved slowly, as a fixed model with long memory also could"
BEYOND = "moved beyond any fixed model we fit"
_TOLERATED_FAILURES = 0.1
_DOUBTFUL = (
    "A search did not converge, or many series simulated from the fixed model exploded, so the "
    "p-values are unreliable. Many zero returns or one huge return can cause this."
)


@follows_progress
def movement_test(
    x: SeriesLike,
    *,
    seed: Seed = None,
    innovations: str = "t",
    level: float = 0.05,
    replications: int = 199,
    progress: bool | None = None,
) -> "MovementTest":
    """Test whether the level, the persistence, the reaction and the asymmetry of GARCH moved.

    Each part is tested with the other three free to move, so that it is not blamed for their
    movement. The statistic is a penalised likelihood ratio, and looks for slow movement: a trend,
    or up to about two waves over the sample.

    A fixed model with a slow component also makes parts seem to move. So each statistic is also
    set against series simulated from such a model, component GARCH or MF2-GARCH, fitted to `x`.

    Parameters
    ----------
    x : array or Series
        At least 250 returns with mean zero. Some thousands are needed to see a movement.
    seed : int or Generator, optional
        For `pvalue_slow`. The other columns involve no simulation.
    innovations : {"t", "normal", "skewt", "ged"}
        The likelihood. The test allows for a law other than this one.
    level : float
        The chance, for all four parts together, of a verdict that goes too far.
    replications : int
        The most simulated series. A part needs fewer once its p-value is clearly large.
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.

    Returns
    -------
    MovementTest

    Examples
    --------
    >>> import frequentist as fq
    >>> process = fq.TvGARCH(1, 0.95, lambda u: 0.02 + 0.3 * u)
    >>> "reaction" in fq.movement_test(process.simulate(4000, seed=0), seed=0).moved
    True
    """
    (returns, law), rng = checked(x, innovations), as_generator(seed)
    level = as_number(level, "level", 0, 1)
    # With fewer, no adjusted p-value could reach the level.
    replications = as_integer(replications, "replications", int(np.ceil(len(PARTS) / level)) - 1)
    with progress_bar("Movement test", replications, progress) as advance:
        ratios, null = Ratios(returns.values, law), SlowNull.of(returns.values, law)
        statistics, pvalues = ratios.test()
        slow, failures = bootstrap_pvalues(
            null, law, statistics, ratios.constant, replications, rng, advance
        )
    table = pd.DataFrame({"statistic": statistics}, pd.Index(PARTS, name="part"))
    for name, values in (("pvalue", pvalues), ("pvalue_slow", slow)):
        table[name], table[f"{name}_holm"] = values, holm(values)
    moved, beyond = table["pvalue_holm"] <= level, table["pvalue_slow_holm"] <= level
    table["verdict"] = np.select([moved & beyond, moved], [BEYOND, SLOWLY], NO_EVIDENCE)
    converged = ratios.converged and failures <= _TOLERATED_FAILURES
    if not converged:
        warn(_DOUBTFUL, ConvergenceWarning)
    return MovementTest(table, level, null.model.name, len(returns), bool(converged))


@dataclass(frozen=True, repr=False, eq=False)
class MovementTest(Result):
    """The result of `movement_test`.

    Attributes
    ----------
    table : DataFrame
        A row per part. `pvalue` is against a constant part, and `pvalue_slow` against the fixed
        model with a slow component. `pvalue_holm` and `pvalue_slow_holm` allow for four parts
        being tested, by Holm's method, and `verdict` says in words what these two amount to.
    level : float
    slow_model : str
        The name of that fixed model.
    observations : int
    converged : bool

    Examples
    --------
    >>> import frequentist as fq
    >>> test = fq.movement_test(fq.TvGARCH(1, 0.95, 0.1).simulate(2000, seed=0), seed=0)
    >>> test.table.loc["level", "verdict"]
    'no evidence'
    """

    table: pd.DataFrame
    level: float
    slow_model: str
    observations: int
    converged: bool

    @property
    def moved(self) -> list[str]:
        """The parts that are not constant, whether or not long memory could explain it."""
        return list(self.table.index[self.table["verdict"] != NO_EVIDENCE])

    @property
    def beyond(self) -> list[str]:
        """Those of them that moved beyond any fixed model we fit."""
        return list(self.table.index[self.table["verdict"] == BEYOND])

    def summary(self) -> Summary:
        facts = {"Observations": self.observations, "Fixed model with long memory": self.slow_model}
        notes = [
            f"There is no evidence that the {part} moved."
            if verdict == NO_EVIDENCE
            else f"The {part} {verdict}."
            for part, verdict in self.table["verdict"].items()
        ]
        notes += [_DOUBTFUL] * (not self.converged)
        return Summary.of("Movement test", facts, self.table.drop(columns="verdict"), notes)

    def plot(self, ax: Any = None) -> Any:
        """Each part's two adjusted p-values. Left of the line, that null is rejected."""
        ax, rows = one_axes(ax, (7, 2.8)), np.arange(len(PARTS))
        for column, label, style in (
            ("pvalue_holm", "against a constant part", {"color": BLUE, "marker": "o"}),
            ("pvalue_slow_holm", "against long memory", {"color": ORANGE, "marker": "D", "s": 16}),
        ):
            ax.scatter(self.table[column].clip(1e-6), rows, label=label, zorder=3, **style)
        ax.axvline(self.level, color=GREY, linestyle="--", linewidth=1)
        ax.set(xscale="log", xlim=(5e-7, 1.5), ylim=(len(PARTS) - 0.5, -0.5))
        ax.set_yticks(rows, PARTS)
        ax.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
        return tidy(ax, xlabel="adjusted p-value, cut off at one in a million")
