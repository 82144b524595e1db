"""What "no evidence" is worth: the smallest trend in each part that the test would have shown."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from frequentist.core.checks import Returns
from frequentist.core.types import Array
from frequentist.curves.figures import in_familiar_units, observations_a_year
from frequentist.curves.movement.nulls import BURN_IN, FixedModel, Refit
from frequentist.curves.movement.ratios import Ratios, weighted_chi2_tail

POWER, _DRAWS = 0.8, 4000
# A trend of this many times the scale of a part's amplitude spans all its plausible values.
_LARGEST = 4
# The limit gives the power well for these parts. A trend of the level, though, can hide in a higher
# persistence and the other way round, which the limit does not know. Other parts are simulated.
_FROM_LIMIT, _SERIES = ("reaction", "asymmetry"), 20


def detectable_trends(ratios: Ratios, returns: Returns, level: float) -> pd.DataFrame:
    """A row per part, with the `low` and the `high` end of that trend, in familiar units.

    The trend is a straight line on the latent scale, around the part's typical value. It is the
    only movement, so its p-value has to pass the first step of Holm's method. The ends are NaN
    where no plausible trend is large enough.
    """
    objective, own = ratios.objective, ratios.objective.specification
    typical, null = ratios.full.point[own.typical], FixedModel.typical(ratios)
    refit, level, ends = (
        Refit(ratios, null),
        level / len(own.parts),
        np.full((2, len(own.parts)), np.nan),
    )

    def trend(part: int, size: float, n: int) -> Array:
        """The first mode is a line from −√3 to √3."""
        latent = np.repeat(typical[:, None], n, axis=1)
        latent[part] += size * math.sqrt(3) * np.linspace(-1, 1, n)
        return np.array(own.model.at_latent(latent))

    for k, (name, part) in enumerate(own.parts.items()):
        # Near the ends of a hyperbolic tangent the latent scale says nothing, so use the part's.
        bounded = part.link == "tanh"
        size, largest = _least_size(*ratios.limit(k, bounded), level), _LARGEST * part.amplitude
        if name not in _FROM_LIMIT and not bounded and size <= largest:
            # Robbins and Monro's (1951) search, with a seed of its own so that all seeds agree.
            size, rng = min(1.45 * size, largest), np.random.default_rng(k)
            for done in range(_SERIES):
                theta = np.pad(trend(k, size, objective.n), [(0, 0), (BURN_IN, 1)], "edge")
                if (drawn := refit(rng, replace(null, theta=theta))) is not None:
                    margin = special.ndtri([level, drawn.pvalue(k, drawn.statistic(k))]) @ [1, -1]
                    size *= math.exp(1.3 * (POWER - special.ndtr(4 * margin)) / (done + 3))
        if bounded and (reach := size * math.sqrt(3)) <= (part.high - part.low) / 2:
            middle = np.clip(part.at(typical[k]), part.low + reach, part.high - reach)
            ends[:, k] = middle - reach, middle + reach
        elif not bounded and size <= largest:
            ends[:, k] = trend(k, size, 2)[k]
    ends[:, 0] *= objective.scale**2
    table = pd.DataFrame(np.sort(ends, axis=0), ["low", "high"], list(own.parts))
    shown = in_familiar_units(table, observations_a_year(returns.given.index) or 1)
    return shown.set_axis(table.columns, axis=1).T.rename_axis("part")


def _least_size(weights: Array, shifts: Array, level: float) -> float:
    """The c at which Σ weight·(Z + c·shift)² passes its critical value with the chance `POWER`."""
    from scipy.optimize import brentq

    if not (curvature := weights @ shifts**2) > 0:
        return math.inf
    critical = brentq(lambda value: weighted_chi2_tail(value, weights) - level, 0, 1e3)
    z = np.random.default_rng(0).standard_normal((_DRAWS, weights.size))
    slope, gap = z @ (weights * shifts), critical - z**2 @ weights
    # For each draw, the larger root of a quadratic in c.
    sizes = (np.sqrt(np.maximum(slope**2 + curvature * gap, 0)) - slope) / curvature
    return float(np.quantile(sizes, POWER))
