import numpy as np
import pytest
from curves import assert_mean_near
from scipy import integrate, stats
from sizes import size

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.models.compat import pm

pytestmark = pytest.mark.pymc


def test_the_prior_is_a_distribution_whose_parts_agree():
    prior = bt.VanTrees.dist(1.0, 1.5)
    grid = np.linspace(0.9, 1.6, 7001)
    density = np.exp(pm.logp(prior, grid).eval(mode="FAST_COMPILE"))
    mass = np.exp(pm.logcdf(prior, grid).eval(mode="FAST_COMPILE"))
    np.testing.assert_allclose(
        integrate.cumulative_trapezoid(density, grid, initial=0), mass, atol=1e-6
    )
    assert mass[-1] == pytest.approx(1)
    draws = pm.draw(bt.VanTrees.dist(1.0, 1.5, size=20_000), random_seed=0, mode="FAST_COMPILE")
    assert stats.kstest(draws, lambda eta: np.interp(eta, grid, mass)).pvalue > 0.001


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"base": fq.TvGARCH(1, 0.9, 0.1), "direction": "reaction"},
        {"matrix": True, "innovations": fq.StudentT(6), "prior": stats.beta(3, 4)},
    ],
)
def test_nuts_agrees_with_quadrature(options):
    family = bt.LocalPerturbation(2000, width=0.3, height=0.4, **options)
    _, x = family.simulate(seed=0)
    # nutpie compiles each model anew in every process, where PyMC's sampler keeps its C code.
    sampler = size({"backend": "pymc", "chains": 2} if options else {}, {})
    exact = family.posterior(x, method="quadrature")
    sampled = family.posterior(x, seed=0, **sampler)
    assert sampled.diagnostics.ok
    batches = sampled.draws.reshape(40, -1, len(family.names))  # long enough to be independent
    assert_mean_near(batches.mean(axis=1), exact.mean)
    assert_mean_near(((batches - exact.mean) ** 2).mean(axis=1), exact.sd**2)
    for probability in (0.1, 0.5, 0.9):
        assert_mean_near((batches < exact.quantile(probability)).mean(axis=1), probability)


def test_the_model_can_be_extended():
    family = bt.LocalPerturbation(500, width=0.3, height=0.4)
    model = family.model(family.simulate(seed=0)[1])
    before = model.compile_logp(mode="FAST_COMPILE")(model.initial_point())
    with model:
        pm.Normal("measured", model["eta"], 0.1, observed=0.3)
    after = model.compile_logp(mode="FAST_COMPILE")(model.initial_point())
    assert after - before == pytest.approx(stats.norm.logpdf(0.3, 0.2, 0.1))
