"""The approach to the normal limits."""

import math
from collections.abc import Iterator

import bayes_tvarch as bt
from validation._checklist import Check, fresh_folder


def run() -> Iterator[Check]:
    table = bt.normal_limit_experiment(replications=400, out=fresh_folder("normal-limit")).table
    for row in table.itertuples():
        # With the right likelihood, coverage over the prior is exact at every N.
        exact = row.measure == "coverage" and "Gaussian" not in row.setting
        reach = 3.5 * math.sqrt(0.95 * 0.05 / row.replications) if exact else math.inf
        label = f"{row.setting}, N = {row.n}: {row.measure}"
        yield Check(label, row.value, 0.95 - reach, 0.95 + reach, row.value_se)
