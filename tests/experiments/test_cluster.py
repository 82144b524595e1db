"""Each way in which a Dask cluster fails ends with one plain message."""

import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import metadata

import dask
import pytest
from distributed import Client, LocalCluster

import bayes_tvarch as bt
from bayes_tvarch.experiments.running import cluster as cluster_module

NO_WORKERS_TIMEOUT = "distributed.scheduler.no-workers-timeout"


@contextmanager
def local_client(workers, processes=False):
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=workers, processes=processes, protocol="tcp", **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def run(client, replicate=None, replications=8, **options):
    task = bt.Task("a", replicate or (lambda rng: {"draw": rng.normal()}), replications, chunk=2)
    return bt.run_tasks("toy", [task], {}, client=client, workers=1, **options)["a"].to_dict()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_scheduler_that_is_killed_ends_the_command_with_one_line(tmp_path):
    contact = tmp_path / "scheduler.json"
    serve = [sys.executable, "-m", "dask", "scheduler", "--host", "127.0.0.1", "--port", "0"]
    serve += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", contact]
    command = [sys.executable, "-c", "from bayes_tvarch.cli import main; main()", "experiment"]
    command += ["power", "--quick", "--quiet", "--out", tmp_path / "out", "--scheduler"]
    with subprocess.Popen(serve, stderr=subprocess.DEVNULL) as scheduler:
        try:
            wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
            address = json.loads(contact.read_text())["address"]
            user = subprocess.Popen([*command, address], stderr=subprocess.PIPE, text=True)
            wait_until(lambda: (tmp_path / "out" / "chunks").exists() or user.poll())
        finally:
            scheduler.kill()
    (line,) = user.communicate(timeout=120)[1].splitlines()
    assert line.startswith("Error: the Dask scheduler was lost") and user.returncode == 2


@pytest.mark.parametrize("how", ["close", "restart"])
def test_a_scheduler_that_drops_the_work_is_reported_and_the_run_resumes(tmp_path, how):
    with local_client(0) as client, ThreadPoolExecutor() as pool:
        running = pool.submit(run, client, out=tmp_path)
        wait_until(lambda: len(client.cluster.scheduler.tasks) == 4)
        client.restart() if how == "restart" else client.cluster.close()
        with pytest.raises(bt.ClusterError, match="scheduler was lost"):
            running.result(120)
    assert run(None, out=tmp_path) == run(None)


def test_a_server_that_never_greets_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.2)
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        pytest.raises(ValueError, match="no Dask scheduler answers"),
        cluster_module.connection(f"tcp://127.0.0.1:{server.getsockname()[1]}"),
    ):
        pass


@pytest.mark.parametrize("limit", ["default", "ours", "the scheduler's"])
def test_a_cluster_without_workers_is_reported(monkeypatch, limit):
    monkeypatch.setattr(cluster_module, "_NO_WORKERS_SECONDS", 0.1 if limit == "default" else 1e9)
    with (
        dask.config.set({NO_WORKERS_TIMEOUT: "100ms" if limit == "the scheduler's" else None}),
        local_client(0) as client,
        dask.config.set({NO_WORKERS_TIMEOUT: "100ms" if limit == "ours" else None}),
        pytest.raises(bt.ClusterError, match="has no workers"),
    ):
        run(client)


def test_workers_that_come_late_are_waited_for():
    with local_client(0) as client, ThreadPoolExecutor() as pool:
        running = pool.submit(run, client)
        wait_until(lambda: client.cluster.scheduler.tasks)
        client.cluster.scale(1)
        assert running.result(120) == run(None)


def test_a_task_that_kills_its_workers_is_named_before_hundreds_have_died(tmp_path):
    deaths = tmp_path / "deaths"

    def fatal(rng):
        with deaths.open("a") as file:
            file.write("x")
        os._exit(1)

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        local_client(1, processes=True) as client,
        pytest.raises(bt.ClusterError, match=r"given replications \d+ to \d+ of 'a' died"),
    ):
        run(client, fatal, replications=40)
    assert len(deaths.read_text()) <= 4


@pytest.fixture(scope="module")
def remote():
    with local_client(1, processes=True) as client:
        yield client


@pytest.mark.parametrize(
    ("module", "name"), [(metadata, "version"), (cluster_module, "source_stamp")]
)
def test_a_worker_with_another_version_gives_no_results(
    remote, tmp_path, monkeypatch, module, name
):
    assert run(remote) == run(None)
    monkeypatch.setattr(module, name, lambda _: "99")
    with pytest.raises(bt.ClusterError, match=r"worker tcp://\S+ has another version"):
        run(remote, out=tmp_path)
    assert not list(tmp_path.glob("chunks/*"))


def test_a_worker_too_old_to_know_its_version_is_reported(remote, monkeypatch):
    def newer(*_):
        raise AssertionError

    newer.__module__, newer.__qualname__ = cluster_module.__name__, "_newer"
    monkeypatch.setattr(cluster_module, "_newer", newer, raising=False)
    monkeypatch.setattr(cluster_module, "_serve", newer)
    with pytest.raises(bt.ClusterError, match=r"another version .* or none"):
        run(remote)


def test_a_worker_that_lacks_the_users_module_is_reported(remote, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def replicate(rng):\n    return {}\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(bt.ClusterError, match=r"cannot load the task .*only_here"):
        run(remote, __import__("only_here").replicate)
