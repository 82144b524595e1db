"""The likelihood ratio form of the sup test: its size, its power, and what a rise in ω does.

The form was chosen on the seed 1.
"""

from collections.abc import Iterator
from typing import Any

from bayes_tvarch.experiments.power import DESIGNS, power_experiment
from validation._checklist import Check

SEED, N, FORMS = 2026, 1000, ("wald", "score", "lr")


def _rates(shift: float, count: int, **options: Any) -> Iterator[Any]:
    options = {"innovations": ["normal"], "nulls": ["estimate"], "forms": FORMS} | options
    table = power_experiment([N], [shift], replications=count, seed=SEED, **options).table
    if (table["failures"] > 0.01 * count).any():
        raise RuntimeError("over 1% of the series gave no test")
    return table.itertuples()


def _check(what: str, row: Any, **limits: float) -> Check:
    label = f"design {row.design}, {row.innovations}, {row.form}, null {row.null}: {what}"
    return Check(
        label, row.rejection, std_err=row.rejection_se, **limits if row.form == "lr" else {}
    )


def run() -> Iterator[Check]:
    for row in _rates(0, 2000, innovations=["normal", "t(6)"], forms=["lr"]):
        yield _check("size", row, low=0.03, high=0.07)
    for row in _rates(0.2, 500):
        yield _check("power", row, low=0.35 if row.design == "ii" else 0.05)
        yield Check("     median dating error", row.dating_error)
        yield Check("     ceiling", row.ceiling)
    for row in _rates(0.2, 500, designs=["ii"], period=(0.5, 0.6)):
        yield _check("power in a period of length 0.1", row, low=0.05)
    for row in _rates(0, 300, designs=list(DESIGNS), omega_factor=4):
        yield _check("rejections when only omega quadruples", row, high=0.1)
    for row in _rates(0, 200, designs=["ordinary"], nulls=["known"], omega_factor=4):
        yield _check("rejections when only omega quadruples", row, high=0.1)
