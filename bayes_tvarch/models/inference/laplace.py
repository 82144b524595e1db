"""Drawing from a normal approximation of the posterior, and correcting it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from scipy import special

from bayes_tvarch.models.compat import pareto_k, xr
from bayes_tvarch.models.inference.density import EACH, Density, as_dataset
from bayes_tvarch.models.inference.diagnostics import (
    REWEIGHTING,
    SHORT_RUN,
    UNCORRECTED,
    Diagnostics,
    pareto_limit,
)
from bayes_tvarch.models.inference.sampling import Sampler
from frequentist.core.checks import as_integer

_DRAWS = 1000
# Reweighting has to leave this share of the draws effective.
_EFFECTIVE_SHARE = 0.25
# The approximation has given the chains their start and their scales, so they need little tuning.
_SHORT, _MOST_RUNS = Sampler(draws=500, tune=80, chains=2, target_accept=0.7), 6


def laplace(
    density: Density | None,
    options: Mapping[str, Any],
    rng: np.random.Generator,
    finish: Callable[[Any], Any],
    run_nuts: Callable[..., tuple[dict[str, Any], Diagnostics]],
) -> tuple[dict[str, Any], Diagnostics]:
    """The posterior and sample_stats groups, with the draws as one chain, and their diagnostics.

    `finish` and `run_nuts` are those of a `Problem`.
    """
    if unused := sorted(set(options) - {"draws", "correct"}):
        raise ValueError(
            f'{unused[0]} has no meaning with method="laplace"; only draws and correct have'
        )
    count, correct = (
        as_integer(options.get("draws", _DRAWS), "draws", 100),
        options.get("correct", True),
    )
    if not isinstance(correct, bool | np.bool_):
        raise ValueError(f"correct must be True or False, not {correct!r}")
    if density is None:
        raise ValueError('for curves, method="laplace" needs the default priors; use method="nuts"')
    variables, log_weights = density.approximate(count, rng)
    with np.errstate(all="ignore"):
        relative = np.nan_to_num(log_weights - np.nanmax(log_weights), nan=-1e3, neginf=-1e3)
        shape, weights = pareto_k(relative), special.softmax(relative)
    effective = float(1 / (weights @ weights))
    even = shape <= pareto_limit(weights.size) and effective >= _EFFECTIVE_SHARE * count
    if not correct:
        posterior = finish(as_dataset(variables, 1))
        found = Diagnostics(math.nan, weights.size, 0, shape, UNCORRECTED)
    elif even and density.reweightable:
        # Evenly spaced shares repeat each draw as nearly in proportion to its weight as can be.
        rows = np.searchsorted(weights.cumsum()[:-1], (np.arange(count) + rng.random()) / count)
        posterior = finish(as_dataset(variables, 1).isel(draw=rows))
        found = Diagnostics(math.nan, effective, 0, shape, REWEIGHTING)
    else:
        sampled, found = run_nuts(_attempts(count), pareto_k=shape, correction=SHORT_RUN)
        posterior = _thinned(sampled["posterior"], count)
    posterior = posterior.assign_coords(draw=np.arange(posterior.sizes["draw"]))
    stats = {name: ("chain", [value]) for name, value in asdict(found).items()}
    return {"posterior": posterior, "sample_stats": xr.Dataset(stats, {"chain": [0]})}, found


def _attempts(count: int) -> list[Sampler]:
    """Short runs that add up, and as a last resort a longer one with smaller steps."""
    short = replace(_SHORT, draws=max(_SHORT.draws, math.ceil(count / _SHORT.chains)))
    careful = replace(short, draws=4 * short.draws, tune=300, target_accept=0.95)
    return [*[short] * _MOST_RUNS, careful]


def _thinned(posterior: Any, count: int) -> Any:
    """This many draws, evenly spread over all the chains, as one chain."""
    shape = [posterior.sizes[name] for name in EACH]
    rows = np.linspace(0, math.prod(shape) - 1, count).round().astype(int)
    chains, draws = (xr.Variable("draw", own) for own in np.unravel_index(rows, shape))
    return posterior.drop_vars(EACH).isel(chain=chains, draw=draws).expand_dims(chain=[0])
