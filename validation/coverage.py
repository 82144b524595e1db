"""Coverage, width and accuracy of the three methods at N = 5,000, with automatic settings."""

import math
from collections.abc import Iterator

import pandas as pd

import bayes_tvarch as bt
from bayes_tvarch.experiments.designs import LAWS, SMOOTH_DESIGNS
from validation._checklist import Check, fresh_folder

# The least coverage; then on the test curve the largest widths, and RMSE, of a0 and a1.
TARGETS = {
    "ANRE": (0.90, (1.0, 0.7), (0.17, 0.14)),
    "kernel QMLE": (0.93, (0.48, 0.34), (0.085, 0.06)),
    "posterior": (0.93, (0.48, 0.34), (0.085, 0.06)),
}
# Under t(6) the posterior's coverage of a1 in these designs is too near 98% for 160 series to
# decide. They are judged on four times as many, the first 160 included.
NEAR_THE_LIMIT = ("constant", "two lags")
_CELL = ["design", "innovations", "method", "coefficient", "region"]


def run() -> Iterator[Check]:
    result = bt.coverage_experiment(
        sizes=[5000], replications=300, posterior_replications=160, out=fresh_folder("coverage")
    )
    longer = bt.coverage_experiment(
        NEAR_THE_LIMIT,
        [5000],
        innovations={"t(6)": LAWS["t(6)"]},
        methods=["posterior"],
        posterior_replications=640,
        out=fresh_folder("coverage-near-the-limit"),
    )
    failed = sum(each.run.failures["replications"].sum() for each in (result, longer))
    yield Check("failed replications", failed, high=0)
    table = pd.concat([result.table, longer.table]).drop_duplicates(_CELL, keep="last")
    for row in table.query("region == 'inside'").itertuples():
        if row.design not in SMOOTH_DESIGNS or row.method not in TARGETS:
            continue
        least, widths, errors = TARGETS[row.method]
        cell, j = f"{row.method}, {row.design}, {row.innovations}", int(row.coefficient[1:])
        yield Check(f"{cell}: coverage of a{j}", row.coverage, least, 0.98, row.coverage_se)
        if j == 0:
            floor = -math.inf if row.method == "ANRE" else 0.9
            yield Check(
                f"{cell}: simultaneous", row.simultaneous, floor, std_err=row.simultaneous_se
            )
        if (row.design, row.innovations) == ("test curve", "normal"):
            yield Check(f"{cell}: width of a{j}", row.width, high=widths[j], std_err=row.width_se)
            yield Check(f"{cell}: RMSE of a{j}", row.rmse, high=errors[j], std_err=row.rmse_se)
