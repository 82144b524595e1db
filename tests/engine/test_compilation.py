"""Ctrl-C, upgrades and read-only installs. Each test runs a process of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import frequentist as fq

posix = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")

INTERRUPTED = """
import os, signal, sys, threading, time, warnings
import numpy as np
import bayes_tvarch as bt, frequentist as fq
from frequentist.parametric import kernels

warnings.simplefilter("ignore")
signal.signal(signal.SIGINT, signal.default_int_handler)
x = fq.GARCHProcess(0.05, 0.1, 0.85).simulate(200_000, seed=0)
theta, fit = np.array([-0.1, 0.9, -0.05, 0.1]), fq.egarch(x[:2000])
calls = {
    "garch": lambda: fq.garch(x).std_err,
    "egarch": lambda: fq.egarch(x),
    "gradient": lambda: kernels.loglikelihood_gradient(fit.model, theta, 5.0, x),
    "invertibility": lambda: kernels.invertibility_gradient(theta, x),
    "kernel_qmle": lambda: fq.kernel_qmle(x[:20_000], bandwidth=0.2),
    "anre": lambda: fq.anre(x, step=0.01),
    "sup_test": lambda: fq.sup_test(x[:3000], calibration="asymptotic"),
    "kernel_filter": lambda: fq.kernel_filter(x[:5000], bandwidth=0.5),
    "backtest": lambda: fq.backtest(x[:3000]),
    "simulate": lambda: fq.TvARCH(1, 0.3).simulate(200_000),
}
with fq.thread_limit(1):
    for name, call in calls.items():
        call()
        for attempt in range(12):
            timer = threading.Timer(0.002 + 0.0017 * attempt, os.kill, (os.getpid(), signal.SIGINT))
            deadline = time.monotonic() + 20
            try:
                timer.start()
                while time.monotonic() < deadline:
                    call()
            except KeyboardInterrupt:
                continue
            sys.exit(f"{name} swallowed the interrupt")
"""

COMPILING = """
import os, signal, sys, threading, time
import numpy as np
from numba.core import event
from frequentist.core.numerics.jit import jit

signal.signal(signal.SIGINT, signal.default_int_handler)

class Interrupt(event.Listener):
    def on_start(self, _):
        pass
    def on_end(self, _):
        os.kill(os.getpid(), signal.SIGINT)

kernel = jit(lambda x: x.sum(), cache=False)
try:
    with event.install_listener("numba:run_pass", Interrupt()):
        kernel(np.ones(3))
except KeyboardInterrupt:
    sys.exit(not (kernel.signatures and kernel(np.ones(3)) == 3))
sys.exit("the interrupt was lost")
"""


def run(program, **options):
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=600, **options
    )
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout


@posix
def test_ctrl_c_always_arrives_as_a_keyboard_interrupt():
    run(INTERRUPTED)


@posix
def test_ctrl_c_waits_for_a_compilation_to_end():
    run(COMPILING)


@pytest.fixture
def install(tmp_path):
    """A copy of the core with no cache, and the options that run Python on it."""
    source = Path(fq.__file__).parent
    shutil.copytree(source, tmp_path / source.name, ignore=shutil.ignore_patterns("__pycache__"))
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    return tmp_path / source.name, {"cwd": tmp_path, "env": environment}


def test_a_changed_helper_in_another_file_reaches_its_callers(install):
    package, options = install
    program = """
import numpy as np
from frequentist.volatility.egarch.constraint import contraction
print(contraction(np.array([0, 0.25, 0, 0]), np.ones(1)))
print(sum(contraction.stats.cache_hits.values()))
"""
    first, again = (run(program, **options).split() for _ in range(2))
    helper = package / "core" / "numerics" / "elementary.py"
    helper.write_text(
        helper.read_text("utf-8").replace("exponent * _LOG_2 +", "exponent +"), "utf-8"
    )
    upgraded = run(program, **options).split()
    assert [first[1], again[1], upgraded[1]] == ["0", "1", "0"]
    assert (float(again[0]), float(upgraded[0])) == pytest.approx((-1.386294, -2))


def test_with_nowhere_to_write_it_runs_uncached(install):
    package, options = install
    # A file in the way of each cache folder stops root too, which permissions would not.
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    blocked = str(package / "__pycache__" / "home")
    options["env"] |= {"HOME": blocked, "XDG_CACHE_HOME": blocked}
    program = """
import frequentist as fq
[getattr(fq, name) for name in fq.__all__]
print(fq.garch(fq.GARCHProcess(0.05, 0.1, 0.85).simulate(2000, seed=0)).converged)
"""
    assert run(program, **options).strip() == "True"
    assert not list(package.parent.rglob("*.nb[ic]"))
