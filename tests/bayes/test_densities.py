"""The compiled densities that the `fit_` functions sample are those of the PyMC models."""

import os
import subprocess
import sys

import numpy as np
import pytest
from curves import TEST_CURVE
from scipy import special, stats

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.models.compat import pm
from bayes_tvarch.models.curves import coordinates as smooth
from bayes_tvarch.models.curves.density import STEP
from bayes_tvarch.models.curves.pymc_model import TvGARCHModel
from bayes_tvarch.models.garch.model import volatility_problem
from bayes_tvarch.models.inference.callback import Callback
from bayes_tvarch.models.period.likelihood import summed_out
from bayes_tvarch.models.period.model import period_problem
from bayes_tvarch.models.spline.density import SplineDensity
from bayes_tvarch.models.spline.model import SOFTNESS, SplineModel, resolution
from frequentist.curves.model.specification import checked
from frequentist.parametric.fitting import specified

pytestmark = [pytest.mark.pymc, pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")]
X = fq.GARCHProcess(0.1, 0.15, 0.75, innovations=fq.StudentT(8)).simulate(600, seed=0)
OTHERS = np.random.default_rng(0).normal(1, 2, (600, 2))
WINDOWS = np.array(fq.sup_windows(600, 6)[["start", "stop"]], order="C")


def evaluator(model, *names):
    """From a flat point to the model's log density, its gradient and the variables named."""
    outputs = [model.logp(), model.dlogp(), *model.replace_rvs_by_values([model[n] for n in names])]
    compiled = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    first = model.initial_point()
    shapes = [first[variable.name].shape for variable in model.value_vars]

    def evaluate(point):
        pieces = np.split(point, np.cumsum([np.prod(shape, dtype=int) for shape in shapes])[:-1])
        triples = zip(model.value_vars, pieces, shapes, strict=True)
        return compiled({variable.name: v.reshape(shape) for variable, v, shape in triples})

    return evaluate


def assert_gradient(density, point):
    steps = 1e-6 * np.eye(point.size)
    differences = [density.evaluate(point + s)[0] - density.evaluate(point - s)[0] for s in steps]
    np.testing.assert_allclose(density.evaluate(point)[1], np.divide(differences, 2e-6), 1e-4, 1e-3)


def constant(model, law, mean="zero", regressors=None):
    return lambda: volatility_problem(*specified(X, model, mean, law, regressors)[1:], None, 1.0)


PROBLEMS = {
    "GARCH, t": constant(fq.GARCH(), fq.StudentT),
    "GJR, skewed t": constant(fq.GJR(), fq.SkewStudentT),
    "APARCH, GED": constant(fq.APARCH(), fq.GED),
    "component": constant(fq.ComponentGARCH(), fq.Normal),
    "EGARCH": constant(fq.EGARCH(), fq.Normal),
    "free EGARCH": constant(fq.EGARCH(invertible=False), fq.Normal),
    "GARCH, t, ARMA": constant(fq.GARCH(), fq.StudentT, fq.ARMA(2, 2, OTHERS), OTHERS**2),
    "EGARCH, AR": constant(fq.EGARCH(), fq.Normal, fq.ARMA(1, 0), OTHERS),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_models_with_few_parameters(name):
    problem, rng, gaps = PROBLEMS[name](), np.random.default_rng(0), []
    evaluate = evaluator(model := problem.build(), "all_params")
    assert len(model.copy().free_RVs) == len(model.free_RVs)
    while len(gaps) < 3:
        value, slopes = problem.density.evaluate(point := problem.density.start(rng))
        logp, gradient, params = evaluate(point)
        assert np.isfinite(value) == np.isfinite(logp)
        if np.isfinite(value):
            gaps.append(value - logp)
            np.testing.assert_allclose(slopes, gradient, rtol=1e-6, atol=1e-6)
            np.testing.assert_allclose(
                problem.density.variables(point[None])["all_params"][1][0], params
            )
    assert np.ptp(gaps) < 1e-7


def test_the_periods_density_is_its_likelihood_times_the_stated_prior():
    density, gaps = period_problem(X, WINDOWS, fq.StudentT, True, 1.0, None).density, []
    for point in map(density.start, map(np.random.default_rng, range(3))):
        omega, alpha, _, rise, _, excess = np.exp(point) * [1, 0.5, 1, 0.3, 1, 1]
        beta, share = special.expit(point[2::2]) * [fq.GARCH().bounds[2][1], 1]
        params = [omega, alpha, beta, omega, alpha + rise, beta + (1 - beta) * share, 2 + excess]
        np.testing.assert_allclose(density.variables(point[None])["all_params"][1][0], params)
        prior = stats.halfnorm.logpdf([omega, alpha / 0.5, rise / 0.3]).sum()
        prior += stats.beta.logpdf(share, 1, 3) + stats.gamma.logpdf(excess, 2, scale=10)
        jacobian = point[[0, 1, 3, 5]].sum() + stats.logistic.logpdf(point[2::2]).sum()
        value = summed_out(np.reshape(params[:6], (2, 3)), params[6], X, WINDOWS, True)[0]
        gaps.append(density.evaluate(point)[0] - value - prior - jacobian)
        assert_gradient(density, point)
    assert np.ptp(gaps) < 1e-7


def in_coordinates(density, precisions, linear_terms):
    """The same density, with no whitening and with the given rough posterior of the modes."""
    size, model = density.whitening[0].size, density.model
    table = smooth.packed(model.smoothness, model.cycles, precisions, linear_terms)
    return Callback(density.kernel, [np.zeros(size), np.ones(size), table, *model.data])


@pytest.mark.parametrize(
    ("p", "innovations", "breaks"),
    [pytest.param(0, "normal", None, marks=pytest.mark.long), (2, "t", [75, 213])],
)
def test_the_spline_model(p, innovations, breaks):
    spec = SplineModel.of(3 * X, p, innovations, None, None, breaks)
    density, rng, size, gaps = SplineDensity(spec), np.random.default_rng(0), p + 1, []
    zeros = np.zeros((size, spec.basis.modes[1].size))
    ours = in_coordinates(density, zeros + resolution(X.size) ** -2, zeros)
    plain, compiled = evaluator(spec.plain()), evaluator(spec.compiled())
    for _ in range(3):
        point = rng.normal(0, 0.5, density.whitening[0].size)
        point[1:size] /= 4
        typical, modes, nu, amplitudes, cutoffs = np.split(
            point, np.cumsum([size, zeros.size, innovations == "t", size])
        )
        levels = SOFTNESS * np.logaddexp(0, typical[1:] / SOFTNESS)
        # PyMC samples the log of each lag level, and of each amplitude and frequency.
        stretch, spreads = special.expit(typical[1:] / SOFTNESS) / levels, [0.5, *[0.4] * p]
        logs = np.log([own.scale for own in spec.smoothness]) + spreads * amplitudes
        theirs = np.r_[typical[0], np.log(levels), logs, np.log(0.8) + cutoffs, nu, modes]
        (logp, gradient), (value, slopes) = plain(theirs), ours(point)
        gaps.append([value - logp - np.log(stretch).sum(), compiled(theirs)[0] - logp])
        np.testing.assert_allclose(compiled(theirs)[1], gradient, rtol=1e-5, atol=1e-6)
        expected = np.r_[gradient[0], gradient[-modes.size :], gradient[3 * size : -modes.size]]
        expected = np.r_[
            expected, spreads * gradient[size : 2 * size], gradient[2 * size : 3 * size]
        ]
        np.testing.assert_allclose(np.delete(slopes, slice(1, size)), expected, 1e-5, 1e-6)
    assert np.ptp(gaps, axis=0).max() < 1e-7
    assert_gradient(density, density.start(rng))


@pytest.mark.parametrize(
    ("model", "innovations", "mean", "breaks"),
    [
        (fq.GJR(), "t", "zero", [75, 213]),
        (fq.GJR(), "normal", "zero", None),
        (fq.APARCH(), "skewt", fq.ARMA(1, 0, np.cos(np.arange(600))), None),
    ],
)
def test_time_varying_garch(model, innovations, mean, breaks):
    x, rng, gaps = 3 * X, np.random.default_rng(0), []
    spec = TvGARCHModel(*checked(x, model, innovations, mean, (), breaks=breaks), None)
    density, own, built = spec.density, spec.density.model.specification, spec.build()
    ours = in_coordinates(density, *density.rough_posterior)
    names, constants = [*own.parts, *own.constants], density.model.specification.typical
    evaluate = evaluator(built, "x", *names)
    for round_ in range(3):
        point = rng.uniform(-1.5, 1.5, density.whitening[0].size)
        point[0] += 12 * round_  # on to where the anchor pulls
        point[constants] = density.model.first[constants] + STEP * point[constants] / 2
        free = {name: values[0] for name, (_, values) in density._free(point[None]).items()}
        laws = point[density.model.size : -8]
        theirs = np.hstack(
            [*(free[v.name].ravel() for v in built.free_RVs if v.name in free), laws]
        )
        (logp, gradient, loglikelihood, *found), (value, slopes) = evaluate(theirs), ours(point)
        gaps.append(value - logp)
        # PyMC's coordinates are ours in another order, with the constants in smaller steps.
        slopes[constants] *= STEP
        order = np.r_[constants, -8:0, own.weights, density.model.size : point.size - 8]
        np.testing.assert_allclose(slopes[order], gradient, rtol=1e-6, atol=1e-6)

        found = dict(zip(names, found, strict=True))
        drawn = density._at(smooth.unfold(point, density.table)[0][None], point[None])
        for name in names:
            np.testing.assert_allclose(drawn[name][1][0], found[name], rtol=1e-9)
        if isinstance(model, fq.GJR):
            table = own.basis.at_returns(np.array([found[part] for part in own.parts]))
            path = own.model.filter(np.hstack([table, table[:, -1:]]), x, np.mean(x[:50] ** 2))
            nu = found.get("nu", 1e12)
            sd = np.sqrt(path.variance[:-1] * (nu - 2) / nu)
            assert loglikelihood == pytest.approx(stats.t.logpdf(x, nu, scale=sd).sum(), abs=0.01)
    assert np.ptp(gaps) < 1e-6
    assert_gradient(density, density.start(rng))


def test_nutpie_takes_the_c_function_and_python_gives_the_same_draws(monkeypatch):
    run = {"draws": 30, "tune": 30, "chains": 2, "seed": 0}
    density = SplineDensity(SplineModel.of(X, 1, "t", None, None))
    assert type(density.for_nutpie()).__name__ == "CompiledPyMCModel"
    direct = bt.fit_tvarch(X, **run).draws("nu")
    monkeypatch.setattr(Callback, "for_nutpie", lambda *_: None)
    np.testing.assert_array_equal(bt.fit_tvarch(X, **run).draws("nu"), direct)


@pytest.mark.parametrize("fresh", [False, pytest.param(True, marks=pytest.mark.long)])
def test_one_seed_gives_one_posterior_from_fresh_and_from_cached_code_without_pymc(tmp_path, fresh):
    program = """
import sys, bayes_tvarch as bt, frequentist as fq
x = fq.TvARCH(1, 0.3).simulate(900, seed=0)
with fq.thread_limit(int(sys.argv[1])):
    print(bt.fit_tvarch(x, seed=1, draws=100).draws("nu")[-1], fq.kernel_qmle(x).params.sum().sum())
print("pymc" in sys.modules or "pytensor" in sys.modules)
"""
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(tmp_path)} if fresh else {})
    first, second = (
        subprocess.check_output(
            [sys.executable, "-Wignore", "-c", program, threads], env=environment
        )
        for threads in "12"
    )
    assert first == second and first.split()[-1] == b"False"


# Two sets of 1,000 independent draws put a 95% limit 0.03 widths apart, and the approximation may
# add as much again.
@pytest.mark.parametrize(
    ("fit", "process"),
    [
        (bt.fit_tvarch, TEST_CURVE),
        (bt.fit_tvgarch, fq.TvGARCH(1, 0.9, lambda u: 0.1 + 0.2 * u, 0.3)),
    ],
    ids=["tvarch", "tvgarch"],
)
def test_laplace_bands_lie_near_those_of_nuts(fit, process):
    x = process.simulate(5000, innovations=fq.StudentT(8), seed=0)
    laplace, nuts = fit(x, method="laplace", seed=0), fit(x, seed=0, draws=500)
    ours, theirs = laplace.band(), nuts.band()
    gaps = ((ours.lower - theirs.lower).abs() + (ours.upper - theirs.upper).abs()) / theirs.width
    assert type(laplace) is type(nuts) and gaps.median().max() / 2 < 0.06
    assert "Pareto k" in laplace.summary() and nuts.diagnostics.pareto_k is None
    assert laplace.value_at_risk(seed=0) == pytest.approx(nuts.value_at_risk(seed=0), rel=0.05)
    if fit is bt.fit_tvgarch:
        np.testing.assert_allclose(laplace.probability_moving, nuts.probability_moving, atol=0.2)


def test_laplace_is_the_qmles_law_on_a_long_series_with_any_priors(tmp_path):
    x = fq.GARCHProcess(0.05, 0.1, 0.85).simulate(20_000, seed=1)
    fit = fq.garch(x)
    for priors in (None, {"beta[1]": pm.Beta.dist(2, 2)}):
        posterior = bt.fit_volatility(x, fq.GARCH(), priors=priors, method="laplace", seed=0)
        assert posterior.diagnostics.ok
        assert (np.abs(posterior.params - fit.params) < 0.4 * fit.std_err).all()
        np.testing.assert_allclose(
            posterior.std_err, np.diag(fit.covariance("hessian")) ** 0.5, 0.1
        )
    posterior.save(tmp_path / "draws.nc")
    assert bt.fit_period(X, grid=6, method="laplace", seed=0).windows[
        "probability"
    ].sum() == pytest.approx(1)


def test_pareto_k_is_the_shape_of_the_weights_and_warns_above_its_limit(sp500):
    """From 20,000 draws, 424 lie in the tail, so the estimate has the sd (1 + k)/√424."""
    from bayes_tvarch.models.compat import pareto_k

    for shape in (0.2, 1.0):
        weights = stats.genpareto.rvs(shape, size=20_000, random_state=0)
        assert pareto_k(np.log(weights)) == pytest.approx(shape, abs=3 * (1 + shape) / 424**0.5)
    noise = np.random.default_rng(0).standard_t(2, 3000) * np.repeat([1, 30, 1], 1000)
    with pytest.warns(fq.ConvergenceWarning, match='Pareto k is .* Try method="nuts"'):
        assert not bt.fit_tvarch(
            noise, 3, innovations="normal", method="laplace", correct=False, seed=0
        ).diagnostics.ok


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "vi"}, "method must be"),
        ({"method": "laplace", "tune": 50}, "tune has no"),
        ({"method": "laplace", "correct": "no"}, "correct must be"),
    ],
)
def test_settings_that_do_not_apply_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        bt.fit_garch(X, **options)
    with pytest.raises(ValueError, match="needs the default priors"):
        bt.fit_tvgarch(X, priors={"nu": pm.Uniform.dist(4, 9)}, method="laplace")
