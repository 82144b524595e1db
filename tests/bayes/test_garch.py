import pickle
import warnings

import numpy as np
import pytest
from scipy.special import logsumexp
from sizes import size

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.models.compat import az, group, pm, pt, pytensor
from bayes_tvarch.models.garch.invertibility import MEAN_SIZE, delta_limit
from bayes_tvarch.models.ops import CompiledOp
from bayes_tvarch.models.period.likelihood import summed_out
from frequentist.parametric import kernels

pytestmark = [pytest.mark.pymc, pytest.mark.filterwarnings("ignore::frequentist.BoundaryWarning")]

X = fq.GARCHProcess(0.1, 0.15, 0.75).simulate(400, seed=0)
LONG = pytest.mark.long
SHORT = {"draws": 300, "tune": 200, "chains": 2}
WINDOWS = np.array([[0, 100], [0, 250], [50, 300], [50, 390], [200, 400]])
EXPRESSIONS = {
    "garch": (
        lambda v: bt.garch_loglikelihood(X - v[0], v[1], v[2:4], v[4]),
        [0.1, 0.1, 0.1, 0.05, 0.7],
    ),
    "agarch, t": (
        lambda v: bt.garch_loglikelihood(X - v[0], v[1], v[2], v[3], gamma=v[4], nu=v[5]),
        [0.1, 0.1, 0.1, 0.7, -0.3, 6],
    ),
    "egarch, t": (
        lambda v: bt.egarch_loglikelihood(X - v[0], v[1], v[2], v[3], v[4], nu=v[5]),
        [0.1, -0.1, 0.9, -0.05, 0.2, 6],
    ),
    "delta limit": (
        lambda v: bt.egarch_delta_limit(X - v[0], v[1], v[2], v[3]),
        [0.1, -0.2, 0.9, -0.4],
    ),
    "delta limit at a level": (
        lambda v: CompiledOp(delta_limit).value(v, X, np.array(MEAN_SIZE)),
        [0.02, 0.9, -0.4],
    ),
}


def evaluate(expression, *inputs):
    return pytensor.function(inputs, expression, mode="FAST_COMPILE")


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_gradients_pass_a_finite_difference_check(name):
    build, point = EXPRESSIONS[name]
    v = pt.dvector()
    value, gradient = evaluate(build(v), v), evaluate(pytensor.grad(build(v), v), v)
    differences = [(value(point + h) - value(point - h)) / 2e-6 for h in 1e-6 * np.eye(len(point))]
    np.testing.assert_allclose(gradient(point), differences, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(("exact", "df"), [(False, np.inf), (True, 7)])
def test_the_period_likelihoods_gradient(exact, df):
    def at(v):
        return summed_out(v[:6].reshape(2, 3), v[6], X, WINDOWS, exact)

    point = np.array([0.1, 0.1, 0.7, 0.15, 0.2, 0.75, df])
    differences = [(at(point + h)[0] - at(point - h)[0]) / 2e-6 for h in 1e-6 * np.eye(7)]
    np.testing.assert_allclose(np.append(*at(point)[1:3]), differences, rtol=1e-4, atol=1e-5)


def test_an_op_can_go_to_another_process():
    expression = bt.egarch_loglikelihood(X, -0.1, 0.9, 0, bt.egarch_delta_limit(X, -0.1, 0.9, 0))
    assert evaluate(pickle.loads(pickle.dumps(expression)))() == evaluate(expression)() > -np.inf


def test_values_equal_the_cores_likelihood():
    garch, agarch = fq.garch(X, innovations="t"), fq.agarch(X, mean="constant")
    egarch = fq.egarch(X)
    mu, omega, alpha, gamma, beta = agarch.params
    expressions = [
        bt.garch_loglikelihood(X, *garch.params.iloc[:3], nu=garch.params["nu"]),
        bt.garch_loglikelihood(X - mu, omega, alpha, beta, gamma=gamma),
        bt.egarch_loglikelihood(X, *egarch.params),
        bt.garch_loglikelihood(X, 0.1, -0.01, 0.5),
    ]
    expected = [garch.loglikelihood, agarch.loglikelihood, egarch.loglikelihood, -np.inf]
    np.testing.assert_allclose(evaluate(expressions)(), expected, rtol=1e-10)


def test_the_limit_on_delta_is_the_edge_of_the_constraint():
    limit = float(evaluate(bt.egarch_delta_limit(X, -0.2, 0.9, -0.4))())
    inside, outside = (
        kernels.invertibility(np.array([-0.2, 0.9, -0.4 * d, d]), X) for d in (limit, 1.01 * limit)
    )
    assert inside < 0 < outside


@pytest.mark.parametrize("beta", [0.3, 0.93])
@pytest.mark.parametrize("exact", [True, False])
def test_the_period_likelihood_is_the_mean_over_windows(beta, exact):
    thetas, totals = np.array([[0.1, 0.05, beta], [0.1, 0.2, beta + 0.03]]), []
    for first, stop in WINDOWS:
        square, total = np.mean(X[:20] ** 2), 0.0
        variances = np.full(2, square)
        for t, value in enumerate(X):
            variances = thetas[:, 0] + thetas[:, 1] * square + thetas[:, 2] * variances
            variance, square = variances[int(first <= t < stop)], value**2
            variances[:] = variance if exact else variances
            total -= 0.5 * (np.log(2 * np.pi * variance) + square / variance)
        totals.append(total)
    value = summed_out(thetas, np.inf, X, WINDOWS, exact)[0]
    assert value == pytest.approx(logsumexp(totals) - np.log(len(totals)), abs=1e-5)


@pytest.fixture(scope="module")
def long_series():
    return fq.GARCHProcess(0.05, 0.1, 0.85).simulate(10_000, seed=1)


def test_on_a_long_series_the_posterior_is_the_qmles_normal_law(long_series):
    posterior = bt.fit_garch(long_series, seed=0, **size({"chains": 2}, {}))
    fit = fq.garch(long_series)
    assert posterior.diagnostics.ok and list(posterior.params.index) == list(fit.params.index)
    # The mean of a posterior differs from its mode by O(1/n): here a third of an error at most.
    assert (np.abs(posterior.params - fit.params) < 0.4 * fit.std_err).all()
    np.testing.assert_allclose(
        posterior.std_err, np.sqrt(np.diag(fit.covariance("hessian"))), rtol=0.1
    )
    np.testing.assert_allclose(posterior.compare().table["relative_width"], 1, atol=0.2)
    band = posterior.volatility_band()
    assert fit.conditional_volatility.between(band["lower"], band["upper"]).all()
    assert posterior.value_at_risk(seed=0) == pytest.approx(
        2.3263 * fit.forecast(1)[1] ** 0.5, rel=0.02
    )


def test_invertible_egarch_on_sp500(sp500):
    posterior = bt.fit_egarch(sp500, seed=0, **size({"chains": 2}, {}))
    assert posterior.diagnostics.ok and posterior.probability_invertible == 1
    fit = fq.egarch(sp500)
    assert (
        fit.constraint_binds
        and (np.abs(posterior.params - fit.params) < 3 * posterior.std_err).all()
    )
    assert len(posterior.compare(fit).plot()) == 4


def test_free_egarch_reports_how_often_the_constraint_holds(sp500):
    posterior = bt.fit_egarch(
        sp500, invertible=False, backend="pymc", draws=200, tune=400, chains=1, seed=0
    )
    assert posterior.probability_invertible < 0.2
    assert (
        np.abs(posterior.params - fq.egarch(sp500, invertible=False).params) < posterior.std_err
    ).all()


def test_a_user_can_add_a_mean_and_priors(long_series):
    x = long_series[:1500] + 0.5
    with pm.Model():
        resid = x - pm.Normal("mu", 0, 1)
        pm.Potential("x", bt.garch_loglikelihood(resid, 0.05, pm.Beta("alpha", 2, 10), 0.85))
        draws = pm.sample(
            200, tune=200, chains=1, random_seed=0, nuts_sampler="pymc", progressbar=False
        )
    mu = group(draws, "posterior")["mu"]
    assert abs(mu.mean() - 0.5) < 4 * mu.std() < 0.2


def test_the_period_is_found_and_loo_prefers_its_model():
    rng, x, variance = np.random.default_rng(2), np.empty(1500), 0.3
    for t in range(1500):
        x[t] = np.sqrt(variance) * rng.normal()
        variance = 0.1 + (0.6 if 750 <= t + 1 < 1050 else 0.1) * x[t] ** 2 + 0.6 * variance
    posterior = bt.fit_period(x, seed=0, log_likelihood=True, **size({"grid": 10, **SHORT}, {}))
    chance = posterior.probability_inside
    assert chance[800:1000].min() > 0.9 and max(chance[:650].max(), chance[1150:].max()) < 0.1
    assert posterior.probability_explosive > 0.9
    assert abs(posterior.params["shift"] - 0.5) < 4 * posterior.std_err["shift"]
    constant = bt.fit_garch(x, seed=0, log_likelihood=True, **size(SHORT, {}))
    assert az.compare({"constant": constant.idata, "period": posterior.idata}).index[0] == "period"


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: bt.garch_loglikelihood(X, 0.1, [0.1, 0.1], 0.7, gamma=[0.3, 0.2]), "gamma"),
        (lambda: bt.garch_loglikelihood(X, np.array([0.1, 0.1]), 0.1, 0.7), "omega"),
        (lambda: bt.garch_loglikelihood(X, 0.1, 0.1, 0.7, nu=[5, 6]), "nu"),
        (lambda: bt.garch_loglikelihood(X, 0.1, np.ones((2, 2)), 0.7), "alpha"),
        (lambda: bt.garch_loglikelihood(X, 0.1, [], 0.7), "alpha"),
        (lambda: bt.egarch_loglikelihood(X, -0.1, pm.Normal("b", shape=2), 0, 0.1), "beta"),
        (lambda: bt.egarch_loglikelihood(X, -0.1, 0.9, pm.Normal("g", dims="lag"), 0.1), "gamma"),
        (lambda: bt.egarch_delta_limit(X, -0.1, [0.9, 0.05], 0), "beta"),
        (lambda: bt.volatility_loglikelihood(X, fq.GJR(), [0.1, 0.1, 0.8]), "params"),
    ],
)
def test_a_wrong_shape_is_refused(call, name):
    with pm.Model(coords={"lag": [1, 2]}), pytest.raises(ValueError, match=f"^{name} must"):
        call()


def test_a_length_that_only_the_run_reveals_is_checked_then():
    v = pt.dvector()
    value = evaluate(bt.garch_loglikelihood(X, v, [0.1], []), v)
    assert value([0.5]) == pytest.approx(
        kernels.loglikelihood(kernels.Model(0, 1, 0), np.array([0.5, 0.1]), np.inf, X)
    )
    with pytest.raises(AssertionError, match="SpecifyShape"):
        value([0.5, 0.1])


def test_orders_from_dims_sample_under_nutpie():
    with pm.Model(coords={"lag": [1, 2]}):
        alpha = pm.HalfNormal("alpha", 0.2, dims="lag")
        pm.Potential("x", bt.garch_loglikelihood(X, 0.1, alpha, 0.7))
        draws = pm.sample(
            200, tune=200, chains=2, random_seed=0, nuts_sampler="nutpie", progressbar=False
        )
    assert 0.1 < group(draws, "posterior")["alpha"].sum("lag").mean() < 0.3


@pytest.mark.parametrize(
    ("model", "theta", "law"),
    [
        (fq.GJR(), [0.05, 0.05, 0.12, 0.84], fq.SkewStudentT(7, -0.3)),
        pytest.param(fq.APARCH(), [0.05, 0.12, 0.4, 0.84, 1.4], fq.GED(1.3), marks=LONG),
        pytest.param(fq.MF2GARCH(21), [0.06, 0.12, 0.7, 0.03, 0.15, 0.82], fq.Normal(), marks=LONG),
    ],
    ids=["gjr", "aparch", "mf2"],
)
def test_any_model_has_a_posterior_near_its_qmle(model, theta, law):
    x = 0.01 * fq.VolatilityProcess(model, theta, innovations=law).simulate(8000, seed=0)
    fit = fq.fit_volatility(x, model, innovations=type(law))
    posterior = bt.fit_volatility(x, model, innovations=type(law), seed=0, draws=500, chains=2)
    assert posterior.diagnostics.max_rhat < 1.05
    # The mean of any law with one mode lies within √3 standard deviations of that mode.
    assert (np.abs(posterior.params - fit.params) < 3**0.5 * posterior.std_err).all()
    assert posterior.value_at_risk(seed=0) == pytest.approx(fit.value_at_risk(), rel=0.05)
    value = bt.volatility_loglikelihood(x, model, fit.params, innovations=type(law))
    assert evaluate(value)() == pytest.approx(fit.loglikelihood, rel=1e-10)
    terms = group(posterior.with_log_likelihood(), "log_likelihood")["x"].sum("date")
    # Twice the drop from the maximum is χ², with the number of parameters as its mean.
    assert 2 * (fit.loglikelihood - terms.mean()) == pytest.approx(fit.params.size, rel=0.3)


def test_a_users_priors_are_used_and_cut_off_at_the_bounds():
    priors = {"gamma[1]": pm.Normal.dist(0.3, 0.001), "alpha[1]": pm.Normal.dist(0.05, 0.02)}
    posterior = bt.fit_volatility(X, fq.GJR(), priors=priors, seed=0, draws=300, chains=1)
    assert posterior.params["gamma[1]"] == pytest.approx(0.3, abs=0.002)
    assert posterior.draws("alpha[1]").min() >= 0
    with pytest.raises(ValueError, match="a key of priors"):
        bt.fit_volatility(X, fq.GJR(), priors={"nu": pm.Gamma.dist(2, 0.1)})
    with pytest.raises(ValueError, match="invertible EGARCH"):
        bt.fit_volatility(X, fq.EGARCH(), priors={"beta": pm.Beta.dist(9, 1)})


def test_risk_figures_have_the_frequentist_guards():
    x = fq.GARCHProcess(0.1, 0.15, 0.75).simulate(640, seed=0)
    with warnings.catch_warnings(action="ignore", category=fq.ConvergenceWarning):
        posterior = bt.fit_egarch(x, innovations="t", draws=60, tune=150, chains=1, seed=0)
    for method in (posterior.value_at_risk, posterior.expected_shortfall):
        with pytest.raises(ValueError, match=r"pass 0\.99"):
            method(0.01)
    with pytest.warns(fq.InfiniteVarianceWarning):
        assert posterior.expected_shortfall(horizon=10) == np.inf
    assert posterior.value_at_risk(seed=0) < posterior.expected_shortfall(seed=0) < np.inf
