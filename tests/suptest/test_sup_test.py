"""The public call: its answer, its calibration and its guards."""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from frequentist import (
    IdentificationWarning,
    TvarchWarning,
    sup_critical_values,
    sup_test,
    thread_limit,
)
from frequentist.parametric import GARCHProcess, PersistenceWarning
from frequentist.suptest import single

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def found(episode):
    return sup_test(episode, replications=199, seed=0)


def test_a_clear_episode_is_found_and_dated(found, episode):
    start, stop = found.positions
    assert found.pvalue <= 0.05 and not found.stopped_early
    assert abs(start - 600) <= 80 and abs(stop - 840) <= 80
    assert found.period == (episode.index[start], episode.index[stop - 1])
    assert found.explosive and found.outside.persistence < 1
    assert (found.inside.nobs, found.outside.nobs) == (stop - start, 1200 - stop + start)
    best = found.windows.loc[found.windows["statistic"].idxmax()]
    assert (best["first"], best["last"]) == found.period
    assert best["persistence"] == pytest.approx(found.inside.persistence, abs=1e-3)


def test_raised_is_not_explosive():
    calm, raised = GARCHProcess(0.7, 0.1, 0.2), GARCHProcess(0.7, 0.7, 0.1)
    x = np.concatenate([each.simulate(1500, seed=k) for k, each in enumerate((calm, raised, calm))])
    test = sup_test(x, contrast="arch", calibration="asymptotic")
    assert test.pvalue < 0.01 and not test.explosive


def test_the_result_shows_itself(found):
    text = found.summary()
    assert str(found.period[0].date()) in text and "chosen for its extreme statistic" in text
    assert "<table" in found._repr_html_() and "persistence" in found.inside.summary()
    assert len(found.plot().patches) == 1
    assert found.plot_windows().collections[0].get_array().max() == found.statistic
    assert len(found.outside.plot().lines[0].get_xdata()) == found.outside.nobs


@pytest.mark.parametrize(
    ("null", "published"), [("known", (2.842, 3.108, 3.641)), ("estimate", (2.644, 2.874, 3.336))]
)
def test_critical_values_match_an_independent_simulation(null, published):
    np.testing.assert_allclose(sup_critical_values(null=null), published, atol=0.03)


def test_the_limit_law_on_two_steps_is_known_exactly():
    levels = np.array([0.9, 0.95])
    for options, exact in (
        ({"null": "known"}, stats.norm.ppf(np.sqrt(levels))),
        ({"null": "known", "chi": 1}, stats.norm.ppf(np.sqrt(levels)) / np.sqrt(2)),
        ({"null": "known", "restrictions": 3}, stats.chi.ppf(np.sqrt(levels), 3)),
        ({"alternative": "two-sided", "seed": 1}, stats.halfnorm.ppf(levels) / np.sqrt(2)),
    ):
        values = sup_critical_values(2, levels=levels, **options)
        np.testing.assert_allclose(values, exact, atol=0.015)  # four standard errors


def test_the_asymptotic_pvalue_inverts_the_critical_values(calm):
    test = sup_test(calm, null=0.85, calibration="asymptotic")
    value = sup_critical_values(null="known", levels=[1 - test.pvalue]).iloc[0]
    assert value == pytest.approx(test.statistic, abs=0.01)


def test_draws_depend_on_neither_threads_nor_stopping(calm):
    def run(threads, **options):
        with thread_limit(threads):
            return sup_test(calm, grid=8, replications=150, seed=3, **options)

    early, full = run(1), run(3, early_stop=False)
    assert early.stopped_early and early.pvalue == run(3).pvalue > 0.05
    np.testing.assert_array_equal(early.draws, full.draws[: early.replications])
    assert full.pvalue == (1 + np.sum(full.draws >= full.statistic)) / 151


def test_draws_without_a_statistic_give_no_rejection(episode, monkeypatch):
    monkeypatch.setattr(single, "largest", lambda *_: np.nan)
    with pytest.warns(TvarchWarning, match="gave no statistic"):
        test = sup_test(episode)
    assert test.pvalue == 1 and test.failed_replications == test.replications and test.doubtful


@settings(max_examples=10)
@given(st.floats(-4, 4), st.sampled_from(["wald", "score"]), st.sampled_from(["estimate", 0.9]))
def test_units_do_not_matter(calm, power, form, null):
    unit, options = 10**power, {"form": form, "null": null, "replications": 5, "seed": 0}
    first, second = sup_test(calm, **options), sup_test(unit * calm, **options)
    assert (second.period, second.pvalue) == (first.period, first.pvalue)
    assert second.statistic == pytest.approx(first.statistic, rel=1e-6)
    np.testing.assert_allclose(second.draws, first.draws, rtol=1e-4)
    np.testing.assert_allclose(second.inside.params, first.inside.params * [unit**2, 1, 1], 1e-6)


def test_a_level_for_omega_is_in_the_user_s_units(calm):
    options = {"contrast": [1, 0, 0], "replications": 3, "seed": 0}
    first, second = sup_test(calm, null=0.3, **options), sup_test(calm / 100, null=3e-5, **options)
    assert second.null_process.omega == pytest.approx(3e-5)
    np.testing.assert_allclose(second.draws, first.draws, rtol=1e-4)


def test_the_two_sided_statistic_is_the_larger_side(calm):
    greater, less, both = (
        sup_test(calm, alternative=side, replications=1).statistic
        for side in ("greater", "less", "two-sided")
    )
    assert both == max(greater, less) and greater != less


def test_any_kind_of_array_gives_the_same_answer(calm):
    single = calm.astype(np.float32)
    kinds = single, single.tolist(), np.repeat(single, 2)[::2], pd.Series(single)
    assert len({sup_test(x, replications=1).statistic for x in kinds}) == 1


def test_noise_is_doubted_and_its_windows_are_counted():
    with pytest.warns(IdentificationWarning, match="constant variance"):
        test = sup_test(np.random.default_rng(0).standard_normal(600), replications=19, seed=0)
    windows, counts = test.windows, test.window_counts
    assert test.doubtful and counts.sum() == 400 and min(counts[["pooled", "unidentified"]]) > 0
    assert windows["statistic"].isna().equals(windows["status"].isin(["unidentified", "failed"]))


def test_an_explosive_null_is_doubted():
    x = np.random.default_rng(0).standard_normal(600) * np.exp(np.arange(600) / 40)
    with pytest.warns(PersistenceWarning, match="Lyapunov"):
        sup_test(x, replications=1, seed=0)


def test_a_single_jump_is_named(calm):
    x = calm.copy()
    x[500] = 30
    test = sup_test(x, form="score", replications=1)
    assert test.dominant_return == 500 and "One return, at 500" in test.summary()


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(100, 400),
    zeros=st.sampled_from([0, 0.5, 0.97]),
    stale=st.sampled_from([0, 15, 90]),
    outlier=st.sampled_from([1, 1e3, 1e12]),
    form=st.sampled_from(["wald", "score"]),
    null=st.sampled_from(["estimate", 1.0]),
)
def test_odd_series_give_an_answer_or_a_plain_refusal(seed, n, zeros, stale, outlier, form, null):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(n) * (rng.random(n) >= zeros)
    x[rng.integers(n)] *= outlier
    x[rng.choice([0, n // 2]) :][:stale] = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TvarchWarning)
        # Older versions of SciPy remark on a rounding in their own search.
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        try:
            test = sup_test(x, form=form, null=null, grid=10, replications=5, seed=0)
        except ValueError as error:
            assert " x " in f" {error} " and not isinstance(error, np.linalg.LinAlgError)
            return
    assert 0 < test.pvalue <= 1 and np.isfinite(test.statistic) and test.summary()


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.r_[np.ones(200), np.nan], "position 200"),
        (np.arange(-40.0, 40), "too short"),
        (np.ones(500), "constant"),
        (np.tile([1.0, -1.0], 250), "hardly varies|no volatility"),
        (np.tile([1.0, -2.0], 25_001), "sup_scan"),
    ],
)
def test_bad_series_are_refused(x, message):
    with pytest.raises(ValueError, match=message):
        sup_test(x)


@pytest.mark.parametrize(
    "option",
    [
        {"p": 0},
        {"q": 6},
        {"contrast": "beta"},
        {"contrast": [0, 1]},
        {"contrast": [0, 0, 0]},
        {"contrast": [[0, 0], [1, 2], [1, 2]]},
        {"null": "known"},
        {"null": np.nan},
        {"null": -1.0},
        {"alternative": "greater", "contrast": np.eye(3)},
        {"form": "ratio"},
        {"grid": 1},
        {"chi": 2},
        {"kappa": 0.7},
        {"calibration": "exact"},
        {"replications": 0},
        {"seed": -1},
    ],
    ids=str,
)
def test_bad_settings_are_named(calm, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        sup_test(calm, **option)


def test_importing_is_light():
    heavy = "{'matplotlib', 'statsmodels', 'scipy.stats'} & set(sys.modules)"
    code = f"import sys, frequentist.suptest; assert not {heavy}"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)
