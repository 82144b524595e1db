"""ANRE against a NumPy loop, the kernel QMLE against `arch`, and how both scale."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import frequentist as fq
from bayes_tvarch.experiments.designs import TEST_CURVE
from benchmarks._timing import arch_fit, best_times, peak_memory
from frequentist.core.types import Array
from validation._checklist import Check


def numpy_anre(x: Array, step: float) -> Array:
    """The estimates alone, without standard errors."""
    squares, path, a, r = x**2, np.zeros((x.size, 2)), np.zeros(2), np.ones(2)
    for t in range(1, x.size):
        r[1] = squares[t - 1]
        path[t] = a = a + step * (squares[t] - a @ r) / r.sum() ** 2 * r
    return path


def run() -> Iterator[Check]:
    short, medium, long = (TEST_CURVE.simulate(n, seed=0) for n in (5000, 100_000, 1_000_000))
    anre, kernel = partial(fq.anre, step=0.02), partial(fq.kernel_qmle, bandwidth=0.2)
    loop, ours = best_times(lambda: numpy_anre(long, 0.02), lambda: anre(long), repeats=3)
    yield Check("ANRE with errors, times as fast as a NumPy loop, n = 1e6", loop / ours, low=50)
    for degree in (0, 1):
        ours, theirs = best_times(partial(kernel, short, degree=degree), lambda: arch_fit(short))
        yield Check(f"kernel QMLE of degree {degree}, in arch fits", ours / theirs, high=1)
    for name, fit in (("ANRE", anre), ("kernel QMLE", kernel)):
        small, large = partial(fit, medium), partial(fit, long)
        times = best_times(small, large, repeats=5)
        yield Check(f"{name}, time for 10 times the data", times[1] / times[0], high=12)
        memory = peak_memory(large) / peak_memory(small)
        yield Check(f"{name}, memory for 10 times the data", memory, high=12)
