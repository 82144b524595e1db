"""Drawing from a normal approximation of the posterior, in place of NUTS."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pareto_k, xr
from bayes_tvarch.models.inference.density import Density, as_dataset
from frequentist.core.checks import as_integer


def laplace(density: Density | None, options: Mapping[str, Any], rng: np.random.Generator) -> Any:
    """The posterior and sample_stats groups, with the draws as one chain."""
    if unused := sorted(set(options) - {"draws"}):
        raise ValueError(f'{unused[0]} has no meaning with method="laplace"; only draws has')
    count = as_integer(options.get("draws", 1000), "draws", 100)
    if density is None:
        raise ValueError('for curves, method="laplace" needs the default priors; use method="nuts"')
    variables, log_weights = density.approximate(count, rng)
    with np.errstate(all="ignore"):
        relative = log_weights - np.nanmax(log_weights)
        shape = pareto_k(np.nan_to_num(relative, nan=-1e3, neginf=-1e3))
    stats = xr.Dataset({"pareto_k": ("chain", [shape])}, {"chain": [0]})
    return {"posterior": as_dataset(variables, 1), "sample_stats": stats}
