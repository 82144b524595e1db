"""The minimax risk from below and from above, and the price of not knowing the smoothness."""

import math
from collections.abc import Iterator

import bayes_tvarch as bt
from validation._checklist import Check, fresh_folder


def run() -> Iterator[Check]:
    result = bt.bracket_experiment(replications=800, seed=2026, out=fresh_folder("bracket"))
    yield Check("failed replications", result.run.failures["replications"].sum(), high=0)
    for row in result.table.itertuples():
        cell, most = f"beta {row.smoothness:g}, N = {row.n}", 1.5 if row.n >= 32_000 else math.inf
        lower, upper = row.lower_se / row.lower, row.upper_se / row.upper
        error = row.upper_over_lower * math.hypot(lower, upper)
        yield Check(f"{cell}: van Trees over lower", row.van_trees / row.lower, high=1)
        yield Check(f"{cell}: upper over lower", row.upper_over_lower, 1, most, error)
        error = row.adaptive_over_upper * math.hypot(row.adaptive_se / row.adaptive, upper)
        yield Check(f"{cell}: adaptive over upper", row.adaptive_over_upper, high=3, std_err=error)
