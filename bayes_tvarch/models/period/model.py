"""The posterior of an explosive period, as a PyMC model and as a compiled density."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pm, pt
from bayes_tvarch.models.garch.priors import law_variables, model_prior
from bayes_tvarch.models.garch.variables import BETA, HALF_NORMAL, Variable, density_of
from bayes_tvarch.models.inference.density import EACH
from bayes_tvarch.models.period.likelihood import summed_out
from bayes_tvarch.models.posterior import Problem
from frequentist.core.parallel import map_threads
from frequentist.core.types import Array
from frequentist.distributions import as_law
from frequentist.volatility import GARCH

OUTSIDE, INSIDE = ["omega", "alpha[1]", "beta[1]"], ["omega", "alpha_inside", "beta_inside"]
REPORTED = [*OUTSIDE, *INSIDE[1:], "shift", "persistence_inside"]


def period_problem(
    x: Array,
    windows: Array,
    innovations: str,
    switching: bool,
    size: float,
    rng: np.random.Generator,
) -> Problem:
    """For returns `x` that have been divided by `size`. The window is summed out."""
    variables = [
        *model_prior(GARCH(), x).variables,
        Variable("alpha_rise", HALF_NORMAL, 0.2, scale=0.3),
        Variable("beta_share", BETA, 0.2, shape=3.0),
        *law_variables(as_law(innovations)),
    ]

    def parameters(values: Sequence[Any]) -> Sequence[Any]:
        omega, alpha, beta, rise, share, *nu = values
        return [omega, alpha, beta, omega, alpha + rise, beta + (1 - beta) * share, *nu]

    def evaluate(params: Array) -> tuple[float, Array, float, Array]:
        df = params[6] if params.size > 6 else math.inf
        return summed_out(params[:6].reshape(2, 3), df, x, windows, switching)

    def loglikelihood(params: Array) -> tuple[float, Array]:
        value, by_thetas, by_df, _ = evaluate(params)
        return value, np.append(by_thetas, by_df)[: params.size]

    def build() -> Any:
        from bayes_tvarch.models.ops import PeriodLikelihood

        with pm.Model() as model:
            params = pt.stack(parameters([variable.declare() for variable in variables]))
            pm.Deterministic("all_params", params)
            df = params[6] if innovations == "t" else math.inf
            given = x, windows, float(switching)
            pm.Potential("x", PeriodLikelihood().value(params[:6].reshape((2, 3)), df, *given))
        return model

    def finish(draws: Any) -> Any:
        params = draws["all_params"].to_numpy()
        rows = np.ascontiguousarray(params.reshape(-1, params.shape[-1]))
        batches = map_threads(lambda own: [evaluate(r)[3] for r in own], np.array_split(rows, 10))
        # A window is drawn for each draw of the rest, which completes the joint posterior.
        below = np.vstack(list(batches)).cumsum(axis=1)[:, :-1] < rng.random((len(rows), 1))
        omega, alpha, beta, _, *inside = np.moveaxis(params, -1, 0)
        named = dict(
            zip([*OUTSIDE, *INSIDE[1:]], [omega * size**2, alpha, beta, *inside], strict=False)
        )
        named["persistence_inside"] = inside[0] + inside[1]
        named["shift"] = named["persistence_inside"] - alpha - beta
        named["window"] = below.sum(axis=1).reshape(omega.shape)
        named |= dict(zip(["nu"], inside[2:], strict=False))
        return draws.assign({name: (EACH, values) for name, values in named.items()})[list(named)]

    density = density_of(variables, parameters, lambda params: params, loglikelihood)
    return Problem(build, density, finish, [*REPORTED, "nu"], correlated=True)
