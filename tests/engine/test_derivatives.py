"""The engine's likelihood and derivatives against literal formulas and finite differences."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from engine import literal
from engine.literal import LAWS, MODELS
from parametric.reference import slopes

import frequentist as fq
from frequentist.core.numerics import elementary
from frequentist.distributions.loss import LOSS
from frequentist.engine.gradient import likelihood_kernel, passes
from frequentist.engine.likelihood import Likelihood
from frequentist.engine.specification import Specification
from frequentist.engine.verification import verify
from frequentist.mean import ZERO
from frequentist.volatility.egarch.search import Floor

N = 120
RNG = np.random.default_rng(0)
X = fq.GARCHProcess(0.1, 0.15, 0.75).simulate(N, seed=0)
MEAN_DESIGN, VARIANCE_DESIGN = RNG.normal(size=(1, N)), RNG.random((2, N))
WEIGHTS = RNG.random(N) * (np.arange(N) > 4)


def likelihood_of(name, law, full, x=X):
    """The engine's likelihood, a point, and each return's weighted loss by the literal formulas."""
    (model, theta), shape = MODELS[name], LAWS[law].shape
    specification = Specification(model, type(LAWS[law]), ZERO)
    point, designs, weights = [*model.to_coef(theta), *shape], ((), ()), None
    if full:
        specification = Specification(model, type(LAWS[law]), fq.ARMA(2, 1), ("x0",), ("x0", "x1"))
        point = [0.1, 0.3, -0.1, 0.2, 0.15, *model.to_coef(theta), 0.02, 0.05, *shape]
        designs, weights = (MEAN_DESIGN, VARIANCE_DESIGN), WEIGHTS

    def losses(at):
        *mean, coef, added, shape = specification.split(at)
        params = np.r_[*mean, model.to_theta(coef), added, LAWS[law].to_params(shape)]
        named = dict(zip(specification.names, params, strict=True))
        return -literal.log_densities(model, law, named, x, *designs) * (WEIGHTS if full else 1)

    given = [{k: v} if full else {} for k, v in zip(("mu", model.intercept), designs, strict=True)]
    return Likelihood(x, specification, *given, weights), np.array(point), losses


def assert_close(found, expected, tolerance):
    scale = np.sqrt(np.outer(*[np.abs(expected.diagonal())] * 2))
    np.testing.assert_allclose(found / scale, expected / scale, atol=tolerance)


@pytest.mark.parametrize("full", [False, True], ids=["plain", "mean, regressors and weights"])
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("name", MODELS)
def test_any_model_law_and_mean(name, law, full):
    likelihood, point, losses = likelihood_of(name, law, full)
    assert likelihood.loss(point) == pytest.approx(losses(point).sum(), rel=1e-12)
    (gradient, hessian), outer = likelihood.observed(), likelihood.outer_product()
    scores = slopes(losses, point)
    np.testing.assert_allclose(gradient, scores.sum(axis=1), rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(likelihood.expected()[0], gradient, rtol=1e-10)
    assert_close(outer, scores @ scores.T, 1e-5)

    def gradient_at(at):
        likelihood.loss(at)
        return likelihood.observed()[0]

    # On the GED's peak, the expected curvature in the mean stands in for the observed one.
    kept = slice(5 if full and law == "ged" else 0, None)
    assert_close(hessian[kept, kept], slopes(gradient_at, point)[kept, kept], 2e-3)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("name", ["agarch", "egarch"])
def test_the_information_is_the_mean_of_the_hessian_and_of_the_outer_product(name, law):
    (model, theta), n = MODELS[name], 200_000
    x = fq.VolatilityProcess(model, theta, innovations=LAWS[law]).simulate(n, seed=0)
    likelihood = Likelihood(x, Specification(model, type(LAWS[law]), fq.ARMA(0, 0)), {}, {}, None)
    likelihood.loss(np.r_[0, model.to_coef(theta), LAWS[law].shape])
    # The scaled terms have a standard deviation of up to about 5.
    for observed in (likelihood.observed()[1], likelihood.outer_product()):
        assert_close(observed, likelihood.expected()[1], 20 / np.sqrt(n))


@pytest.mark.parametrize(("name", "law"), [("aparch", "ged"), ("mf2", "skewt"), ("component", "t")])
def test_the_backward_gradient_in_parameters_and_residuals(name, law):
    (model, theta), (_, point, losses) = MODELS[name], likelihood_of(name, law, False)
    family, size = type(LAWS[law]), len(theta)
    forward = passes(model.compiled, int(model.starts_in_sample), family, True).forward
    coef, knots = point[:size, None].repeat(2, axis=1), np.array([0.0, N - 1])
    work, _ = forward(coef, knots, point[size:], X[None], np.mean(X**2))
    np.testing.assert_allclose(work[LOSS, -N:], losses(point), rtol=1e-11)
    value, by_point, by_resid = likelihood_kernel(model, family)(point, X, np.empty((0, N)))
    assert value == pytest.approx(-losses(point).sum(), rel=1e-11)
    np.testing.assert_allclose(by_point, -slopes(losses, point).sum(axis=1), rtol=1e-5, atol=1e-6)
    numeric = -slopes(lambda x: likelihood_of(name, law, False, x)[2](point), X).sum(axis=1)
    np.testing.assert_allclose(by_resid, numeric, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("name", MODELS)
def test_our_models_pass_the_checks_of_a_users(name):
    assert verify(MODELS[name][0]) is None


def test_any_coefficient_may_vary_in_time():
    """Designs on α and β give the likelihood of GARCH with those curves, and its derivatives."""
    u = np.linspace(0, 1, N)
    designs = {"alpha[1]": np.array([u]), "beta[1]": np.array([u, np.cos(3 * u)])}
    likelihood = Likelihood(X, Specification(fq.GARCH(), fq.Normal, ZERO), {}, designs, None)

    def loss(at):
        alpha, beta = at[1] + at[3] * u, at[2] + at[4] * u + at[5] * np.cos(3 * u)
        h, square, total = np.mean(X**2), np.mean(X**2), 0
        for t, value in enumerate(X):
            h, square = at[0] + alpha[t] * square + beta[t] * h, value**2
            total += (np.log(2 * np.pi * h) + square / h) / 2
        return total

    point = np.array([0.1, 0.1, 0.7, 0.1, -0.1, 0.05])
    assert likelihood.loss(point) == pytest.approx(loss(point), rel=1e-12)
    gradient, hessian = likelihood.observed()
    np.testing.assert_allclose(gradient, slopes(loss, point), rtol=1e-6)
    assert_close(hessian, slopes(lambda at: slopes(loss, at, 1e-4), point, 1e-4), 1e-4)


def test_derivatives_along_egarchs_floor():
    x = fq.EGARCHProcess(-0.2, 0.9, -0.1, 0.25).simulate(400, seed=3)
    mean = Specification(fq.EGARCH(), fq.StudentT, fq.ARMA(0, 0), ("x0",))
    floor = Floor(Likelihood(x, mean, {"mu": RNG.normal(size=(1, 400))}, {}, None))

    def gradient_at(at):
        floor.loss(at)
        return floor.observed()[0]

    point = np.array([0.05, -0.03, 0.01, 0.93, 0.1, 0.3, 0.1])
    np.testing.assert_allclose(gradient_at(point), slopes(floor.loss, point), rtol=1e-5)
    floor.loss(point)
    assert_close(floor.observed()[1], slopes(gradient_at, point), 1e-4)


@pytest.mark.parametrize("law", [*LAWS.values(), fq.SkewStudentT(3, 0.6), fq.GED(0.7)], ids=repr)
def test_a_law_is_its_density(law):
    from scipy.integrate import quad

    name = next(key for key, known in LAWS.items() if type(known) is type(law))
    named = dict(zip(law.names, astuple(law), strict=True))

    def integral(function, upper=np.inf):
        def integrand(z):
            return function(z) * np.exp(literal.log_density(name, named, np.array([z]), 1.0)[0])

        return sum(
            quad(integrand, *ends)[0] for ends in ((-np.inf, min(upper, 0)), (0, max(upper, 0)))
        )

    assert (integral(lambda z: z), integral(np.square)) == pytest.approx((0, 1), abs=1e-7)
    assert law.partial_moments(1.5)[1] == pytest.approx(integral(lambda z: abs(z) ** 1.5, 0), 1e-4)
    draws = law.sample(200_000, np.random.default_rng(0))
    for chance in (0.01, 0.3, 0.9):
        limit = law.quantile(chance)
        assert integral(np.ones_like, limit) == pytest.approx(chance, rel=1e-6)
        assert integral(lambda z: z, limit) / chance == pytest.approx(
            law.tail_mean(chance), rel=1e-5
        )
        assert np.mean(draws < limit) == pytest.approx(chance, abs=4 * np.sqrt(chance / draws.size))


def test_the_fast_exponential():
    for value in np.r_[np.linspace(-700, 700, 2001), RNG.normal(size=500)]:
        assert elementary.exp(value) == pytest.approx(math.exp(value), rel=1e-15, abs=0)
    assert [elementary.exp(v) for v in (-800.0, 800.0, -math.inf)] == [0, math.inf, 0]
    assert math.isnan(elementary.exp(math.nan))
