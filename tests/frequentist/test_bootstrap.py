"""The one bootstrap loop: its stopping rule, its failed draws and its threads."""

import time

import numpy as np
import pytest

from frequentist.core.bootstrap import bootstrap, streams
from frequentist.core.parallel import thread_limit


def given(values, _):
    return values


@pytest.mark.parametrize("failing", [0, 0.3])
def test_early_stopping_and_failed_draws_keep_pvalues_valid(failing):
    rng, runs = np.random.default_rng(0), 4000
    values = rng.random((99, runs))
    values[rng.permutation(99) < failing * 130] = np.nan  # 99 or 60 draws are left
    draws = bootstrap(given, values, 99, rng.random(runs), level=0.05)
    assert draws.stopped.mean() > 0.8 and draws.doubtful == bool(failing)
    for level in (0.01, 0.05, 0.1, 0.25, 0.5):
        exact = min(level, int(level * 61) / 61) if failing and level < 0.2 else level
        error = np.sqrt(level * (1 - level) / runs)
        assert np.mean(draws.pvalues <= level) == pytest.approx(exact, abs=4 * error)


def test_stopping_never_changes_a_verdict():
    rng = np.random.default_rng(1)
    values, observed = rng.random((399, 500)), rng.uniform(0.9, 1, 500)
    early, full = (bootstrap(given, values, 399, observed, level=own) for own in (0.05, None))
    assert early.stopped.any() and not full.stopped.any()
    np.testing.assert_array_equal(full.pvalues, (1 + (values >= observed).sum(axis=0)) / 400)
    np.testing.assert_array_equal(early.pvalues <= 0.05, full.pvalues <= 0.05)


def test_statistics_stop_one_by_one_whatever_the_threads():
    def run(threads):
        asked, steps = [], []

        def draw(rng, waiting):
            asked.append(waiting)
            time.sleep(1e-3 * rng.random())
            return None if rng.random() < 0.1 else np.where(waiting, rng.random(3), np.inf)

        sources = streams(np.random.default_rng(2), 200)
        with thread_limit(threads):
            draws = bootstrap(draw, sources, 200, [0, 0.5, 0.8], level=0.01, advance=steps.append)
        assert sum(steps) == 200
        assert (np.sum(asked, axis=0) <= draws.made + 2 * threads).all()
        return draws

    one, several = run(1), run(3)
    np.testing.assert_array_equal(one.values, several.values)
    assert one.usable[0] == 10 and one.made[0] < one.made[1] < one.made[2] == len(one.values) < 200
    np.testing.assert_array_equal(one.pvalues, 10 / np.isfinite(one.values).sum(axis=0))


@pytest.mark.parametrize(("failures", "doubtful"), [(5, False), (6, True), (100, True)])
def test_failed_draws_are_left_out_and_counted(failures, doubtful):
    draws = bootstrap(given, [None] * failures + [0.0] * (100 - failures), 100, 1.0)
    assert (draws.failures, draws.doubtful) == (failures, doubtful)
    assert draws.pvalues.item() == 1 / (101 - failures) and len(draws.complete) == 100 - failures
