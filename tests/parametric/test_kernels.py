"""The compiled entry points against literal formulas and finite differences."""

import numpy as np
import pytest
from numba import njit
from parametric import reference
from parametric.reference import AGARCH, EGARCH, GARCH, slopes

from frequentist.parametric import GARCHProcess, kernels

PROCESSES = [GARCH, AGARCH, EGARCH, GARCHProcess(0.5, (0.2, 0.1, 0.1))]


@pytest.mark.parametrize("nu", [np.inf, 5.5])
@pytest.mark.parametrize("process", PROCESSES)
def test_likelihood_and_its_gradients(process, nu):
    model, theta, e = process.model, process.theta, process.simulate(60, seed=0)

    def literal(theta, nu, e):
        named = dict(zip(process.volatility_model.names, theta, strict=True))
        return reference.log_densities(named | ({"nu": nu} if nu < np.inf else {}), e)

    value, by_theta, by_nu, by_resid = kernels.loglikelihood_gradient(model, theta, nu, e)
    pointwise = kernels.pointwise_loglikelihood(model, theta, nu, e, np.mean(e**2))
    np.testing.assert_allclose(pointwise, literal(theta, nu, e), rtol=1e-12)
    assert value == pytest.approx(pointwise.sum())
    assert value == kernels.loglikelihood(model, theta, nu, e)
    close = {"rtol": 1e-6, "atol": 1e-6}
    np.testing.assert_allclose(by_theta, slopes(lambda v: literal(v, nu, e).sum(), theta), **close)
    np.testing.assert_allclose(by_resid, slopes(lambda v: literal(theta, nu, v).sum(), e), **close)
    numeric = slopes(lambda v: literal(theta, v[0], e).sum(), np.array([nu]))
    np.testing.assert_allclose(by_nu, numeric, **close)


@pytest.mark.parametrize("process", PROCESSES)
def test_the_filter_undoes_the_simulation(process):
    z = np.random.default_rng(0).standard_normal(200)
    resid, variance = kernels.simulate_path(process.model, process.theta, z, 2.0)
    filtered = kernels.variance_path(process.model, process.theta, resid, 2.0)
    np.testing.assert_allclose(filtered, variance, rtol=1e-12)
    np.testing.assert_allclose(resid, z * np.sqrt(variance[:-1]), rtol=1e-12)
    ahead = kernels.simulate_ahead(process.model, process.theta, resid[:150], 2.0, z[None, 150:])
    np.testing.assert_allclose(ahead[0], variance[150:-1], rtol=1e-12)


def test_a_filter_that_breaks_down_has_no_likelihood():
    theta, e = np.array([0.0, 0.9, 0.0, -5.0]), GARCH.simulate(200, seed=0)
    for nu in (np.inf, 6.0):
        value, by_theta, _, by_resid = kernels.loglikelihood_gradient(EGARCH.model, theta, nu, e)
        assert value == -np.inf
        assert not by_theta.any() and not by_resid.any()


def test_invertibility_and_its_gradients():
    theta, e = np.array([-0.3, 0.9, -0.1, 0.3]), EGARCH.simulate(150, seed=1)
    value, by_theta, by_resid = kernels.invertibility_gradient(theta, e)
    assert value == pytest.approx(reference.invertibility(theta, e))
    assert value > np.log(theta[1]) + 0.01
    np.testing.assert_allclose(
        by_theta, slopes(lambda v: reference.invertibility(v, e), theta), rtol=1e-6
    )
    np.testing.assert_allclose(
        by_resid, slopes(lambda v: reference.invertibility(theta, v), e), atol=1e-8
    )
    for outside in ([0, 0.9, -0.2, 0.1], [0, -0.1, 0, 0.1], [0, 1.0, 0, 0.1]):
        assert kernels.invertibility(np.array(outside), e) == np.inf


@pytest.mark.parametrize("beta", [0.01, 0.6, 0.97, 0.9995])
@pytest.mark.parametrize("ratio", [-1.0, 0.3])
def test_the_largest_delta_is_on_the_constraint(beta, ratio):
    e, omega = EGARCH.simulate(500, seed=2), beta - 1
    delta = kernels.largest_delta(omega, beta, ratio, e, 1e-4)
    reached = reference.invertibility([omega, beta, ratio * delta, delta], e)
    assert reached == pytest.approx(-1e-4, abs=1e-10)


@pytest.mark.parametrize("process", PROCESSES)
def test_a_warm_start_ends_where_a_cold_one_does(process):
    x, model = 30 * process.simulate(3000, seed=4), process.model._replace(mean=True)
    cold = kernels.estimate(model, x, kernels.COLD)
    warm = kernels.estimate(model, x, kernels.estimate(model, x[:2500], kernels.COLD)[0])
    assert cold[2] and warm[2]
    assert warm[1] == pytest.approx(cold[1], abs=1e-6)


def test_entry_points_can_be_called_from_compiled_code():
    def program(x, z):
        model = kernels.Model(kernels.AGARCH, 1, 1, True, True, False)
        params, value, converged = kernels.estimate(model, x, warm=x[:0])
        theta, nu, e = params[1:-1], params[-1], x - params[0]
        both = np.vstack((theta, theta / 2))
        return np.array(
            [
                value + converged,
                kernels.variance_path(kernels.Model(kernels.AGARCH), theta, e, 1)[-1],
                kernels.loglikelihood(model, theta, nu, e),
                kernels.loglikelihood_gradient(model, theta / 2, nu, e)[1][0],
                kernels.pointwise_loglikelihood(model, theta, nu, e, 1.0)[5],
                kernels.simulate_path(model, theta, z[0], 1.0)[1][-1],
                kernels.simulate_regimes(model, both, np.array([0, 2, 4]), z[0], 1.0)[-1],
                kernels.simulate_ahead(model, theta, e, 1.0, z)[1, -1],
                kernels.expected_ahead(model, theta, e, 1.0, 3)[-1],
                kernels.invertibility(np.array([-0.1, 0.9, 0, 0.1]), e),
            ]
        )

    x, z = AGARCH.simulate(500, seed=0), np.random.default_rng(0).standard_normal((2, 4))
    np.testing.assert_array_equal(njit(nogil=True)(program)(x, z), program(x, z))
    found = kernels.variance_path(kernels.Model(kernels.GARCH), GARCH.theta, np.array([2.0]), 1.0)
    assert found[-1] == pytest.approx(0.05 + 0.4 + 0.85)
