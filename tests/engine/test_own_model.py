"""A user's model, taken from the manual, and the mistakes that are caught in one."""

import math
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from parametric import reference
from scipy import stats

import frequentist as fq

pytestmark = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")

PAGE = (Path(__file__).parents[2] / "docs" / "own-model.md").read_text("utf-8")
EXAMPLE = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
exec(EXAMPLE, NAMES := {"__name__": __name__})
NGARCH = NAMES["NGARCH"]
# The same model with its derivative written out.
CLASS = """
import math
import frequentist as fq

class NGARCH(fq.VolatilityModel):
    names = ("omega", "alpha", "gamma", "beta")
    bounds = ((1e-12, math.inf), (0, 1), (-5, 5), (0, 0.999999))

    def starts(self, x):
        return [(0.03, 0.07, 0.5, 0.88), (0.3, 0.2, 0.0, 0.5)]

    def rescale(self, theta, c):
        omega, alpha, gamma, beta = theta
        return omega * c**2, alpha, gamma, beta

    @staticmethod
    def recursion(omega, alpha, gamma, beta, resid, variance):
        return omega + alpha * (resid - gamma * math.sqrt(variance)) ** 2 + beta * variance

    @staticmethod
    def derivative(omega, alpha, gamma, beta, resid, variance):
        sd = math.sqrt(variance)
        news = resid - gamma * sd
        slope = 2 * alpha * news
        return 1, news**2, -slope * sd, variance, slope, beta - slope * gamma / (2 * sd)
"""
exec(CLASS, NAMES := {"__name__": __name__})
ByHand = NAMES["NGARCH"]
TRUTH = [0.04, 0.08, 0.7, 0.84]
X = fq.VolatilityProcess(NGARCH(), TRUTH).simulate(3000, seed=0)


def test_the_example_is_short():
    assert len(EXAMPLE[EXAMPLE.index("STEP") :].splitlines()) <= 15 and "derivative" not in EXAMPLE


@pytest.mark.parametrize("model", [NGARCH, ByHand])
def test_optimum_and_errors_against_a_plain_loop(model):
    def terms(values):
        mu, omega, alpha, gamma, beta, nu = values
        e = x - mu
        h = [np.mean(e**2)]
        for value in e[:-1]:
            h.append(omega + alpha * (value - gamma * h[-1] ** 0.5) ** 2 + beta * h[-1])
        return stats.t.logpdf(e, nu, scale=np.sqrt(np.array(h) * (1 - 2 / nu)))

    x = 3 * fq.VolatilityProcess(NGARCH(), TRUTH, innovations=fq.StudentT(6)).simulate(1500, seed=0)
    reference.assert_optimum_and_errors(
        fq.fit_volatility(x, model(), mean="constant", innovations="t"), terms, 3e-5
    )


def test_what_is_simulated_matches_the_closed_forms():
    process = fq.VolatilityProcess(NGARCH(), TRUTH)
    persistence = 0.08 * (1 + 0.7**2) + 0.84
    level = 0.04 / (1 - persistence)
    assert process.persistence == pytest.approx(persistence, rel=1e-4)
    # The variance has a standard deviation of 0.7 of its mean and a memory of 50 steps.
    assert process.long_run_variance == pytest.approx(level, rel=4 * 0.7 * np.sqrt(50 / 1e6))
    found = process.expected_variances(X, 1.0, 20)
    expected = level + (found[0] - level) * persistence ** np.arange(20)
    np.testing.assert_allclose(found, expected, rtol=4 * 0.7 / np.sqrt(20_000))
    assert math.isnan(process.lyapunov_exponent())


def test_it_enters_the_race_as_its_fits_do():
    extra = {"model": NGARCH(), "fits": lambda past: fq.fit_volatility(past, NGARCH())}
    race = fq.backtest(
        X,
        start=2000,
        models=["garch", "gjr", "aparch", "component_garch", "mf2_garch"],
        extra=extra,
    )
    ours, theirs = race.forecasts["model"], race.forecasts["fits"]
    np.testing.assert_allclose(ours[:250], theirs[:250], rtol=1e-12)
    np.testing.assert_allclose(ours, theirs, rtol=1e-5)  # a refit starts where the last fit ended
    assert not race.fallbacks.to_numpy().any()
    assert race.losses()["model"].mean() < race.losses()["garch"].mean()
    with pytest.raises(ValueError, match="an instance"):
        fq.backtest(X, extra={"class": NGARCH})


def test_an_edit_to_the_users_file_takes_effect(tmp_path):
    program = CLASS + (
        "\nimport numpy as np\nprint(NGARCH().filter((1, 0, 0, 0), np.ones(2), 1.0).variance[1])"
    )
    found = []
    for text in (program, program.replace("return omega + alpha", "return 2 * omega + alpha")):
        (tmp_path / "mine.py").write_text(text)
        found.append(float(subprocess.check_output([sys.executable, tmp_path / "mine.py"])))
    assert found == [1, 2]


def changed(**members):
    return type("Mine", (ByHand,), members)()


def _wrong(omega, alpha, gamma, beta, resid, variance):
    news = resid - gamma * math.sqrt(variance)
    return 1, news**2, -2 * alpha * news * math.sqrt(variance), variance, 2 * alpha * news, beta


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"derivative": staticmethod(_wrong)}, "wrong derivative in variance"),
        ({"derivative": staticmethod(lambda a, b, c, d, e, f: (1.0, e))}, "a derivative in each"),
        ({"recursion": lambda self, a, b, c, d, e, f: a}, "static method"),
        ({"recursion": staticmethod(lambda a, b, c, d, e, f: stats.norm.cdf(e))}, "cannot compile"),
        ({"derivative": lambda self, a, b, c, d, e, f: (a,) * 6}, "static method"),
        ({"rescale": lambda self, theta, c: theta * c}, "as a list"),
        ({"rescale": lambda self, theta, c: theta}, "rescale"),
        ({"bounds": ((0, None),) * 4}, "math.inf"),
        ({"bounds": ((0, 1),)}, "a pair"),
        ({"starts": lambda self, x: (0.1, 0.1, 0.1, 0.8)}, "each of starts"),
        ({"constraints": ["alpha * beta <= 1"]}, "linear"),
        ({"constraints": ["alpha + beta <= 0.1"]}, "breaks the constraint"),
        ({"equations": {"variance": fq.Polynomial("omega + alpha * resid")}}, "uses 'resid'"),
        ({"equations": {"h": fq.Polynomial("omega")}}, "lack"),
    ],
)
def test_mistakes_are_named(members, message):
    with pytest.raises(ValueError, match=message):
        fq.fit_volatility(X, changed(**members))


def test_a_constraint_binds():
    fit = fq.fit_volatility(
        X,
        changed(
            constraints=["2 * alpha + beta <= 0.96"], starts=lambda self, x: [(0.1, 0.05, 0, 0.8)]
        ),
    )
    assert fit.converged and fit.binding == ("2 * alpha + beta = 0.96",)
    assert 2 * fit.params["alpha"] + fit.params["beta"] == pytest.approx(0.96)


@dataclass(frozen=True)
class Logistic(fq.Distribution):
    label = "logistic"

    @staticmethod
    def constants(shape):
        return (math.pi / math.sqrt(3),)

    @staticmethod
    def terms(z, constants):
        k = constants[0]
        slope = math.tanh(k * z / 2)
        value = abs(k * z) + 2 * math.log1p(math.exp(-abs(k * z))) - math.log(k)
        return value, k * slope, k * k * (1 - slope * slope) / 2

    def sample(self, size, rng):
        return rng.logistic(0, math.sqrt(3) / math.pi, size)


def test_a_users_law():
    x = fq.GARCHProcess(0.05, 0.1, 0.85, innovations=Logistic()).simulate(1500, seed=0)
    fit, width = fq.garch(x, innovations=Logistic), math.sqrt(3) / math.pi

    def terms(values):
        variance = reference.variances(dict(zip(fit.params.index, values, strict=True)), x)
        return stats.logistic.logpdf(x, scale=width * np.sqrt(variance))

    reference.assert_optimum_and_errors(fit, terms, 3e-5)
    expected = stats.logistic.ppf(0.99) * width * fit.forecast(1)[1] ** 0.5
    assert fit.value_at_risk(0.99) == pytest.approx(expected, rel=0.01)


def polynomial(names, bounds, start, **equations):
    members = {"names": names, "bounds": bounds, "starts": lambda self, x: [start]}
    members["rescale"] = lambda self, theta, c: (theta[0] * c * c, *theta[1:])
    return changed(equations={k: fq.Polynomial(v) for k, v in equations.items()}, **members)


@pytest.mark.parametrize("theta", [(0.05, 0.05, 0.1, 0.8), (0.05, 0.05, 0.16, 0.8)])
def test_the_persistence_allows_for_every_lag(theta):
    formula = "omega + a * resid[-1] * resid[-1] + b * resid[-2] * resid[-2] + c * variance[-1]"
    model = polynomial(
        ("omega", "a", "b", "c"), ((0, 1),) * 4, (0.1, 0.1, 0.1, 0.7), variance=formula
    )
    process = fq.VolatilityProcess(model, theta)
    assert process.persistence == pytest.approx(
        max(np.roots([1, -theta[1] - theta[3], -theta[2]])), abs=2e-3
    )
    assert (process.long_run_variance == math.inf) == (sum(theta[1:]) > 1)


def _log_step(omega, beta, delta, e, g):
    return omega + beta * g + delta * abs(e) * math.exp(-g / 2)


def _log_slopes(omega, beta, delta, e, g):
    root = math.exp(-g / 2)
    return 1, g, abs(e) * root, math.copysign(delta * root, e), beta - delta * abs(e) * root / 2


def test_a_model_of_the_log_variance():
    names = ("omega", "beta", "delta")
    model = changed(
        names=names,
        bounds=((-5, 5), (0, 0.9999), (0, 2)),
        equations={
            "log_variance": fq.Equation(
                (*names, "resid[-1]", "log_variance[-1]"), _log_step, _log_slopes
            )
        },
        starts=lambda self, x: [(-0.1, 0.9, 0.1)],
        rescale=lambda self, theta, c: (theta[0] + 2 * (1 - theta[1]) * math.log(c), *theta[1:]),
    )
    noise = np.random.default_rng(0).normal(size=X.size)
    fit, mirrored = (
        fq.fit_volatility(X, model, innovations="t", variance_regressors=s * noise) for s in (1, -1)
    )
    assert fit.persistence == pytest.approx(fit.params["beta"], abs=1e-9)
    assert fit.params["omega[x0]"] == pytest.approx(-mirrored.params["omega[x0]"]) != 0


def test_a_new_value_of_a_global_takes_effect():
    source = CLASS.replace("return omega + alpha", "return FLOOR + omega + alpha")
    exec(source, names := {"__name__": __name__})
    found = []
    for names["FLOOR"] in (0.0, 0.5):
        found.append(names["NGARCH"]().filter((1, 0, 0, 0), np.ones(2), 1.0).variance[1])
    assert found == [1, 1.5]
