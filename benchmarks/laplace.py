"""The Laplace method against NUTS, and the compiled density against PyMC, on the S&P 500."""

import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import bayes_tvarch as bt
import frequentist as fq
from benchmarks._timing import best_times
from validation._checklist import Check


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
            calls = partial(fit, x, seed=0, method="laplace"), partial(fit, x, seed=0)
            laplace, nuts = best_times(*calls, repeats=1)
            name = getattr(fit, "func", fit).__name__
            yield Check(f"{name}, Laplace over NUTS ({nuts:.1f} s)", laplace / nuts, high=0.1)
    # A prior of the user's, here the default one, sends the fit through PyMC and PyTensor.
    from bayes_tvarch.models.compat import pm

    rates = []
    for priors in (None, {"a0_level": pm.LogNormal.dist(np.log(0.7), 1)}):
        began = time.perf_counter()
        ess = bt.fit_tvarch(x, seed=0, priors=priors).diagnostics.min_ess
        rates.append(ess / (time.perf_counter() - began))
    label = f"fit_tvarch, effective draws per second ({rates[0]:.0f}) over those through PyMC"
    yield Check(label, rates[0] / rates[1], low=3)
