"""What compiling costs: a new process that makes one fit, in processes that make one by `arch`."""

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
OURS = "import frequentist as fq; fq.{}.std_err"
# The first finds the cache empty, and each of the others finds what came before it.
FITS = (
    "garch(x)",
    "egarch(x)",
    "agarch(x)",
    "gjr(x)",
    "aparch(x)",
    "component_garch(x)",
    "mf2_garch(x)",
    "garch(x, innovations='skewt')",
    "garch(x, mean=fq.ARMA(1, 1))",
)


def seconds(program: str, cache: str) -> float:
    began, environment = time.perf_counter(), {**os.environ, "NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, "-W", "ignore", "-c", program], check=True, env=environment)
    return time.perf_counter() - began


def run() -> Iterator[Check]:
    import numpy as np
    from arch.data import sp500

    times: dict[str, list[float]] = {}
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as cache:
            x = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
            np.save(path := os.path.join(cache, "x.npy"), x - x.mean())
            programs = {"arch": ARCH, **{call: OURS.format(call) for call in FITS}}
            for name, program in {**programs, "again": OURS.format(FITS[0])}.items():
                times.setdefault(name, []).append(seconds(DATA.format(path=path) + program, cache))
    best = {name: min(values) for name, values in times.items()}
    for call in FITS:
        label = f"the first {call}, in arch processes ({best[call]:.1f} s)"
        yield Check(label, best[call] / best["arch"], high=4 if call == FITS[0] else 2)
    yield Check("garch(x) once it is cached, in arch processes", best["again"] / best["arch"])
