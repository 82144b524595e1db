"""The power experiment: size, power and dating error of the sup test, beside the ceiling."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayes_tvarch.experiments.designs import LAWS
from bayes_tvarch.experiments.result import ExperimentResult, draw_means, experiment
from bayes_tvarch.experiments.running.runner import RunOptions, Task, run_tasks
from bayes_tvarch.experiments.running.tally import Tally
from bayes_tvarch.report.page import Section
from frequentist.core.checks import as_choice, as_integer, as_level, as_number
from frequentist.core.plotting import BLACK, BLUE, GREEN, GREY, ORANGE, drawn_on, panels, tidy
from frequentist.core.types import Array
from frequentist.parametric import kernels
from frequentist.suptest.fitting.sample import Sample
from frequentist.suptest.hypothesis import FORMS as NAMES
from frequentist.suptest.hypothesis import Hypothesis
from frequentist.suptest.limit import critical_values, limit_law
from frequentist.suptest.null_model import ConstantModel
from frequentist.suptest.single import LONGEST
from frequentist.suptest.statistic import largest, surface

# θ, and the contrast that is tested. The first two are those of Richter, Wang and Wu (2018).
DESIGNS = {
    "i": ((0.3, 1.0, 0.25), (0, 1, 0)),
    "ii": ((0.3, 0.4, 0.6), (0, 1, 1)),
    "ordinary": ((0.05, 0.1, 0.85), (0, 1, 1)),
}
NULLS, FORMS, PERIOD = ("estimate", "known"), ("wald", "score"), (0.5, 0.7)
_COLOURS = {"wald": BLUE, "score": ORANGE, "lr": GREEN}
_MODEL, _BURN_IN = kernels.Model(kernels.GARCH), 500
# A bootstrap draw with no statistic counts against rejection. Tallies take only finite numbers.
_NO_STATISTIC = 1e30
_RESAMPLES = 200


@experiment
def power_experiment(
    sizes: Sequence[int] | None = None,
    shifts: Sequence[float] | None = None,
    *,
    designs: Sequence[str] = tuple(DESIGNS),
    innovations: Sequence[str] = tuple(LAWS),
    nulls: Sequence[str] | None = None,
    forms: Sequence[str] = FORMS,
    period: tuple[float, float] = PERIOD,
    omega_factor: float = 1.0,
    level: float = 0.05,
    replications: int | None = None,
    quick: bool = False,
    **options: Unpack[RunOptions],
) -> "PowerResult":
    """Simulate GARCH(1,1) with α raised for a period, and measure how often the sup test rejects.

    Each series gets one bootstrap draw, and the draws of a cell are pooled for its critical value.

    Parameters
    ----------
    sizes : sequence of int, optional
        n; by default 500, 1,000 and 2,000.
    shifts : sequence of float, optional
        What is added to α; by default 0 (the size), 0.05, 0.1 and 0.2.
    designs : sequence of {"i", "ii", "ordinary"}
        These have (ω, α, β) = (0.3, 1, 0.25), (0.3, 0.4, 0.6) and (0.05, 0.1, 0.85). The first
        tests α, and the others α + β.
    innovations : sequence of {"normal", "t(6)"}
        The laws of the innovations.
    nulls : sequence of {"estimate", "known"}, optional
        Whether the test is told the null level; by default both.
    forms : sequence of {"wald", "score", "lr"}
        The forms of the test; by default the first two.
    period : (float, float)
        Where α is raised, as shares of the sample. The paper also has periods of length 0.1.
    omega_factor : float
        What ω is multiplied by in the period. With no shift, this shows whether a form takes a rise
        in the level for one in persistence.
    level : float
        The size that the test is meant to have.
    replications : int, optional
        For each cell; 1,000 by default.
    quick : bool
        Default to n = 500, three shifts, an estimated level and 150 replications, which takes
        under a minute.
    out : path, optional
        A folder for table.csv, report.html and the finished replications. A later call resumes from
        it.
    seed : int or Generator, optional
        By default the seed that `out` was begun with, or else 0.
    client : distributed.Client, optional
        Run on a Dask cluster, not in local processes.
    workers : int, optional
        The number of local processes; by default one per core.
    progress : bool, optional
        Show a progress bar; by default only in a terminal or a notebook.

    Returns
    -------
    PowerResult
        A `table` of rejection rates, beside the most that any test can reach.

    References
    ----------
    Richter, Wang and Wu (2018), "A supreme test for periodic explosive GARCH", arXiv:1812.03475.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> options = {"designs": "ii", "innovations": "normal", "nulls": "estimate", "workers": 1}
    >>> result = bt.power_experiment([500], [0.2], forms=["lr"], replications=10, **options)
    >>> result.table["form"].tolist()
    ['lr']
    """
    sizes = ((500,) if quick else (500, 1000, 2000)) if sizes is None else sizes
    shifts = ((0, 0.1, 0.2) if quick else (0, 0.05, 0.1, 0.2)) if shifts is None else shifts
    nulls = (NULLS[:1] if quick else NULLS) if nulls is None else nulls
    count = (150 if quick else 1000) if replications is None else replications
    level, told = as_level(level), _choices(nulls, "nulls", NULLS)
    settings = product(
        _choices(designs, "designs", DESIGNS),
        _choices(innovations, "innovations", LAWS),
        [as_integer(n, "sizes", 100, LONGEST) for n in np.ravel(sizes).tolist()],
        [as_number(shift, "shifts", 0, 1, closed="both") for shift in np.ravel(shifts).tolist()],
    )
    if np.shape(period) != (2,):
        raise ValueError(
            f"period must be two shares of the sample, such as {PERIOD}, not {period!r}"
        )
    begin = as_number(period[0], "the start of period", 0, 1, closed="low")
    common: dict[str, Any] = {
        "forms": _choices(forms, "forms", _COLOURS),
        "period": (begin, as_number(period[1], "the end of period", begin, 1, closed="high")),
        "omega_factor": as_number(omega_factor, "omega_factor", 0),
    }
    cells = [Cell(*setting, told, **common) for setting in settings]
    # Defaults are not recorded, so that the folders of version 0.1 still resume.
    changed = {name: value for name, value in common.items() if value != getattr(Cell, name)}
    kept = ("statistic", "draw", "dating_error", "ratio")
    tasks = [Task(cell.name, cell, count, keep=kept) for cell in cells]
    run = run_tasks("power", tasks, {"nulls": told, **changed}, **options)
    rows = [row for cell in cells for row in _rows(cell, run[cell.name], level)]
    result = PowerResult(pd.DataFrame(rows), run, level, common["period"], omega_factor)
    return result.saved(run.folder)


@dataclass(frozen=True)
class Cell:
    """One process, and the tests that are run on each series from it."""

    design: str
    innovations: str
    n: int
    shift: float
    nulls: tuple[str, ...]
    forms: tuple[str, ...] = FORMS
    period: tuple[float, float] = PERIOD
    omega_factor: float = 1.0

    @property
    def name(self) -> str:
        return f"{self.design}, {self.innovations}, n {self.n}, shift {self.shift:g}"

    def hypothesis(self, null: str, form: str) -> Hypothesis:
        theta, contrast = DESIGNS[self.design]
        level = np.dot(theta, contrast) if null == "known" else null
        return Hypothesis(contrast=contrast, null=level, form=form)

    def __call__(self, rng: np.random.Generator) -> dict[str, Any]:
        z = LAWS[self.innovations].sample(_BURN_IN + self.n, rng)
        x = self.simulate(z, self.shift)
        found: dict[str, Any] = {"statistic": [], "draw": [], "dating_error": []}
        sample = Sample(x[_BURN_IN:], 1, 1, Hypothesis().grid)
        for null in self.nulls:
            tests = [self.hypothesis(null, form) for form in self.forms]
            draw = ConstantModel.under_null(sample, tests[0]).draw(rng)
            for test in tests:
                windows = surface(sample, test, only_largest=True)
                ends = test.grid.spans[windows.best] / test.grid.steps
                found["statistic"].append(windows.values[windows.best])
                found["draw"].append(np.fmin(largest(draw, test), _NO_STATISTIC))
                found["dating_error"].append(np.abs(ends - self.period).mean())
        paths = (x, self.simulate(z, 0.0)) if self.shift else ()
        return found | {"ratio": [self.log_ratio(path) for path in paths] or [0.0, 0.0]}

    def simulate(self, z: Array, shift: float) -> Array:
        """The returns that `z` gives, burn-in included, with α raised by `shift` in the period."""
        thetas, edges = self._regimes(shift)
        return kernels.simulate_regimes(_MODEL, thetas, edges, z, thetas[0, 0])

    def log_ratio(self, x: Array) -> float:
        """The Neyman-Pearson statistic, which knows the period, both parameters and the law."""
        return self._loglikelihood(x, self.shift) - self._loglikelihood(x, 0.0)

    def _regimes(self, shift: float) -> tuple[Array, Array]:
        """θ before, in and after the period, and where each begins and ends."""
        thetas = DESIGNS[self.design][0] + np.outer([0, 1, 0], [0.0, shift, 0])
        thetas[1, 0] *= self.omega_factor
        return thetas, np.array([0, *(_BURN_IN + round(u * self.n) for u in (*self.period, 1))])

    def _loglikelihood(self, series: Array, shift: float) -> float:
        """The sum over the regimes, each of which starts where the last one ended."""
        thetas, edges = self._regimes(shift)
        last, nu, total = np.full(2, thetas[0, 0]), LAWS[self.innovations].df, 0.0
        for theta, x in zip(thetas, np.split(series, edges[1:-1]), strict=True):
            if x.size:
                # One start value stands for both the last square and the last variance.
                start = float(last @ theta[1:] / theta[1:].sum())
                total += kernels.pointwise_loglikelihood(_MODEL, theta, nu, x, start).sum()
                last = np.array([x[-1] ** 2, kernels.variance_path(_MODEL, theta, x, start)[-2]])
        return float(total)


@dataclass(frozen=True, repr=False, eq=False)
class PowerResult(ExperimentResult):
    """The result of `power_experiment`.

    Attributes
    ----------
    table : DataFrame
        A row per design, innovations, n, shift, null and form. `rejection` is the bootstrap test's
        rate, `asymptotic` the limit law's, and `ceiling` the Neyman-Pearson test's. `dating_error`
        is the mean distance of the period's two ends from the truth, as a share of the sample: its
        median over the series that reject.
    level : float
    period : (float, float)
    omega_factor : float

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> options = {"designs": "ii", "innovations": "normal", "nulls": "estimate", "workers": 1}
    >>> result = bt.power_experiment([500], [0.2], forms=["lr"], replications=10, **options)
    >>> list(result.overview())
    ['lr', 'ceiling']
    """

    title = "Power experiment"
    level: float
    period: tuple[float, float] = PERIOD
    omega_factor: float = 1.0

    def overview(self) -> pd.DataFrame:
        table = self.table[self.table["null"] == self.table["null"].iloc[0]]
        keys = ["design", "innovations", "n", "shift"]
        rates = table.pivot(index=keys, columns="form", values="rejection")[table["form"].unique()]
        return rates.join(table.groupby(keys)["ceiling"].first()).round(3)

    def plot(self, ax: Any = None) -> Any:
        """Rejection rates against the shift at the largest n, by design and innovations."""
        n = self.table["n"].max()
        groups = self.table[self.table["n"] == n].groupby(["design", "innovations"], sort=False)
        axes = panels(ax, groups.ngroups, columns=self.table["innovations"].nunique())
        for panel, ((design, law), rows) in zip(axes, groups, strict=True):
            for (null, form), line in rows.sort_values("shift").groupby(["null", "form"]):
                label, dashes = f"{NAMES[form]}, null: {null}", "-" if null == "estimate" else ":"
                style = {"color": _COLOURS[form], "linestyle": dashes, "label": label, "lw": 1}
                draw_means(panel, line["shift"], line["rejection"], line["rejection_se"], **style)
            ceiling = rows.groupby("shift")["ceiling"].first()
            panel.plot(ceiling, color=BLACK, linestyle="--", linewidth=1, label="Ceiling")
            panel.axhline(self.level, color=GREY, linewidth=0.6)
            panel.set_title(f"Design {design}, {law}, n = {n:,}", size=10)
            tidy(panel, "rise in α", "rejection rate").set_ylim(0, 1.03)
        axes[0].legend(frameon=False, fontsize=8, loc="upper left")
        return drawn_on(axes)

    def describe(self, section: Section) -> None:
        omega = f", where ω is {self.omega_factor:g} times as large" * (self.omega_factor != 1)
        section.say(
            f"GARCH(1,1) has a higher α between {self.period[0]:.0%} and {self.period[1]:.0%} of",
            f"the sample{omega}. With no change, the",
            f"rate is the size of a {100 * self.level:g}% test. The ceiling is the power of the",
            "Neyman-Pearson test, which is told the period, both sets of parameters and the law of",
            "the innovations. No test of the same size can exceed it.",
        )
        rows, columns = self.table[["design", "innovations"]].nunique()
        caption = "Rejection rates, with 95% intervals."
        section.draw(caption, self.plot, rows=rows, columns=columns, height=2.8)
        section.tabulate("Every cell; se is the Monte Carlo error.", self.table, index=False)


def _choices(values: Any, name: str, choices: Collection[str]) -> tuple[str, ...]:
    if not np.size(values):
        raise ValueError(f"{name} must hold at least one of {', '.join(map(repr, choices))}")
    return tuple(as_choice(value, name, choices) for value in np.ravel(values).tolist())


def _rows(cell: Cell, tally: Tally, level: float) -> list[dict[str, Any]]:
    keys = {key: getattr(cell, key) for key in ("design", "innovations", "n", "shift")}
    kept, rows = {name: np.array(values) for name, values in tally.kept.items()}, []
    ceiling = (np.nan, np.nan) if cell.shift else (level, 0.0)
    if cell.shift and kept:
        ceiling = _pooled(kept["ratio"][:, 0], kept["ratio"][:, 1], level)
    for k, (null, form) in enumerate(product(cell.nulls, cell.forms)):
        rates = dict.fromkeys(("rejection", "rejection_se", "asymptotic", "dating_error"), np.nan)
        if kept:
            statistic, draws = kept["statistic"][:, k], kept["draw"][:, k]
            rates["rejection"], rates["rejection_se"] = _pooled(statistic, draws, level)
            if form != "lr":
                test = cell.hypothesis(null, form)
                law = limit_law(test.grid, test.chi, null == "estimate", test.alternative, 1)
                rates["asymptotic"] = float(np.mean(statistic > _critical(law, level)))
            if cell.shift and (rejected := statistic > _critical(draws, level)).any():
                rates["dating_error"] = float(np.median(kept["dating_error"][rejected, k]))
        rates["ceiling"], rates["ceiling_se"] = ceiling
        rows.append({**keys, "null": null, "form": form, **rates, **tally.counts()})
    return rows


def _critical(draws: Array, level: float) -> float:
    return float(critical_values(draws, [1 - level]).iloc[0])


def _pooled(statistics: Array, draws: Array, level: float) -> tuple[float, float]:
    """The rejection rate, and its error, to which the noise of the critical value contributes."""
    rows = np.random.default_rng(0).integers(draws.size, size=(_RESAMPLES, draws.size))
    again = [np.mean(statistics[row] > _critical(draws[row], level)) for row in rows]
    return float(np.mean(statistics > _critical(draws, level))), float(np.std(again))
