"""The manual's table of fixed designs, with the papers' plug-in intervals and the awkward cases."""

import math
from collections.abc import Iterator

import bayes_tvarch as bt
import frequentist as fq
from validation._checklist import Check, fresh_folder

DESIGNS = ("test curve", "jump", "no feedback")
METHODS = ("ANRE", "ANRE, plug-in", "kernel QMLE", "kernel QMLE, plug-in")
# The interval scores of a0 and a1 in version 0.1, on the test curve with normal innovations.
EARLIER_SCORES = {"kernel QMLE": (0.39, 0.31), "posterior": (0.28, 0.19)}


def _least(design: str, method: str) -> float:
    """A smooth fit must fail at a jump, and ANRE's plug-in interval ignores its lag."""
    if method.endswith("plug-in"):
        return 0.2 if method.startswith("ANRE") else 0.6
    return 0.8 if design == "jump" else 0.9


def run() -> Iterator[Check]:
    result = bt.coverage_experiment(
        DESIGNS, [5000], methods=METHODS, replications=100, out=fresh_folder("fixed-designs")
    )
    sampled = bt.coverage_experiment(
        DESIGNS[:1],
        [5000],
        innovations={"normal": fq.Normal()},
        methods=["posterior"],
        posterior_replications=80,
        out=fresh_folder("fixed-designs-posterior"),
    )
    for each in (result, sampled):
        for row in each.table.query("region == 'inside'").itertuples():
            cell, j = f"{row.method}, {row.design}, {row.innovations}", int(row.coefficient[1:])
            least = _least(row.design, row.method)
            yield Check(f"{cell}: coverage of a{j}", row.coverage, least, math.inf, row.coverage_se)
            if (row.design, row.innovations) == (DESIGNS[0], "normal") and (
                scores := EARLIER_SCORES.get(row.method)
            ):
                # The earlier score is rounded, and this one has a Monte Carlo error.
                most = scores[j] + 0.005 + 2 * row.interval_score_se
                label = f"{cell}: interval score of a{j}"
                yield Check(label, row.interval_score, high=most, std_err=row.interval_score_se)
