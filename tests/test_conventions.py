"""Every function that takes returns meets the same conventions."""

import dataclasses
import subprocess
import sys
import warnings
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sizes import FULL, size

import bayes_tvarch as bt
import frequentist as fq

N = 640
X = fq.GARCHProcess(0.1, 0.15, 0.75).simulate(N, seed=0)
DATES = pd.bdate_range("2020-01-01", periods=N)
SHORT_RUN = {"draws": size(20, 60), "tune": size(60, 150), "chains": 1, "seed": 0}
FAMILY = bt.LocalPerturbation(N, width=0.5, height=0.4)


def variance(fit):
    return np.asarray(fit.conditional_variance)


def statistic(test):
    return test.statistic


def paired(x):
    other = np.roll(X, 100)[: len(x)]
    return pd.DataFrame({"one": x.iloc[:, 0] if isinstance(x, pd.DataFrame) else x, "two": other})


# The call, a figure of its result, and the power of the unit in that figure.
CALLS = {
    "anre": (fq.anre, variance, 2),
    "kernel_qmle": (fq.kernel_qmle, variance, 2),
    "constancy_test": (lambda x: fq.constancy_test(x, replications=19, seed=0), statistic, 0),
    "constancy_test_garch": (
        lambda x: fq.constancy_test(x, null="garch", replications=19, seed=0),
        statistic,
        0,
    ),
    "kernel_qmle_local": (lambda x: fq.kernel_qmle(x, "auto", bandwidth="local"), variance, 2),
    "find_breaks": (
        lambda x: fq.find_breaks(x, level=size(0.25, 0.05), seed=0),
        lambda found: len(found.table),
        0,
    ),
    "tvgarch": (fq.tvgarch, variance, 2),
    "robustness": (
        lambda x: fq.robustness(x, level=0.5, replications=7, max_replications=7, seed=0),
        lambda found: 1 + found.table.to_numpy()[0],
        0,
    ),
    "movement_test": (
        lambda x: fq.movement_test(x, level=0.5, replications=7, max_replications=7, seed=0),
        lambda test: 1 + test.table["statistic"].to_numpy(),
        0,
    ),
    "garch": (fq.garch, variance, 2),
    "agarch": (fq.agarch, variance, 2),
    "egarch": (fq.egarch, variance, 2),
    "gjr": (fq.gjr, variance, 2),
    "aparch": (fq.aparch, variance, 2),
    "component_garch": (fq.component_garch, variance, 2),
    "mf2_garch": (fq.mf2_garch, variance, 2),
    "fit_volatility": (
        lambda x: fq.fit_volatility(x, fq.GJR(), mean=fq.ARMA(1, 0), innovations="skewt"),
        variance,
        2,
    ),
    "ccc_garch": (lambda x: fq.ccc_garch(paired(x)), lambda fit: variance(fit)[:, 0], 2),
    "sup_test": (lambda x: fq.sup_test(x, grid=10, replications=19, seed=0), statistic, 0),
    "sup_scan": (
        lambda x: fq.sup_scan(x, grid=10, replications=39, seed=0),
        lambda scan: scan.table["statistic"].to_numpy(),
        0,
    ),
    "kernel_filter": (fq.kernel_filter, variance, 2),
    "backtest": (lambda x: fq.backtest(x, start=400), lambda race: race.forecasts.to_numpy(), 2),
    "perturbation": (lambda x: FAMILY.posterior(x, method="quadrature"), lambda p: p.mean, None),
}
SAMPLED = {
    "fit_tvarch": (lambda x: bt.fit_tvarch(x, **SHORT_RUN), variance, 2),
    "fit_tvgarch": (lambda x: bt.fit_tvgarch(x, **SHORT_RUN), variance, 2),
    "fit_garch": (lambda x: bt.fit_garch(x, **SHORT_RUN), variance, 2),
    "fit_egarch": (lambda x: bt.fit_egarch(x, **SHORT_RUN), variance, 2),
    "fit_period": (
        lambda x: bt.fit_period(x, **size({"grid": 6}, {}), **SHORT_RUN),
        lambda p: p.volatility_band()["estimate"] ** 2,
        2,
    ),
}
every = pytest.mark.parametrize("name", [*CALLS, *SAMPLED])


def call(name, x):
    """The result and the package's own warnings. Any other warning is a failure."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = (CALLS | SAMPLED)[name][0](x)
    foreign = [w for w in caught if issubclass(w.category, RuntimeWarning)]
    assert not foreign, f"{foreign[0].filename}: {foreign[0].message}"
    return result, [w.category for w in caught if issubclass(w.category, fq.TvarchWarning)]


def figure(name, x):
    return (CALLS | SAMPLED)[name][1](call(name, x)[0])


@cache
def usual_figure(name):
    return figure(name, X)


def with_value(position, value):
    x = X.astype(type(value) if isinstance(value, float) else object)
    x[position] = value
    return x


REFUSED = {
    "nan": (with_value(17, np.nan), "17"),
    "inf": (with_value(23, -np.inf), "23"),
    "empty": ([], "short|must have rows"),
    "too short": (X[:3], "short|n = "),
    "constant": (np.full(N, 0.5), "constant"),
    "text": (with_value(5, "0.3"), "real numbers"),
    "unsorted": (pd.Series(X, DATES[::-1]), "not sorted"),
}


@every
@pytest.mark.parametrize("case", REFUSED)
def test_bad_input_is_refused_with_its_cause(name, case):
    x, cause = REFUSED[case]
    with pytest.raises(ValueError, match=cause):
        call(name, x)


@every
def test_the_container_does_not_matter_and_is_left_alone(name):
    whole = np.round(100 * X)
    frozen = whole.copy()
    frozen.flags.writeable = False
    forms = [whole.astype(int), whole.astype(np.float32), np.repeat(whole, 2)[::2], frozen]
    forms += [whole.tolist(), pd.Series(whole, DATES), pd.DataFrame({"r": whole}, DATES)]
    expected = figure(name, whole.copy())
    for x in size(forms[::3], forms):
        np.testing.assert_array_equal(figure(name, x), expected)
        np.testing.assert_array_equal(np.ravel(x), np.round(100 * X))


ODD = {
    "prices": 100 * np.exp(np.cumsum(X / 100)),
    "many zeros": np.where(np.arange(N) % 10 < 6, 0.0, X),
    "a long stale run": np.where(np.abs(np.arange(N) - 300) < 150, 0.0, X),
    "one huge outlier": with_value(320, 1e4),
}


@every
@pytest.mark.parametrize("case", ODD)
def test_odd_input_gives_a_warning_and_an_answer_or_a_plain_refusal(name, case):
    try:
        result, categories = call(name, ODD[case])
    except ValueError as error:
        assert type(error).__module__.partition(".")[0] in ("builtins", "frequentist")
        assert "x" in str(error).split() or "posterior" in str(error)
        return
    assert fq.DataWarning in categories
    assert len(result.summary()) > 40


@pytest.mark.parametrize("name", sorted({*CALLS, *SAMPLED} - {"ccc_garch", "perturbation"}))
def test_a_halt_changes_nothing_and_results_keep_their_dates(name):
    # One-sided methods know a run only from its eighth return on, and so keep seven.
    kept = 7 * (name in ("anre", "backtest"))
    plain, halted = (np.insert(X, 500, np.zeros(count)) for count in (kept, 40))
    result, categories = call(name, pd.Series(halted, pd.bdate_range("2020", periods=N + 40)))
    assert fq.DataWarning in categories
    found = np.atleast_1d((CALLS | SAMPLED)[name][1](result))
    if len(found) > 200:
        found = np.delete(found, np.arange(kept, 40) + len(found) - N + 460, axis=0)
    expected = figure(name, plain) if kept else usual_figure(name)
    differs = np.atleast_1d(found != expected) & ~np.isnan(found)
    # Their first forecast after the halt is the one from before it, which the race learns from.
    assert not (
        differs[:100] if name == "backtest" else np.delete(differs, [507] * bool(kept))
    ).any()
    assert len(result.summary()) > 40
    canvas = np.ravel(result.plot())[0].figure.canvas
    if FULL:  # a later test renders every result's figure at the quick size too
        canvas.draw()
    with warnings.catch_warnings(action="ignore"):
        for attribute in (a for a in dir(type(result)) if a[0] != "_" and "invertib" not in a):
            getattr(result, attribute)


@pytest.mark.parametrize("name", [name for name in CALLS if CALLS[name][2] is not None])
@settings(max_examples=size(3, 4))
@given(exponent=st.sampled_from([-4, 4]) | st.floats(-4, 4))
def test_results_follow_the_unit(name, exponent):
    unit = 10.0**exponent
    scaled = figure(name, unit * X) / unit ** CALLS[name][2]
    np.testing.assert_allclose(scaled, usual_figure(name), rtol=1e-3)


@pytest.mark.parametrize("name", SAMPLED)
@pytest.mark.parametrize("unit", [2.0**-13, 2.0**13])
def test_posteriors_follow_the_unit(name, unit):
    # A power of two scales exactly, so that the sampler takes the very same steps.
    np.testing.assert_allclose(figure(name, unit * X) / unit**2, usual_figure(name), rtol=1e-8)


@every
def test_results_are_frozen_show_themselves_and_leave_global_state_alone(name):
    def state():
        return list(warnings.filters), np.random.get_state()[1].tolist(), dict(plt.rcParams)  # noqa: NPY002

    usual_figure(name)  # a first call may import a library, which may add a filter
    plt.figure()  # this settles the backend, which is a setting
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        before = state()
        result = (CALLS | SAMPLED)[name][0](pd.Series(X, DATES))
        np.ravel(result.plot())[0].figure.canvas.draw()
        assert "<table" in result._repr_html_() and repr(result) == result.summary()
        assert state() == before
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(result, dataclasses.fields(result)[0].name, None)


def test_importing_loads_neither_pymc_nor_matplotlib():
    code = (
        "import sys, frequentist as fq, bayes_tvarch as bt;"
        "[getattr(fq, name) for name in fq.__all__]; bt.read_series, bt.LocalPerturbation;"
        "print({'pymc', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("function", "n"),
    [
        ("fit_tvarch", 200_001),
        ("fit_garch", 200_001),
        ("constancy_test", 1_000_001),
        ("tvgarch", 500_001),
    ],
)
def test_a_series_past_a_limit_is_refused(function, n):
    with pytest.raises(ValueError, match="too long"):
        getattr(bt if function.startswith("fit") else fq, function)(np.resize(X, n))


def test_the_sup_tests_names_can_still_be_imported_from_their_subpackage():
    from frequentist import suptest

    functions = "sup_critical_values", "sup_scan", "sup_test", "sup_windows"
    for name in ("PartFit", "SupScan", "SupTest", *functions):
        assert getattr(suptest, name) is getattr(fq, name)
