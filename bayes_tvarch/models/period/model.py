"""The posterior of an explosive period, as a compiled density."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_tvarch.models.garch.priors import law_variables, model_prior
from bayes_tvarch.models.garch.variables import BETA, HALF_NORMAL, Variable, density_of
from bayes_tvarch.models.inference.density import EACH
from bayes_tvarch.models.period.likelihood import summed_out
from bayes_tvarch.models.posterior import Problem
from frequentist.core.parallel import map_threads
from frequentist.core.types import Array
from frequentist.distributions import Distribution
from frequentist.volatility import GARCH

OUTSIDE, INSIDE = ["omega", "alpha[1]", "beta[1]"], ["omega", "alpha_inside", "beta_inside"]
REPORTED = [*OUTSIDE, *INSIDE[1:], "shift", "persistence_inside"]


def period_problem(
    x: Array,
    windows: Array,
    law: type[Distribution],
    switching: bool,
    size: float,
    rng: np.random.Generator,
) -> Problem:
    """For returns `x` that have been divided by `size`. The window is summed out."""
    variables = [
        *model_prior(GARCH(), x)[0],
        Variable("alpha_rise", HALF_NORMAL, 0.2, scale=0.3),
        Variable("beta_share", BETA, 0.2, shape=3.0),
        *law_variables(law),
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

    def finish(draws: Any) -> Any:
        params = draws["all_params"].to_numpy()
        rows = np.ascontiguousarray(params.reshape(-1, params.shape[-1]))
        batches = map_threads(lambda own: [evaluate(r)[3] for r in own], np.array_split(rows, 10))
        # A window is drawn for each draw of the rest, which completes the joint posterior.
        below = np.vstack(list(batches)).cumsum(axis=1)[:, :-1] < rng.random((len(rows), 1))
        omega, alpha, beta, _, *inside = np.moveaxis(params, -1, 0)
        scalars = [omega * size**2, alpha, beta, *inside[:2]]
        named = dict(zip([*OUTSIDE, *INSIDE[1:]], scalars, strict=True))
        named["persistence_inside"] = inside[0] + inside[1]
        named["shift"] = named["persistence_inside"] - alpha - beta
        named["window"] = below.sum(axis=1).reshape(omega.shape)
        named |= dict(zip(["nu"], inside[2:], strict=False))
        return draws.assign({name: (EACH, values) for name, values in named.items()})[list(named)]

    density = density_of(variables, parameters, lambda params: params, loglikelihood)
    return Problem(None, density, finish, [*REPORTED, "nu"], correlated=True)
