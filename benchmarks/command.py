"""The command: its help, and a second run of the demo."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks._timing import best_times
from validation._checklist import Check


def python(*arguments: str) -> float:
    """Run Python, and return its peak memory in GB."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"python {' '.join(arguments)} failed")
    return usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def run() -> Iterator[Check]:
    ours, theirs = best_times(
        lambda: python("-m", "bayes_tvarch", "--help"),
        lambda: python("-c", "import pandas, numba"),
        repeats=3,
    )
    yield Check("--help, in imports of pandas and numba", ours / theirs, high=1)
    with tempfile.TemporaryDirectory() as out:
        demo = [
            "-m",
            "bayes_tvarch",
            "analyze",
            "--example",
            "sp500",
            "--seed",
            "1",
            "--quiet",
            "--out",
            out,
        ]
        python(*demo)
        began, memory = time.perf_counter(), python(*demo)
        yield Check("second run of the demo, seconds", time.perf_counter() - began, high=60)
    yield Check("second run of the demo, GB", memory, high=2)
