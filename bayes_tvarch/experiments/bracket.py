"""The bracket experiment: the minimax risk from below and from above."""

from collections.abc import Sequence
from itertools import product
from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayes_tvarch.experiments.bracket_cells import BASE, DIRECTION, BracketCell, weights_of
from bayes_tvarch.experiments.designs import as_sizes_and_smoothness, radius_of_test_curve
from bayes_tvarch.experiments.result import ExperimentResult, draw_means, experiment, in_pairs
from bayes_tvarch.experiments.running.runner import RunOptions, Task, run_tasks
from bayes_tvarch.minimax.family import LocalPerturbation
from bayes_tvarch.report.page import Section
from frequentist.core.checks import as_integer
from frequentist.core.plotting import BLACK, BLUE, GREY, ORANGE, drawn_on, panels, tidy
from frequentist.distributions import NORMAL, Normal, StudentT

# For each replication of the lower risk, these many of the others: one fit is quick, and one slow.
_SHARES = {"lower": (1, 50), "upper": (5, 250), "adaptive": (1 / 8, 5)}
_LINES = {
    "adaptive": ("adaptive kernel QMLE", ORANGE, "-"),
    "upper": ("kernel QMLE, told β and L", BLUE, "-"),
    "lower": ("least favourable Bayes risk", BLACK, "-"),
    "van_trees": ("van Trees bound", GREY, "--"),
}


@experiment
def bracket_experiment(
    sizes: Sequence[int] | None = None,
    smoothness: Sequence[float] = (0.5, 1.0),
    *,
    replications: int | None = None,
    holder_constant: float | None = None,
    innovations: Normal | StudentT = NORMAL,
    quick: bool = False,
    **options: Unpack[RunOptions],
) -> "BracketResult":
    """Bracket the minimax risk of estimating tvARCH(1) coefficients at one date.

    The curves lie in a Hölder ball, and pass near (a0, a1) = (1, 0.2) at the middle of the sample.
    The target is the weighted sum of a0 and a1 there that a change in a0 hides best. From below
    comes the exact Bayes risk of the two members of the hardest family that lie furthest apart.
    From above comes the worst risk of the kernel QMLE whose kernel has the shape of that family's
    bump. The adaptive estimator, `kernel_qmle(bandwidth="local")`, is told neither β nor L.

    Parameters
    ----------
    sizes : sequence of int, optional
        The sample sizes N; by default 2,000, 8,000, 32,000 and 64,000.
    smoothness : sequence of float
        The Hölder exponents β, each in (0, 2].
    replications : int, optional
        For the lower risk, 400 by default. The upper risk gets five times as many, and the adaptive
        estimator an eighth.
    holder_constant : float, optional
        The ball's radius L. By default, for each β, the smallest that holds the test curve.
    innovations : Normal or StudentT
        The kernel QMLE has a normal likelihood, so heavy tails widen the bracket.
    quick : bool
        Default to two small sizes and 80 replications.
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
    BracketResult

    References
    ----------
    Donoho and Liu (1991), "Geometrizing rates of convergence, III", Annals of Statistics 19.

    Lepski (1990), "On a problem of adaptive estimation in Gaussian white noise", Theory of
    Probability and Its Applications 35.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> row = bt.bracket_experiment([2000], [1], replications=40, workers=1).table.iloc[0]
    >>> bool(row["van_trees"] < row["lower"] < row["upper"])
    True
    """
    wanted = ((2000, 8000) if quick else (2000, 8000, 32_000, 64_000)) if sizes is None else sizes
    ns, betas = as_sizes_and_smoothness(wanted, smoothness)
    count = (80 if quick else 400) if replications is None else replications
    count, target = as_integer(count, "replications", 2), weights_of(innovations)
    rows, tasks = {}, []
    for beta, n in product(betas, ns):
        radius = radius_of_test_curve(beta) if holder_constant is None else holder_constant
        ball: dict[str, Any] = {"smoothness": beta, "holder_constant": radius, "centred": True}
        ball |= {"base": BASE, "direction": DIRECTION, "innovations": innovations}
        cell = BracketCell(LocalPerturbation.hardest(n, exact=True, **ball), beta, *target)
        bound = LocalPerturbation.hardest(n, **ball).bound()
        rows[f"beta {beta:g}, n {n}"] = {"smoothness": beta, "n": n, "van_trees": bound}
        for kind, (share, chunk) in _SHARES.items():
            name = f"beta {beta:g}, n {n}, {kind}"
            tasks.append(Task(name, getattr(cell, kind), max(round(share * count), 2), chunk))
    settings = {"holder_constant": holder_constant, "innovations": repr(innovations)}
    run = run_tasks("bracket", tasks, settings, **options)
    for name, row in rows.items():
        for kind in _SHARES:
            tally = run[f"{name}, {kind}"]
            risks, errors = np.ravel(tally.mean("risk")), np.ravel(tally.std_err("risk"))
            row |= {kind: risks.max(), f"{kind}_se": errors[risks.argmax()]}
        row["upper_over_lower"] = row["upper"] / row["lower"]
        row["adaptive_over_upper"] = row["adaptive"] / row["upper"]
    return BracketResult(pd.DataFrame(rows.values()), run).saved(run.folder)


class BracketResult(ExperimentResult):
    """The result of `bracket_experiment`.

    Attributes
    ----------
    table : DataFrame
        A row per smoothness and n. The minimax risk lies between `lower` and `upper`. `van_trees`
        is the largest bound of that kind, and `adaptive` the worst risk of the adaptive estimator.
        Columns that end in `_se` are Monte Carlo errors.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> result = bt.bracket_experiment([1000], [1], replications=8, workers=1)
    >>> list(result.overview())
    ['van Trees / lower', 'upper / lower', 'adaptive / upper']
    """

    title = "Bracket of the minimax risk"

    def overview(self) -> pd.DataFrame:
        """The ratios of the risks."""
        table = self.table.set_index(["smoothness", "n"])
        table["van Trees / lower"] = table["van_trees"] / table["lower"]
        names = {"upper_over_lower": "upper / lower", "adaptive_over_upper": "adaptive / upper"}
        return table[["van Trees / lower", *names]].rename(columns=names).round(2)

    def plot(self, ax: Any = None) -> Any:
        """Each risk over the lower one against N, a panel for each β. The bracket is shaded."""
        groups = self.table.groupby("smoothness")
        axes = panels(ax, groups.ngroups, columns=2)
        for panel, (beta, rows) in zip(axes, groups, strict=True):
            panel.fill_between(rows["n"], 1, rows["upper_over_lower"], color=BLUE, alpha=0.15, lw=0)
            for column, (label, colour, dashes) in _LINES.items():
                ratios, errors = rows[column] / rows["lower"], rows.get(f"{column}_se", 0)
                style = {"color": colour, "linestyle": dashes, "label": label}
                draw_means(panel, rows["n"], ratios, errors / rows["lower"], **style)
            tidy(panel, "N", "risk over the lower risk").set(xscale="log", ylim=(0, None))
            panel.set_xticks(rows["n"], [f"{n:,}" for n in rows["n"]], size=8)
            panel.minorticks_off()
            panel.set_ylim(top=1.5 * panel.get_ylim()[1])
            panel.set_title(f"β = {beta:g}", size=10)
        axes[0].legend(frameon=False, fontsize=8, loc="upper left")
        return drawn_on(axes)

    def describe(self, section: Section) -> None:
        section.say(
            "The minimax risk is the least worst-case risk that any estimator can have. It lies",
            "above the Bayes risk under the least favourable prior, and below the worst risk of",
            "the kernel QMLE that is told the smoothness β and the radius L. The adaptive",
            "estimator is told neither.",
        )
        shape = in_pairs(self.table["smoothness"].nunique())
        section.draw("The bracket, with 95% intervals.", self.plot, height=3.3, **shape)
        section.tabulate("Ratios of the risks.", self.overview())
