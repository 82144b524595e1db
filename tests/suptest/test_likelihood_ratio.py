"""The likelihood ratio form, and the test of strict stationarity."""

import numpy as np
import pytest
from scipy import optimize, signal, stats

import bayes_tvarch as bt
import frequentist as fq
from frequentist.parametric import kernels

pytestmark = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")
USUAL = fq.GARCHProcess(0.3, 0.2, 0.6, innovations=fq.StudentT(7))
X = USUAL.simulate_period(1000, fq.GARCHProcess(0.3, 0.7, 0.6), start=500, stop=700, seed=0)


def test_the_statistic_is_that_of_a_general_optimiser():
    test = fq.sup_test(X, form="lr", grid=5, replications=1, seed=0)
    omega, alpha, beta, nu = fq.garch(X, innovations="t").params
    start = np.mean(X[:10] ** 2)
    squares = np.append(start, X[:-1] ** 2)
    variance = signal.lfilter([1], [1, -beta], omega + alpha * squares, zi=[beta * start])[0]
    drivers = [np.ones(1000), squares + np.append(start, variance[:-1])]
    slopes = signal.lfilter([1], [1, -beta], drivers)

    def gain(window, free):
        def loss(shifts):
            own = variance[window] + shifts @ slopes[:free, window]
            if own.min() <= 0:
                return np.inf
            return -stats.t.logpdf(X[window], nu, scale=np.sqrt(own * (nu - 2) / nu)).sum()

        end = optimize.minimize(loss, np.full(free, 0.01), method="Nelder-Mead")
        return loss(np.zeros(free)) - end.fun, end.x[-1]

    windows = [slice(*row) for row in test.windows[["start", "stop"]].to_numpy()]
    level, both = (np.array([gain(window, free) for window in windows]) for free in (1, 2))
    expected = 2 * (
        np.where(both[:, 1] > 0, both[:, 0], 2 * level[:, 0] - both[:, 0]) - level[:, 0].max()
    )
    np.testing.assert_allclose(test.windows["statistic"], expected, atol=0.3)


def test_it_finds_raised_persistence_in_any_unit():
    test, scaled = (fq.sup_test(c * X, form="lr", replications=99, seed=0) for c in (1, 1e-4))
    assert test.pvalue <= 0.05 and np.abs(np.subtract(test.positions, (500, 700))).max() <= 100
    assert scaled.statistic == pytest.approx(test.statistic, rel=1e-3)
    assert "Likelihood ratio" in test.summary() and test.plot_windows().collections


def test_a_rise_in_omega_fools_the_other_forms_with_a_known_null():
    options = {"designs": "ordinary", "innovations": "normal", "nulls": ["known"], "workers": 1}
    result = bt.power_experiment(
        [1000],
        [0],
        forms=["score", "lr"],
        omega_factor=4,
        period=(0.3, 0.6),
        replications=60,
        **options,
    )
    score, ratio = result.table["rejection"]
    assert score > 0.5 and ratio < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 60)


@pytest.mark.parametrize(
    "option", [{"contrast": [1, 1, 1]}, {"chi": 1}, {"calibration": "asymptotic"}], ids=str
)
def test_what_the_form_cannot_do_is_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        fq.sup_test(X, form="lr", **option)


def simulated(alpha, beta, rng):
    theta = np.array([0.1, alpha, beta])
    return kernels.simulate_path(fq.GARCH(), theta, rng.standard_normal(1000), 1.0)[0]


def test_stationarity_on_the_boundary_and_on_both_sides():
    rng, count = np.random.default_rng(0), 200

    def exponent(beta):
        return stats.norm.expect(lambda z: np.log(0.3 * z * z + beta))

    edge = optimize.brentq(exponent, 0.5, 1)
    found = [fq.garch(simulated(0.3, edge, rng)).stationarity_test() for _ in range(count)]
    assert (
        np.mean([own["pvalue_stationary"] < 0.05 for own in found])
        < 0.05 + 3 * (0.0475 / count) ** 0.5
    )
    explosive = fq.garch(simulated(0.3, 0.84, rng)).stationarity_test()
    assert explosive["pvalue_stationary"] < 0.01
    assert explosive["lyapunov_exponent"] == pytest.approx(
        exponent(0.84), abs=4 * explosive["std_err"]
    )
    # α + β is above 1 here, and the process is stationary all the same.
    assert fq.gjr(simulated(1.0, 0.2, rng)).stationarity_test()["pvalue_nonstationary"] < 0.01
    with pytest.raises(ValueError, match="order"):
        fq.garch(X, 2, 1).stationarity_test()
