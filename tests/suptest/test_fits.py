"""The lane kernel, the window fits and the statistic, against independent versions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from suptest import reference

from frequentist import sup_test, sup_windows
from frequentist.parametric import GARCHProcess, kernels
from frequentist.suptest.fitting.sample import Sample
from frequentist.suptest.grid import Grid
from frequentist.suptest.hypothesis import Hypothesis
from frequentist.suptest.null_model import ConstantModel
from frequentist.suptest.statistic import largest, surface

pytestmark = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")
GRID = Grid.of(30, 0.1, None)
ORDERS = [(1, 1), (2, 0), (2, 2)]


@pytest.mark.parametrize(("p", "q"), ORDERS)
@given(seed=st.integers(0, 10**6), first=st.integers(0, 26), length=st.integers(1, 4))
def test_the_sweep_agrees_with_the_parametric_likelihood(calm, p, q, seed, first, length):
    sample, model = Sample(calm[:311], p, q, GRID), kernels.Model(kernels.GARCH, p, q)
    theta = np.random.default_rng(seed).uniform(0.02, 0.95 / max(q, 1), 1 + p + q)
    part = slice(*sample.edges[[first, first + length]])

    def terms(point):
        logs = kernels.pointwise_loglikelihood(model, point, math.inf, sample.x, sample.start)
        return -2 * logs[part] - math.log(2 * math.pi)

    def scores(point):
        return reference.derivative(terms, point)

    sums = sample.evaluate(theta[None], np.array([[first, first + length]]), outer=True)
    hessian, _, outer = sums.matrices[0]
    assert sums.loss[0] == pytest.approx(terms(theta).sum(), rel=1e-11, abs=1e-10)
    for ours, theirs in (
        (sums.gradient[0], scores(theta).sum(axis=1)),
        (outer, scores(theta) @ scores(theta).T),
        (hessian, reference.derivative(lambda v: scores(v).sum(axis=1), theta)),
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-4 * np.abs(theirs).max())


@pytest.mark.parametrize(
    ("contrast", "options"),
    [
        ([0, 1, 1], {}),
        ([0, 1, 0], {"null": 0.25, "chi": 0.8}),
        ([[1, 0], [0, 1], [0, 1]], {}),
        ([0, 1, 1], {"p": 2, "q": 0}),
    ],
)
def test_the_statistic_agrees_with_scipy(calm, contrast, options):
    slow = reference.statistics(calm, contrast, **options)
    test = sup_test(calm, contrast=contrast, grid=4, replications=1, **options)
    assert (test.windows["status"] == "ok").all()
    # The covariance is taken one last step, of under 0.01 standard errors, short of the optimum.
    np.testing.assert_allclose(test.windows["statistic"], slow, rtol=0.01, atol=1e-3)
    assert test.statistic == pytest.approx(slow.max(), rel=0.01)


def test_a_weak_fit_outside_does_not_lend_its_covariance():
    x = GARCHProcess(0.2, 0.12, 0.68).simulate(1200, seed=0)
    windows, weak = sup_test(x, grid=4, replications=1).windows, []
    for start, stop in sup_windows(1200, 4)[["start", "stop"]].to_numpy():
        outside = np.ones(x.size, bool)
        outside[start:stop] = False
        theta = reference.fit(x, outside, 1, 1)
        variance = reference.sandwich(theta, x, outside, 1)[1, 1] / outside.sum()
        weak.append(theta[1] < 2 * np.sqrt(variance))
    assert any(weak) and not all(weak)
    assert (windows["status"] == "pooled").tolist() == weak


def test_fits_of_order_two_keep_the_sum_of_betas_below_one_and_match_scipy():
    # A variance that grows steadily drives Σβ to its bound.
    x = np.random.default_rng(1).standard_normal(600) * np.exp(np.linspace(0, 1.5, 600))
    sample = Sample(x, 2, 2, GRID)
    fits = sample.fit(GRID.spans)
    total = fits.theta[:, 3:].sum(axis=1)
    assert 1 - 2e-6 < total.max() < 1 and fits.theta.min() >= 0
    assert fits.converged.mean() > 0.97
    theirs = reference.fit(sample.x, np.ones(600, bool), 2, 2)
    assert sample.whole.loss[0] <= reference.terms(theirs, sample.x, 2).sum() + 1e-3


def test_the_fits_inside_and_outside_match_scipy(episode):
    test, x = sup_test(episode, replications=1), episode.to_numpy()
    mask = np.zeros(x.size, bool)
    mask[slice(*test.positions)] = True
    for fit, part in ((test.inside, mask), (test.outside, ~mask)):
        theta = reference.fit(x, part, 1, 1)
        np.testing.assert_allclose(fit.params, theta, rtol=1e-3)
        covariance = reference.sandwich(theta, x, part, 1) / part.sum()
        np.testing.assert_allclose(fit.covariance, covariance, rtol=0.01)
        z = x[part] / np.sqrt(reference.variances(theta, x, 1)[part])
        exponent = np.log(theta[1] * z**2 + theta[2]).mean()
        assert fit.lyapunov_exponent == pytest.approx(exponent, abs=1e-3)


def test_the_score_form_is_the_standardised_sum_of_scores(calm):
    theta, test = reference.fit(calm, np.ones(900, bool), 1, 1), sup_test(calm, form="score")
    scores = -reference.derivative(lambda v: reference.terms(v, calm, 1), theta)[1:].sum(axis=0)
    expected = [
        scores[start:stop].sum() / np.sqrt((stop - start) * np.mean(scores**2))
        for start, stop in sup_windows(900)[["start", "stop"]].to_numpy()
    ]
    np.testing.assert_allclose(test.windows["statistic"], expected, atol=1e-3)


def test_the_fit_under_a_given_level_is_the_best_on_it(calm):
    sample = Sample(calm, 1, 1, GRID)
    theta = ConstantModel.under_null(sample, Hypothesis(null=1.0)).theta
    assert theta[1:].sum() == pytest.approx(1, abs=1e-8)
    slope = reference.derivative(lambda v: reference.terms(v, sample.x, 1).mean(), theta)
    np.testing.assert_allclose([slope[0], slope[1] - slope[2]], 0, atol=1e-4)


@given(
    seed=st.integers(0, 10**6),
    alternative=st.sampled_from(["greater", "less", "two-sided"]),
    null=st.sampled_from(["estimate", 0.9, 5.0]),
)
def test_the_bootstrap_s_shortcut_finds_the_same_maximum(seed, alternative, null):
    x = GARCHProcess(0.05, 0.1, 0.85).simulate(300, seed=seed)
    hypothesis = Hypothesis(alternative=alternative, null=null)
    everything = surface(Sample(x, 1, 1, GRID), hypothesis).values
    assert largest(x, hypothesis) == pytest.approx(np.nanmax(everything), rel=1e-12)


def test_the_default_grid_has_400_windows():
    windows = sup_windows(1000)
    lengths = windows["stop"] - windows["start"]
    assert (len(windows), lengths.min(), lengths.max()) == (400, 100, 900)


@given(st.integers(5, 60), st.floats(0.01, 0.4), st.floats(0.01, 0.4), st.integers(60, 5000))
def test_windows_keep_to_kappa(grid, kappa, kappa_prime, n):
    windows = sup_windows(n, grid, kappa=kappa, kappa_prime=kappa_prime)
    shares = windows["tau2"] - windows["tau1"]
    assert kappa - 1e-8 <= shares.min() < kappa + 1 / grid
    assert 1 - kappa_prime - 1 / grid < shares.max() <= 1 - kappa_prime + 1e-8
    assert (windows["start"] < windows["stop"]).all() and windows["stop"].max() == n
