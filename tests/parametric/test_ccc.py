"""CCC-GARCH against a literal likelihood and simulation."""

import numpy as np
import pandas as pd
import pytest
from parametric import reference
from scipy import signal, stats

import frequentist as fq
from frequentist.parametric import CCCProcess, GARCHProcess
from frequentist.parametric.ccc import likelihood

pytestmark = pytest.mark.filterwarnings("ignore::frequentist.parametric.BoundaryWarning")

CORRELATION = np.array([[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]])
DIAGONAL = CCCProcess([0.1, 0.2, 0.5], [0.15, 0.2, 0.25], [0.75, 0.6, 0.5], CORRELATION)
FULL = CCCProcess([0.2, 0.2], [[0.25, 0.1], [0.05, 0.3]], [[0.4, 0.15], [0.2, 0.3]], np.eye(2))


@pytest.fixture(scope="module")
def frame():
    dates = pd.bdate_range("2010", periods=2000)
    return pd.DataFrame(FULL.simulate(2000, seed=0), dates, ["a", "b"])


@pytest.fixture(scope="module")
def fit(frame):
    return fq.ccc_garch(frame, matrices="full")


def test_diagonal_optimum_and_covariances():
    x = DIAGONAL.simulate(1500, seed=0) * [1, 2, 0.7]

    def terms(values):
        omega, alpha, beta, rho = values.reshape(4, 3)
        start, correlation = np.mean(x**2, axis=0), np.eye(3)
        correlation[[0, 0, 1], [1, 2, 2]] = correlation[[1, 2, 2], [0, 0, 1]] = rho
        news = omega + alpha * np.vstack([start, x[:-1] ** 2])
        parts = zip(news.T, beta, start, strict=True)
        h = np.array([signal.lfilter([1], [1, -b], v, zi=[b * s])[0] for v, b, s in parts]).T
        law = stats.multivariate_normal(cov=correlation)
        return law.logpdf(x / np.sqrt(h)) - np.log(h).sum(axis=1) / 2

    reference.assert_optimum_and_errors(fq.ccc_garch(x), terms)


def test_full_matrices_follow_their_recursion(frame, fit):
    h, process = fit.conditional_variance.to_numpy(), fit.process
    expected = process.omega + frame.to_numpy() ** 2 @ process.alpha[0].T + h @ process.beta[0].T
    np.testing.assert_allclose(h[1:], expected[:-1])
    np.testing.assert_allclose(fit.forecast(1).loc[1], expected[-1])
    assert fit.params["alpha[1][a,b]"] == process.alpha[0, 0, 1]
    truth = np.r_[FULL.omega, FULL.alpha.ravel(), FULL.beta.ravel(), 0]
    assert fit.converged and (np.abs(fit.params - truth) < 4 * fit.std_err).all()
    assert fit.loglikelihood > fq.ccc_garch(frame).loglikelihood


def test_derivatives_with_full_matrices_and_two_lags(monkeypatch):
    monkeypatch.setattr(likelihood, "_CHUNK", 2000)
    layout, rng = likelihood.Layout(3, 2, 2, True), np.random.default_rng(0)
    x, point = DIAGONAL.simulate(100, seed=1), rng.uniform(0.02, 0.12, layout.size)
    found = likelihood.differentiate(layout, point, x)
    gradient = reference.slopes(lambda v: likelihood.loss(layout, v, x), point)
    hessian = reference.slopes(lambda v: likelihood.differentiate(layout, v, x).gradient, point)
    np.testing.assert_allclose(found.gradient, gradient, rtol=1e-6, atol=1e-5)
    np.testing.assert_allclose(found.hessian, hessian, rtol=1e-6, atol=1e-4)


def test_each_column_has_its_own_unit(frame, fit):
    units = np.array([1e4, 1e-4])
    scaled = fq.ccc_garch(frame * units, matrices="full")
    np.testing.assert_allclose(scaled.conditional_variance / units**2, fit.conditional_variance)
    np.testing.assert_allclose(scaled.params / scaled.std_err, fit.params / fit.std_err, 1e-6)
    np.testing.assert_allclose(scaled.long_run_variance / units**2, fit.long_run_variance)
    assert scaled.lyapunov_exponent == pytest.approx(fit.lyapunov_exponent)
    assert scaled.persistence == pytest.approx(scaled.process.persistence)


def test_filter_and_append(frame, fit):
    stepped = fit.filter(frame[:1500]).append(frame[1500:][["b", "a"]])
    pd.testing.assert_frame_equal(stepped.conditional_variance, fit.conditional_variance)
    assert stepped.loglikelihood == fit.loglikelihood
    with pytest.raises(ValueError, match="must have the columns a, b"):
        fit.filter(frame.rename(columns={"a": "c"}))


def test_forecasts_and_risk(fit):
    np.testing.assert_allclose(fit.forecast(500).loc[500], fit.long_run_variance)
    means = (fit.simulate(200_000, seed=0).to_numpy() ** 2).reshape(40, -1, 2).mean(axis=1)
    assert (np.abs(means.mean(axis=0) - fit.long_run_variance) < 4 * stats.sem(means)).all()
    first, second = fit.forecast(1).loc[1]
    sd = np.sqrt(4 * first + second - 4 * fit.correlation.a.b * np.sqrt(first * second))
    assert fit.value_at_risk(weights={"b": -1, "a": 2}) == pytest.approx(stats.norm.ppf(0.99) * sd)
    tail = stats.norm.expect(lb=stats.norm.ppf(0.99), conditional=True)
    assert fit.expected_shortfall(weights=[2, -1]) == pytest.approx(tail * sd)


def test_the_lyapunov_exponent_of_separate_series_is_the_largest():
    z = DIAGONAL.innovations(20_000, np.random.default_rng(0))
    expected = GARCHProcess(1, 0.15, 0.75).lyapunov_exponent(z[:, 0])
    assert DIAGONAL.recursion.growth_rate(z) == pytest.approx(expected, abs=5 / len(z))


def test_displays_and_bootstrap(frame):
    fit = fq.ccc_garch(frame)
    assert "rho[a,b]" in fit.summary() and len(fit.plot().lines) == 2
    assert fit.residual_tests().loc["b"].shape == (5, 3)
    ends = fit.conf_int(method="bootstrap", replications=19, seed=0)
    assert ((ends.lower < fit.params) & (fit.params < ends.upper)).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f[["a"]], "at least two columns"),
        (lambda f: f.a, "a column per series"),
        (lambda f: f.assign(c=f.a - 2 * f.b), "linear combination"),
        (lambda f: f.assign(c=1.0), r"frame\['c'\] is constant"),
        (lambda f: f.assign(b=f.b.shift()), r"frame\['b'\] is not finite at position 0"),
        (lambda f: f[:8], "too short"),
        (lambda f: np.ones((500, 80)), "too many columns"),
    ],
)
def test_bad_frames(frame, change, message):
    with pytest.raises(ValueError, match=message):
        fq.ccc_garch(change(frame))
