"""The van Trees bound: its reference values, and the minimax experiment."""

import math
from collections.abc import Iterator
from typing import Any

import bayes_tvarch as bt
from validation._checklist import Check, fresh_folder

# n, width, height and direction; then the bound, and the Bayes risk over it with its error.
REFERENCE = (
    ((2000, 0.0794, 0.0794, (1, 1)), (0.000156, 1.26, 0.01)),
    ((2000, 0.2, 0.5, (1, 0)), (0.004757, 1.19, 0.01)),
    ((2000, 0.2, 0.4, (1, 1)), (0.002096, 1.14, 0.01)),
    ((8000, 0.5, 0.4, (1, 1)), (0.000394, 1.01, 0.02)),
)
REPLICATIONS = 10_000
PAST_THE_CAP = (32_000, 320_000)


def run() -> Iterator[Check]:
    for row, ((n, width, height, direction), (bound, ratio, error)) in enumerate(REFERENCE, 1):
        family = bt.LocalPerturbation(n, width=width, height=height, direction=direction)
        risk = family.bayes_risk(REPLICATIONS, seed=row)
        ours = risk.std_err / risk.bound
        reach, noise = 3 * math.hypot(ours, error), math.sqrt(0.95 * 0.05 / REPLICATIONS)
        yield Check(f"row {row}: bound", family.bound(), 0.99 * bound, 1.01 * bound)
        yield Check(
            f"row {row}: risk / bound", risk.value / risk.bound, ratio - reach, ratio + reach, ours
        )
        yield Check(
            f"row {row}: coverage", risk.coverage, 0.95 - 3 * noise, 0.95 + 3 * noise, noise
        )
    result = bt.minimax_experiment(bracket=False, out=fresh_folder("minimax"))
    table = result.table.dropna(subset="bound")
    margin = ((table["risk"] - table["bound"]) / table["risk_se"]).min()
    yield Check("least (risk - bound) / its error, over all cells", margin, low=-3)
    for beta, slope in result.far_slopes.items():
        theory = -2 * beta / (2 * beta + 1)
        yield Check(
            f"beta {beta:g}: slope of the bound to 1e10", slope, theory - 0.03, theory + 0.03
        )
    for (design, beta, name), fit in result.slopes.iterrows():
        if design != "perturbation":
            yield Check(f"{design}: slope of {name}", fit["slope"], std_err=fit["slope_se"])
            continue
        # For β = 2 the bump fills the sample at most of these N, so the kernel's rate shows later.
        too_small = (beta, name) == (2, "kernel QMLE")
        yield _slope(f"beta {beta:g}", name, fit, _attains(name, beta) and not too_small)
    later = bt.minimax_experiment(
        PAST_THE_CAP, [2], replications=300, out=fresh_folder("minimax-past-the-cap")
    )
    for (beta, name), fit in later.slopes.loc["perturbation"].iterrows():
        yield _slope("beta 2, past the cap", name, fit, _attains(name, beta))


def _attains(estimator: str, beta: float) -> bool:
    return estimator != "ANRE" or beta <= 1


def _slope(cell: str, estimator: str, fit: Any, level: bool) -> Check:
    limit, label = 0.1 if level else math.inf, f"{cell}: slope of {estimator} over the bound"
    return Check(label, fit["slope_over_bound"], -limit, limit, fit["slope_se"])
