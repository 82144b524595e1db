"""The race's HAR regression."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats

import frequentist as fq
from frequentist.evaluation.har import HAR
from frequentist.evaluation.schedule import Schedule

X = fq.GARCHProcess(0.05, 0.1, 0.85, 0.5, innovations=fq.StudentT(6)).simulate(1000, seed=0)
START = 800


def test_the_regressors_are_those_of_a_plain_loop():
    def average(values, span, first):
        path = [first]
        for value in values:
            path.append(path[-1] + (value - path[-1]) / span)
        return np.array(path)

    size, square = np.abs(X[:START]).mean(), np.mean(X[:START] ** 2)
    floor = 0.03 * average(np.abs(X), 1000, size)
    z = X / (average(np.abs(X), 32, size) + floor)[1:]
    expected = [
        np.log(average(np.abs(X), 5, size) + floor),
        np.log(np.sqrt(average(X**2, 8, square) + floor**2)),
        average(z, 4, 0) * 2 / 3,
    ]
    assert_allclose(HAR().regressors(X, START)[[0, 3, 4]], expected, atol=1e-12)


@pytest.mark.parametrize("horizon", [1, 22])
def test_without_its_prior_it_is_a_gamma_regression(horizon):
    design = sm.add_constant(HAR().regressors(X, START).T)
    sums = np.convolve(X[:START] ** 2, np.ones(horizon), "valid")
    family = sm.families.Gamma(sm.families.links.Log())
    expected = sm.GLM(sums, design[: sums.size], family).fit(tol=1e-12).predict(design)
    found = HAR(prior_sd=1e6)(X, Schedule(START, horizons=(horizon,)))
    assert_allclose(found[0], expected, rtol=2e-3)


def test_student_s_form_maximises_its_likelihood_and_matches_the_mean_square():
    design = sm.add_constant(HAR().regressors(X, START).T)

    def loss(point):
        scales = np.sqrt(np.exp(design[:START] @ point) * 6 / 8)
        return -stats.t.logpdf(X[:START], 8, scale=scales).sum()

    expected = np.exp(design @ optimize.minimize(loss, np.zeros(7)).x)
    expected *= np.mean(X[:START] ** 2 / expected[:START])
    assert_allclose(HAR(df=8, prior_sd=1e6)(X, Schedule(START))[0], expected, rtol=2e-3)


def test_a_tight_prior_leaves_only_the_level_to_fit():
    shape = np.exp(2 * 0.85 * HAR().regressors(X, START)[:3].mean(axis=0))
    expected = shape * np.mean(X[:START] ** 2 / shape[:START])
    assert_allclose(HAR(prior_sd=1e-5)(X, Schedule(START))[0], expected, rtol=1e-5)


def test_a_window_shorter_than_the_horizon_gives_no_forecast():
    assert np.isnan(HAR()(X, Schedule(START, window=100, horizons=(150,)))).all()
