"""Which parts of a model moved, and whether a fixed model with long memory could look the same."""

import math
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from frequentist.breaks.search import break_facts
from frequentist.core.checks import as_generator, as_integer, as_level
from frequentist.core.exceptions import ConvergenceWarning, DataWarning, warn
from frequentist.core.multiple_testing import holm
from frequentist.core.plotting import BLUE, GREY, ORANGE, one_axes, tidy
from frequentist.core.progress import follows_progress, progress_bar
from frequentist.core.results import Result, Summary, listed, show
from frequentist.core.series.capping import CAP, capped_notes
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.curves.figures import FAMILIAR, observations_a_year, step_name
from frequentist.curves.model.specification import checked
from frequentist.curves.model.terms import Term
from frequentist.curves.movement.detectable import detectable_trends
from frequentist.curves.movement.nulls import slow_models
from frequentist.curves.movement.pvalues import Evidence, weigh
from frequentist.curves.movement.ratios import TESTED_MODES, Ratios
from frequentist.distributions import Distribution
from frequentist.engine.model import VolatilityModel
from frequentist.mean import ARMA

NO_EVIDENCE, BORDERLINE = "no evidence", "borderline"
SLOWLY = "moved slowly, as a fixed model with long memory also could"
BEYOND = "moved beyond any fixed model we fit"
DOUBTFUL = (
    "A search did not converge, or many series simulated from the fixed model exploded, so the "
    "p-values are unreliable. Many zero returns can cause this."
)
_ROUNDS = 10
# The test is repeated without the cap if that changes a statistic that matters by this share.
_MATERIAL = 0.2


@follows_progress
def movement_test(
    x: SeriesLike,
    *,
    model: VolatilityModel | None = None,
    seed: Seed = None,
    innovations: str | type[Distribution] = "t",
    mean: str | ARMA = "zero",
    breaks: Any = None,
    terms: Sequence[Term] = (),
    cap: float | None = CAP,
    level: float = 0.05,
    replications: int = 199,
    max_replications: int | None = None,
    progress: bool | None = None,
) -> "MovementTest":
    """Test whether each part of a volatility model, such as its level or its reaction, moved.

    Each part is tested with the others free to move, so that it is not blamed for their
    movement. The statistic is a penalised likelihood ratio, and looks for slow movement: a trend,
    or up to about two waves over the sample.

    A fixed model with a slow component also makes parts seem to move. So each statistic is also
    set against series simulated from such a model, component GARCH or MF2-GARCH, fitted to `x`,
    and from one whose level switches between regimes if that fits better. Series are drawn until
    every verdict is settled, so that another seed does not reverse one.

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
    breaks : "auto", Breaks, or a list of positions or dates, optional
        Where the level jumps, as in `tvgarch`. The level is then tested for movement between the
        breaks, and each other part for any movement, a jump at a break included.
    terms : sequence of Term
        Sources of movement whose shapes are known. The test then asks what moved beyond them.
    cap : float or None
        A return beyond this many conditional standard deviations counts as that many, so that no
        single day decides a verdict. It warns if a verdict would differ without the cap.
    level : float
        The chance, for all parts together, of a verdict that goes too far.
    replications : int
        The series simulated from each fixed model in a first round. A part needs fewer once its
        p-value is clearly large, and more while its verdict is not settled.
    max_replications : int, optional
        The limit, by default ten rounds. A verdict that is not settled by then is "borderline".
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
    options = model, innovations, mean, terms
    returns, sample, own = checked(x, *options, breaks=breaks, smooth=TESTED_MODES, cap=cap)
    rng, level = as_generator(seed), as_level(level)
    first_round, most = as_rounds(replications, max_replications, len(own.parts) / level)
    with progress_bar("Movement test", most, progress) as advance:
        ratios = Ratios.usable(sample, own)
        nulls, settings, again = slow_models(ratios), (level, first_round, most), deepcopy(rng)
        found = weigh(ratios, nulls, *settings, rng, advance)
        verdicts = uncapped = _verdicts(found, level)
        if len(own.capped):
            whole = Ratios(replace(sample, x=returns.values.copy()), replace(own, cap=math.inf))
            if math.isfinite(whole.full.loss) and _may_differ(ratios, whole, level):
                uncapped = _verdicts(weigh(whole, slow_models(whole), *settings, again), level)
    constant, slow, parts = found.constant, found.slow, pd.Index(list(own.parts), name="part")
    table = pd.DataFrame({"statistic": found.statistics}, parts)
    for name, pvalues in (("pvalue", constant), ("pvalue_slow", slow)):
        table[name], table[f"{name}_holm"] = pvalues.values, pvalues.adjusted
    table["verdict"], moved = verdicts[1], verdicts[0] == 1
    # Where the test against a constant part is simulated and fails, that error is the one to know.
    decides = ~moved & (constant.errors > 0)
    table["mc_error"] = np.where(decides, constant.adjusted_errors, slow.adjusted_errors)
    trends = detectable_trends(ratios, returns, level)
    table["detectable"] = (trends["high"] - trends["low"]).fillna(math.inf)
    # A borderline verdict contradicts neither of the two that it lies between.
    settled = (verdicts[1] != BORDERLINE) & (uncapped[1] != BORDERLINE)
    differs = (verdicts[0] * uncapped[0] < 0) | (settled & (verdicts[1] != uncapped[1]))
    test = MovementTest(
        table,
        level,
        listed([null.name for null in nulls]),
        len(returns),
        converged=bool(ratios.converged) and not found.doubtful,
        model=own.model.name,
        replications=found.replications,
        breaks=[int(returns.positions[at]) for at in own.cuts.places],
        capped=own.capped,
        without_cap=pd.Series(uncapped[1], parts, name="verdict")[differs],
        detectable=trends,
        _dates=returns.given.index,
        _surely_moved=list(parts[moved]),
    )
    if not test.converged:
        warn(DOUBTFUL, ConvergenceWarning)
    if len(test.without_cap):
        warn(" ".join(test._cap_notes), DataWarning)
    return test


def as_rounds(replications: Any, most: Any, resolution: float) -> tuple[int, int]:
    """The draws of the first round, and their limit. With too few, no p-value could be small."""
    first_round = as_integer(replications, "replications", int(np.ceil(resolution)) - 1)
    most = _ROUNDS * (first_round + 1) - 1 if most is None else most
    return first_round, as_integer(most, "max_replications", first_round)


def _verdicts(found: Evidence, level: float) -> tuple[Array, Array]:
    """For each part, 1 if it surely moved, −1 if surely not, or else 0; and the verdict."""
    (moved, still), (beyond, within) = found.constant.settled(level), found.slow.settled(level)
    settled = [still, moved & beyond, moved & within]
    return 1 * moved - still, np.select(settled, [NO_EVIDENCE, BEYOND, SLOWLY], BORDERLINE)


def _may_differ(capped: Ratios, whole: Ratios, level: float) -> bool:
    """Whether the cap takes a limit's p-value across the level, or much changes a small one."""
    (first, before), (second, after) = capped.test(), whole.test()
    small = np.array([holm(before), holm(after)]) <= level
    changed = np.abs(second - first) > _MATERIAL * first
    return bool((small.any(axis=0) & (changed | ~small.all(axis=0))).any())


@dataclass(frozen=True, repr=False, eq=False)
class MovementTest(Result):
    """The result of `movement_test`.

    Attributes
    ----------
    table : DataFrame
        A row per part. `pvalue` is against a constant part, and `pvalue_slow` against the fixed
        models with a slow component. `pvalue_holm` and `pvalue_slow_holm` allow for several parts
        being tested, by Holm's method, and `verdict` says in words what these two amount to.
        `mc_error` is the Monte Carlo standard error of `pvalue_slow_holm`, or of `pvalue_holm`
        where that is simulated and is not surely small. `detectable` is the size of the trend
        that the attribute of that name describes.
    level : float
    slow_model : str
        The names of those fixed models.
    observations : int
    converged : bool
    model : str
        The name of the model whose parts were tested.
    replications : int
        The most series that were simulated from a fixed model.
    breaks : list of int
        The first position after each break.
    capped : DataFrame
        The returns beyond the `cap`, a row each: the `return`, and what it was `capped` to.
    without_cap : Series
        For the parts whose verdict would differ without the cap, that other verdict.
    detectable : DataFrame
        For each part, the `low` and the `high` end of the smallest steady trend that this sample
        would have shown four times in five. The units are those of `familiar_params`. They are
        NaN, and the size is infinite, where no plausible trend would have shown that often.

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
    replications: int
    breaks: list[int]
    capped: pd.DataFrame
    without_cap: pd.Series
    detectable: pd.DataFrame
    _dates: pd.Index
    _surely_moved: list[str]

    @property
    def moved(self) -> list[str]:
        """The parts with a small `pvalue_holm`, whether or not long memory could explain it."""
        return list(self.table.index[self.table["pvalue_holm"] <= self.level])

    @property
    def beyond(self) -> list[str]:
        """Those of them that moved beyond any fixed model we fit."""
        return list(self.table.index[self.table["verdict"] == BEYOND])

    @property
    def borderline(self) -> list[str]:
        """The parts whose verdict the simulated series did not settle."""
        return list(self.table.index[self.table["verdict"] == BORDERLINE])

    def summary(self) -> Summary:
        facts = {
            "Model": self.model,
            "Observations": self.observations,
            "Fixed models with a slow component": self.slow_model,
            "Simulated series": self.replications,
        } | break_facts(self._dates, self.breaks)
        notes = [*map(self._in_words, self.table.index), *self._cap_notes]
        notes += [DOUBTFUL] * (not self.converged)
        return Summary.of("Movement test", facts, self.table.drop(columns="verdict"), notes)

    def _in_words(self, part: str) -> str:
        verdict = self.table.loc[part, "verdict"]
        between = " between the breaks" * bool(self.breaks and part == "level")
        if verdict == NO_EVIDENCE:
            return f"There is no evidence that the {part} moved{between}. {self._worth(part)}"
        if verdict == BORDERLINE:
            doubt = "moved beyond any fixed model" if part in self._surely_moved else "moved"
            return f"It is borderline whether the {part} {doubt}{between}."
        return f"{between.strip().capitalize() + ', the' if between else 'The'} {part} {verdict}."

    def _worth(self, part: str) -> str:
        if self.detectable.loc[part].isna().any():
            return "This sample would often have missed even a very large trend."
        yearly = observations_a_year(self._dates)
        name = FAMILIAR.get(part, part).replace("_", "-")
        name = f"annual {name}" if yearly and part == "level" else name
        unit = f" {step_name(yearly)}" * (part == "persistence")
        low, high = (show(float(f"{end:.2g}")) for end in self.detectable.loc[part])
        return (
            f"A trend of the {name} from {low} to {high}{unit} would have shown four times in five."
        )

    @property
    def _cap_notes(self) -> list[str]:
        return capped_notes(self.capped) + [
            f'Without the cap, the verdict on the {part} would be "{verdict}".'
            for part, verdict in self.without_cap.items()
        ]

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
