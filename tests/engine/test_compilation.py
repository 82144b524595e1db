"""Ctrl-C, upgrades, damaged caches, read-only installs, and doing without numba's internals."""

import importlib
import json
import math
import os
import runpy
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

import frequentist as fq
from bayes_tvarch.models.spline.density import SplineDensity
from bayes_tvarch.models.spline.model import SplineModel
from frequentist.core.numerics import jit as jit_module
from frequentist.core.numerics.cache import fingerprint
from frequentist.core.numerics.interpreter import interpreted
from frequentist.core.numerics.jit import USES_INTERNALS, jit
from frequentist.distributions.loss import loss_kernel

posix = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
internals = pytest.mark.skipif(not USES_INTERNALS, reason="plain njit has no guard and no cache")
# .ci/run repeats these tests with BAYES_TVARCH_PLAIN_NUMBA=1.
also_plain = pytest.mark.plain_numba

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
@internals
def test_ctrl_c_always_arrives_as_a_keyboard_interrupt():
    run(INTERRUPTED)


@posix
@internals
def test_ctrl_c_waits_for_a_compilation_to_end():
    run(COMPILING)


@pytest.fixture
def install(tmp_path):
    """A copy of the core with no cache, and the options that run Python on it."""
    source = Path(fq.__file__).parent
    shutil.copytree(source, tmp_path / source.name, ignore=shutil.ignore_patterns("__pycache__"))
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    return tmp_path / source.name, {"cwd": tmp_path, "env": environment}


@internals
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


SOURCE = """
import math, numpy as np, settings
from frequentist.core.numerics.jit import jit
TABLE, UNUSED = np.ones(2), 1

@jit
def helper(x, shift=1):
    "Some words."
    return x + shift + TABLE[0] + settings.SCALE + sum([2 for _ in range(3)])

@jit
def other(x):
    return -x

def make(inner, factor):
    return jit(lambda x: factor * inner(x) + math.exp(x), fastmath=False)

kernel = make(helper, 5)
"""


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("Some words.", "Other words.", False),
        ("@jit\n", "# A comment.\n\n@jit\n", False),
        ("return -x", "return x", False),
        ("np.ones(2), 1", "np.ones(2), 2", False),
        ("x + shift", "x - shift", True),
        ("shift=1", "shift=1.0", True),
        ("np.ones(2)", "np.zeros(2)", True),
        ("[2 for", "[4 for", True),
        ("math.exp", "math.log", True),
        ("helper, 5", "helper, 6", True),
        ("helper, 5", "other, 5", True),
        ("fastmath=False", "fastmath=True", True),
        ("TABLE, UNUSED", "settings.SCALE = 2\nTABLE, UNUSED", True),
    ],
)
def test_an_edit_counts_only_if_the_kernel_can_reach_it(old, new, counts, monkeypatch):
    def of(source):
        settings, scope = type(sys)("settings"), {"__name__": "mine"}
        settings.SCALE = 1
        monkeypatch.setitem(sys.modules, "settings", settings)
        exec(source, scope)
        return fingerprint(scope["kernel"])

    assert old in SOURCE and (of(SOURCE) != of(SOURCE.replace(old, new))) == counts


def test_the_order_of_an_argument_s_fields_counts():
    first, second = (NamedTuple("Pair", [(n, int) for n in names])(1, 2) for names in ("ab", "ba"))
    assert fingerprint(numba.typeof(first)) != fingerprint(numba.typeof(second))


def test_an_overload_counts_and_every_fingerprint_is_the_same_in_each_process(install):
    package, options = install
    program = """
import frequentist as fq, sys
from frequentist.core.numerics.cache import fingerprint
from frequentist.suptest.fitting.sweep import sweep
fq.garch, fq.kernel_qmle, fq.tvgarch
ours = [module for name, module in sorted(sys.modules.items()) if name.startswith("frequentist")]
kernels = [k for module in ours for k in vars(module).values() if hasattr(k, "py_func")]
others = [k for k in kernels if "suptest" not in k.__module__]
print(fingerprint(sweep), len(others), fingerprint(*others))
"""
    before = run(program, **options).split()
    simd = package / "suptest" / "fitting" / "simd.py"
    simd.write_text(simd.read_text("utf-8").replace('("contract",)', "()"), "utf-8")
    after = run(program, **options).split()
    assert before[0] != after[0] and before[1:] == after[1:] and int(before[1]) > 30


@pytest.fixture
def call_anew(tmp_path, monkeypatch):
    """Calls a kernel as a new process would, and gives its value and whether it was cached."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def call(value):
        kernel = jit(lambda: value, name="constant")
        return kernel(), bool(kernel.stats.cache_hits)

    return call


@internals
@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda b: b[:-9], lambda b: b[:900] + bytes([b[900] ^ 1]) + b[901:]],
    ids=["empty", "truncated", "one bit"],
)
def test_a_damaged_cache_file_is_replaced(call_anew, tmp_path, damage):
    assert call_anew(1) == (1, False)
    (file,) = tmp_path.rglob("*.nb*")
    file.write_bytes(damage(file.read_bytes()))
    assert [call_anew(1), call_anew(1)] == [(1, False), (1, True)]


@internals
@pytest.mark.parametrize("error", [OSError, SystemExit], ids=["fails", "is killed"])
def test_a_write_that_does_not_finish_never_brings_old_code_back(call_anew, monkeypatch, error):
    def fail(*_):
        raise error

    call_anew(1)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", fail)
        if error is OSError:
            assert call_anew(2) == (2, False)
        else:
            with pytest.raises(error):
                call_anew(2)
    assert [call_anew(2), call_anew(2)] == [(2, False), (2, True)]


@pytest.mark.parametrize("reason", ["asked", "too new", "import fails"])
def test_plain_njit_stands_in_and_keeps_nothing(reason, monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit_module.NOTICE, "listen", lambda cached: None)
    if reason == "asked":
        monkeypatch.setenv("BAYES_TVARCH_PLAIN_NUMBA", "1")
    elif reason == "too new":
        monkeypatch.setattr(numba, "version_info", numba.version_info._replace(short=(1, 0)))
    else:
        monkeypatch.setitem(sys.modules, "frequentist.core.numerics.dispatcher", None)
    kernel = runpy.run_path(jit_module.__file__)["jit"](lambda x: 1 / x)
    assert type(kernel) is type(numba.njit(lambda: 0)) and kernel(0.0) == math.inf
    assert not list(tmp_path.iterdir())


def test_the_locked_numba_is_one_whose_internals_were_tested():
    lock = (Path(__file__).parents[2] / "requirements.lock").read_text("utf-8")
    assert "numba=={}.{}.".format(*jit_module.TESTED[1]) in lock
    if jit_module.TESTED[0] <= numba.version_info.short <= jit_module.TESTED[1]:
        assert ("BAYES_TVARCH_PLAIN_NUMBA" in os.environ) != USES_INTERNALS


X = np.random.default_rng(0).standard_t(6, 150)


@also_plain
@pytest.mark.pymc
@pytest.mark.parametrize("reason", ["too new", "import fails"])
def test_nutpie_takes_the_public_route_to_the_same_draws(reason, monkeypatch):
    def draws(model):
        options = {"draws": 10, "tune": 10, "chains": 1, "seed": 0, "progress_bar": False}
        return nutpie.sample(model, **options).posterior["point"].to_numpy()

    nutpie = importlib.import_module("nutpie")
    density = SplineDensity(SplineModel.of(X, 1, "t", None, None))
    direct = density.for_nutpie()
    if reason == "too new":
        monkeypatch.setattr(nutpie, "__version__", "0.17.0")
    else:
        monkeypatch.setitem(sys.modules, "nutpie.compile_pymc", None)
    public = density.for_nutpie()
    assert type(direct).__name__ == "CompiledPyMCModel" != type(public).__name__
    np.testing.assert_array_equal(draws(public), draws(direct))


WIDTH = 1.0


@dataclass(frozen=True)
class Widened(fq.Normal):
    @staticmethod
    def terms(z, constants):
        return constants[0] + 0.5 * z * z / WIDTH, z / WIDTH, 1 / WIDTH


@also_plain
def test_a_law_of_one_s_own_sees_the_new_value_of_a_global(monkeypatch):
    def rise():
        return float(np.diff(Widened().log_density([2.0, 0.0]))[0])

    before = rise()
    assert loss_kernel(Widened, False) is loss_kernel(Widened, False)
    monkeypatch.setitem(globals(), "WIDTH", 4.0)
    assert (before, rise()) == pytest.approx((2, 0.5))


def test_the_interpreter_has_the_arithmetic_of_compiled_code():
    def kernel(zero, n):
        wrapped, huge = np.uint64(-n) + numba.uint64(3), math.exp(1e3 + zero)
        return (1 / zero, math.log(zero), math.sqrt(zero - 1), huge, wrapped, zero < n)

    compiled, own = jit(kernel, cache=False)(0.0, 1), interpreted(kernel)(0.0, 1)
    assert repr(own) == repr(compiled) == "(inf, -inf, nan, inf, 2, True)"


FIGURES = """
import json, warnings
import numpy as np, frequentist as fq
from bayes_tvarch.models.spline.density import SplineDensity
from bayes_tvarch.models.spline.model import SplineModel
from frequentist.suptest.fitting.sweep import Shape, sweep

x = np.random.default_rng(0).standard_t(6, 150)
x[60:100] *= 3
density = SplineDensity(SplineModel.of(x, 1, "t", None, None))
with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
    fit = fq.garch(x, innovations="t")
theta = np.linspace([0.1, 0.2, 0.7], [1, 0.1, 0.5], 8).T.copy()
edges, member = np.array([0, 50, 149]), np.ones((2, 8))
sums, _ = sweep(Shape((0, 0, 0), (0,)), x * x, edges, theta, member, True)
figures = [
    fit.params,
    fit.std_err,
    sums,
    *density.evaluate(density.start(np.random.default_rng(0))),
]
figures = np.concatenate([np.ravel(own) for own in figures]).tolist()
"""


@also_plain
def test_without_the_compiler_fits_and_densities_are_the_same():
    program = f"""{FIGURES}
import bayes_tvarch as bt
with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
    bt.fit_tvarch(x, draws=10, tune=10, chains=1, seed=0)
print(json.dumps(figures))
"""
    exec(FIGURES, compiled := {})
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONWARNINGS": "error::RuntimeWarning"}
    own = json.loads(run(program, env=environment))
    np.testing.assert_allclose(own, compiled["figures"], rtol=1e-5, atol=1e-7, equal_nan=False)


@pytest.mark.pymc
def test_without_the_compiler_pymc_samples_under_priors_of_one_s_own():
    program = """
import numpy as np, pymc as pm, bayes_tvarch as bt
x, priors = np.random.default_rng(0).normal(size=100), {"omega": pm.Uniform.dist(5, 6)}
omega = bt.fit_garch(x, priors=priors, scale=1, draws=10, tune=10, chains=1, seed=0).draws("omega")
print(omega.min(), omega.max())
"""
    least, most = map(float, run(program, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}).split())
    assert 5 < least < most < 6
