"""Effective draws per second of `fit_garch`, against PyMC's GARCH11 under PyMC's own NUTS.

Each side runs in a fresh process with an empty PyTensor cache, under a time and a memory limit.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from validation._checklist import Check

SECONDS, BYTES = 900, 12 * 2**30
# A quarter of our draws, to keep it to minutes. Warm-up is half its run, as by PyMC's default.
BASELINE_RUN = {"draws": 500, "tune": 500, "chains": 2, "cores": 2}


def ours(x: Any) -> tuple[float, float, float]:
    """The least bulk ESS, the seconds in all, and those without compilation."""
    fit, times = bt.fit_garch, []
    for _ in range(2):
        began = time.perf_counter()
        ess = fit(x, scale=1.0, seed=0, progress=False).diagnostics.min_ess
        times.append(time.perf_counter() - began)
    return ess, times[0], times[1]


def baseline(x: Any) -> tuple[float, float, float]:
    from bayes_tvarch.models.compat import az, group, pm

    began = time.perf_counter()
    with pm.Model():
        omega, alpha, beta = (
            pm.HalfNormal("omega", 1),
            pm.HalfNormal("alpha", 0.5),
            pm.Uniform("beta", 0, 1),
        )
        pm.GARCH11("x", omega, alpha, beta, initial_vol=np.sqrt(np.mean(x**2)), observed=x)
        idata = pm.sample(random_seed=0, nuts_sampler="pymc", progressbar=False, **BASELINE_RUN)
    total, draws = time.perf_counter() - began, group(idata, "posterior")
    ess = min(float(value) for value in az.ess(draws).data_vars.values())
    return ess, total, draws.attrs["sampling_time"]


def measure(side: str, n: int) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        output = subprocess.run(
            [sys.executable, "-m", "benchmarks.posterior", side, str(n)],
            env={**os.environ, "PYTENSOR_FLAGS": f"base_compiledir={cache}"},
            timeout=SECONDS,
            capture_output=True,
            check=True,
        )
    return json.loads(output.stdout.splitlines()[-1])


def run() -> Iterator[Check]:
    measure("baseline", 100)  # if this fails, the long run is not worth starting
    fast, slow = measure("ours", 5000), measure("baseline", 5000)
    label = "fit_garch, effective draws per second over GARCH11's"
    yield Check(f"{label}, with compilation", fast[0] / fast[1] * slow[1] / slow[0], low=10)
    yield Check(f"{label}, without", fast[0] / fast[2] * slow[2] / slow[0])


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    series = fq.GARCHProcess(0.05, 0.1, 0.85).simulate(int(sys.argv[2]), seed=0)
    print(json.dumps({"ours": ours, "baseline": baseline}[sys.argv[1]](series)))
