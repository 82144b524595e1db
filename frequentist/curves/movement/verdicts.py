"""Which parts of a model moved, and whether a fixed model with long memory could look the same."""

from collections.abc import Sequence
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
from frequentist.curves.model.specification import checked
from frequentist.curves.model.terms import Term
from frequentist.curves.movement.nulls import FixedModel, calibrated
from frequentist.curves.movement.ratios import TESTED_MODES, Ratios
from frequentist.distributions import Distribution
from frequentist.engine.model import VolatilityModel
from frequentist.mean import ARMA
from frequentist.volatility import AGARCH, GJR

NO_EVIDENCE = "no evidence"
SLOWLY = "moved slowly, as a fixed model with long memory also could"
BEYOND = "moved beyond any fixed model we fit"
# The statistic's limit has been checked for these, which are one model in their parts.
_CHECKED = (GJR(), AGARCH())
_DOUBTFUL = (
    "A search did not converge, or many series simulated from the fixed model exploded, so the "
    "p-values are unreliable. Many zero returns or one huge return can cause this."
)


@follows_progress
def movement_test(
    x: SeriesLike,
    *,
    model: VolatilityModel | None = None,
    seed: Seed = None,
    innovations: str | type[Distribution] = "t",
    mean: str | ARMA = "zero",
    terms: Sequence[Term] = (),
    level: float = 0.05,
    replications: int = 199,
    progress: bool | None = None,
) -> "MovementTest":
    """Test whether each part of a volatility model, such as its level or its reaction, moved.

    Each part is tested with the others free to move, so that it is not blamed for their
    movement. The statistic is a penalised likelihood ratio, and looks for slow movement: a trend,
    or up to about two waves over the sample.

    A fixed model with a slow component also makes parts seem to move. So each statistic is also
    set against series simulated from such a model, component GARCH or MF2-GARCH, fitted to `x`.

    Parameters
    ----------
    x : array or Series
        At least 250 returns. Some thousands are needed to see a movement.
    model : VolatilityModel, optional
        Built in or your own; by default `GJR()`. For GJR and AGARCH, `pvalue` comes from the
        statistic's limit. For any other it comes from series simulated with constant parts.
    seed : int or Generator, optional
        For the simulated series.
    innovations : {"t", "normal", "skewt", "ged"}
        The likelihood. The test allows for a law other than this one.
    mean : {"zero", "constant"} or ARMA
        It is estimated along with the curves, and does not move.
    terms : sequence of Term
        Sources of movement whose shapes are known. The test then asks what moved beyond them.
    level : float
        The chance, for all parts together, of a verdict that goes too far.
    replications : int
        The most simulated series from each fixed model. A part needs fewer once its p-value is
        clearly large.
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
    returns, sample, own = checked(x, model, innovations, mean, terms, smooth=TESTED_MODES)
    rng, level = as_generator(seed), as_number(level, "level", 0, 1)
    # With fewer, no adjusted p-value could reach the level.
    fewest, simulated = int(np.ceil(len(own.parts) / level)) - 1, own.model.base not in _CHECKED
    replications = as_integer(replications, "replications", fewest)
    with progress_bar("Movement test", replications * (1 + simulated), progress) as advance:
        ratios, settings = Ratios(sample, own), (replications, level, rng, advance)
        if not np.isfinite(ratios.full.loss):
            raise ValueError(f"x makes the filter of {own.model.name} break down from every start")
        statistics, pvalues = ratios.test()
        z, volatility = ratios.objective.standardised(ratios.full.point)
        null = FixedModel.slow(z * volatility, own.law)
        slow = null.draws(ratios, lambda r, k: r.statistic(k, statistics[k]), statistics, *settings)
        converged = bool(ratios.converged) and not slow.doubtful
        if simulated:
            fixed = calibrated(ratios, pvalues, *settings)
            pvalues, converged = fixed.pvalues, converged and not fixed.doubtful
    table = pd.DataFrame({"statistic": statistics}, pd.Index(list(own.parts), name="part"))
    for name, values in (("pvalue", pvalues), ("pvalue_slow", slow.pvalues)):
        table[name], table[f"{name}_holm"] = values, holm(values)
    moved, beyond = table["pvalue_holm"] <= level, table["pvalue_slow_holm"] <= level
    table["verdict"] = np.select([moved & beyond, moved], [BEYOND, SLOWLY], NO_EVIDENCE)
    if not converged:
        warn(_DOUBTFUL, ConvergenceWarning)
    return MovementTest(table, level, null.model.name, len(returns), converged, own.model.name)


@dataclass(frozen=True, repr=False, eq=False)
class MovementTest(Result):
    """The result of `movement_test`.

    Attributes
    ----------
    table : DataFrame
        A row per part. `pvalue` is against a constant part, and `pvalue_slow` against the fixed
        model with a slow component. `pvalue_holm` and `pvalue_slow_holm` allow for several parts
        being tested, by Holm's method, and `verdict` says in words what these two amount to.
    level : float
    slow_model : str
        The name of that fixed model.
    observations : int
    converged : bool
    model : str
        The name of the model whose parts were tested.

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
    model: str

    @property
    def moved(self) -> list[str]:
        """The parts that are not constant, whether or not long memory could explain it."""
        return list(self.table.index[self.table["verdict"] != NO_EVIDENCE])

    @property
    def beyond(self) -> list[str]:
        """Those of them that moved beyond any fixed model we fit."""
        return list(self.table.index[self.table["verdict"] == BEYOND])

    def summary(self) -> Summary:
        facts = {
            "Model": self.model,
            "Observations": self.observations,
            "Fixed model with long memory": self.slow_model,
        }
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
        ax, rows = one_axes(ax, (7, 2.8)), np.arange(len(self.table))
        for column, label, style in (
            ("pvalue_holm", "against a constant part", {"color": BLUE, "marker": "o"}),
            ("pvalue_slow_holm", "against long memory", {"color": ORANGE, "marker": "D", "s": 16}),
        ):
            ax.scatter(self.table[column].clip(1e-6), rows, label=label, zorder=3, **style)
        ax.axvline(self.level, color=GREY, linestyle="--", linewidth=1)
        ax.set(xscale="log", xlim=(5e-7, 1.5), ylim=(rows.size - 0.5, -0.5))
        ax.set_yticks(rows, self.table.index)
        ax.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
        return tidy(ax, xlabel="adjusted p-value, cut off at one in a million")
