"""The bands of the sampled posterior, on half of the series of `random_designs`."""

from collections.abc import Iterator

from validation._checklist import Check
from validation.random_designs import NUTS, PER_CELL, N, checks, measured


def run() -> Iterator[Check]:
    yield from checks(NUTS, measured(N, [NUTS], PER_CELL // 2)[NUTS])
