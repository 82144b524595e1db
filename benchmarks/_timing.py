"""Timing and memory of competing calls, measured in turn so that load affects them alike."""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from typing import Any


def best_times(*calls: Callable[[], Any], repeats: int = 15) -> list[float]:
    """The shortest wall time of each call, after one untimed run that compiles it."""
    best = [float("inf")] * len(calls)
    for repeat in range(repeats + 1):
        for position, call in enumerate(calls):
            began = time.perf_counter()
            call()
            if repeat:
                best[position] = min(best[position], time.perf_counter() - began)
    return best


def peak_memory(call: Callable[[], Any]) -> int:
    """Peak bytes allocated during a call. NumPy's and numba's arrays are both traced."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def arch_fit(returns: Any, /, **options: Any) -> Any:
    """A fit by `arch` up to its standard errors, by default of zero-mean Gaussian GARCH(1,1)."""
    from arch import arch_model

    with warnings.catch_warnings():
        fit = arch_model(returns, **{"mean": "Zero", **options}, rescale=False).fit(disp="off")
        return fit.std_err
