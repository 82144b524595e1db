"""The minimax experiment: the van Trees bound, and how near real estimators come to it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import product
from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayes_tvarch.experiments import minimax_cells as cells
from bayes_tvarch.experiments.bracket import BracketResult, bracket_experiment
from bayes_tvarch.experiments.designs import as_sizes_and_smoothness, radius_of_test_curve
from bayes_tvarch.experiments.minimax_cells import ANRE, CORRECTED, ESTIMATORS
from bayes_tvarch.experiments.result import ExperimentResult, draw_means, experiment, in_pairs
from bayes_tvarch.experiments.running.runner import RunOptions, Task, run_tasks
from bayes_tvarch.experiments.running.tally import Tally
from bayes_tvarch.minimax.family import LocalPerturbation
from bayes_tvarch.report.page import Section
from frequentist.core.plotting import BLACK, BLUE, GREEN, ORANGE, RED, drawn_on, panels, tidy
from frequentist.distributions import NORMAL, Normal, StudentT
from frequentist.tvarch.theory import anre_optimal_step

SIZES = (500, 1000, 2000, 4000, 8000, 16_000, 32_000, 64_000)
SMOOTHNESS = (0.5, 1.0, 1.5, 2.0)
PERTURBATION, SLOPED = "perturbation", "sloped curve"
_FAR_SIZES = (10**8, 10**10)
# ANRE's asymptotics need its memory to be short against the sample, so these samples are longer.
_SLOPED_SIZE_FACTOR = 8
_LARGEST_STEP = 0.5
_COLOURS = dict(zip(ESTIMATORS, (GREEN, ORANGE, RED, BLUE), strict=True))


@experiment
def minimax_experiment(
    sizes: Sequence[int] | None = None,
    smoothness: Sequence[float] = SMOOTHNESS,
    *,
    replications: int | None = None,
    holder_constant: float | None = None,
    innovations: Normal | StudentT = NORMAL,
    bracket: bool = True,
    quick: bool = False,
    **options: Unpack[RunOptions],
) -> "MinimaxResult":
    """Simulate the hardest perturbation for each N and β, and set four risks beside its bound.

    Parameters
    ----------
    sizes : sequence of int, optional
        N; by default 500 to 64,000, doubling.
    smoothness : sequence of float
        β, each in (0, 2].
    replications : int, optional
        For each N and β; 400 by default.
    holder_constant : float, optional
        The radius of the ball. By default, for each β, the smallest that holds the test curve.
    innovations : Normal or StudentT
        The law of the innovations.
    bracket : bool
        Also run `bracket_experiment`, with its adaptive estimator, for each β up to 1 and every
        second size. Its results go to the subfolder "bracket" of `out`.
    quick : bool
        Default to four sizes and 80 replications, which takes about a minute.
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
    MinimaxResult
        A `table` of the risks, and their `slopes` in N.

    References
    ----------
    Dahlhaus and Subba Rao (2006b), "A recursive online algorithm for the estimation of time-varying
    ARCH parameters", extended report.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> result = bt.minimax_experiment([500, 1000], [1], replications=4, bracket=False, workers=1)
    >>> round(float(result.far_slopes[1.0]), 2)
    -0.67
    """
    wanted = ((500, 2500, 12_500, 64_000) if quick else SIZES) if sizes is None else sizes
    ns, betas = as_sizes_and_smoothness(wanted, smoothness)
    count = (80 if quick else 400) if replications is None else replications

    @cache
    def hardest(n: int, beta: float) -> LocalPerturbation:
        radius = radius_of_test_curve(beta) if holder_constant is None else holder_constant
        return LocalPerturbation.hardest(
            n, smoothness=beta, holder_constant=radius, innovations=innovations
        )

    def window(n: int, beta: float) -> float:
        """The share of the sample that an estimator uses: the bump's width as a pure power."""
        return hardest(_FAR_SIZES[0], beta).width * (_FAR_SIZES[0] / n) ** (1 / (2 * beta + 1))

    def step(n: int, beta: float) -> float:
        return min(cells.STEP_TIMES_WINDOW / (n * window(n, beta)), _LARGEST_STEP)

    tasks = {}
    for beta, n in product(betas, ns):
        # Plain ANRE can use no smoothness beyond 1, so its best rate is the one for β = 1.
        tuning = (window(n, beta), step(n, min(beta, 1.0)), step(n, beta))
        cell = partial(cells.perturbation_errors, hardest(n, beta), *tuning)
        tasks[n, beta] = Task(f"beta {beta:g}, n {n}", cell, count, chunk=25)
    # Plain ANRE has its optimal step. The corrected one starts there, and falls as N^(−4/5).
    anchor, sloped = _SLOPED_SIZE_FACTOR * SIZES[0], {}
    best = anre_optimal_step(cells.SLOPED_CURVE, cells.SLOPED_U0, anchor, seed=0)
    for n in (_SLOPED_SIZE_FACTOR * size for size in ns):
        steps = best * (anchor / n) ** (2 / 3), best * (anchor / n) ** 0.8
        sloped[n] = Task(f"sloped, n {n}", partial(cells.sloped_errors, n, *steps), count, chunk=50)
    settings = {"holder_constant": holder_constant, "innovations": repr(innovations)}
    run = run_tasks("minimax", [*tasks.values(), *sloped.values()], settings, **options)
    rows = [row for key, task in tasks.items() for row in _rows(hardest(*key), run[task.name])]
    for (n, task), name in product(sloped.items(), (ANRE, CORRECTED)):
        tally = run[task.name]
        row = {"design": SLOPED, "smoothness": 2.0, "n": n, "estimator": name, **tally.counts()}
        rows.append(row | {"risk": tally.mean(name), "risk_se": tally.std_err(name)})
    far = {beta: [hardest(n, beta).bound() for n in _FAR_SIZES] for beta in betas}
    bracketed = None
    if bracket and (rough := [beta for beta in betas if beta <= 1]):
        options.update({"out": run.folder and run.folder / "bracket", "seed": run.seed})
        same: dict[str, Any] = {"holder_constant": holder_constant, "innovations": innovations}
        bracketed = bracket_experiment(ns[::2], rough, replications=count, **same, **options)
    far_slopes = pd.Series({beta: _slope(_FAR_SIZES, far[beta])[0] for beta in betas})
    far_slopes.index.name = "smoothness"
    return MinimaxResult(pd.DataFrame(rows), run, far_slopes, bracketed).saved(run.folder)


@dataclass(frozen=True, repr=False, eq=False)
class MinimaxResult(ExperimentResult):
    """The result of `minimax_experiment`.

    Attributes
    ----------
    table : DataFrame
        A row per design, smoothness, n and estimator. `risk` is averaged over the prior, and
        `worst_risk` is the largest at five fixed values of η.
    far_slopes : Series
        The log-log slope of the bound alone, from N = 1e8 to 1e10.
    bracket : BracketResult or None
        The minimax risk from below and from above, and the risk of the adaptive estimator.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> result = bt.minimax_experiment([500, 1000], [1], replications=4, bracket=False, workers=1)
    >>> list(result.table["estimator"].unique())
    ['posterior mean', 'ANRE', 'corrected ANRE', 'kernel QMLE']
    """

    title = "Minimax experiment"
    far_slopes: pd.Series
    bracket: BracketResult | None = None

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """Log-log slopes of each risk in N, with their standard errors, beside theory's."""
        keys, rows = ["design", "smoothness", "estimator"], []
        for (design, beta, estimator), cell in self.table.groupby(keys, sort=False):
            slope, error = _slope(cell["n"], cell["risk"], cell["risk_se"])
            theory = _minimax_slope(min(beta, 1) if estimator == ANRE else beta)
            over_bound = _slope(cell["n"], cell["risk"] / cell["bound"])[0]
            rows.append((design, beta, estimator, slope, error, theory, over_bound))
        columns = [*keys, "slope", "slope_se", "theory", "slope_over_bound"]
        return pd.DataFrame(rows, columns=columns).set_index(keys)

    def overview(self) -> pd.DataFrame:
        return self.slopes.round(3)

    def plot(self, ax: Any = None) -> Any:
        """Risk against N on log axes, a panel for each β. Slopes have 95% intervals."""
        groups = self.table[self.table["design"] == PERTURBATION].groupby("smoothness")
        axes = panels(ax, groups.ngroups, columns=2)
        for panel, (beta, cells_of_beta) in zip(axes, groups, strict=True):
            bound = cells_of_beta.groupby("n")["bound"].first()
            self._draw_risks(panel, cells_of_beta)
            label = f"bound: {_slope(bound.index, bound)[0]:.2f}"
            panel.plot(bound.index, bound, color=BLACK, linestyle="--", label=label)
            panel.set_title(f"β = {beta:g}: minimax slope {_minimax_slope(beta):.2f}", size=10)
            panel.set_ylim(bottom=bound.min() / 8)
            panel.legend(frameon=False, fontsize=7.5, loc="lower left")
        return drawn_on(axes)

    def plot_stall(self, ax: Any = None) -> Any:
        """Plain and corrected ANRE on a smooth curve with a slope."""
        (panel,) = panels(ax, 1)
        self._draw_risks(panel, self.table[self.table["design"] == SLOPED])
        panel.set_title("A smooth, sloped curve: theory has −0.67 and −0.80", size=10)
        panel.legend(frameon=False)
        return panel

    def describe(self, section: Section) -> None:
        section.say(
            "For each sample size N and smoothness β, a bump of random size η is hidden in a",
            "tvARCH process. No estimator of η can have a Bayes risk below the van Trees bound.",
            "The posterior mean knows the family; ANRE and the kernel QMLE do not, and can only",
            "share the bound's rate.",
        )
        caption = "Bayes risk, with fitted slopes and 95% intervals."
        section.draw(caption, self.plot, height=3.3, **in_pairs(len(self.far_slopes)))
        section.draw("Plain ANRE stalls at N^(−2/3); the corrected one does not.", self.plot_stall)
        section.tabulate("Log-log slopes over the simulated N.", self.overview())
        far = self.far_slopes.to_frame("slope").assign(theory=lambda t: _minimax_slope(t.index))
        section.tabulate("The slope of the bound alone, from N = 1e8 to 1e10.", far.round(3))
        if self.bracket is not None:
            self.bracket.describe(section)
        section.tabulate("Every cell; se is the Monte Carlo error.", self.table, index=False)

    def _draw_risks(self, panel: Any, table: pd.DataFrame) -> None:
        for key, cell in table.groupby(["design", "smoothness", "estimator"], sort=False):
            slope, error = self.slopes.sort_index().loc[key, ["slope", "slope_se"]]
            style = {"color": _COLOURS[key[2]], "linewidth": 1}
            label = f"{key[2]}: {slope:.2f} ± {1.96 * error:.2f}"
            draw_means(panel, cell["n"], cell["risk"], cell["risk_se"], label=label, **style)
        tidy(panel, "N", "risk").set(xscale="log", yscale="log")


def _rows(family: LocalPerturbation, tally: Tally) -> Iterator[dict[str, Any]]:
    blank = np.zeros(1 + len(cells.ETA_SHARES))
    for name in ESTIMATORS:
        risks, errors = tally.mean(name) + blank, tally.std_err(name) + blank
        worst = int(np.argmax(risks[1:]))
        yield {
            "design": PERTURBATION,
            "smoothness": family.ball and family.ball.smoothness,
            "n": family.n,
            "estimator": name,
            "bound": family.bound(),
            "risk": risks[0],
            "risk_se": errors[0],
            "worst_risk": risks[1 + worst],
            "worst_risk_se": errors[1 + worst],
            "worst_eta": cells.ETA_SHARES[worst] * family.height,
            "width": family.width,
            "height": family.height,
            "binding_caps": " and ".join(family.binding_caps) or "none",
            **tally.counts(),
        }


def _minimax_slope(beta: Any) -> Any:
    return -2 * beta / (2 * beta + 1)


def _slope(sizes: Any, values: Any, errors: Any = 0) -> tuple[float, float]:
    """The least-squares slope on log axes, and its error from those of the independent cells."""
    centred = np.log(np.asarray(sizes, dtype=float))
    centred -= centred.mean()
    if not centred.any():
        return np.nan, np.nan
    weights, values = centred / (centred @ centred), np.asarray(values)
    return float(weights @ np.log(values)), float(np.linalg.norm(weights * errors / values))
