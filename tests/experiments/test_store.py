"""What an experiment's folder keeps, trusts and runs again."""

import errno
import json
import os
import shutil
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import bayes_tvarch as bt
from bayes_tvarch.experiments.running import store

FIXTURES = Path(__file__).parents[1] / "fixtures"


class Draw:
    """A replication that counts its calls, and raises `error` in the calls listed."""

    def __init__(self, error=None, calls=range(1000)):
        self.error, self.failing, self.calls = error, calls, 0

    def __call__(self, rng):
        self.calls += 1
        value = rng.normal()
        if self.error and self.calls in self.failing:
            raise self.error
        return {"draw": value}


def run(out=None, replicate=None, size=12, settings=None, keep=(), **options):
    task = bt.Task("a", replicate or Draw(), size, chunk=4, keep=keep)
    return bt.run_tasks("toy", [task], settings or {}, out=out, workers=1, **options)["a"].to_dict()


def chunk(folder, first=0):
    (path,) = folder.glob(f"chunks/*-{first}.json")
    return path


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def released(tmp_path, number):
    return shutil.copytree(FIXTURES / f"experiment_format{number}", tmp_path / "old")


def caused_by(cause):
    error = ValueError("the fit failed")
    error.__cause__ = cause
    return error


class ShareError(OSError):
    pass


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOSPC, "No space left on device"),
        TimeoutError(),
        ShareError("gone"),
        ModuleNotFoundError("No module named 'mine'"),
        RuntimeError("can't start new thread"),
        caused_by(MemoryError()),
        ExceptionGroup("two", [KeyError(), PermissionError()]),
    ],
    ids=lambda error: type(error).__name__,
)
def test_a_rerun_retries_the_chunks_that_the_machine_failed(tmp_path, error):
    with pytest.warns(bt.ReplicationWarning, match="1 of 12 .* a rerun tries again"):
        assert run(tmp_path, Draw(error, calls=(6, 7)))["count"] == 11
    healthy = Draw()
    assert run(tmp_path, healthy) == run()
    assert healthy.calls == 4


def test_a_passing_shortage_is_retried_at_once_with_the_same_draws():
    assert run(replicate=Draw(MemoryError(), calls=[6])) == run()


def test_a_failure_that_the_seed_would_repeat_is_stored(tmp_path):
    with pytest.warns(bt.ReplicationWarning, match="means; the first"):
        first, healthy = run(tmp_path, Draw(ValueError("no fit"), calls=[6])), Draw()
        assert run(tmp_path, healthy) == first
    assert (first["count"], healthy.calls) == (11, 0)


def test_a_replication_that_lacks_a_kept_name_is_counted_once():
    with pytest.warns(bt.ReplicationWarning):
        tally = run(keep=("absent",))
    assert tally["count"] + sum(tally["errors"].values()) == 12


@pytest.mark.parametrize(
    ("message", "calls"),
    [
        ("MemoryError: ", 4),
        ("_ArrayMemoryError: Unable to allocate 8 GiB", 4),
        ("BrokenPipeError: ", 4),
        ("UnknownError: [Errno 5] Input/output error", 4),
        ("other errors", 4),
        ("ValueError: draw is not finite", 0),
    ],
)
def test_failures_of_the_machine_stored_in_format_1_are_retried(tmp_path, message, calls):
    folder, healthy = released(tmp_path, 1), Draw()
    edit(chunk(folder), count=3, errors={message: 1})
    with warnings.catch_warnings(action="ignore"):
        assert run(folder, healthy, 4)["count"] == (4 if calls else 3)
        run(folder, healthy, 4)
    assert healthy.calls == calls


@pytest.mark.parametrize("links", [True, False])
def test_of_two_seeds_started_together_one_gets_the_folder(tmp_path, monkeypatch, links):
    def no_link(*_):
        raise PermissionError(errno.EPERM, "no hard links here")

    def to_json(value):
        # Both have found the folder empty. The second writes once the first has finished.
        if "format" in value:
            both.wait(60)
            assert value["seed"] == 1 or first_done.wait(60)
        return json.dumps(value)

    both, first_done = threading.Barrier(2), threading.Event()
    monkeypatch.setattr(store, "to_json", to_json)
    if not links:
        monkeypatch.setattr(os, "link", no_link)
    with ThreadPoolExecutor(2) as pool:
        first, second = (pool.submit(run, tmp_path, seed=seed) for seed in (1, 2))
        first.add_done_callback(lambda _: first_done.set())
    with pytest.raises(ValueError, match="differs in seed"):
        second.result()
    assert first.result() == run(tmp_path, Draw(AssertionError())) == run(seed=1)


def test_no_changed_digit_of_a_chunk_is_trusted(tmp_path):
    right = run(tmp_path, size=4)
    text = chunk(tmp_path).read_text()
    digits = [at for at, character in enumerate(text) if character.isdigit()]
    for at in digits:
        chunk(tmp_path).write_text(f"{text[:at]}{(int(text[at]) - 1) % 10}{text[at + 1 :]}")
        assert run(tmp_path, size=4) == right
    assert len(digits) > 30


@pytest.mark.parametrize("source", [("mine", 4), ("seed", 0), ("settings", 0), ("format 1", 0)])
def test_a_sound_chunk_from_another_place_is_recomputed(tmp_path, source):
    right, healthy = run(tmp_path / "mine", seed=1), Draw()
    run(tmp_path / "seed", seed=2)
    run(tmp_path / "settings", seed=1, settings={"level": 2})
    released(tmp_path, 1).rename(tmp_path / "format 1")
    shutil.copy(chunk(tmp_path / source[0], source[1]), chunk(tmp_path / "mine"))
    assert run(tmp_path / "mine", healthy) == right
    assert healthy.calls == 4


@pytest.mark.parametrize(
    "change",
    [
        {"count": 84},
        {"count": 4.0},
        {"format": 2, "means": {"draw": 9.0}},
        {"format": "1", "means": {"draw": 9.0}},
        {"errors": {"ValueError: no": 1}},
        {"errors": []},
        {"means": {"draw": None}},
        {"means": {"draw": np.nan}},
        {"means": {"drew": 0.1}},
        {"squares": {"draw": -1.0}},
        {"kept": {"draw": [0.1, 0.2, 0.3, 0.4]}},
    ],
    ids=str,
)
def test_a_chunk_of_format_1_that_does_not_add_up_is_recomputed(tmp_path, change):
    folder = released(tmp_path, 1)
    edit(chunk(folder), **change)
    assert run(folder, size=4) == run(size=4)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("experiment.json", {"format": 3}, "format 3.*later version"),
        ("chunks/*-8.json", {"format": 3}, "format 3.*later version"),
        ("experiment.json", {"seed": 7}, "damaged"),
        ("experiment.json", {"format": None}, "damaged"),
    ],
)
def test_a_folder_that_cannot_be_understood_is_refused_and_left_alone(
    tmp_path, name, change, cause
):
    run(tmp_path)
    edit(*tmp_path.glob(name), **change)
    chunk(tmp_path).unlink()
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=cause):
        run(tmp_path)
    assert contents(tmp_path) == before


def test_settings_may_have_any_name_and_none_may_be_dropped(tmp_path):
    settings = {"format": "csv", "seed": 5, "checksum": 1}
    assert run(tmp_path, settings=settings) == run(tmp_path, settings=settings) == run()
    with pytest.raises(ValueError, match="differs in checksum"):
        run(tmp_path, settings={"format": "csv", "seed": 5})


@pytest.mark.parametrize("number", [1, 2])
def test_a_released_folder_resumes_whole(tmp_path, number):
    folder, unused = released(tmp_path, number), Draw()
    before, stored = contents(folder), json.loads(chunk(folder).read_text())
    assert run(folder, unused, 4)["means"] == stored["means"]
    assert unused.calls == 0 and contents(folder) == before


def test_an_unfinished_folder_of_format_1_keeps_its_chunks_and_their_values(tmp_path):
    folder, healthy = released(tmp_path, 1), Draw()
    edit(folder / "experiment.json", tasks={"a": [12, 4]})
    first = {"format": 1, **run(size=4, keep=("draw",))}
    chunk(folder).write_text(json.dumps(first))
    for _ in range(2):
        assert run(folder, healthy, keep=("draw",)) == run(keep=("draw",))
    assert healthy.calls == 8
