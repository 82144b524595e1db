"""The Fisher information that the data hold about η, at a cost that does not grow with N."""

from functools import lru_cache

import numpy as np

from bayes_tvarch.minimax.perturbation import Perturbation
from frequentist.core.types import Array
from frequentist.distributions import Innovations
from frequentist.tvarch.process import BURN_IN

FULL, ROUGH = 512, 32
_STEPS_PER_NODE, _NODES_PER_BLOCK = 4096, 32
_MOST_TIMES = 20_000


def data_information(family: Perturbation, nodes: int) -> Array:
    """(𝒵/4) Σₜ φₜ² E[ssᵀ], averaged over the prior, where s is the slope of log σ² in η.

    At each of `nodes` pairs of η and t, with t drawn in proportion to φₜ², the expectation is a
    mean along the stationary approximation. The innovations are always the same, so the result is
    a smooth function of the family. With `FULL` nodes it is good to about 0.2%.
    """
    # φ at evenly spread times under the bump, each of which stands for `weight` returns.
    span = family.support
    count = min(len(span), _MOST_TIMES)
    times = span.start - 0.5 + (np.arange(count) + 0.5) * len(span) / count
    heights, weight = family.profile((times + 1) / family.n), len(span) / count
    lower, upper = family.limits
    # A Latin hypercube: each margin is an exact midpoint rule.
    rng, middles = np.random.default_rng(0), (np.arange(nodes) + 0.5) / nodes
    points = np.column_stack([rng.permutation(middles) for _ in range(lower.size + 1)])
    phi = heights[np.searchsorted(np.cumsum(heights**2), points[:, 0] * (heights @ heights))]
    etas = lower + (upper - lower) * family.unit_prior.quantile(points[:, 1:])
    coefficients = family.unperturbed.values + phi[:, None] * etas @ family.directions
    total = np.zeros((lower.size, lower.size))
    for block, first in enumerate(range(0, nodes, _NODES_PER_BLOCK)):
        a = np.repeat(coefficients[first : first + _NODES_PER_BLOCK], _STEPS_PER_NODE, axis=0)
        x = family.unperturbed.simulate(a, _innovations(family.innovations, block))
        scores = family.unperturbed.log_slopes(a, x, family.directions)
        total += scores @ scores.T / (nodes * _STEPS_PER_NODE)
    return family.innovations.scale_information / 4 * weight * (heights @ heights) * total


@lru_cache(maxsize=FULL // _NODES_PER_BLOCK)
def _innovations(law: Innovations, block: int) -> Array:
    return law.sample(BURN_IN + _NODES_PER_BLOCK * _STEPS_PER_NODE, np.random.default_rng(block))
