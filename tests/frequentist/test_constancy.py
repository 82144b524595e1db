import numpy as np
import pytest
from curves import CONSTANT, TEST_CURVE
from scipy import optimize, stats
from sizes import size

import frequentist as fq

A0_MOVES = fq.TvARCH(lambda u: 1 + 0.5 * np.sin(2 * np.pi * u), 0.3)


def test_statistic_is_nybloms():
    x = TEST_CURVE.simulate(800, seed=0)
    squares = x**2
    rows = np.column_stack([np.ones(800), np.r_[squares[:21].mean(), squares[:-1]]])

    def scores(a):
        return rows * ((squares / (rows @ a) - 1) / (rows @ a))[:, None]

    at_fit = scores(optimize.root(lambda a: scores(a).sum(axis=0), [1, 0.3]).x)
    sums = at_fit.cumsum(axis=0)
    expected = np.trace(np.linalg.solve(at_fit.T @ at_fit, sums.T @ sums)) / 800
    assert fq.constancy_test(x, replications=19).statistic == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("process", "options"),
    [
        (CONSTANT, {}),
        (fq.GARCHProcess(0.05, 0.1, 0.85), {"null": "garch"}),
        (A0_MOVES, {"coefficients": "a1"}),
    ],
)
def test_pvalues_are_uniform_under_the_null(process, options):
    pvalues = [
        fq.constancy_test(
            process.simulate(1500, seed=s), replications=19, seed=s + 1000, **options
        ).pvalue
        for s in range(size(40, 120))
    ]
    counts = np.bincount((np.rint(np.multiply(pvalues, 20)).astype(int) - 1) // 5, minlength=4)
    assert stats.chisquare(counts).pvalue > 0.001


def test_a_moving_curve_is_found_and_a_seed_repeats_the_result():
    x = TEST_CURVE.simulate(5000, seed=1)
    first, again = (fq.constancy_test(x, replications=199, seed=2) for _ in range(2))
    assert first.pvalue == 1 / 200
    np.testing.assert_array_equal(first.bootstrap, again.bootstrap)
    assert fq.constancy_test(x, replications=199, seed=2, coefficients=["a1"]).pvalue < 0.05


def test_unknown_coefficients_are_refused():
    with pytest.raises(ValueError, match="coefficients must be one of 'a0', 'a1'"):
        fq.constancy_test(CONSTANT.simulate(300, seed=0), coefficients="a2")
