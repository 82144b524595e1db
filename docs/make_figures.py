"""Draw the manual's figures: those named on the command line, or all."""

import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.report.analysis import Analysis
from bayes_tvarch.report.page import Section
from bayes_tvarch.report.sections.overview import volatility


def parts() -> Any:
    """The chart that the report on the S&P 500 opens with."""
    volatility(Analysis(bt.example("sp500"), seed=1), section := Section("", ""))
    assert section.chart is not None
    _, axes = plt.subplots(2, 2, figsize=(9, 4.4), sharex=True, layout="constrained")
    section.chart.draw(axes)
    return axes


def robustness() -> Any:
    """The movement test on the S&P 500, under other models, laws and samples."""
    x = bt.example("sp500").returns
    return fq.robustness(x - x.mean(), seed=1).plot()


def monitor() -> Any:
    """The S&P 500 from 2007 on, after a calm history and after a longer one."""
    x = bt.example("sp500").returns
    _, axes = plt.subplots(2, figsize=(8, 4.6), sharex=True, layout="constrained")
    for ax, year in zip(axes, ("2004", "2003"), strict=True):
        watcher = fq.Monitor(x[year:"2006"], mean="constant", seed=0).update(x["2007":][:1000])
        print(watcher.summary(), watcher.params, watcher.path.max(), sep="\n")
        watcher.plot(ax).set_title(f"History from {year} to 2006", loc="right", size="medium")
    return axes


def minimax() -> Any:
    return bt.minimax_experiment(bracket=False).plot()


def bracket() -> Any:
    """It resumes from the folder of `make validate ARGS=bracket`, if that has run."""
    return bt.bracket_experiment(replications=800, seed=2026, out="out/validation/bracket").plot()


def qq() -> Any:
    return bt.normal_limit_experiment(replications=400).plot_qq()


if __name__ == "__main__":
    figures = {own.__name__: own for own in (parts, robustness, monitor, minimax, bracket, qq)}
    for name in sys.argv[1:] or figures:
        axes = figures[name]()
        path = Path(__file__).parent / "figures" / f"{name}.png"
        (axes.flat[0] if hasattr(axes, "flat") else axes).figure.savefig(path, dpi=100)
