"""The sup test: its limit law, its size and its power."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import frequentist as fq
from bayes_tvarch.experiments.power import DESIGNS, power_experiment
from validation._checklist import Check

# From an independent simulation of the limit law, at 90%, 95% and 99%.
CRITICAL_VALUES = {
    (30, "known"): (2.842, 3.108, 3.641),
    (50, "known"): (2.944, 3.197, 3.718),
    (100, "known"): (3.053, 3.313, 3.836),
    (30, "estimate"): (2.644, 2.874, 3.336),
}


def run() -> Iterator[Check]:
    for (grid, null), values in CRITICAL_VALUES.items():
        error = (fq.sup_critical_values(grid, null=null) - values).abs().max()
        yield Check(f"critical values, grid {grid}, {null}: largest error", error, high=0.03)
    yield from _cell("ii", "normal", 2000, 0.2, "known", 1000, low=0.85)
    for n, design in product((500, 1000, 2000), DESIGNS):
        yield from _cell(design, "normal", n, 0, "estimate", 4000, low=0.03, high=0.07)
    for design in DESIGNS:
        yield from _cell(design, "normal", 1000, 0.2, "estimate", 400)
    for design in DESIGNS:
        yield from _cell(design, "t(6)", 1000, 0, "estimate", 800)


def _cell(
    design: str, law: str, n: int, shift: float, null: str, count: int, **limits: Any
) -> Iterator[Check]:
    """Both forms on one process. The limits are for the default, the Wald form."""
    table = power_experiment(
        [n], [shift], designs=[design], innovations=[law], nulls=[null], replications=count, seed=0
    ).table
    cell = f"design {design}, {law}, n = {n:,}, shift {shift:g}, null {null}"
    for row in table.itertuples():
        label, target = f"{cell}, {row.form}", limits if row.form == "wald" else {}
        name = "power" if shift else "size"
        yield Check(f"{label}: {name}", row.rejection, std_err=row.rejection_se, **target)
        if shift:
            yield Check(f"{label}: median dating error", row.dating_error)
        else:
            yield Check(f"{label}: size by the limit law", row.asymptotic)
    if shift:
        yield Check(f"{cell}: ceiling", table["ceiling"][0], std_err=table["ceiling_se"][0])
    yield Check(f"{cell}: share of series with no test", table["failures"][0] / count, high=0.01)
