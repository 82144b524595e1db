"""The monitor's false alarms and its delay. Its allowance was tuned on the seed 1."""

import copy
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from frequentist.core.types import Array
from frequentist.parametric import kernels
from validation._checklist import Check

SEED, HISTORIES, FUTURES, HORIZON, REPLICATIONS = 2026, 200, 10, 1000, 199
LENGTHS, BURN_IN, CHANGE = (1000, 2500), 500, 200
LAWS = {"normal": fq.Normal(), "t(5)": fq.StudentT(5), "skewed t": fq.SkewStudentT(6, -0.4)}
THETAS = np.array([[0.05, 0.1, 0.85], [0.05, 0.2, 0.85]])
# The median delay of Page's test when it is told both models, with t(6) innovations.
ORACLE = 80


def _series(past: Array, law: Any, change: int, rng: np.random.Generator) -> Array:
    z = np.append(past, law.sample(HORIZON, rng))
    edges = np.array([0, past.size + change, z.size])
    return kernels.simulate_regimes(kernels.Model(kernels.GARCH), THETAS, edges, z, 1.0)[BURN_IN:]


def alarms(law: Any, n: int, change: int, rng: np.random.Generator) -> dict[str, Array]:
    """One history, and when each of several futures raises the alarm; `HORIZON` for never."""
    past = law.sample(BURN_IN + n, rng)
    series = [_series(past, law, change, rng) for _ in range(FUTURES)]
    monitor = fq.Monitor(series[0][:n], horizon=HORIZON, replications=REPLICATIONS, seed=rng)
    found = [copy.deepcopy(monitor).update(x[n:]).alarm for x in series]
    times = np.array([HORIZON if alarm is None else alarm.position - n for alarm in found])
    starts = np.array([HORIZON if alarm is None else alarm.start_position - n for alarm in found])
    crashed, halted = series[0][n:].copy(), series[0][n:].copy()
    crashed[CHANGE], halted[CHANGE : CHANGE + 60] = -25 * series[0][:n].std(), 0.0
    shocks = [copy.deepcopy(monitor).update(x).alarm is not None for x in (crashed, halted)]
    return {
        "any": np.mean(times < HORIZON),
        "times": times,
        "starts": starts,
        "shocks": np.array(shocks),
    }


def run() -> Iterator[Check]:
    calm = {
        f"{law}, history {n}": partial(alarms, LAWS[law], n, HORIZON)
        for law, n in product(LAWS, LENGTHS)
    }
    turning = {f"history {n}": partial(alarms, fq.StudentT(6), n, CHANGE) for n in LENGTHS}
    tasks = [bt.Task(name, cell, HISTORIES, 20) for name, cell in calm.items()]
    tasks += [
        bt.Task(k, cell, HISTORIES // 2, 20, ("times", "starts")) for k, cell in turning.items()
    ]
    results = bt.run_tasks("monitor", tasks, {}, seed=SEED)
    yield Check("failed replications", results.failures["replications"].sum(), high=0)
    for name in calm:
        share, error = float(results[name].mean("any")), float(results[name].std_err("any"))
        yield Check(f"{name}: false alarms", share, 0.03, 0.07, error)
    shocks = np.mean([results[name].mean("shocks") for name in calm], axis=0)
    for name, share in zip(("a crash of 25 sds", "a halt of 60 returns"), shocks, strict=True):
        yield Check(f"alarms with {name}", share, high=0.07)
    for name in turning:
        times, starts = (np.ravel(results[name].kept[key]) - CHANGE for key in ("times", "starts"))
        yield Check(f"{name}: median delay", np.median(times[times >= 0] + 1), high=1.5 * ORACLE)
        yield Check(f"{name}: median error of the start", np.median(np.abs(starts[times >= 0])))
