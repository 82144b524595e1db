import numpy as np
import pytest
from curves import CONSTANT, TEST_CURVE, assert_mean_near
from sizes import size

import frequentist as fq

PAPER = {"scale": 1.0, "start": [1.0, 0.3]}


def test_sigma_matches_the_reference_values():
    sigma = fq.anre_covariance([1, 0.3], seed=0)
    np.testing.assert_allclose(sigma, [[0.794, -0.041], [-0.041, 0.320]], atol=0.003)
    diagonal = np.diag(fq.anre_covariance([0.5, 0.2, 0.1], seed=0))
    np.testing.assert_allclose(diagonal, [0.171, 0.095, 0.075], atol=0.002)


def test_sigma_is_in_the_users_units():
    scaled = fq.anre_covariance([100, 0.3], scale=10, seed=0)
    np.testing.assert_allclose(
        scaled, fq.anre_covariance([1, 0.3], seed=0) * [[1e4, 100], [100, 1]]
    )


@pytest.mark.parametrize("w", [None, 0.5])
def test_sigma_is_the_variance_of_the_recursion_and_its_standard_errors_know_it(w):
    step = 0.002
    fit = fq.anre(CONSTANT.simulate(4_000_000, seed=1), step=step, bias_correction=w, **PAPER)
    expected = step * np.diag(fq.anre_covariance([1, 0.3], bias_correction=w, seed=0))
    errors = (fit.params.to_numpy() - [1, 0.3]) ** 2
    assert_mean_near(errors.reshape(40, -1, 2).mean(axis=1), expected)
    np.testing.assert_allclose((fit.std_err**2).mean(), expected, rtol=0.05)


def test_sigma_of_the_decreasing_step():
    n, step = 20_000, fq.DecreasingStep(8)
    series = (CONSTANT.simulate(n, seed=s) for s in range(size(100, 300)))
    fits = [fq.anre(x, step=step, **PAPER) for x in series]
    expected = np.diag(fq.anre_covariance([1, 0.3], gain=8, seed=0))
    assert_mean_near([n * (fit.params.iloc[-1] - [1, 0.3]) ** 2 for fit in fits], expected)
    with pytest.raises(ValueError, match="gain must exceed"):
        fq.anre_covariance([1, 0.3], gain=2)


def test_anre_lags_as_predicted_and_the_correction_and_look_ahead_do_not():
    process, n, step = fq.TvARCH(lambda u: 0.5 + u, lambda u: 0.1 + 0.3 * u), 60_000, 0.002
    t, ahead = 48_000 - 1, 6000
    plain, corrected, later = [], [], []
    for seed in range(250):
        x = process.simulate(n, seed=seed)[: t + 1]
        plain.append(fq.anre(x, step=step, **PAPER).params.iloc[-1])
        online = fq.OnlineANRE(step=step, bias_correction=0.5, **PAPER).update(x)
        corrected.append(online.params)
        later.append(online.look_ahead(ahead))
    truth = process.coefficients(0.8)[0]
    assert_mean_near(plain, truth + fq.anre_bias(process, 0.8, n, step, seed=0))
    assert np.mean(plain, axis=0)[0] < truth[0] - 0.01
    assert_mean_near(corrected, truth)
    assert_mean_near(later, process.coefficients(0.9)[0])


def test_optimal_step_minimises_bias_and_variance():
    best = fq.anre_optimal_step(TEST_CURVE, 0.4, 5000, seed=0)
    lag = fq.anre_bias(TEST_CURVE, 0.4, 5000, 1.0, seed=0)
    trace = np.trace(fq.anre_covariance(TEST_CURVE.coefficients(0.4)[0], seed=0))
    steps = np.geomspace(1e-3, 0.3, 2000)
    assert steps[np.argmin(steps * trace + lag @ lag / steps**2)] == pytest.approx(best, rel=0.01)


def test_kernel_bias_matches_the_reference_value():
    bias = fq.kernel_bias(TEST_CURVE, 0.25, 0.2, seed=0)
    np.testing.assert_allclose(bias, [-0.0236, 0.0048], atol=2e-4)


def test_kernel_variance_matches_simulation():
    series = (CONSTANT.simulate(4000, seed=s) for s in range(size(80, 200)))
    fits = [fq.kernel_qmle(x, bandwidth=0.5) for x in series]
    expected = np.diag(fq.kernel_covariance([1, 0.3], 4000, 0.5, seed=0))
    assert_mean_near([(fit.params.iloc[2000] - [1, 0.3]) ** 2 for fit in fits], expected)


def test_optimal_bandwidth_for_order_zero_is_the_papers():
    process = fq.TvARCH(lambda u: 1 + u**2)
    paper = (2 * 1.2 / 0.05**2) ** 0.2 * 5000**-0.2 * (1.25 / 2) ** 0.4
    assert fq.kernel_optimal_bandwidth(process, 0.5, 5000, seed=0) == pytest.approx(paper)
