"""The posterior of any volatility model, as a PyMC model and as a compiled density."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pm, pt
from bayes_tvarch.models.garch.priors import declare_all, law_variables, model_prior, within
from bayes_tvarch.models.garch.regression import Regression
from bayes_tvarch.models.garch.variables import NU, density_of
from bayes_tvarch.models.inference.density import EACH, FewParameters
from bayes_tvarch.models.posterior import Problem
from bayes_tvarch.models.priors import Priors, PriorSet
from frequentist.core.types import Array
from frequentist.engine.gradient import likelihood_kernel
from frequentist.engine.specification import Sample, Specification


def volatility_problem(
    specification: Specification, sample: Sample, priors: Priors, size: float, method: str = "nuts"
) -> Problem:
    """For a `sample` whose returns have been divided by `size`."""
    model, law, names = specification.model, specification.law, specification.names
    chosen, replaced = PriorSet(priors, names), list(priors or ())
    regression = Regression(specification, sample, replaced)
    own_variables, link = model_prior(model, first_residuals(specification, sample), replaced)
    variables = [*regression.mean_variables(), *own_variables]
    variables += [*regression.variance_variables(), *law_variables(law)]
    kernel, design = likelihood_kernel(model, law), sample.variance_design
    # Default priors keep to one constraint by themselves, but may not to several.
    walled, count = bool(priors) or len(model.constraints) > 1, specification.slices[1].stop

    def parameters(values: Sequence[Any], xp: Any = np) -> list[Any]:
        mean = regression.mean_of(values[:count])
        own, slopes, shape = specification.split(values)[2:]
        return [*mean, *link(own, xp, regression, mean, slopes), *slopes, *shape]

    def coefficients(params: Sequence[Any]) -> list[Any]:
        theta, slopes, shape = specification.split(params)[2:]
        return [*params[:count], *model.to_coef(theta), *slopes, *law.to_shape(shape)]

    def walled_coefficients(params: Sequence[Any]) -> list[Any]:
        theta = [value[0].real for value in specification.split(params)[2]]
        inside = all(within(model, theta, model.bounds))
        return coefficients(params if inside else [value * math.nan for value in params])

    def build() -> Any:
        from bayes_tvarch.models.garch.likelihood import EngineLikelihood

        with pm.Model() as built:
            params = parameters(declare_all(variables, chosen), pt)
            pm.Deterministic("all_params", pt.stack(params))
            mean, (theta, slopes) = params[:count], specification.split(params)[2:4]
            given = pt.stack(coefficients(params)[count:]), regression.residuals(mean)
            value = EngineLikelihood(model, law).value(*given, design)
            if walled:
                allowed = within(model, theta, model.bounds) + regression.conditions(mean, slopes)
                value = pt.switch(pt.all(allowed), value, -np.inf)
            pm.Potential("likelihood", value)
        return built

    def finish(draws: Any) -> Any:
        values = draws["all_params"].to_numpy().copy()
        for draw in values.reshape(-1, len(names)):
            _rescale(specification, draw, size)
        named = {name: (EACH, values[..., k]) for k, name in enumerate(names)}
        return draws.assign(named)[list(names)]

    # The sampler is told where to begin, since a model that held these values could not be copied.
    defaults = [v for v in variables if v.name not in chosen and v.kind != NU]
    density, starts = None, {f"{v.name}_standard": v.start for v in defaults}
    if not priors:
        checked = walled_coefficients if walled else coefficients
        loglikelihood = partial(regression.evaluate, kernel, more=design)
        density = density_of(variables, parameters, checked, loglikelihood)
    elif method == "laplace":
        density = FewParameters.of_model(build(), "all_params", starts)
    return Problem(build, density, finish, names, correlated=True, starts=starts)


def first_residuals(specification: Specification, sample: Sample) -> Array:
    """Those of a rough estimate of the mean."""
    x, design = sample.x, sample.mean_design
    resid = specification.residuals(specification.mean.starts(x, design)[0], x, design)
    if not np.abs(resid).max() > 1e-13 * np.abs(x).max():
        raise ValueError("x has no volatility: the mean explains all of it")
    return resid


def _rescale(specification: Specification, params: Array, size: float) -> None:
    """Change parameters, in place, to those of returns that are `size` times as large."""
    model, (mean, slopes, theta, weights, _) = specification.model, specification.split(params)
    rescaled = model.rescale(theta.tolist(), size)
    for k, weight in enumerate(weights):
        raised = model.coef_table(theta, np.array([weight]))[:, 0].tolist()
        weights[k] = np.subtract(model.rescale(raised, size), rescaled).sum()
    mean[:1], slopes[:], theta[:] = mean[:1] * size, slopes * size, rescaled
