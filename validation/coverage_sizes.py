"""Coverage on 120 random designs, in shorter and in longer samples."""

from collections.abc import Iterator

from validation._checklist import Check
from validation.random_designs import LAPLACE, measured

PER_CELL = 10


def run() -> Iterator[Check]:
    for n in (1000, 20_000):
        for name, means in measured(n, ["ANRE", "kernel QMLE", LAPLACE], PER_CELL).items():
            # The limits for N = 5,000, widened by two Monte Carlo errors of so few series.
            for j in range(2):
                yield Check(f"N = {n}, {name}: coverage of a{j}", means[..., j].mean(), 0.91, 0.99)
            yield Check(f"N = {n}, {name}: simultaneous", means[..., 2].mean(), 0.85)
