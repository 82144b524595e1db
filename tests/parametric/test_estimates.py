"""Estimates and their errors against published figures, SciPy and `arch`."""

import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from parametric import reference
from parametric.reference import AGARCH, EGARCH, GARCH
from scipy import optimize

import frequentist as fq
from frequentist import parametric
from validation import garch as validation

quiet = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")


def test_the_published_benchmark(shared_data):
    for check in validation.published_benchmark(shared_data / "series"):
        assert check.met, check


@quiet
def test_short_windows_of_the_index(sp500):
    for check in validation.windows("sp500", sp500.to_numpy()):
        assert check.met, check


@pytest.mark.parametrize("options", [{}, {"mean": "constant", "innovations": "t"}])
@pytest.mark.parametrize(
    ("process", "fit"),
    [
        (GARCH, fq.garch),
        (parametric.GARCHProcess(0.1, 0.3, (0.25, 0.35)), lambda x, **k: fq.garch(x, 1, 2, **k)),
        (parametric.GARCHProcess(0.4, (0.3, 0.2), (), 0.3), lambda x, **k: fq.agarch(x, 2, 0, **k)),
        (EGARCH, fq.egarch),
    ],
)
def test_optimum_and_covariances_against_finite_differences(process, fit, options):
    x = 2 * process.simulate(1000, innovations=fq.StudentT(6), seed=0) + 0.1
    result = fit(x, **options)

    def terms(values):
        return reference.log_densities(dict(zip(result.params.index, values, strict=True)), x)

    reference.assert_optimum_and_errors(result, terms, step=1e-4)
    assert result.aic == pytest.approx(2 * result.params.size - 2 * result.loglikelihood)
    assert result.bic - result.aic == pytest.approx(result.params.size * (np.log(1000) - 2))


@quiet
def test_names_and_their_order():
    fit = fq.agarch(AGARCH.simulate(500, seed=0), 2, 1, mean="constant", innovations="t")
    assert " ".join(fit.params.index) == "mu omega alpha[1] alpha[2] gamma beta[1] nu"
    assert fit.std_err.index.equals(fit.params.index)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.params = None


def test_egarch_on_the_index(sp500):
    free, kept = fq.egarch(sp500, invertible=False), fq.egarch(sp500)
    np.testing.assert_allclose(free.params, [-0.1059, 0.9738, -0.1517, 0.1339], atol=5e-5)
    np.testing.assert_allclose(kept.params, [-0.1134, 0.9710, -0.1433, 0.1433], atol=5e-5)
    assert (free.loglikelihood, kept.loglikelihood) == pytest.approx((-6822.68, -6824.87), abs=5e-3)
    assert (free.invertibility, free.contraction) == (np.inf, pytest.approx(-0.088, abs=5e-4))
    assert kept.invertibility == pytest.approx(-1e-4, rel=1e-3)
    assert kept.binding == ("delta = -gamma", "invertibility")
    assert kept.constraint_binds and free.constraint_binds
    for fit in (free, kept):
        assert fit.constraint_cost == pytest.approx(free.loglikelihood - kept.loglikelihood)
    with pytest.warns(parametric.BoundaryWarning, match="normal standard errors do not apply"):
        assert (kept.std_err > 0).all()


def test_a_slack_constraint_changes_nothing():
    x = EGARCH.simulate(3000, seed=1)
    kept, free = fq.egarch(x), fq.egarch(x, invertible=False)
    np.testing.assert_allclose(kept.params, free.params, atol=1e-6)
    assert not kept.constraint_binds and not free.constraint_binds
    assert kept.constraint_cost == 0
    assert kept.contraction < kept.invertibility < 0


@quiet
@pytest.mark.parametrize("first", [0, 2100, 4500])
def test_scipy_finds_nothing_better_under_the_constraint(sp500, first):
    x = sp500.to_numpy()[first : first + 500]
    fit = fq.egarch(x)

    def loss(theta):
        return -reference.log_densities(dict(zip(fit.params.index, theta, strict=True)), x).mean()

    def slack(theta):
        return [-1e-4 - reference.invertibility(theta, x), theta[3] - theta[2], theta[3] + theta[2]]

    found = optimize.minimize(
        loss,
        [-0.08, 0.9, -0.05, 0.1],
        method="SLSQP",
        bounds=[(-1, 1), (0, 0.995), (-1, 1), (0, 1)],
        constraints={"type": "ineq", "fun": slack},
        tol=1e-11,
    )
    assert fit.constraint_binds and min(slack(fit.params.to_numpy())) >= 0
    assert fit.loglikelihood == pytest.approx(-500 * found.fun, abs=1e-3)


@quiet
def test_a_free_fit_warns_exactly_when_it_does_not_contract(sp500):
    verdicts = set()
    for x in np.split(sp500.to_numpy()[100:2100], 4):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit = fq.egarch(x, invertible=False)
        _, beta, gamma, delta = fit.params
        z = x / np.sqrt(reference.variances(dict(fit.params), x))
        rate = np.log(np.abs(beta - (gamma * z + delta * np.abs(z)) / 2)).mean()
        warned = parametric.InvertibilityWarning in [warning.category for warning in caught]
        assert fit.contraction == pytest.approx(rate, abs=1e-6)
        assert warned == (rate >= 0) == ("does not forget" in fit.summary()) != fit.contracts
        verdicts.add(warned)
    assert verdicts == {True, False}


@pytest.mark.parametrize("law", ["normal", "t"])
def test_conversion_to_and_from_arch(sp500, law):
    ours = fq.egarch(sp500, invertible=False, mean="constant", innovations=law)
    model = arch_model(sp500, vol="EGARCH", o=1, dist=law)
    # The two differ only in how they start.
    theirs = model.fix(ours.to_arch()).conditional_volatility
    np.testing.assert_allclose(ours.conditional_volatility[500:], theirs[500:], rtol=1e-8)
    back = parametric.EGARCHProcess.from_arch(ours.to_arch())
    np.testing.assert_allclose(back.theta, ours.process.theta)
    assert (back.mu, back.innovations) == (ours.process.mu, ours.process.innovations)
    with pytest.raises(ValueError, match="params must hold"):
        parametric.EGARCHProcess.from_arch({"omega": 0, "alpha[2]": 1})


def test_agarch_is_gjr(sp500):
    with pytest.warns(parametric.BoundaryWarning, match="gamma = 1"):
        fit = fq.agarch(sp500)
        assert np.isfinite(fit.std_err).all()
    omega, alpha, gamma, beta = fit.params
    gjr = [omega, alpha * (1 - gamma) ** 2, 4 * alpha * gamma, beta]
    theirs = arch_model(sp500, mean="Zero", o=1).fit(disp="off")
    assert (np.abs(gjr - theirs.params) < 0.1 * theirs.std_err).all()


def test_persistence_may_exceed_one_and_is_flagged():
    with pytest.warns(parametric.PersistenceWarning):
        fit = fq.garch(parametric.GARCHProcess(0.3, 0.9, 0.25).simulate(5000, seed=0))
    assert not fit.mean_reverting and fit.long_run_variance == np.inf
    assert fit.lyapunov_exponent < 0 < fit.persistence - 1


def test_bootstrap_intervals(sp500):
    fit = fq.garch(GARCH.simulate(5000, seed=2))
    ends = fit.conf_int(0.8, method="bootstrap", replications=400, seed=0)
    normal = fit.conf_int(0.8)
    # The width's Monte Carlo error is 4.5%, and the sandwich's own about 10%.
    np.testing.assert_allclose(ends.upper - ends.lower, normal.upper - normal.lower, rtol=0.3)
    bound = fq.egarch(sp500[:1000])
    ends = bound.conf_int(method="bootstrap", replications=39, seed=1)
    with fq.thread_limit(1):
        pd.testing.assert_frame_equal(
            ends, bound.conf_int(method="bootstrap", replications=39, seed=1)
        )
    assert ends.lower["delta"] >= 0 and ends.upper["beta"] < 1


def test_the_asymptotic_covariance_is_near_the_sandwich():
    fit = fq.egarch(EGARCH.simulate(100_000, seed=3))
    np.testing.assert_allclose(np.sqrt(np.diag(fit.covariance("asymptotic"))), fit.std_err, 0.05)
    with pytest.raises(ValueError, match="holds only for"):
        fq.egarch(EGARCH.simulate(2000, seed=3), mean="constant").covariance("asymptotic")
