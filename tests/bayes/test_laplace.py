"""The corrections of the Laplace method."""

import math

import numpy as np
import pytest
from scipy import special, stats

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.models.compat import group, xr
from bayes_tvarch.models.inference.density import FewParameters
from bayes_tvarch.models.posterior import Problem, flat_draws
from frequentist.core.checks import as_returns

pytestmark = [pytest.mark.pymc, pytest.mark.filterwarnings("ignore:overflow encountered in exp")]


def drawn(evaluate, **options):
    """Draws of one number by the Laplace method, with their diagnostics and their `idata`."""
    density = FewParameters(evaluate, np.zeros(1), lambda points: {"y": ((), points[:, 0])})
    problem, rng = Problem(None, density, lambda draws: draws, ["y"]), np.random.default_rng(0)
    idata, diagnostics = problem.draw(
        as_returns([1.0, -2.0], min_length=2), "laplace", options, rng, False
    )
    return flat_draws(idata, "y"), diagnostics, idata


def log_gamma(shape):
    """The log of a gamma variable. Its left tail is longer than normal, more so at small shapes."""
    return lambda y: (float(shape * y[0] - np.exp(y[0])), shape - np.exp(y))


def test_reweighting_mends_a_small_error():
    """A normal law less a bounded wave, which leaves the mode alone and moves the mean."""

    def evaluate(y):
        wave = 0.8 * np.tanh(y) ** 3
        return float(wave[0] - y[0] ** 2 / 2), 2.4 * np.tanh(y) ** 2 / np.cosh(y) ** 2 - y

    grid = np.linspace(-8, 8, 2001)
    mean = special.softmax([evaluate(np.array([y]))[0] for y in grid]) @ grid
    y, diagnostics, _ = drawn(evaluate, draws=2000)
    assert diagnostics.correction == "reweighting" and diagnostics.ok and y.size == 2000
    assert abs(y.mean() - mean) < 4 * y.std() / math.sqrt(diagnostics.min_ess) < mean / 2


def test_a_short_run_mends_a_large_one():
    y, diagnostics, idata = drawn(log_gamma(0.3), draws=1500)
    assert diagnostics.correction == "short NUTS" and diagnostics.ok and y.size == 1500
    exact = stats.loggamma(0.3)
    assert abs(y.mean() - exact.mean()) < 4 * exact.std() / math.sqrt(diagnostics.min_ess)
    assert bt.Diagnostics.of(group(idata, "posterior"), group(idata, "sample_stats")) == diagnostics
    with pytest.warns(fq.ConvergenceWarning, match="Pareto k"):
        y, diagnostics, _ = drawn(log_gamma(0.3), correct=False)
    assert diagnostics.correction == "none" and y.mean() > exact.mean() + exact.std() / 2


def test_a_short_run_that_does_not_mix_warns(monkeypatch):
    monkeypatch.setattr("bayes_tvarch.models.inference.laplace._MOST_RUNS", 1)
    monkeypatch.setattr(bt.Diagnostics, "of", lambda *_: bt.Diagnostics(1.2, 500, 0))
    with pytest.warns(fq.ConvergenceWarning, match='chains disagree .* Try method="nuts"'):
        drawn(log_gamma(0.3))


@pytest.mark.parametrize(("draws", "limit"), [(100, 0.5), (1000, 2 / 3), (100_000, 0.7)])
def test_the_limit_of_pareto_k_depends_on_the_draws(draws, limit):
    assert bt.Diagnostics(math.nan, draws, 0, limit - 0.01).ok
    assert not bt.Diagnostics(math.nan, draws, 0, limit + 0.01).ok


@pytest.mark.filterwarnings("ignore::frequentist.IdentificationWarning")
def test_a_constant_level_is_not_sure_to_move_in_a_persistent_series(tmp_path):
    """The approximation alone is sure, where 8,000 draws of NUTS give 0.47."""
    x = fq.TvGARCH(1, 0.996, 0.03, 0.2).simulate(6000, innovations=fq.StudentT(7), seed=18)
    posterior = bt.fit_tvgarch(x, method="laplace", seed=0)
    assert posterior.probability_moving["level"] == pytest.approx(0.47, abs=0.2)
    assert "short NUTS" in posterior.summary() and posterior.draws("nu").size == 1000
    posterior.save(tmp_path / "draws.nc")
    with xr.open_datatree(tmp_path / "draws.nc") as tree:
        assert tree["sample_stats"]["correction"].item() == "short NUTS"
