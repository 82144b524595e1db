import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

from frequentist.evaluation import accuracy, combination, coverage
from frequentist.evaluation.historical import rolling_tails


@given(st.integers(100, 250), st.sampled_from([0.01, 0.05, 0.5]), st.integers(0, 8))
def test_rolling_tails_equal_numpy_even_with_ties(window, chance, decimals):
    z = np.random.default_rng(window).standard_normal(300).round(decimals)
    tails = rolling_tails(z, 120, window, chance)
    for t in range(120, 301, 9):
        past = np.sort(z[max(t - window, 0) : t])
        shares = np.clip(chance * past.size - np.arange(past.size), 0, 1)
        rank = (np.sum(past < z[t]) + 0.5) / (past.size + 1) if t < 300 else np.nan
        quantile = np.quantile(past, chance, method="weibull")
        expected = [quantile, np.average(past, weights=shares), rank]
        assert_allclose(tails[:, t - 120], expected, atol=1e-12)


def test_kupiec_and_christoffersen_are_likelihood_ratio_tests():
    hits = np.random.default_rng(0).random(2000) < 0.04
    hits[1:] |= hits[:-1] & (np.arange(1999) % 9 == 0)
    counts = [hits.sum(), (~hits).sum()]
    rate = stats.power_divergence(counts, [100, 1900], lambda_="log-likelihood")
    pairs = pd.crosstab(hits[:-1], hits[1:])
    memory = stats.chi2_contingency(pairs, correction=False, lambda_="log-likelihood")
    joint = stats.chi2.sf(rate.statistic + memory.statistic, 2)
    assert coverage.kupiec(hits, 0.05) == pytest.approx(rate.pvalue)
    assert coverage.christoffersen(hits, 0.05) == pytest.approx((memory.pvalue, joint))


def test_no_hits_at_all():
    hits = np.zeros(500, dtype=bool)
    assert coverage.kupiec(hits, 0.01) == pytest.approx(stats.chi2.sf(-1000 * np.log(0.99), 1))
    assert coverage.christoffersen(hits, 0.01)[0] == 1


def test_the_shortfall_test_holds_its_size_and_sees_a_deep_tail():
    ranks = np.random.default_rng(1).random((2000, 2000))
    alarms = np.mean([coverage.du_escanciano(row, 0.05) < 0.05 for row in ranks])
    assert abs(alarms - 0.05) < 3 * np.sqrt(0.05 * 0.95 / 2000)
    # The hit rate stays right, but hits go deeper.
    deeper = np.where(ranks < 0.05, ranks / 4, ranks)[:100]
    assert np.mean([coverage.du_escanciano(row, 0.05) < 0.05 for row in deeper]) > 0.9


def test_diebold_mariano_equals_a_regression_with_newey_west_errors():
    import statsmodels.api as sm

    gaps = np.convolve(np.random.default_rng(2).standard_normal(1002), np.ones(3), "valid") + 0.1
    fit = sm.OLS(gaps, np.ones(1000)).fit(cov_type="HAC", cov_kwds={"maxlags": 6})
    assert_allclose(accuracy.diebold_mariano(gaps + 1, np.ones(1000)), [*fit.tvalues, *fit.pvalues])


def test_the_confidence_set_of_two_models_is_a_t_test_even_in_batches():
    noise = np.random.default_rng(3).standard_normal(10_001)
    losses = pd.DataFrame({"good": 0.0, "close": noise - noise.mean() + 0.015})
    pvalues = accuracy.confidence_set_pvalues(losses, 2000, np.random.default_rng(0))
    assert pvalues["good"] == 1
    # Blocks of √n estimate the sd to about 6%, which moves this p-value by 0.025.
    assert pvalues["close"] == pytest.approx(2 * stats.norm.sf(1.5), abs=0.075)


def test_mixture_weights_near_the_best_in_hindsight():
    rng = np.random.default_rng(4)
    forecasts = np.exp(rng.standard_normal((6001, 3)))
    squares = (forecasts @ [0.7, 0.3, 0.0] * rng.standard_normal(6001) ** 2)[:-1]
    discount = (1 - 1 / 2500) ** np.arange(6000)[::-1]

    def loss(weights):
        variance = forecasts[:-1] @ weights
        return np.average(np.log(variance) + squares / variance, weights=discount)

    total = optimize.LinearConstraint(np.ones(3), 1, 1)
    best = optimize.minimize(loss, np.ones(3) / 3, bounds=[(0, 1)] * 3, constraints=total)
    assert_allclose(
        combination.mixture_weights(forecasts, squares, 5.0, 1 - 1 / 2500)[-1], best.x, atol=0.02
    )


def test_the_leader_changes_with_the_variance():
    squares = np.repeat([1.0, 4.0], 1500) * np.random.default_rng(5).standard_normal(3000) ** 2
    paths = np.outer([4.0, 1.0], np.ones(3001))
    assert combination.follow_the_leader(paths, squares)[[1400, 3000]].tolist() == [1, 0]
    weights = combination.exponential_weights(paths.T.copy(), squares, 0.1, 0.999)
    assert weights[1400, 1] > 0.99 and weights[3000, 0] > 0.99
