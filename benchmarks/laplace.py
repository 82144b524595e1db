"""The Laplace method against NUTS, `compare_bands` against a fit, and compiled against PyMC.

All are on the S&P 500.
"""

import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from benchmarks._timing import best_times
from validation._checklist import Check

METHODS = {}, {"method": "laplace"}, {"method": "laplace", "correct": False}


def run() -> Iterator[Check]:
    x = bt.example("sp500").returns
    x = x - x.mean()
    with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
        for fit in (
            partial(bt.fit_garch, innovations="t"),
            bt.fit_egarch,
            bt.fit_tvarch,
            bt.fit_tvgarch,
        ):
            nuts, corrected, plain = best_times(
                *(partial(fit, x, seed=0, **options) for options in METHODS), repeats=1
            )
            name = getattr(fit, "func", fit).__name__
            yield Check(f"{name}, Laplace over NUTS ({nuts:.1f} s)", corrected / nuts, high=0.1)
            yield Check(f"{name}, uncorrected Laplace over NUTS", plain / nuts, high=0.1)
    fits = {"fit": fq.tvgarch(x), "posterior": bt.fit_tvgarch(x, method="laplace", seed=0)}
    explaining, fitting = best_times(lambda: bt.compare_bands(fits).reasons, lambda: fq.tvgarch(x))
    yield Check(
        f"compare_bands' reasons ({explaining:.2f} s) over tvgarch", explaining / fitting, high=15
    )
    # A prior of the user's, here the default one, sends the fit through PyMC and PyTensor.
    from bayes_tvarch.models.compat import pm

    rates = []
    for priors in (None, {"a0_level": pm.LogNormal.dist(np.log(0.7), 1)}):
        began = time.perf_counter()
        ess = bt.fit_tvarch(x, seed=0, priors=priors).diagnostics.min_ess
        rates.append(ess / (time.perf_counter() - began))
    label = f"fit_tvarch, effective draws per second ({rates[0]:.0f}) over those through PyMC"
    yield Check(label, rates[0] / rates[1], low=3)
