import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import bayes_tvarch as bt


def tasks(pause=0.0, replications=40):
    def replicate(rng):  # local, so that it travels to workers by value
        time.sleep(pause)
        return {"draw": rng.normal(), "pair": rng.random(2)}

    return [bt.Task(name, replicate, replications, chunk=4, keep=("draw",)) for name in "ab"]


def tallies(run):
    return {name: tally.to_dict() for name, tally in run.tallies.items()}


@pytest.fixture(scope="module")
def undisturbed():
    return tallies(bt.run_tasks("toy", tasks(), {}, seed=3, workers=1))


def test_running_moments_equal_those_of_the_values():
    tally = bt.run_tasks("toy", tasks(), {}, workers=1)["a"]
    draws = np.array(tally.kept["draw"])
    assert np.unique(draws).size == 40
    assert tally.mean("draw") == pytest.approx(draws.mean())
    assert tally.std_err("draw") == pytest.approx(draws.std(ddof=1) / np.sqrt(40))


def test_workers_do_not_change_the_result(undisturbed):
    assert tallies(bt.run_tasks("toy", tasks(), {}, seed=3, workers=2)) == undisturbed
    assert tallies(bt.run_tasks("toy", tasks(), {}, seed=4, workers=1)) != undisturbed


def test_failures_are_counted_and_shown():
    def fragile(rng):
        draw = rng.random()
        return {"value": np.nan if draw < 0.2 else 1 / int(draw > 0.5)}

    with pytest.warns(bt.ReplicationWarning, match="of 50 replications failed"):
        run = bt.run_tasks("toy", [bt.Task("a", fragile, 50)], {}, workers=1)
    assert run["a"].count + run.failures["replications"].sum() == 50
    assert sorted(error.split(":")[0] for error in run.failures["error"]) == [
        "ValueError",
        "ZeroDivisionError",
    ]


@pytest.mark.parametrize(
    "change", [{"seed": 4}, {"settings": {"level": 2}}, {"tasks": tasks(replications=44)}]
)
def test_a_folder_of_another_configuration_is_refused(tmp_path, change):
    arguments = {
        "tasks": tasks(),
        "settings": {"level": 1},
        "seed": 3,
        "out": tmp_path,
        "workers": 1,
    }
    bt.run_tasks("toy", **arguments)
    with pytest.raises(ValueError, match="another configuration"):
        bt.run_tasks("toy", **arguments | change)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_resumes_to_the_same_result(tmp_path, undisturbed, how):
    code = (
        # A job that a shell runs in the background inherits an ignored Ctrl-C.
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import test_runner as t;"
        f"t.bt.run_tasks('toy', t.tasks(0.1), {{}}, seed=3, workers=2, out={str(tmp_path)!r})"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL) as process:
        deadline = time.monotonic() + 120
        while len(list(tmp_path.glob("chunks/*.json"))) < 6 and time.monotonic() < deadline:
            time.sleep(0.02)
        process.send_signal(how)
    saved = {path: path.stat().st_mtime_ns for path in tmp_path.glob("chunks/*.json")}
    assert 6 <= len(saved) < 20
    saved.popitem()[0].write_text('{"count": 4, "err')
    assert tallies(bt.run_tasks("toy", tasks(), {}, out=tmp_path, workers=1)) == undisturbed
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in saved.items())


def test_a_dask_run_that_loses_a_worker_gives_the_same_result(tmp_path, undisturbed):
    from concurrent.futures import ThreadPoolExecutor

    from distributed import Client, LocalCluster

    from bayes_tvarch.experiments.running.cluster import connection

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        LocalCluster(**options) as cluster,
        connection(cluster.scheduler_address) as client,
        ThreadPoolExecutor() as pool,
    ):
        assert isinstance(client, Client)
        victim = next(iter(client.run(os.getpid).values()))
        running = pool.submit(
            bt.run_tasks, "toy", tasks(0.1), {}, seed=3, client=client, out=tmp_path
        )
        while len(list(tmp_path.glob("chunks/*.json"))) < 4 and not running.done():
            time.sleep(0.02)
        assert not running.done()
        os.kill(victim, signal.SIGKILL)
        assert tallies(running.result(timeout=120)) == undisturbed
