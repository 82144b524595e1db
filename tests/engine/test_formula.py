"""Formulas: what they mean, their derivatives, and what a mistake in one says."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import frequentist as fq
from frequentist.engine.compiler.expression import derivative
from frequentist.engine.compiler.source import Writer

PYTHON = {name: getattr(math, name) for name in ("sqrt", "log", "exp", "tanh")}
PYTHON["sign"] = lambda value: math.copysign(1, value)
# Every operation, on operands that keep it smooth and in range.
SHAPES = (
    "({} + {})",
    "({} - 2.5 * {})",
    "({} * -{})",
    "({} / (1 + {}**2))",
    "(sqrt(1 + {}**4) * +{})",
    "(log(2 + sign({}) + abs({})))",
    "(exp(-{}**2) + tanh({}))",
    "(min({}, 0.123, {} + 0.017) * max(a, -0.31))",
    "((1 + {}**2)**tanh({}))",
    "((2 + abs({}))**-1.5 + {}**3)",
)
FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "0.7"]),
    lambda inner: st.builds(str.format, st.sampled_from(SHAPES), inner, inner),
    max_leaves=6,
)
POINT = {"a": 0.4371, "b": -0.8213}


def by_python(text, **moved):
    return eval(text, PYTHON | POINT | moved)


def at_point(expression):
    return expression.evaluate({(name, 0): value for name, value in POINT.items()})


@given(FORMULAS)
def test_values_and_two_derivatives_against_python(text):
    formula = fq.Formula(text)
    assert formula.evaluate(*map(POINT.get, formula.arguments)) == pytest.approx(by_python(text))
    first, h = derivative(formula.expression, ("a", 0)), 1e-4

    def slope(b):
        return (by_python(text, a=POINT["a"] + h, b=b) - by_python(text, a=POINT["a"] - h, b=b)) / (
            2 * h
        )

    mixed = (slope(POINT["b"] + h) - slope(POINT["b"] - h)) / (2 * h)
    assert at_point(first) == pytest.approx(slope(POINT["b"]), rel=1e-5, abs=1e-6)
    assert at_point(derivative(first, ("b", 0))) == pytest.approx(mixed, rel=1e-3, abs=1e-5)


def test_compiled_code_gives_the_same_values():
    values = [fq.Formula(shape.format("a", "b")).expression for shape in SHAPES]
    values += [derivative(derivative(own, ("a", 0)), ("a", 0)) for own in values]
    writer, found = Writer(lambda name, lag: name), np.empty((2, len(values)))
    lines = [
        line
        for row in range(2)
        for line in writer.lines([(f"out[{row}, {k}] =", v) for k, v in enumerate(values)], row)
    ]
    writer.compile("a, b, out", lines)(POINT["a"], POINT["b"], found)
    np.testing.assert_allclose(found, [list(map(at_point, values))] * 2, rtol=1e-12)


def test_any_name_is_a_name():
    formula = fq.Formula(" lambda * γ +\n alpha[2] * resid[-12] + 1e-3 * if")
    assert formula.arguments == ("lambda", "γ", "alpha[2]", "resid[-12]", "if")
    assert formula.evaluate(2, 3, 4, 5, 1000) == 27


@pytest.mark.parametrize(
    ("text", "named", "place"),
    [
        ("omega + cos(resid[-1])", "'cos'", 9),
        ("  a + b^2", r"'\^'.*\*\*", 8),
        ("γ + sqrt(a, b)", "'sqrt'", 5),
        ("a + max(b)", "'max'", 5),
        ("a * resid[-1.5]", r"'resid\[-1.5\]'", 5),
        ("a * resid[t-1]", r"'resid\[t-1\]'", 5),
        ("a + b.real", "'b.real'", 5),
        ("a + b // 2", "'b // 2'", 5),
        ("a * (b + 1", "never closed", 5),
        ("a + * b", "cannot be read", 5),
        ("a + open('file')", "holds", 10),
        ("a + 1 / 0", "no finite result", 1),
        ("", "cannot be read", 1),
    ],
)
def test_a_mistake_is_named_with_its_place(text, named, place):
    with pytest.raises(ValueError, match=f"{named}.*at character {place} of") as caught:
        fq.Formula(text)
    assert str(caught.value).endswith(f"\n    {' ' * (place - 1)}^")


def model(text, **members):
    members |= {
        "names": ("omega", "alpha", "beta"),
        "bounds": ((1e-9, math.inf), (0, math.inf), (0, 0.9999)),
        "starts": lambda self, x: [(0.1, 0.1, 0.8)],
        "equations": {"variance": fq.Formula(text)},
    }
    members.setdefault("rescale", lambda self, theta, c: (theta[0] * c * c, *theta[1:]))
    return type("Mine", (fq.VolatilityModel,), members)()


X = fq.GARCHProcess(0.1, 0.15, 0.75).simulate(1000, seed=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("omega + alhpa * resid[-1]**2", r"(?s)'alhpa', at character 9 .*Did you mean 'alpha'"),
        ("omega + alpha * resid**2", r"(?s)'resid', at character 17 .*resid\[-1\]"),
        ("omega[-1] + alpha", r"(?s)'omega\[-1\]', at character 1 .*no earlier values"),
    ],
)
def test_a_symbol_that_the_model_lacks_is_named_with_its_place(text, message):
    with pytest.raises(ValueError, match=message):
        fq.fit_volatility(X, model(text))


def test_a_power_of_zero_has_finite_derivatives():
    x = np.where(np.arange(X.size) % 9, X, 0.0)
    assert np.isfinite(fq.aparch(x, innovations="t").covariance("opg")).all(axis=None)


@pytest.mark.parametrize(
    "equation",
    [
        fq.Polynomial("a * b * b - 2 * a"),
        fq.Equation(
            ("a", "b", "b", "a"),
            lambda a, b, c, d: a * b * c - 2 * d,
            lambda a, b, c, d: (b * c, a * c, a * b, -2),
        ),
    ],
)
def test_an_equation_writes_out_its_own_code(equation):
    functions = {}
    source = equation.source(
        list("wxyz"), "e", lambda f: functions.setdefault(f, f"f{len(functions)}")
    )
    scope = dict(zip("wxyz", (2.0, 3.0, 5.0, 7.0), strict=True)) | {
        v: k for k, v in functions.items()
    }
    found = [eval(code, scope) for code in (source.value, *source.first, source.second[0, 1])]
    assert found == pytest.approx([16, 15, 10, 6, -2, 5])


def test_an_equation_may_read_a_named_input():
    reading = model(
        "omega + alpha * (size[-1] + 0 * other[-2])**2 + beta * variance[-1]",
        inputs=("size", "other"),
        rescale=lambda self, theta, c: (theta[0] * c * c, theta[1] * c * c, theta[2]),
    )
    plain = model("omega + alpha * resid[-1]**2 + beta * variance[-1]")
    x = pd.Series(3 * X, pd.bdate_range("2020", periods=X.size))
    # Matched by date and by name, an input that is the size of the return gives GARCH.
    inputs = pd.DataFrame({"other": 1.0, "size": x.abs()})[::-1]
    fit, expected = (
        fq.fit_volatility(x[:900], reading, inputs=inputs),
        fq.fit_volatility(x[:900], plain),
    )
    pd.testing.assert_series_equal(fit.params, expected.params, rtol=1e-4)
    pd.testing.assert_series_equal(fit.std_err, expected.std_err, rtol=1e-3)
    longer = fit.append(x[900:], inputs=inputs)
    np.testing.assert_allclose(
        longer.conditional_variance, expected.filter(x).conditional_variance, rtol=1e-4
    )
    np.testing.assert_array_equal(
        longer.conditional_variance, fit.filter(x, inputs=inputs).conditional_variance
    )
    (omega, alpha, beta), ahead = fit.params, longer.forecast(2, seed=0)
    assert ahead[2] == pytest.approx(omega + alpha * x.iloc[-1] ** 2 + beta * ahead[1])
    at_mean = (omega + alpha * x[:900].abs().mean() ** 2) / (1 - beta)
    assert fit.simulate(20_000, seed=0).var() == pytest.approx(at_mean, rel=4 * 0.01)
    assert (
        "alpha" in fit.summary()
        and len(fit.conf_int(method="bootstrap", replications=19, seed=0)) == 3
    )
    for call, message in (
        (lambda: fq.fit_volatility(x, reading), "inputs must be given"),
        (lambda: fq.fit_volatility(x, plain, inputs=inputs), "inputs were given"),
        (lambda: fit.append(x[900:]), "inputs must be given"),
        (lambda: fq.tvgarch(x, model=reading), "no inputs"),
        (lambda: fq.fit_volatility(x, model("size", inputs=("size",))), "not known yet"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
