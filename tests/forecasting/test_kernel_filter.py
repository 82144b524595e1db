import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import frequentist as fq
from frequentist.nonparametric import OutsideRegionWarning, blocks, grid
from frequentist.nonparametric.estimator import ABSOLUTE_ERROR, RELATIVE_ERROR

X = fq.TvARCH(1, 0.5, 0.2).simulate(900, seed=0)


def double_sum(x, lags, points, bandwidth, cutoff=np.inf, causal=False):
    """The definition: the estimate, the kernel mass, and the stated bound on the error."""
    v = np.column_stack([x[lags - 1 - j : x.size - 1 - j] for j in range(lags)])
    y = x[lags:] ** 2 * np.minimum(1, cutoff**2 / (v**2).sum(axis=1))
    points = v if points is None else points
    weights = np.exp(-((points[:, None] - v) ** 2).sum(axis=2) / (2 * bandwidth**2))
    weights = np.tril(weights, -1) if causal else weights
    mass = np.maximum(weights.sum(axis=1), 1e-100)
    estimate = weights @ y / mass
    bound = 2 * RELATIVE_ERROR * estimate + ABSOLUTE_ERROR * (y.sum() + y.size * estimate) / mass
    return estimate, mass, bound, np.linalg.norm(points, axis=1)


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize(
    ("lags", "bandwidth"), [(1, 0.05), (1, 3), (2, 0.4), (3, 0.7), (4, 0.9), (5, 1.1)]
)
def test_equals_the_double_sum_just_where_it_is_valid(lags, bandwidth, causal):
    fit = fq.kernel_filter(X, lags, bandwidth=bandwidth, cutoff=4, causal=causal)
    expected, mass, bound, size = double_sum(X, lags, None, bandwidth, 4, causal)
    ours, valid = fit.conditional_variance.to_numpy(), (mass >= 5) & (size <= 4)
    assert np.isnan(ours[:lags]).all()
    assert_array_equal(~np.isnan(ours[lags:]), valid)
    assert (np.abs(ours[lags:] - expected) <= bound)[valid].all()


def test_a_bandwidth_too_narrow_for_a_grid_gives_the_same_sums():
    fit = fq.kernel_filter(X, 3, bandwidth=0.3, cutoff=1e4, min_neighbours=0.5)
    assert not fit._estimator.has_grid
    assert_allclose(fit.conditional_variance[3:], double_sum(X, 3, None, 0.3)[0], 1e-6, 1e-7)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_unmodified_is_the_nadaraya_watson_estimator_of_statsmodels():
    from statsmodels.nonparametric.kernel_regression import KernelReg

    points = np.linspace(-2, 2, 9)
    theirs = KernelReg(X[1:] ** 2, X[:-1], "c", reg_type="lc", bw=[0.4]).fit(points)[0]
    plain, modified = (
        fq.kernel_filter(X, bandwidth=0.4, cutoff=2, modified=flag) for flag in (False, True)
    )
    assert_allclose(plain.predict(points), theirs, rtol=2 * RELATIVE_ERROR)
    assert modified.predict([2.0]) < 0.97 * theirs[-1]


def test_the_latest_return_comes_first_in_a_point():
    fit = fq.kernel_filter(fq.TvARCH(1, 0.0, 0.6).simulate(20_000, seed=1), 2)
    assert_allclose(fit.predict([[2, 0], [0, 2]]), [1, 3.4], rtol=0.25)


@pytest.mark.filterwarnings("ignore::frequentist.core.exceptions.DataWarning")
def test_the_error_falls_without_a_fourth_moment():
    points, x = np.linspace(-2, 2, 21), fq.TvARCH(1, 0.9).simulate(100_000, seed=2)
    large, *small = (
        np.abs(fq.kernel_filter(part).predict(points) - 1 - 0.9 * points**2).max()
        for part in (x, *x.reshape(100, 1000)[:20])
    )
    assert large < np.median(small) / 2


def test_scores_are_one_step_losses():
    fit = fq.kernel_filter(X, cutoff=2.5)
    widest = fit.bandwidth_scores.index[0]
    capped = np.clip(X, *3 * np.quantile(np.abs(X), 0.99) * np.array([-1, 1]))
    forecast, _, _, size = double_sum(capped, 1, None, widest, 2.5, causal=True)
    scored = (size <= 2.5) & (np.arange(size.size) >= size.size // 5)
    loss = np.log(forecast[scored]) + capped[1:][scored] ** 2 / forecast[scored]
    assert fit.bandwidth_scores.iloc[0] == pytest.approx(loss.mean(), abs=1e-4)
    assert fit.bandwidth == fit.bandwidth_scores.idxmin()


def test_one_outlier_does_not_decide_the_settings():
    x = fq.TvARCH(1, 0.5).simulate(5000, seed=3)
    clean = fq.kernel_filter(x)
    x[3000] = 1e6
    with pytest.warns(fq.DataWarning):
        spoilt = fq.kernel_filter(x)
    assert 0.5 < spoilt.bandwidth / clean.bandwidth < 2
    assert spoilt.cutoff == pytest.approx(clean.cutoff, rel=0.05)


def test_outside_the_region_it_gives_nan_and_says_so():
    fit = fq.kernel_filter(X, bandwidth=0.2, cutoff=100)
    with pytest.warns(OutsideRegionWarning, match="2 lie beyond the cutoff 100, and 1 have too"):
        values = fit.predict([0, 60, 101, np.inf])
    assert np.isnan(values).tolist() == [False, True, True, True]


@given(st.floats(-4, 4), st.sampled_from([1, 2, 4]), st.booleans())
def test_units(power, lags, causal):
    c = 10.0**power
    one, other = (fq.kernel_filter(k * X[:500], lags, causal=causal) for k in (1, c))
    assert other.bandwidth == pytest.approx(c * one.bandwidth)
    assert_allclose(other.conditional_variance, c**2 * one.conditional_variance, rtol=1e-8)


@pytest.mark.filterwarnings("ignore::frequentist.core.exceptions.TvarchWarning")
@given(st.integers(120, 590), st.sampled_from([1, 2, 4]), st.sampled_from([0, -0.1, 50]))
def test_the_causal_form_never_looks_ahead(date, lags, factor):
    x = X[:600]
    whole, changed, cut = (
        fq.kernel_filter(series, lags, causal=True)
        for series in (x, np.append(x[:date], factor * x[date:]), x[:date])
    )
    known = whole.conditional_variance[: date + 1]
    assert_array_equal(changed.conditional_variance[: date + 1], known)
    assert_array_equal([*cut.conditional_variance, cut.next_variance], known)


def test_bands_cover_and_repeat():
    points, covered = np.linspace(-1.5, 1.5, 5), []
    truth = 1 + 0.5 * points**2
    for seed in range(60):
        fit = fq.kernel_filter(fq.TvARCH(1, 0.5).simulate(1500, seed=seed))
        band = fit.band(0.8, points=points, replications=99, seed=seed)
        covered.append(np.mean((band.lower <= truth) & (truth <= band.upper)))
    assert abs(np.mean(covered) - 0.8) < 3 * np.std(covered) / np.sqrt(60)
    pd.testing.assert_series_equal(fit.band(seed=1).upper, fit.band(seed=1).upper)
    assert (fit.band(simultaneous=True, seed=1).upper > fit.band(seed=1).upper).any()
    assert_array_equal(fit.band(bias_corrected=False).estimate, fit.news_impact())


def test_a_model_is_drawn_through_the_same_smoother():
    fit, points = fq.kernel_filter(X, modified=False), [-1.0, 0.0, 1.0]
    assert_allclose(fit.implied_by(np.full(X.size, 3.0), points), 3)
    assert_array_equal(fit.implied_by(X**2, points), fit.predict(points))
    with pytest.raises(ValueError, match="same series"):
        fit.plot(models={"short": np.ones(10)})


@pytest.mark.parametrize("lags", [1, 2, 3])
def test_results_show_themselves(lags):
    dated = pd.Series(X, pd.bdate_range("2020", periods=X.size))
    fit = fq.kernel_filter(dated, lags)
    legend = fit.plot(models={"ANRE": fq.anre(dated, step=0.02)}).get_legend()
    assert "ANRE" in [text.get_text() for text in legend.get_texts()]
    assert fit.conditional_variance.index.equals(dated.index)
    band = fit.band(replications=19)
    assert "Cutoff" in fit._repr_html_() and "upper" in str(band) and band.plot().lines


def test_any_kind_of_array_will_do():
    x = X.astype(np.float32)
    strided = np.repeat(x, 2)[::2]
    strided.flags.writeable = False
    ours, expected = (fq.kernel_filter(y).conditional_variance for y in (strided, x.tolist()))
    assert_array_equal(ours, expected)


def test_sparse_data_warn_and_still_plot():
    with pytest.warns(fq.IdentificationWarning, match="dates have an estimate"):
        fit = fq.kernel_filter(X[:60], 3, bandwidth=0.01)
    assert not fit.identified and fit.plot() is not None


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([1, np.nan, -1] * 20, {}, "not finite at position 1"),
        (X[:10], {}, "too short"),
        (np.ones(100), {}, "constant"),
        (X, {"lags": 0}, "lags"),
        (X, {"bandwidth": 0}, "bandwidth"),
        (X, {"cutoff": "cv"}, "cutoff"),
        (X, {"cutoff": 1e-9}, "leaves no returns"),
        (X, {"causal": "yes"}, "causal"),
        (np.tile(X, 300), {"lags": 5}, "too long"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(ValueError, match=message):
        fq.kernel_filter(x, **options)


@pytest.mark.parametrize("points", [[1, 2, 3], np.zeros((4, 3)), [[0, np.nan]]])
def test_bad_points(points):
    with pytest.raises(ValueError, match="points"):
        fq.kernel_filter(X, 2, bandwidth=1).predict(points)


def test_importing_is_light():
    code = (
        "import sys, frequentist.evaluation, frequentist.nonparametric;"
        "print(*{'matplotlib', 'statsmodels', 'arch', 'scipy.stats'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", code]).strip()


@pytest.mark.parametrize("lags", [1, 2, 3])
def test_each_weight_is_within_the_stated_error(lags):
    rng = np.random.default_rng(lags)
    term, points = rng.uniform(-3, 3, (1, lags)), rng.uniform(-5, 5, (3000, lags))
    nodes, one = grid.empty_grid(lags, 9.0), np.ones(1)
    grid.sweep(nodes, term, one, one < 0)
    gathered = grid.sweep(nodes, points, np.empty(0), np.ones(3000, dtype=bool))
    summed = blocks.block_sums(blocks.in_time_order(term, one), points, np.ones(3000, dtype=int))
    exact = np.exp(-((points - term) ** 2).sum(axis=1) / 2)
    for weights in (*gathered, *summed):
        assert_allclose(weights, exact, rtol=RELATIVE_ERROR, atol=ABSOLUTE_ERROR)
