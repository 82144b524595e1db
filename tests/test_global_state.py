"""Calls from several threads leave filters and loggers alone, and `progress=False` is silent."""

import gc
import inspect
import logging
import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.global_state import overriding, pausing_collection
from frequentist.core import progress
from frequentist.core.numerics.jit import jit
from frequentist.core.numerics.notice import NOTICE
from frequentist.core.parallel import map_threads, thread_limit


class Gate:
    """A call in another thread, which waits at `pause` until it is told to finish."""

    def __init__(self, pool, call):
        self.reached, self.opened = threading.Event(), threading.Event()
        self.future = pool.submit(call, self.pause)
        assert self.reached.wait(120), self.future.exception(0)

    def pause(self):
        self.reached.set()
        assert self.opened.wait(120)

    def finish(self):
        self.opened.set()
        self.future.result()


def experiment(pause):
    def replicate(rng):
        pause()
        warnings.warn("a doubt about one fit", fq.DataWarning, stacklevel=1)
        return {"filters": len(pickle.loads(pickle.dumps(warnings.filters)))}

    assert bt.run_tasks("toy", [bt.Task("a", replicate, 2)], {}, workers=1)["a"].count == 2


def sampling(pause):
    def build():
        pause()
        raise LookupError

    with pytest.raises(LookupError):
        bt.Sampler(backend="pymc").sample(build, {}, None, 0, False)


def library(pause):
    with warnings.catch_warnings():
        pause()


@pytest.mark.pymc
@pytest.mark.parametrize(
    "calls",
    [
        (sampling, sampling),
        (experiment, experiment),
        (sampling, experiment),
        (experiment, sampling),
        (sampling, library),
        (experiment, library),
    ],
    ids=lambda calls: "-".join(call.__name__ for call in calls),
)
def test_calls_that_overlap_leave_the_filters_and_pymcs_logger_alone(calls, caplog):
    bt.Sampler(), bt.Task("imported", None, 2)
    caplog.set_level(logging.INFO, "pymc")
    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        for gate in [Gate(pool, call) for call in calls]:  # the first to begin is the first to end
            gate.finish()
    assert warnings.filters == before
    assert logging.getLogger("pymc").level == logging.INFO


@pytest.mark.pymc
def test_diagnostics_that_overlap_leak_no_filter_of_arviz(monkeypatch):
    from bayes_tvarch.models.compat import az, xr

    draws = xr.Dataset({"a": (("chain", "draw"), np.random.default_rng(0).normal(size=(2, 50)))})
    stats, ess, pauses = xr.Dataset({"diverging": 0}), az.ess, []

    def slow_ess(*arguments, **keywords):
        with warnings.catch_warnings():  # as ArviZ does around its FFT
            warnings.simplefilter("ignore")
            pauses.pop()()
            return ess(*arguments, **keywords)

    def diagnose(pause):
        pauses.append(pause)
        bt.Diagnostics.of(draws, stats)

    monkeypatch.setattr(az, "ess", slow_ess)
    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        for gate in [Gate(pool, diagnose), Gate(pool, diagnose)]:
            gate.finish()
    assert warnings.filters == before


def test_an_experiment_hides_its_own_warnings_and_not_another_threads():
    with pytest.warns(UserWarning) as caught, ThreadPoolExecutor(1) as pool:
        gate = Gate(pool, experiment)
        warnings.warn("mine", stacklevel=1)
        gate.finish()
    assert [str(warning.message) for warning in caught] == ["mine"]


@pytest.fixture
def compile_kernel(monkeypatch):
    """Compiles a kernel of ours, in a terminal that has not yet seen the notice."""
    monkeypatch.setattr(progress, "_can_redraw", lambda: True)
    monkeypatch.setattr(NOTICE, "_said", False)
    monkeypatch.setattr(NOTICE, "show", None)

    def kernel():
        return 1

    kernel.__module__ = "frequentist"
    return lambda *_: jit(kernel, cache=False)()


@pytest.mark.parametrize("choice", [False, None])
def test_the_compile_notice_follows_progress_even_into_threads(compile_kernel, capsys, choice):
    class Series:
        def __array__(self, *arguments, **keywords):
            with thread_limit(2):
                list(map_threads(compile_kernel, [0]))
            return np.zeros(1)

    with pytest.raises(ValueError):
        fq.sup_test(Series(), progress=choice)
    assert ("Compiling" in capsys.readouterr().err) == (choice is None)


def takers_of_progress():
    for package in (fq, bt):
        for name in package.__all__:
            thing = getattr(package, name)
            members = vars(thing).values() if inspect.isclass(thing) else [thing]
            for member in filter(inspect.isfunction, members):
                found = inspect.signature(member).parameters.get("progress")
                if found and found.kind is found.KEYWORD_ONLY:
                    yield member


def test_every_function_that_takes_progress_follows_it_from_its_first_line(monkeypatch):
    def stop(choice):
        raise LookupError(choice)

    def follows(function):
        with pytest.raises((LookupError, TypeError, ValueError)) as raised:
            function(progress=False, no_such_argument=1)
        return raised.value.args == (False,)

    monkeypatch.setattr(progress, "following", stop)
    functions = list(takers_of_progress())
    assert len(functions) >= 19
    assert [f.__qualname__ for f in functions if not follows(f)] == [], "add @follows_progress"


def test_progress_reaches_the_worker_processes():
    def replicate(rng):
        from frequentist.core import progress

        progress._can_redraw = lambda: True
        return {"shown": progress.is_shown(None)}

    run = bt.run_tasks("toy", [bt.Task("a", replicate, 2, 1)], {}, workers=2, progress=False)
    assert run["a"].mean("shown") == 0


class Settings:
    flag = True


def test_the_last_to_leave_restores_an_attribute():
    owner = Settings()
    first, second = (overriding(owner, "flag", False) for _ in range(2))
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert owner.flag is False
    second.__exit__(None, None, None)
    assert owner.flag is True


@pytest.mark.parametrize("enabled", [False, True])
def test_the_collector_is_left_as_it_was_found(enabled):
    (gc.enable if enabled else gc.disable)()
    try:
        with pausing_collection():
            assert not gc.isenabled()
        assert gc.isenabled() == enabled
    finally:
        gc.enable()
