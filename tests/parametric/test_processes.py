"""What given parameters imply, against closed forms and simulation."""

import numpy as np
import pytest
from parametric import reference
from parametric.reference import AGARCH, EGARCH, GARCH
from scipy import stats

import frequentist as fq
from frequentist.parametric import EGARCHProcess, GARCHProcess


def assert_mean(values, expected, batches=50):
    """Within four standard errors, taken from batch means since the values are dependent."""
    means = np.array([batch.mean(axis=0) for batch in np.array_split(values, batches)])
    assert (np.abs(means.mean(axis=0) - expected) <= 4 * stats.sem(means) + 1e-12).all()


@pytest.mark.parametrize(
    "process",
    [
        GARCH,
        AGARCH,
        EGARCH,
        EGARCHProcess(0.1, -0.5, 0.3, 0.1),
        EGARCHProcess(0.1, 0.8, 0.1, -0.3, innovations=fq.StudentT(5)),
    ],
)
def test_long_run_variance(process):
    assert_mean(process.simulate_with_variance(500_000, seed=0)[1], process.long_run_variance)


def test_lyapunov_exponents():
    # Nelson (1990): Gaussian ARCH(1) is strictly stationary up to α = 2 exp(Euler's constant).
    edge = GARCHProcess(1, 2 * np.exp(np.euler_gamma))
    assert edge.lyapunov_exponent() == pytest.approx(0, abs=1e-9)
    heavy = GARCHProcess(1, 0.3, 0.6, innovations=fq.StudentT(5))
    expected = stats.t(5, scale=np.sqrt(0.6)).expect(lambda z: np.log(0.6 + 0.3 * z**2))
    assert heavy.lyapunov_exponent() == pytest.approx(expected, abs=1e-7)
    z, vector, total = np.random.default_rng(0).standard_normal(5000), np.ones(3), 0
    (a1, a2), (b1, b2) = AGARCH.alpha, AGARCH.beta
    for shock in (np.abs(z) - AGARCH.gamma * z) ** 2:
        vector = np.array([[b1 + a1 * shock, b2, a2], [1, 0, 0], [shock, 0, 0]]) @ vector
        total, vector = total + np.log(vector.sum()), vector / vector.sum()
    assert AGARCH.lyapunov_exponent(z) == pytest.approx(total / z.size, abs=3 / z.size)
    assert AGARCH.lyapunov_exponent() == pytest.approx(total / z.size, abs=0.5 / np.sqrt(z.size))


@pytest.mark.parametrize("skewed", [False, True])
def test_every_entry_of_b_against_simulation(skewed):
    rng = np.random.default_rng(0)
    law = fq.Resampled(rng.gamma(4, size=500) - 4) if skewed else fq.Normal()
    x, variance = EGARCH.simulate_with_variance(200_000, innovations=law, seed=rng)
    z = x / np.sqrt(variance)
    carry = EGARCH.beta - (EGARCH.gamma * z + EGARCH.delta * np.abs(z)) / 2
    tangents = np.column_stack([np.ones(z.size), np.log(variance), z, np.abs(z)])
    for t in range(1, z.size):
        tangents[t] += carry[t] * tangents[t - 1]
    assert_mean(tangents[:, :, None] * tangents[:, None], EGARCH.gradient_moments(law).to_numpy())
    assert_mean(carry**2, EGARCH.moment_condition(law))


def test_b_against_the_appendix_of_the_paper():
    moments, second = EGARCH.gradient_moments(), EGARCH.moment_condition()
    first = EGARCH.beta - EGARCH.delta / np.sqrt(2 * np.pi)
    assert moments.omega.omega == pytest.approx((1 + first) / ((1 - first) * (1 - second)))
    assert moments.gamma.gamma == pytest.approx(1 / (1 - second))
    with pytest.raises(ValueError, match="moment condition"):
        EGARCHProcess(0, 0.99, 0, -0.1).gradient_moments()
    with pytest.raises(ValueError, match="fourth moment"):
        EGARCH.asymptotic_covariance(fq.StudentT(4))


def test_the_population_condition_is_the_limit_of_the_empirical_one():
    process = EGARCHProcess(3.0, 0.9, -0.1, 0.35)
    x = process.simulate(400_000, seed=0)
    parts = np.array([reference.invertibility(process.theta, part) for part in np.split(x, 50)])
    assert_mean(parts, process.population_invertibility(4_000_000, seed=1))
    assert EGARCH.population_invertibility(20_000, seed=0) < 0
    assert EGARCHProcess(0, 0.98, 0, 0.3).population_invertibility(20_000, seed=0) > 0
    assert EGARCHProcess(0, 0.9, -0.2, 0.1).population_invertibility() == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GARCHProcess(0, 0.1, 0.8), "omega"),
        (lambda: GARCHProcess(1, -0.1, 0.8), "alpha"),
        (lambda: GARCHProcess(1, (), 0.8), "alpha"),
        (lambda: GARCHProcess(1, 0.1, (0.5, 0.5)), "beta"),
        (lambda: GARCHProcess(1, 0.1, 0.8, 1.5), "gamma"),
        (lambda: GARCHProcess(1, 0.1, innovations="t"), "innovations"),
        (lambda: EGARCHProcess(0, 1, 0, 0.1), "beta"),
        (lambda: GARCH.simulate(0), "n must"),
        (lambda: GARCHProcess(1, 5, 0.9).simulate(5000, seed=0), "explosive"),
    ],
)
def test_bad_parameters(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_period_of_other_parameters_follows_a_plain_loop():
    usual = GARCHProcess(0.2, (0.1, 0.1), (0.3, 0.2), mu=1.0)
    raised = GARCHProcess(0.1, (0.5, 0.3), (0.1, 0.3))
    x = usual.simulate_period(60, raised, start=20, stop=35, seed=0) - 1
    plain, variance = usual.simulate_with_variance(60, seed=0)
    z = (plain - 1) / np.sqrt(variance)
    for t in range(20, 60):
        theta = (raised if t < 35 else usual).theta
        variance[t] = theta @ [1, x[t - 1] ** 2, x[t - 2] ** 2, variance[t - 1], variance[t - 2]]
    np.testing.assert_allclose(x, z * np.sqrt(variance))
    with pytest.raises(ValueError, match="same kind and orders"):
        usual.simulate_period(60, GARCH, start=20, stop=35)
    with pytest.raises(ValueError, match="stop"):
        usual.simulate_period(60, raised, start=20, stop=61)
