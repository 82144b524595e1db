"""Size and power of the constancy test at N = 5,000."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.experiments.designs import DESIGNS, LAWS
from validation._checklist import Check

GARCH = fq.GARCHProcess(0.05, 0.1, 0.85)
A0_MOVES = fq.TvARCH(lambda u: 1 + 0.5 * np.sin(2 * np.pi * u), 0.3)
# The process, the test's options, the series, and the range that its rejections should lie in.
CASES: dict[str, tuple[Any, dict[str, Any], int, float, float]] = {
    "size, ARCH null": (DESIGNS["constant"], {}, 1000, 0.03, 0.07),
    "size, GARCH null": (GARCH, {"null": "garch"}, 1000, 0.03, 0.07),
    "size for a1 while a0 moves": (A0_MOVES, {"coefficients": "a1"}, 300, -np.inf, np.inf),
    "power on the test curve, ARCH null": (DESIGNS["test curve"], {}, 200, 0.95, np.inf),
    "power on the test curve, GARCH null": (
        DESIGNS["test curve"],
        {"null": "garch"},
        200,
        -np.inf,
        np.inf,
    ),
    "ARCH null rejected on GARCH series": (GARCH, {}, 200, -np.inf, np.inf),
}


def rejects(
    process: Any, law: Any, options: dict[str, Any], rng: np.random.Generator
) -> dict[str, bool]:
    x = process.simulate(5000, innovations=law, seed=rng)
    # With 39 draws, as with 999, a 5% test has exactly 5% of the ranks to reject on.
    return {"rejects": fq.constancy_test(x, replications=39, seed=rng, **options).pvalue <= 0.05}


def run() -> Iterator[Check]:
    for label, law in LAWS.items():
        tasks = [
            bt.Task(name, partial(rejects, c[0], law, c[1]), c[2]) for name, c in CASES.items()
        ]
        results = bt.run_tasks("constancy", tasks, {})
        for name, (*_, low, high) in CASES.items():
            tally = results[name]
            yield Check(
                f"{name}, {label}", tally.mean("rejects"), low, high, tally.std_err("rejects")
            )
