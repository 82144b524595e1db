"""Other models than GJR with parts that move, against literal formulas and known truths."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from parametric.reference import slopes
from scipy import stats

import frequentist as fq
from frequentist.curves.model.kernel import PENALTY_WEIGHT
from frequentist.curves.model.likelihood import CurveLikelihood
from frequentist.curves.model.moving_model import PARTS, MovingModel, moments_of
from frequentist.curves.model.specification import checked
from validation._designs import plain_fit, ratios_of
from validation.moving_models import NGARCH

pytestmark = pytest.mark.filterwarnings("ignore::frequentist.IdentificationWarning")
N, LAW = 4000, fq.StudentT(7)
U = np.arange(1, N + 1) / N


def level(u):
    return 4 * np.exp(np.sin(2 * np.pi * u))


def rising(u):
    return 0.03 * 8**u


PROCESSES = {
    "GARCH": fq.TvGARCH(level, 0.9, rising, model=fq.GARCH()),
    "AGARCH": fq.TvGARCH(level, 0.9, rising, 0.5, model=fq.AGARCH()),
    "APARCH": fq.TvGARCH(level, 0.9, rising, 0.5, model=fq.APARCH(), delta=1.2),
    "EGARCH": fq.TvGARCH(level, 0.9, lambda u: 2 * rising(u), 0.5, model=fq.EGARCH()),
    "NGARCH": fq.TvGARCH(level, model=NGARCH(), alpha=rising, gamma=0.5, beta=0.65),
}
every_model = pytest.mark.parametrize("name", PROCESSES)


def step(name, own, e, variance):
    """The next variance, from the model's own parameters."""
    sd = math.sqrt(variance)
    if name == "EGARCH":
        return math.exp(
            own.omega + own.beta * math.log(variance) + (own.gamma * e + own.delta * abs(e)) / sd
        )
    if name == "NGARCH":
        return own.omega + own.alpha * (e - own.gamma * sd) ** 2 + own.beta * variance
    gamma, delta = getattr(own, "gamma", 0), getattr(own, "delta", 2)
    return (own.omega + own.alpha * (abs(e) - gamma * e) ** delta + own.beta * sd**delta) ** (
        2 / delta
    )


@pytest.fixture(scope="module")
def fits():
    series = {name: p.simulate(N, innovations=LAW, seed=0) for name, p in PROCESSES.items()}
    return {name: (x, fq.tvgarch(x, model=PROCESSES[name].model)) for name, x in series.items()}


@every_model
def test_the_fit_filters_by_the_models_own_equation(fits, name):
    x, fit = fits[name]
    variance, rows = fit.conditional_variance.to_numpy(), list(fit.garch_params.itertuples())
    # A change of level acts at once: on the last variance, and on the last return.
    growth = fit.params["level"].to_numpy()[1:] / fit.params["level"].to_numpy()[:-1]
    expected = map(step, [name] * N, rows[1:], x[:-1] * np.sqrt(growth), variance[:-1] * growth)
    # AGARCH's γ and APARCH's weights go with the return, and so belong to the step before.
    np.testing.assert_allclose(
        variance[1:], list(expected), rtol=1e-3 if name == "AGARCH" else 1e-9
    )
    nu = fit.constants["nu"]
    density = stats.t.logpdf(x, nu, scale=np.sqrt(variance * (nu - 2) / nu))
    assert fit.loglikelihood == pytest.approx(density.sum()) and fit.converged


@every_model
def test_the_curves_are_found(fits, name):
    fit, truth = fits[name][1], PROCESSES[name].coefficients(U)
    assert tuple(fit.params) == PROCESSES[name].names
    assert set(fit.params) <= set(PARTS) or name == "NGARCH"
    moves = np.ptp(truth, axis=0) > 0
    assert (np.sqrt(((fit.params - truth) ** 2).mean()) < truth.std(axis=0))[moves].all()
    band = fit.band(0.9999, simultaneous=True)
    assert ((band.lower <= truth) & (truth <= band.upper)).all(axis=None)
    constant = fq.fit_volatility(fits[name][0], fit.volatility_model, innovations="t")
    assert constant.params.size < fit.effective_df < 30 and fit.aic < constant.aic


@every_model
def test_the_level_is_what_the_variance_returns_to(name):
    """For APARCH that holds of σ^δ, and for EGARCH of log σ²."""
    own, n = PROCESSES[name], 400_000
    held = dict(zip(own.names, own.coefficients(0.5)[0], strict=True))
    process = fq.TvGARCH(model=own.model, **held, **({"delta": 1.2} if name == "APARCH" else {}))
    ratios = process.simulate_with_variance(n, innovations=LAW, seed=0)[1] / held["level"]
    gaps = np.log(ratios) if name == "EGARCH" else ratios ** (0.6 if name == "APARCH" else 1) - 1
    blocks = gaps.reshape(100, -1).mean(axis=1)
    assert abs(blocks.mean()) < 4 * blocks.std() / 10


@pytest.mark.parametrize("law", [fq.Normal(), fq.StudentT(5), fq.GED(1.2)])
def test_the_moments_behind_aparchs_reaction(law):
    size, slope = moments_of(law)
    for power in (0.7, 1.25, 1.8):
        found = math.exp(power * (power - 2) * (slope * (power - 1) - math.log(size)))
        assert found == pytest.approx(sum(law.partial_moments(power)), rel=0.005)


@pytest.mark.parametrize(
    ("model", "law", "mean"),
    [
        (fq.GJR(), "t", "zero"),
        (fq.APARCH(), "skewt", fq.ARMA(1, 0, np.cos(np.arange(300)))),
        (fq.MF2GARCH(5), "normal", "zero"),
    ],
)
def test_gradient_and_information_against_differences(model, law, mean):
    x, rng = PROCESSES["GARCH"].simulate(300, seed=0), np.random.default_rng(0)
    _, sample, own = checked(x, model, law, mean, (), breaks=[100], smooth=9)
    likelihood = CurveLikelihood(sample, own)
    likelihood.settings[PENALTY_WEIGHT] = 0
    point = likelihood.centres + rng.normal(0, 0.005, own.size)
    point[own.owners.size :] = own.law.start

    def moved(at):
        z, sd = likelihood.standardised(at)
        return np.r_[likelihood._value, 2 * np.log(sd), z * sd]

    found, sd = slopes(moved, point), likelihood.standardised(point)[1]
    np.testing.assert_allclose(likelihood._gradient, found[:, 0], rtol=1e-5, atol=1e-5)
    shapes = np.repeat(np.eye(own.size)[own.owners.size :, :, None], 300, axis=2)
    rows = np.array([found[:, 1:301], *shapes, found[:, 301:] / sd])
    expected = np.einsum(
        "ab,ait,bjt->ij", own.law.information(point[own.owners.size :], True), rows, rows
    )
    np.testing.assert_allclose(likelihood.information(point), expected, rtol=1e-5, atol=1e-5)


def test_a_mean_is_estimated_with_the_curves():
    rng = np.random.default_rng(0)
    regressor, x = (
        50 * rng.normal(size=N),
        PROCESSES["APARCH"].simulate(N, innovations=LAW, seed=rng),
    )
    for t in range(1, N):
        x[t] += 0.4 * x[t - 1]
    mean, x = fq.ARMA(1, 0, regressor), x + 3 + 0.02 * regressor
    fit = fq.tvgarch(x, model=fq.APARCH(), innovations="skewt", mean=mean)
    errors = fq.aparch(x, innovations="skewt", mean=mean)._errors
    truth = {"mu": 3, "ar[1]": 0.4, "mu[x0]": 0.02, "delta": 1.2, "lambda": 0}
    for name, value in truth.items():
        assert abs(fit.constants[name] - value) < 4 * errors[name], name
    assert abs(fit.resid.autocorr()) < 0.06


@settings(max_examples=3)
@given(exponent=st.floats(-4, 4), name=st.sampled_from(["APARCH", "EGARCH", "NGARCH"]))
def test_the_unit_changes_only_the_level(fits, exponent, name):
    (x, fit), unit = fits[name], 10.0**exponent
    scaled = fq.tvgarch(unit * x, model=fit.volatility_model).params
    np.testing.assert_allclose(
        scaled.assign(level=scaled["level"] / unit**2), fit.params, rtol=1e-4
    )


def test_the_test_of_another_model_is_calibrated_by_simulation(fits):
    test = fq.movement_test(
        fits["NGARCH"][0], model=NGARCH(), seed=0, replications=79, max_replications=79
    )
    assert test.converged and "level" in test.moved and "gamma" not in test.moved
    # The limit is near enough to the truth for the two to agree within the bootstrap's error.
    found, limits = test.table["pvalue"], ratios_of(fits["NGARCH"][0], NGARCH()).test()[1]
    assert (abs(found - limits) < limits + 4 / 80).all() and (found != limits).all()
    assert test.table.loc["level", "pvalue"] == 1 / 80 and "NGARCH" in test.summary()


def test_a_moving_egarch_reports_how_it_forgets(fits):
    x, fit = fits["EGARCH"]
    own, z = fit.garch_params.iloc[1:].to_numpy().T, fit.std_resid.to_numpy()[:-1]
    logs = np.log(np.abs(own[1] - (own[2] * z + own[3] * np.abs(z)) / 2))
    assert fit.contraction[1000] == pytest.approx(logs[875:1125].mean())
    assert (fit.contraction <= fit.invertibility).all() and fit.contraction.max() < 0
    flat = fq.tvgarch(x, model=fq.EGARCH(), moving=[])
    whole = fq.EGARCH().invertibility(flat.garch_params.iloc[0].to_numpy(), x)
    assert flat.invertibility[125::250].mean() == pytest.approx(whole, abs=1e-3)
    assert fits["GARCH"][1].contraction is fits["GARCH"][1].invertibility is None


def test_a_filter_that_does_not_forget_is_flagged(fits):
    fit = fits["EGARCH"][1]
    chaotic = replace(fit, params=fit.params.assign(reaction=0.3, asymmetry=-30))
    steady = replace(fit, params=fit.params.assign(asymmetry=1.2))
    assert np.isinf(steady.invertibility).all() and "not forget" not in steady.summary()
    with pytest.warns(fq.InvertibilityWarning, match="does not forget its errors around"):
        chaotic._warn()


@dataclass(frozen=True)
class Weekly(fq.Term):
    def rows(self, positions, n):
        return [(positions % 5 == 0) - 0.2]

    def sd(self, name, part):
        return 1.0 * (name == "level")

    def knots(self, n):
        return range(n)


def test_a_term_of_ones_own():
    x = fq.TvGARCH(1, 0.9, 0.1).simulate(N, innovations=LAW, seed=0)
    x[::5] *= 2
    fit = fq.tvgarch(x, moving=[], terms=[Weekly()])
    effect = np.log(fit.params["level"][5] / fit.params["level"][6])
    assert effect == pytest.approx(np.log(4), abs=4 / np.sqrt(0.35 * 0.16 * N))
    assert (fit.params.drop(columns="level").nunique() == 1).all()
    test = fq.movement_test(x[:1000], terms=[Weekly()], level=0.5, replications=7, seed=0)
    assert test.table["pvalue"].min() > 0.001


@pytest.mark.parametrize(
    ("model", "expected"),
    [(fq.GJR(), [-6536.4, 22.3, 41.9]), (fq.EGARCH(invertible=False), [-6524.0, 20.1, 8.6])],
)
def test_plain_likelihood_ratios_match_an_independent_program(sp500, model, expected):
    """The level moves; then so does the persistence, or the reaction. Start values differ."""
    x = sp500[:"2018-04"] - sp500[:"2018-04"].mean()
    found = [plain_fit(x, {"level", part}, model)[1] for part in PARTS[:3]]
    np.testing.assert_allclose([found[0], *2 * (found[1:] - found[0])], expected, atol=0.6)


class TwoSpeeds(fq.VolatilityModel):
    names, bounds = ("omega", "fast", "slow", "decay"), ((1e-12, 9), (0, 1), (0, 2), (0, 0.9999))
    equations: ClassVar = {
        "variance": fq.Formula("omega + fast * resid[-1]**2 + slow * average[-1]"),
        "average": fq.Formula("(1 - decay) * resid**2 + decay * average[-1]"),
    }
    rescale = NGARCH.rescale

    def starts(self, x):
        return [(0.1, 0.05, 0.85, 0.93)]


def _step(omega, alpha, beta, resid, variance):
    return omega + alpha * resid**2 + beta * variance


def _slopes(omega, alpha, beta, resid, variance):
    return 1, resid**2, variance, 2 * alpha * resid, beta


def changed(base, **members):
    return type("Mine", (base,), members)()


BY_HAND = changed(
    fq.VolatilityModel,
    names=("omega", "alpha", "beta"),
    bounds=((0, 9), (0, 1), (0, 1)),
    starts=lambda self, x: [(0.1, 0.1, 0.8)],
    rescale=NGARCH.rescale,
    recursion=staticmethod(_step),
    derivative=staticmethod(_slopes),
)


@pytest.mark.parametrize(
    ("model", "values", "intercept"),
    [
        (TwoSpeeds(), {"fast": 0.1, "slow": 0.7, "decay": 0.9}, 0.2),
        (BY_HAND, {"alpha": 0.1, "beta": 0.6}, 0.3),
        (fq.GJR(2, 0), {"alpha[1]": 0.1, "alpha[2]": 0.2, "gamma[1]": 0.2, "gamma[2]": 0}, 0.6),
        (fq.ComponentGARCH(), {"alpha": 0.1, "beta": 0.5, "rho": 0.9, "phi": 0.05}, 0.1),
    ],
)
def test_default_parts_are_the_level_and_what_has_no_unit(model, values, intercept):
    moving = MovingModel.of(model)
    assert moving.names == ("level", *values) and moving.anchored
    theta = dict(zip(moving.names, (7.0, *values.values()), strict=True))
    found = moving.coefs[0].evaluate({(k, 0): v for k, v in (theta | {"mean_size": 0.8}).items()})
    assert found == pytest.approx(intercept, abs=1e-4)


@pytest.mark.parametrize("model", [BY_HAND, fq.APARCH(2, 1)], ids=["by hand", "no steady step"])
def test_a_level_is_found_in_any_model(model):
    x = fq.TvGARCH(level, 0.8, 0.1).simulate(N, seed=0)
    fit = fq.tvgarch(x, model=model, innovations="normal", moving="level")
    assert fit.converged and np.corrcoef(np.log(fit.params["level"]), np.log(level(U)))[0, 1] > 0.95


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: fq.tvgarch(x, model="egarch"), "instance of a VolatilityModel"),
        (lambda x: fq.tvgarch(x, model=fq.GARCH(), moving="asymmetry"), "moving.*asymmetry"),
        (lambda x: fq.tvgarch(x, terms=[np.ones(300)]), "Term"),
        (lambda x: fq.tvgarch(x, terms=[changed(Weekly, rows=lambda *_: [1, 2])]), "Mine.rows"),
        (lambda x: fq.tvgarch(x, terms=[changed(Weekly, knots=lambda *_: [0.5])]), "whole numbers"),
        (lambda x: fq.tvgarch(x, terms=[changed(Weekly, sd=lambda *_: -1)]), "not negative"),
        (lambda x: fq.TvGARCH(1, 0.9, 0.1, 0.5, model=fq.GARCH()), "has no asymmetry"),
        (lambda x: fq.TvGARCH(1, 0.9, 0.1, model=fq.APARCH()), "give delta"),
        (lambda x: fq.TvGARCH(1, model=NGARCH(), alpha=2, gamma=0, beta=0), "alpha must be"),
        (lambda x: fq.Part(0, 1, typical=1), "typical"),
        (lambda x: fq.tvgarch(x, model=changed(NGARCH, parts={"alpha": 1})), "must be a Part"),
        (
            lambda x: fq.tvgarch(
                x, model=changed(NGARCH, parts={"alpha": fq.Part(0, typical=0.1)})
            ),
            "lacks a formula for beta, gamma, omega",
        ),
        (
            lambda x: fq.tvgarch(
                x, model=changed(NGARCH, from_parts={"omega": fq.Formula("1 - p")})
            ),
            "uses 'p'.*character 5",
        ),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.random.default_rng(0).normal(size=300))
