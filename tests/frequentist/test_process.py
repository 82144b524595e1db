import math

import numpy as np
import pytest
from curves import CONSTANT, TEST_CURVE, assert_mean_near
from scipy import stats

import frequentist as fq


def test_simulation_follows_the_defining_equation():
    process = fq.TvARCH(lambda u: 1 + u, 0.2, lambda u: 0.3 * u)
    z = np.random.default_rng(0).standard_normal(50)
    x = np.zeros(52)
    for t in range(50):
        u = (t + 1) / 50
        x[t + 2] = z[t] * math.sqrt(1 + u + 0.2 * x[t + 1] ** 2 + 0.3 * u * x[t] ** 2)
    np.testing.assert_allclose(process.simulate(50, innovations=z), x[2:], rtol=1e-12)


@pytest.mark.parametrize(
    "law",
    [
        fq.Normal(),
        fq.StudentT(8),
        stats.laplace(3, 2),
        lambda rng, size: rng.choice([-1.0, 1.0], size),
        fq.Resampled([-3.0, 1, 2, 7]),
    ],
)
def test_every_kind_of_law_has_unit_variance(law):
    x = fq.TvARCH(4.0).simulate(50_000, innovations=law, seed=1)
    assert_mean_near(x**2, 4.0)
    assert_mean_near(x, 0.0)


def test_student_t_tail_agrees_with_scipy():
    law, reference = fq.StudentT(6), stats.t(6, scale=math.sqrt(4 / 6))
    assert law.quantile(0.01) == pytest.approx(reference.ppf(0.01))
    assert law.tail_mean(0.01) == pytest.approx(reference.expect(ub=law.quantile(0.01)) / 0.01)
    assert law.mu4 == pytest.approx(reference.moment(4) - 1)


def test_curves_written_for_one_number_work():
    process = fq.TvARCH(lambda u: 1 if u < 0.5 else 2, lambda u: 0.1 * math.exp(u))
    np.testing.assert_allclose(process.coefficients([0, 1]), [[1, 0.1], [2, 0.1 * math.e]])


def test_many_decaying_lags_give_the_stationary_variance():
    process = fq.TvARCH.decaying(1.0, 0.5, decay=0.8, lags=40)
    assert process.p == 40
    assert_mean_near([np.mean(process.simulate(5000, seed=s) ** 2) for s in range(40)], 2.0)


def test_derivative_processes_are_derivatives_of_the_stationary_paths():
    u, h = 0.4, 1e-3
    below, at, above = (TEST_CURVE.stationary(v, 300, seed=3) ** 2 for v in (u - h, u, u + h))
    expansion = TEST_CURVE.expansion(u, 300, seed=3)
    np.testing.assert_allclose(expansion.stationary, at)
    np.testing.assert_allclose(expansion.first_derivative, (above - below) / (2 * h), rtol=1e-3)
    second = (above - 2 * at + below) / h**2
    np.testing.assert_allclose(expansion.second_derivative, second, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_taylor_error_falls_as_the_next_power_of_the_distance(order):
    n, u = 1_000_000, 0.4
    expansion = TEST_CURVE.expansion(u, n, seed=4)
    error = (expansion.squares - expansion.taylor(order)).abs().to_numpy()
    near, far = (np.median(error[int(n * (u + d)) :][:4000]) for d in (0.018, 0.038))
    assert math.log2(far / near) == pytest.approx(order + 1, abs=0.3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fq.TvARCH(0, 0.1), "a0 must be finite and positive"),
        (lambda: fq.TvARCH(1, lambda u: 0.5 - u), "a1 must be finite and non-negative"),
        (lambda: fq.TvARCH(1, 50).simulate(5000, seed=0), "explodes"),
        (lambda: fq.StudentT(2), "df"),
        (lambda: CONSTANT.simulate(10, innovations="t"), "innovations must be"),
        (lambda: CONSTANT.simulate(10, seed=-1), "seed"),
    ],
)
def test_bad_processes_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
