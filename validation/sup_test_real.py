"""The sup test on the paper's two series, and how often its window fits miss the best optimum."""

import warnings
from collections.abc import Iterator

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.experiments.power import DESIGNS
from frequentist.suptest.fitting.sample import Sample
from frequentist.suptest.fitting.starts import candidates
from frequentist.suptest.hypothesis import Hypothesis
from validation._checklist import Check
from validation.real_posteriors import SHARED

PERIODS = {"aapl": slice("2000-01-04", "2018-11-12"), "btc": slice(None, "2018-08-21")}
SERIES, WORSE = 30, 0.1


def missed(theta: tuple[float, ...], n: int, seed: int) -> float:
    """The share of windows in which a search from every candidate finds a lower loss."""
    grid = Hypothesis().grid
    sample = Sample(fq.GARCHProcess(*theta).simulate(n, seed=seed), 1, 1, grid)
    starts = (np.tile(start, (len(grid.spans), 1)) for start in candidates(1, 1))
    best = np.min([sample.refine(grid.spans, own).loss for own in starts], axis=0)
    return float(np.mean(sample.fit(grid.spans).loss > best + WORSE))


def run() -> Iterator[Check]:
    for name, (theta, _) in DESIGNS.items():
        for n in (500, 1000):
            share = float(np.mean([missed(theta, n, seed) for seed in range(SERIES)]))
            yield Check(f"design {name}, n = {n}: windows at a local optimum", share, high=0.06)
    for name, period in PERIODS.items():
        if not (path := SHARED / f"{name}.csv").exists():
            print(f"skipped: {name} is not part of the project, and is absent")
            continue
        for form in ("wald", "score", "lr"):
            with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
                table = fq.sup_scan(bt.read_series(path).returns[period], form=form, seed=0).table
            shown = table.filter(regex="^(first|last|period|persistence|statistic|pvalue)")
            print(shown.to_string(float_format="{:.2f}".format))
            yield Check(f"{name}, {form}: significant blocks", table["significant"].sum())
