"""Drawing from a normal approximation of the posterior, in place of NUTS."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pareto_k, xr
from bayes_tvarch.models.inference.density import Density, as_dataset
from frequentist.core.checks import as_integer


@dataclass(frozen=True)
class Laplace:
    """Settings of `method="laplace"`."""

    draws: int = 1000

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Laplace":
        """From the keyword arguments of a `fit_` function."""
        if unused := sorted(set(options) - {"draws"}):
            raise ValueError(f'{unused[0]} has no meaning with method="laplace"; only draws has')
        return cls(as_integer(options.get("draws", cls.draws), "draws", 100))

    def sample(self, density: Density, rng: np.random.Generator) -> dict[str, Any]:
        """The posterior and sample_stats groups, with the draws as one chain."""
        variables, log_weights = density.approximate(self.draws, rng)
        with np.errstate(all="ignore"):
            shape = pareto_k(
                np.nan_to_num(log_weights - np.nanmax(log_weights), nan=-1e3, neginf=-1e3)
            )
        stats = xr.Dataset({"pareto_k": ("chain", [shape])}, {"chain": [0]})
        return {"posterior": as_dataset(variables, 1), "sample_stats": stats}
