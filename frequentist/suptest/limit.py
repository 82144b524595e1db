"""The limit law of the statistic, simulated on the grid in use."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from frequentist.core.checks import as_choice, as_floats, as_generator, as_integer, as_number
from frequentist.core.types import Array, Seed
from frequentist.suptest.grid import Grid
from frequentist.suptest.hypothesis import LONGEST_LAG, as_alternative, as_chi, orient

# This many draws put the 99% point within 0.007, as a standard error.
DRAWS = 200_000
_BATCH = 2_000


def sup_critical_values(
    grid: int = 30,
    *,
    null: str = "estimate",
    levels: Sequence[float] = (0.90, 0.95, 0.99),
    chi: float = 0.5,
    kappa: float = 0.1,
    kappa_prime: float | None = None,
    alternative: str = "auto",
    restrictions: int = 1,
    seed: Seed = None,
) -> pd.Series:
    """Quantiles of sup (B(τ₂) − B(τ₁)) / (τ₂ − τ₁)^(1 − χ) over the windows of `sup_test`.

    Parameters
    ----------
    grid : int
        Windows begin and end on a grid of this many steps.
    null : {"estimate", "known"}
        B is a Brownian bridge where the null level is estimated, else a Brownian motion.
    levels : sequence of float
        The probabilities of the quantiles.
    chi : float
        The power χ of a window's length in the statistic, from 0 to 1. Larger values favour long
        windows.
    kappa : float
        The least share of the sample inside a window.
    kappa_prime : float, optional
        The least share of the sample outside a window; by default `kappa`.
    alternative : {"auto", "greater", "less", "two-sided"}
        The direction of the change. "auto" is "greater" for one restriction and "two-sided" for
        several.
    restrictions : int
        The number of columns of the contrast.
    seed : int or Generator, optional
        By default one fixed set of draws is used, so that the values are the same in every call.

    Returns
    -------
    Series
        The critical values, by level.

    References
    ----------
    Richter, Wang and Wu (2018), "A supreme test for periodic explosive GARCH", arXiv:1812.03475.

    Examples
    --------
    >>> import frequentist as fq
    >>> fq.sup_critical_values().round(1).tolist()
    [2.6, 2.9, 3.3]
    """
    bridge = as_choice(null, "null", ("estimate", "known")) == "estimate"
    shares = [as_number(float(v), "levels", 0, 1) for v in as_floats(levels, "levels").flat]
    restrictions = as_integer(restrictions, "restrictions", 1, 1 + 2 * LONGEST_LAG)
    alternative = as_alternative(alternative, restrictions)
    law = Grid.of(grid, kappa, kappa_prime), as_chi(chi), bridge, alternative, restrictions
    return critical_values(limit_law(*law) if seed is None else _simulate(*law, seed), shares)


def critical_values(draws: Array, levels: Sequence[float] = (0.90, 0.95, 0.99)) -> pd.Series:
    """Quantiles of statistics drawn under the null, without those that failed."""
    usable = draws[~np.isnan(draws)]
    values = np.quantile(usable if usable.size else [np.inf], levels, method="higher")
    return pd.Series(values, index=pd.Index(levels, name="level"), name="critical_value")


def _simulate(
    grid: Grid, chi: float, bridge: bool, alternative: str, restrictions: int, seed: Seed = 0
) -> Array:
    """A sample from the limit law, sorted and read-only."""
    rng = as_generator(seed)
    draws, path = np.full(DRAWS, -np.inf), np.zeros((grid.steps + 1, _BATCH, restrictions))
    for batch in draws.reshape(-1, _BATCH):
        steps = rng.standard_normal(path[1:].shape) / np.sqrt(grid.steps)
        np.cumsum(steps - steps.mean(axis=0) if bridge else steps, axis=0, out=path[1:])
        for length in range(grid.shortest, grid.longest + 1):
            rise = orient(path[length:] - path[:-length], alternative).max(axis=0)
            np.maximum(batch, rise * (length / grid.steps) ** (chi - 1), out=batch)
    draws.sort()
    draws.flags.writeable = False
    return draws


limit_law = lru_cache(maxsize=16)(_simulate)
