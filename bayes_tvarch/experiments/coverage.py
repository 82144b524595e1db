"""The coverage experiment: do the bands mean what they say?"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, Unpack, get_args

import numpy as np
import pandas as pd

from bayes_tvarch.experiments import coverage_cells as cells
from bayes_tvarch.experiments.coverage_cells import METHODS, PLUGIN, POINTS, POSTERIOR, Design
from bayes_tvarch.experiments.designs import DESIGNS, LAWS
from bayes_tvarch.experiments.result import ExperimentResult, experiment
from bayes_tvarch.experiments.running.runner import RunOptions, Task, run_tasks
from bayes_tvarch.experiments.running.tally import Tally
from bayes_tvarch.report.page import Section
from frequentist.core.checks import as_choice, as_integer, as_level
from frequentist.core.plotting import BLUE, GREEN, GREY, ORANGE, RED, drawn_on, panels, tidy
from frequentist.curves.process import TvGARCH

_CELL = ["design", "innovations", "n"]
_COLOURS = {"ANRE": ORANGE, "corrected ANRE": RED, "kernel QMLE": BLUE, POSTERIOR: GREEN}
_COLOURS[cells.PENALISED] = BLUE


@experiment
def coverage_experiment(
    designs: Design | Mapping[str, Design] | Sequence[str] | None = None,
    sizes: Sequence[int] | None = None,
    *,
    innovations: Mapping[str, Any] | None = None,
    methods: Sequence[str] = METHODS,
    replications: int | None = None,
    posterior_replications: int | None = None,
    level: float = 0.95,
    quick: bool = False,
    **options: Unpack[RunOptions],
) -> "CoverageResult":
    """Measure the coverage, width and interval score of each method's band on known curves.

    Parameters
    ----------
    designs : TvARCH, TvGARCH, dict or sequence of str, optional
        Your own process, several by name, or some of "constant", "test curve", "trend", "bump",
        "two lags", "jump" and "no feedback". By default all seven, which are tvARCH processes.
    sizes : sequence of int, optional
        N; by default 1,000, 5,000 and 20,000.
    innovations : dict, optional
        Laws by name; by default the normal and t(6).
    methods : sequence of str
        Of "ANRE", "corrected ANRE" and "kernel QMLE", each also with ", plug-in" for the papers'
        intervals, and "posterior". For `TvGARCH` designs they are "penalised likelihood", which is
        `tvgarch`, and "posterior". By default all are run. All settings are automatic.
    replications, posterior_replications : int, optional
        For each design, law and N; by default 200 and 40.
    level : float
        The confidence level, such as 0.95.
    quick : bool
        Default to the test curve at N = 1,000 with few replications, which takes about a minute.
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
    CoverageResult
        A `table` of the figures, each with its Monte Carlo error.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> options = {"methods": ["ANRE"], "replications": 4, "workers": 1}
    >>> result = bt.coverage_experiment(fq.TvARCH(1, 0.3), [1000], **options)
    >>> list(result.overview())
    ['coverage', 'simultaneous', 'width', 'interval_score']
    """
    processes = _as_designs(designs, ["test curve"] if quick else list(DESIGNS))
    wanted = ((1000,) if quick else (1000, 5000, 20_000)) if sizes is None else sizes
    ns, laws = [as_integer(n, "sizes", 200) for n in np.ravel(wanted)], innovations or LAWS
    of_garch = any(isinstance(process, TvGARCH) for process in processes.values())
    known = cells.TVGARCH_METHODS if of_garch else METHODS
    asked = known if methods is METHODS else methods
    level, chosen = as_level(level), [as_choice(name, "methods", known) for name in asked]
    defaults = (60, 8) if quick else (200, 40)
    groups = [
        (tuple(m for m in chosen if m != POSTERIOR), replications or defaults[0], 10),
        (tuple(m for m in chosen if m == POSTERIOR), posterior_replications or defaults[1], 2),
    ]
    tasks = {}
    for (names, count, chunk), design, law, n in product(groups, processes, laws, ns):
        if names:
            cell = partial(cells.replicate, processes[design], laws[law], n, level, names)
            name = f"{design}, {law}, {n}, {names[0]}"
            tasks[design, law, n, names] = Task(name, cell, count, chunk)
    # A user's curves and laws cannot be stored, so a folder knows them by a series that they give.
    pairs = product(processes, laws)
    fingerprints = {f"{own}, {law}": _fingerprint(processes[own], laws[law]) for own, law in pairs}
    settings = {"level": level, "methods": chosen, "designs": fingerprints}
    run = run_tasks("coverage", list(tasks.values()), settings, **options)
    rows = pd.concat(
        _rows(run[task.name], method, processes[key[0]].names, dict(zip(_CELL, key, strict=False)))
        for key, task in tasks.items()
        for method in key[3]
    )
    table = rows[rows["u"].isna()].drop(columns="u").reset_index(drop=True)
    by_u = rows[rows["u"].notna()].dropna(axis=1, how="all").reset_index(drop=True)
    return CoverageResult(table, run, by_u, level).saved(run.folder, by_u=by_u)


@dataclass(frozen=True, repr=False, eq=False)
class CoverageResult(ExperimentResult):
    """The result of `coverage_experiment`.

    Attributes
    ----------
    table : DataFrame
        A row per design, law, n, method, coefficient and region: "inside" is u in [0.2, 0.9],
        and "start" and "end" are the rest. `simultaneous` is how often that band held all the
        coefficients throughout the region, and `whole_sample` throughout the sample. `rmse` is
        that of `params`. Columns in `_se` are Monte Carlo errors.
    by_u : DataFrame
        The pointwise figures at fifty values of u.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq
    >>> options = {"methods": ["ANRE"], "replications": 4, "workers": 1}
    >>> result = bt.coverage_experiment(fq.TvARCH(1, 0.3), [1000], **options)
    >>> list(result.table["region"].unique())
    ['inside', 'start', 'end']
    """

    title = "Coverage experiment"
    by_u: pd.DataFrame
    level: float

    def overview(self) -> pd.DataFrame:
        """Means over the designs, for u in [0.2, 0.9]."""
        inside = self.table[self.table["region"] == "inside"]
        groups = inside.groupby(["n", "method", "coefficient"], sort=False)
        return groups[["coverage", "simultaneous", "width", "interval_score"]].mean().round(3)

    def plot(
        self,
        ax: Any = None,
        *,
        design: str | None = None,
        innovations: str | None = None,
        n: int | None = None,
    ) -> Any:
        """Pointwise coverage against u in one cell: by default the first, or the test curve."""
        rows = self.by_u
        design = design or ("test curve" if "test curve" in set(rows["design"]) else None)
        for column, value in zip(_CELL, (design, innovations, n), strict=True):
            rows = rows[rows[column] == (rows[column].iloc[0] if value is None else value)]
            if rows.empty:
                raise ValueError(f"the experiment has no {column} {value!r}")
        axes = panels(ax, rows["coefficient"].nunique())
        for panel, (coefficient, curves) in zip(axes, rows.groupby("coefficient"), strict=True):
            for method, curve in curves.groupby("method", sort=False):
                plugin, colour = method.endswith(PLUGIN), _COLOURS[method.removesuffix(PLUGIN)]
                style = {"linestyle": ":" if plugin else "-", "label": None if plugin else method}
                panel.plot(curve["u"], curve["coverage"], color=colour, linewidth=1.2, **style)
            panel.axhline(self.level, color=GREY, linewidth=0.8)
            tidy(panel, ylabel=f"coverage of {coefficient}").set_ylim(top=1.02)
        dotted = rows["method"].str.endswith(PLUGIN).any()
        axes[-1].set_xlabel("u" + "; dotted lines are the papers' plug-in intervals" * bool(dotted))
        axes[0].legend(ncols=2, frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
        return drawn_on(axes)

    def describe(self, section: Section) -> None:
        section.say(
            f"Series were simulated from known curves, and each method's {self.level:.0%} band was",
            "set against the truth. The interval score is the width plus a penalty for misses;",
            "lower is better. The ends of the sample are in table.csv, and each u in by_u.csv.",
        )
        section.tabulate("Means over the designs and laws, for u in [0.2, 0.9].", self.overview())
        inside = self.table[self.table["region"] == "inside"]
        shown = ["coverage", "coverage_se", "simultaneous", "simultaneous_se"]
        shown += ["width", "interval_score"]
        for design, rows in inside.groupby("design", sort=False):
            law = rows["innovations"].iloc[0]
            n = int(rows["n"].quantile(0.5, interpolation="lower"))
            caption = f"{design}: coverage by u, for {law} innovations and N = {n:,}."
            plot = partial(self.plot, design=design, n=n)
            section.draw(caption, plot, rows=rows["coefficient"].nunique(), height=2.2)
            table = rows.set_index(["innovations", "n", "method", "coefficient"])[shown].round(3)
            section.tabulate(f"{design}, for u in [0.2, 0.9]; se is the Monte Carlo error.", table)


def _as_designs(designs: Any, default: list[str]) -> dict[str, Design]:
    designs = default if designs is None else designs
    if isinstance(designs, Design):
        return {"own": designs}
    if not isinstance(designs, Mapping):
        names = [designs] if isinstance(designs, str) else designs
        return {name: DESIGNS[as_choice(name, "designs", DESIGNS)] for name in names}
    if not any(all(isinstance(p, kind) for p in designs.values()) for kind in get_args(Design)):
        raise ValueError("designs must map names to TvARCH processes, or all to TvGARCH processes")
    return dict(designs)


def _fingerprint(process: Design, law: Any) -> str:
    series = process.simulate(1000, innovations=law, seed=0)
    return hashlib.sha256(" ".join(f"{value:.5g}" for value in series).encode()).hexdigest()[:16]


def _rows(tally: Tally, method: str, names: Sequence[str], cell: dict[str, Any]) -> pd.DataFrame:
    """A row for each region or point, and each coefficient."""
    places, size = len(cells.REGIONS) + POINTS.size, len(names)
    blank, no_points = np.zeros((len(cells.MEASURES), places, size)), [None] * POINTS.size
    table = {
        **cell,
        "method": method,
        "coefficient": list(names) * places,
        "region": np.repeat([*cells.REGIONS, *no_points], size),
        "u": np.repeat([*[np.nan] * len(cells.REGIONS), *POINTS], size),
    }
    means, errors = tally.mean(method) + blank, tally.std_err(method) + blank
    for measure, mean, error in zip(cells.MEASURES, means, errors, strict=True):
        table |= {measure: mean.ravel(), f"{measure}_se": error.ravel()}
    table["rmse"] = np.sqrt(table.pop("squared_error"))
    table["rmse_se"] = table.pop("squared_error_se") / (2 * table["rmse"])
    for suffix, figure in (("", tally.mean), ("_se", tally.std_err)):
        *regions, whole = figure(f"{method}/whole") + np.zeros(len(cells.REGIONS) + 1)
        table["simultaneous" + suffix] = np.repeat([*regions, *[np.nan] * POINTS.size], size)
        table["whole_sample" + suffix] = np.where(np.isnan(table["u"]), whole, np.nan)
    return pd.DataFrame(table | tally.counts())
