"""The posterior of any volatility model, as a PyMC model and as a compiled density."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pm, pt
from bayes_tvarch.models.garch.kernel import likelihood_kernel
from bayes_tvarch.models.garch.priors import declare_all, law_variables, model_prior, within
from bayes_tvarch.models.garch.variables import density_of
from bayes_tvarch.models.inference.density import EACH, FewParameters
from bayes_tvarch.models.posterior import Problem
from bayes_tvarch.models.priors import Priors, PriorSet
from frequentist.core.types import Array
from frequentist.distributions import Distribution
from frequentist.engine.gradient import compiled_likelihood
from frequentist.engine.model import VolatilityModel


def volatility_problem(
    x: Array,
    model: VolatilityModel,
    law: type[Distribution],
    priors: Priors,
    size: float,
    method: str = "nuts",
) -> Problem:
    """For returns `x` that have been divided by `size`."""
    names, count = [*model.names, *law.names], len(model.names)
    chosen = PriorSet({}, priors, names)
    prior, shapes = model_prior(model, x, list(priors or ())), law_variables(law)
    # Default priors keep to one constraint by themselves, but may not to several.
    walled = bool(priors) or len(model.constraints) > 1

    def build() -> Any:
        from bayes_tvarch.models.garch.likelihood import engine_loglikelihood

        with pm.Model() as built:
            params = [*prior.declare(chosen), *declare_all(shapes, chosen)]
            pm.Deterministic("all_params", pt.stack(params))
            value = engine_loglikelihood(x, model, law, params)
            if walled:
                allowed = pt.all(within(model, params[:count], model.bounds))
                value = pt.switch(allowed, value, -np.inf)
            pm.Potential("likelihood", value)
        return built

    def parameters(values: Array) -> Sequence[Any]:
        return [*prior.link(values[:count], np), *values[count:]]

    def coefficients(params: Sequence[Any]) -> Sequence[Any]:
        theta = params[:count]
        if walled and not all(within(model, [value[0].real for value in theta], model.bounds)):
            theta = [value * math.nan for value in theta]
        return [*model.to_coef(theta), *law.to_shape(params[count:])]

    def finish(draws: Any) -> Any:
        values = draws["all_params"].to_numpy().copy()
        for draw in values.reshape(-1, len(names)):
            draw[:count] = model.rescale(draw[:count].tolist(), size)
        return draws.assign({name: (EACH, values[..., k]) for k, name in enumerate(names)})[names]

    def loglikelihood(coef: Array) -> tuple[float, Array]:
        value, slopes, _ = kernel(coef, x)
        return float(value), slopes

    kernel, density = likelihood_kernel(compiled_likelihood(model, law), count), None
    if not priors:
        density = density_of([*prior.variables, *shapes], parameters, coefficients, loglikelihood)
    elif method == "laplace":
        density = FewParameters.of_model(build(), "all_params")
    return Problem(build, density, finish, names, correlated=True)
