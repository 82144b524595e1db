"""The movement test's verdicts with ten seeds, on every real series at hand."""

import warnings
from collections.abc import Iterator

import frequentist as fq
from frequentist.curves.movement.verdicts import BEYOND, BORDERLINE
from validation._checklist import Check
from validation._real import real_series

SEEDS = range(240, 250)


def run() -> Iterator[Check]:
    reversed_, unsteady, borderline, parts = 0, 0, 0, 0
    for name, x in real_series().items():
        with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
            tests = [fq.movement_test(x, seed=seed, progress=False) for seed in SEEDS]
        for part in tests[0].table.index:
            verdicts = [test.table.loc[part, "verdict"] for test in tests]
            if BEYOND in verdicts or BORDERLINE in verdicts:
                label = (
                    f"{name}, {part}: seeds with beyond ({verdicts.count(BORDERLINE)} borderline)"
                )
                yield Check(label, verdicts.count(BEYOND))
            reversed_ += len({*verdicts} - {BORDERLINE}) > 1
            unsteady += len({*verdicts}) > 1
            borderline, parts = borderline + verdicts.count(BORDERLINE) / len(SEEDS), parts + 1
    yield Check(f"parts, of {parts}, that two seeds settle differently", reversed_, high=0)
    yield Check("parts that are borderline with some seeds only", unsteady - reversed_)
    yield Check("parts that are borderline, for the average seed", borderline)
