"""Compiling the later sections' kernels on a second core, which shortens a first run.

Numba compiles one function at a time in a process, so the work goes to another one. That leaves
the kernels in numba's cache, where this process finds them.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from bayes_tvarch.report.analysis import TVGARCH, TVGARCH_POSTERIOR
from frequentist.core.numerics.notice import NOTICE
from frequentist.core.parallel import thread_count

_PROGRAM = """
import frequentist as fq
x = fq.GARCHProcess(0.05, 0.1, 0.85).simulate(600, seed=0)
fq.garch(x).std_err, fq.egarch(x).constraint_cost
fq.sup_test(x, replications=1)
fq.anre(x), fq.kernel_qmle(x)
"""
_FIRST = (TVGARCH, TVGARCH_POSTERIOR, "movement test")
_PATIENCE_SECONDS = 600


@contextmanager
def precompile(announce: Callable[[str], None]) -> Iterator[Callable[[str], None]]:
    """Yield an `Analysis.on_step` that calls `announce`, and starts or awaits the other process."""
    helper: subprocess.Popen[bytes] | None = None

    def before(method: str) -> None:
        nonlocal helper
        announce(method)
        if method not in _FIRST:
            if helper is not None:
                with suppress(subprocess.TimeoutExpired):
                    helper.wait(_PATIENCE_SECONDS)
        elif helper is None and NOTICE.heard and thread_count() > 1:
            # If it fails, this process compiles what is missing. -P keeps the user's folder off
            # the import path.
            with suppress(OSError):
                helper = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM],
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )

    try:
        yield before
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()
