"""What a user waits for, in "arch processes": a new process that imports `arch` and fits GARCH."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from validation._checklist import Check

REPEATS = 3
DATA = "import numpy as np; x = np.load({path!r})\n"
ARCH = "from arch import arch_model; arch_model(x).fit(disp='off').std_err"
POSTERIOR = "import bayes_tvarch as bt; bt.fit_garch(x, innovations='t')"


def python(*arguments: str, cache: str | None = None) -> tuple[float, float]:
    """Run Python. Return its seconds, and the peak memory in GB of it or its largest helper."""
    environment = os.environ | ({} if cache is None else {"NUMBA_CACHE_DIR": cache})
    # An installed package has its bytecode, as `arch` has here.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    began, command = time.perf_counter(), [sys.executable, "-W", "ignore", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"python {' '.join(arguments)} failed")
    return time.perf_counter() - began, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def run() -> Iterator[Check]:
    import numpy as np

    import bayes_tvarch as bt

    helps = [
        min(python(*own)[0] for _ in range(REPEATS))
        for own in (("-m", "bayes_tvarch", "--help"), ("-c", "import pandas, numba"))
    ]
    yield Check("--help, in imports of pandas and numba", helps[0] / helps[1], high=1)
    with tempfile.TemporaryDirectory() as folder:
        returns, cache = bt.example("wti").returns.iloc[-5500:], os.path.join(folder, "cache")
        returns.to_csv(file := os.path.join(folder, "returns.csv"), header=["return"])
        np.save(path := os.path.join(folder, "x.npy"), returns - returns.mean())
        analyze = ["-m", "bayes_tvarch", "analyze", "--seed", "1", "--quiet", "--out", folder]
        calls = {
            "arch": (["-c", DATA.format(path=path) + ARCH], 1),
            'fit_garch(x, innovations="t") in a new process': (
                ["-c", DATA.format(path=path) + POSTERIOR],
                3,
            ),
            "analyze --no-bayes on 5,500 returns": ([*analyze, file, "--no-bayes"], 5),
            "analyze on 5,500 returns": ([*analyze, file], 16),
        }
        first, memory = python(*analyze, "--example", "sp500", cache=cache)
        rounds = [
            [python(*arguments, cache=cache)[0] for arguments, _ in calls.values()]
            for _ in range(REPEATS)
        ]
    arch, *best = np.min(rounds, axis=0)
    for (name, (_, limit)), seconds in zip(list(calls.items())[1:], best, strict=True):
        yield Check(f"{name}, in arch processes ({seconds:.1f} s)", seconds / arch, high=limit)
    yield Check(f"the first demo, in arch processes ({first:.0f} s)", first / arch, high=25)
    # Two processes run at once.
    yield Check("the first demo, twice the GB of its larger process", 2 * memory, high=2)
