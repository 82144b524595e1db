"""The monitor: its statistic, its alarms, its saved state, and the command around it."""

import copy
import json
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import frequentist as fq
from bayes_tvarch.cli import main
from frequentist.monitoring.cusum import ALLOWANCE

CALM, WILD = fq.GARCHProcess(0.05, 0.1, 0.85), fq.GARCHProcess(0.05, 0.25, 0.85)
X = pd.Series(
    CALM.simulate_period(1500, WILD, start=1300, stop=1500, seed=0),
    pd.bdate_range("2015-01-01", periods=1500),
)
FIXTURES = Path(__file__).parents[1] / "fixtures"


@cache
def _learned():
    return fq.Monitor(X[:1000], replications=199, seed=0)


def learned():
    return copy.deepcopy(_learned())


def test_the_statistic_is_that_of_a_plain_loop():
    monitor, fit = learned().update(X[1000:]), fq.garch(X[:1000], innovations="t")
    z2 = fit.filter(X).std_resid.to_numpy() ** 2
    scores, sums = 7 * z2 / (4 + z2), [0.0]
    for score in (scores[1000:] - scores[:1000].mean()) / scores[:1000].std():
        sums.append(max(sums[-1] + score - ALLOWANCE, 0))
    np.testing.assert_allclose(monitor.path, sums[1:], atol=1e-6)
    alarm, first = monitor.alarm, int(np.argmax(np.array(sums[1:]) > monitor.threshold))
    assert 1300 < alarm.position == 1000 + first and alarm.label == X.index[alarm.position]
    assert alarm.start_position == 1000 + np.flatnonzero(np.array(sums[: first + 1]) == 0)[-1]
    assert "Alarm at" in monitor.summary() and len(monitor.plot().lines) == 3


@given(st.lists(st.integers(1001, 1499), max_size=4, unique=True))
def test_streaming_and_saving_equal_the_batch(cuts):
    monitor, edges = learned(), [1000, *sorted(cuts), 1500]
    for first, stop in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        monitor = fq.Monitor.from_json(monitor.update(X[first:stop]).to_json())
    assert monitor.to_json() == learned().update(X[1000:]).to_json()


def test_single_numbers_and_other_units():
    monitor, batch = fq.Monitor(X[:1000].to_numpy() / 1e4, replications=199, seed=0), learned()
    for value in X[1000:]:
        monitor.update(value / 1e4)
    assert monitor.threshold == pytest.approx(batch.threshold, rel=1e-3)
    assert monitor.alarm.label == monitor.alarm.position == batch.update(X[1000:]).alarm.position


@pytest.mark.filterwarnings("ignore::frequentist.DataWarning")
def test_a_crash_and_a_halt_are_no_alarm():
    crashed, halted = X[1000:1300].copy(), X[1000:1300].copy()
    crashed.iloc[50], halted.iloc[50:200] = -1e3, 0.0
    assert learned().update(crashed).alarm is None
    monitor = learned().update(halted)
    assert monitor.alarm is None and monitor.path.iloc[50:200].nunique() == 1


def test_false_alarms_come_at_the_level():
    law, rates = fq.StudentT(5), []
    process = fq.GARCHProcess(0.05, 0.1, 0.85, innovations=law)
    for seed in range(150):
        x = process.simulate(900, seed=seed)
        monitor = fq.Monitor(x[:600], horizon=300, level=0.2, replications=19, seed=seed)
        rates.append(monitor.update(x[600:]).alarm is not None)
    assert np.mean(rates) == pytest.approx(0.2, abs=3 * np.sqrt(0.2 * 0.8 / 150))


def test_past_the_horizon_it_says_so():
    monitor = fq.Monitor(X[:1000], horizon=100, replications=99, seed=0).update(X[1000:1100])
    assert not monitor.past_horizon
    with pytest.warns(fq.HorizonWarning):
        monitor.update(X[1100:])
    assert "past its horizon" in monitor.summary() and not monitor.alarm.within_horizon
    assert len(monitor.path) == 100


@pytest.mark.parametrize(("x", "cause"), [([1.0, np.nan], "not finite"), (X[990:], "later ones")])
def test_bad_input_changes_nothing(x, cause):
    with pytest.raises(ValueError, match=cause):
        (monitor := learned()).update(x)
    assert monitor.to_json() == learned().to_json()


@pytest.mark.parametrize(
    "change", [{"format": 2}, {"threshold": "high"}, {"recent": []}, {"calm": 1}]
)
def test_a_damaged_state_is_refused(change):
    with pytest.raises(ValueError, match="not a saved Monitor"):
        fq.Monitor.from_json(json.dumps(json.loads(learned().to_json()) | change))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Write returns as prices and run the command. Gives its status and all that it printed."""

    def run(x, *options):
        (100 * np.exp(x.cumsum() / 100)).rename("close").rename_axis("date").to_csv(
            tmp_path / "p.csv"
        )
        files = str(tmp_path / "p.csv"), "--state", str(tmp_path / "state.json")
        monkeypatch.setattr(sys, "argv", ["bayes-tvarch", "monitor", *files, *options])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, "".join(capsys.readouterr())

    return run


def test_the_daily_job(command, tmp_path):
    state = tmp_path / "state.json"
    assert command(X[:1100], "--history", "1000")[0] == 0
    assert "New returns: 100." in command(X[:1200], "--history", "1000")[1]
    saved = state.read_bytes()
    assert command(X[:1200])[0] == 0
    revised = X[:1250].copy()
    revised.iloc[1150] += 1
    for x, options, cause in (
        (revised, (), "was revised: the return at 2019-05-30"),
        (X[:1250].drop(X.index[900]), (), "has gone"),
        (X[:1150], (), "has gone"),
        (X[:1250], ("--level", "0.1"), "another --level"),
    ):
        status, said = command(x, *options)
        assert status == 2 and cause in said
    assert state.read_bytes() == saved
    assert command(X[1180:])[0] == command(X[1180:])[0] == 3  # a file of the latest rows only
    piecewise = fq.Monitor.from_json(state.read_text())
    assert command(X, "--restart")[0] == 3
    assert fq.Monitor.from_json(state.read_text()).alarm == piecewise.alarm
    state.write_text("{")
    assert command(X)[0] == 2 and state.read_text() == "{"


def test_a_state_of_format_1_goes_on(command, tmp_path):
    (tmp_path / "state.json").write_bytes((FIXTURES / "monitor_format1.json").read_bytes())
    status, said = command(X[1000:])
    assert status == 3 and "New returns: 200." in said
