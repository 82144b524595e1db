"""How near the posterior, and the two frequentist estimators, come to their normal limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayes_tvarch.experiments.designs import DESIGNS, radius_of_test_curve
from bayes_tvarch.experiments.result import ExperimentResult, draw_means, experiment
from bayes_tvarch.experiments.running.runner import RunOptions, Task, run_tasks
from bayes_tvarch.minimax.family import LocalPerturbation
from bayes_tvarch.report.page import Section
from frequentist.core.checks import as_integer
from frequentist.core.plotting import COLOURS, GREY, drawn_on, panels, tidy
from frequentist.distributions import StudentT
from frequentist.tvarch.local.kernels import Kernel
from frequentist.tvarch.local.smoother import Smoother
from frequentist.tvarch.recursive.online import OnlineANRE

_ETA_SHARES = (0.1, 0.5, 0.9)
_ESTIMATORS = ("ANRE", "kernel QMLE")
_STUDENTISED = "studentised a1"


@experiment
def normal_limit_experiment(
    sizes: Sequence[int] | None = None,
    *,
    replications: int | None = None,
    quick: bool = False,
    **options: Unpack[RunOptions],
) -> "NormalLimitResult":
    """Follow posteriors and estimators towards their normal limits as N grows.

    The posteriors are those of the local perturbation family: at a fixed width and height, under
    the minimax scaling for β = 1, and on t(6) data with the right and with a Gaussian likelihood.

    Parameters
    ----------
    sizes : sequence of int, optional
        N; by default 500 to 128,000, in steps of a factor 4.
    replications : int, optional
        For each N and setting; 600 by default.
    quick : bool
        Default to three sizes and 150 replications.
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
    NormalLimitResult
        A `table` of distances and coverages.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> result = bt.normal_limit_experiment([500], replications=3, workers=1)
    >>> "distance" in set(result.table["measure"])
    True
    """
    wanted = (500, 2000, 8000, 32_000, 128_000)[: 3 if quick else 5] if sizes is None else sizes
    count, tasks = replications or (150 if quick else 600), {}
    radius = radius_of_test_curve(1)
    for n in (as_integer(n, "sizes", 200, 10**7) for n in wanted):
        fixed = LocalPerturbation(n, width=0.3, height=0.4)
        heavy = replace(fixed, innovations=StudentT(6))
        hardest = LocalPerturbation.hardest(n, smoothness=1, holder_constant=radius)
        cells: dict[str, Any] = {
            "fixed size": partial(_posteriors, fixed, fixed, _ETA_SHARES),
            "minimax scaling": partial(_posteriors, hardest, hardest, _ETA_SHARES),
            "t(6), t likelihood": partial(_posteriors, heavy, heavy, ()),
            "t(6), Gaussian likelihood": partial(_posteriors, heavy, fixed, ()),
            _STUDENTISED: partial(_estimators, n),
        }
        for setting, cell in cells.items():
            keep = _ESTIMATORS if setting == _STUDENTISED else ()
            tasks[setting, n] = Task(f"{setting}, n {n}", cell, count, keep=keep)
    run = run_tasks("normal limit", list(tasks.values()), {}, **options)
    rows = []
    for (setting, n), task in tasks.items():
        tally = run[task.name]
        for name in (name for name in tally.names if name not in task.keep):
            row = {"setting": setting, "n": n, "measure": name, "value": tally.mean(name)}
            rows.append(row | {"value_se": tally.std_err(name), **tally.counts()})
    errors = {n: pd.DataFrame(run[task.name].kept) for (_, n), task in tasks.items() if task.keep}
    studentised = pd.concat(errors, names=["n", None])
    return NormalLimitResult(pd.DataFrame(rows), run, studentised).saved(run.folder)


@dataclass(frozen=True, repr=False, eq=False)
class NormalLimitResult(ExperimentResult):
    """The result of `normal_limit_experiment`.

    Attributes
    ----------
    table : DataFrame
        A row per setting, n and measure. "distance" is in total variation, and coverage is that
        of 95% intervals: averaged over the prior, or at a fixed share of η's range.
    studentised : DataFrame
        (estimate − truth) / standard error for a1 on the constant design, by n.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> result = bt.normal_limit_experiment([500], replications=3, workers=1)
    >>> result.studentised.shape
    (3, 2)
    """

    title = "Normal limit experiment"
    studentised: pd.DataFrame

    def overview(self) -> pd.DataFrame:
        wide = self.table.pivot_table("value", ["setting", "measure"], "n", sort=False)
        return wide.round(3)

    def plot(self, ax: Any = None) -> Any:
        """The distance to the normal law against N, and the coverage under heavy tails."""
        axes = panels(ax, 2, columns=2)
        heavy = self.table["setting"].str.startswith("t(6)")
        settings = {"distance": ~heavy, "coverage": heavy}
        for panel, (measure, rows) in zip(axes, settings.items(), strict=True):
            chosen = self.table[rows & (self.table["measure"] == measure)]
            for colour, (setting, cell) in zip(COLOURS, chosen.groupby("setting"), strict=False):
                means = cell["value"], cell["value_se"]
                draw_means(panel, cell["n"], *means, color=colour, label=setting)
            tidy(panel, "N", measure).set_xscale("log")
            panel.legend(frameon=False)
        axes[0].set_ylim(bottom=0)
        axes[1].axhline(0.95, color=GREY, linewidth=0.8)
        return drawn_on(axes)

    def plot_qq(self, ax: Any = None) -> Any:
        """Each estimator's studentised errors against the normal law, a line for each N."""
        axes = panels(ax, 2, columns=2)
        for panel, name in zip(axes, _ESTIMATORS, strict=True):
            by_size = self.studentised[name].groupby("n")
            for colour, (n, errors) in zip(COLOURS, by_size, strict=False):
                normal = ndtri((np.arange(len(errors)) + 0.5) / len(errors))
                panel.plot(normal, np.sort(errors), color=colour, linewidth=1, label=f"N = {n:,}")
            panel.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=0.8)
            tidy(panel, "normal quantile", f"{name}: error of a1 / s.e.").set_ylim(-5, 4)
        axes[0].legend(frameon=False)
        return drawn_on(axes)

    def describe(self, section: Section) -> None:
        section.say(
            "A posterior nears its normal limit only as the data outweigh the prior, which under",
            "the minimax scaling they never do. Credible intervals cover exactly on average over",
            "the prior, but not at each fixed η, nor with the wrong likelihood.",
        )
        section.draw("Total variation distance, and coverage on t(6) data.", self.plot, columns=2)
        section.draw("Studentised errors on the constant design.", self.plot_qq, columns=2)
        section.tabulate("Every cell; se is the Monte Carlo error.", self.table, index=False)


def _posteriors(
    truth: LocalPerturbation, assumed: LocalPerturbation, shares: tuple, rng: np.random.Generator
) -> dict[str, float]:
    """First at a draw of η from the prior, and then at these `shares` of its range."""
    results = {}
    for share in (None, *shares):
        eta, x = truth.simulate(seed=rng, eta=share and share * truth.height)
        posterior = assumed.posterior(x, method="quadrature")
        lower, upper = posterior.interval()
        if share is None:
            results["distance"] = posterior.distance_to_normal
        results["coverage" if share is None else f"coverage at {share:g}"] = lower <= eta <= upper
    return results


def _estimators(n: int, rng: np.random.Generator) -> dict[str, float]:
    """Constant coefficients leave no lag or smoothing bias, so only the approach to normality."""
    process = DESIGNS["constant"]
    x, truth = process.simulate(n, seed=rng), process.coefficients(1)[0]
    online = OnlineANRE(step=5 * n ** (-2 / 3), scale=1.0, start=truth).update(x)
    smoother = Smoother(1, n**0.8, Kernel("epanechnikov"), degree=0)
    local = smoother.fit_at(smoother.sample(x), np.array([n // 2]))
    errors = {
        "ANRE": (online.params["a1"] - truth[1]) / online.std_err["a1"],
        "kernel QMLE": (local.params[0, 1] - truth[1]) / local.sandwich[0, 1],
    }
    return errors | {f"coverage, {name}": abs(z) <= ndtri(0.975) for name, z in errors.items()}
