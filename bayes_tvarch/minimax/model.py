"""The perturbation family in PyMC."""

import math
from functools import partial
from typing import Any

import numpy as np

from bayes_tvarch.minimax.perturbation import Perturbation
from bayes_tvarch.minimax.posterior import PerturbationPosterior
from bayes_tvarch.minimax.quadrature import LinearTerms, Terms
from bayes_tvarch.minimax.shapes import UnitPrior, sine_squared
from bayes_tvarch.models.compat import pm, pt
from bayes_tvarch.models.posterior import Problem, flat_draws
from bayes_tvarch.models.priors import observe
from bayes_tvarch.models.van_trees import VanTrees
from frequentist.core.checks import as_generator, as_series
from frequentist.core.types import Array, Seed

_TABLE_POINTS = 2048
_BINS, _DEGREE = 40, 48


def build_model(family: Perturbation, terms: Terms) -> Any:
    """Every number is a `pm.Data`, so one compiled model serves all families of a kind."""
    dims = "component" if family.matrix else None
    with pm.Model(coords={"component": family.names} if family.matrix else None) as model:
        data = {name: pm.Data(name, value) for name, value in _data(family, terms).items()}
        if family.prior is sine_squared:
            eta = VanTrees("eta", data["lower"], data["upper"], dims=dims)
        else:
            eta = _tabulated(family.unit_prior, data["lower"], data["upper"], dims)
        if isinstance(terms, LinearTerms):
            shift = (pt.atleast_1d(eta)[:, None] * data["slopes"]).sum(axis=0)
            observe("x", data["offset"] + shift, data.get("df"), data["returns"])
        else:
            angle = pt.arccos(2 * (eta - data["lower"]) / (data["upper"] - data["lower"]) - 1)
            pm.Potential("x", pt.dot(data["chebyshev"], pt.cos(angle * np.arange(_DEGREE + 1))))
    return model


def sample_posterior(
    family: Perturbation, terms: Terms, options: dict[str, Any], seed: Seed, progress: bool | None
) -> PerturbationPosterior:
    """The posterior by NUTS."""
    data, rng = _data(family, terms), as_generator(seed)
    key = ("perturbation", tuple(family.names), tuple(data), family.prior)
    build = partial(build_model, family, terms)
    problem = Problem(build, None, lambda draws: draws, ["eta"], data=data, key=key)
    idata, diagnostics = problem.draw(as_series(terms.x), "nuts", options, rng, progress)
    draws = flat_draws(idata, "eta").reshape(-1, len(family.names))
    heights, edges = zip(*(np.histogram(eta, _BINS, density=True) for eta in draws.T), strict=True)
    grid = np.array([(edge[1:] + edge[:-1]) / 2 for edge in edges])
    return PerturbationPosterior(family, grid, np.array(heights), terms, draws, idata, diagnostics)


def _data(family: Perturbation, terms: Terms) -> dict[str, Array]:
    lower, upper = (np.array(family.shaped(limit)) for limit in family.limits)
    data = {"lower": lower, "upper": upper}
    if not isinstance(terms, LinearTerms):
        # The log-likelihood is so smooth in one η that this polynomial equals it to many digits.
        curve = np.polynomial.Chebyshev.interpolate(
            lambda etas: terms.loglikelihood(etas[:, None]), _DEGREE, [lower, upper]
        )
        return data | {"chebyshev": curve.coef}
    data |= {"offset": terms.offset, "slopes": terms.slopes, "returns": terms.x.copy()}
    return data if math.isinf(terms.df) else {**data, "df": np.array(terms.df)}


def _tabulated(prior: UnitPrior, lower: Any, upper: Any, dims: str | None) -> Any:
    """A user's prior, whose square root is interpolated so that it still vanishes as a square."""
    roots = pt.as_tensor(np.sqrt(prior.density(np.linspace(0, 1, _TABLE_POINTS + 1))))

    def logp(value: Any, lower: Any, upper: Any) -> Any:
        place = (value - lower) / (upper - lower) * _TABLE_POINTS
        cell = pt.clip(pt.floor(place), 0, _TABLE_POINTS - 1).astype("int64")
        root = roots[cell] + (place - cell) * (roots[cell + 1] - roots[cell])
        inside = (value > lower) & (value < upper)
        return pt.switch(inside, 2 * pt.log(root) - pt.log(upper - lower), -np.inf)

    def random(lower: Any, upper: Any, rng: Any = None, size: Any = None) -> Any:
        shares = rng.random(np.shape(lower) if size is None else size)
        return lower + (upper - lower) * prior.quantile(shares)

    def median(rv: Any, size: Any, lower: Any, upper: Any) -> Any:
        return pt.full_like(rv, lower + (upper - lower) * float(prior.quantile(0.5)))

    interval = pm.distributions.transforms.Interval(bounds_fn=lambda *inputs: inputs[-2:])
    methods = {"logp": logp, "random": random, "support_point": median}
    return pm.CustomDist("eta", lower, upper, default_transform=interval, dims=dims, **methods)
