"""A fixed model with a slow component, and how often its series seem to move as much as ours."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from frequentist.core.parallel import map_threads
from frequentist.core.types import Array
from frequentist.distributions import Distribution, Resampled
from frequentist.engine.estimation import maximise
from frequentist.engine.model import VolatilityModel
from frequentist.engine.specification import Sample, specification_of
from frequentist.mean import ZERO
from frequentist.tv_garch.ratios import Ratios
from frequentist.volatility import MF2GARCH, ComponentGARCH

# A part's bootstrap stops once this many draws reach its statistic (Besag and Clifford 1991).
_ENOUGH, _BATCH = 10, 8
_BURN_IN, _WILD = 500, 1e8


@dataclass(frozen=True, eq=False)
class SlowNull:
    """The fitted model, for returns of mean square one."""

    model: VolatilityModel
    theta: Array
    residuals: Resampled
    n: int

    @classmethod
    def of(cls, x: Array, law: type[Distribution]) -> "SlowNull":
        """Component GARCH or MF2-GARCH, whichever has the better Akaike criterion."""
        sample, fits = Sample.of(x / math.sqrt(np.mean(x * x))), []
        for model in (ComponentGARCH(), MF2GARCH()):
            specification = specification_of(model, law, ZERO)
            optimum, size = maximise(specification, sample), len(model.names)
            variance = specification.filter(optimum.params, sample).variance[:-1]
            null = cls(model, optimum.params[:size], Resampled(sample.x / variance**0.5), x.size)
            fits.append((optimum.loglikelihood - size, null))
        return max(fits, key=lambda fit: fit[0])[1]

    def simulate(self, rng: np.random.Generator) -> Array | None:
        """A series like the fitted one, or None if it explodes or dies out."""
        z = self.residuals.sample(_BURN_IN + self.n, rng)
        path = self.model.simulate(self.theta, z, 1.0)
        variance = path.variance[_BURN_IN:]
        usable = 0 < variance.max() < _WILD * variance.min() < math.inf
        return path.resid[_BURN_IN:] if usable else None


def bootstrap_pvalues(
    null: SlowNull,
    law: type[Distribution],
    statistics: Array,
    guess: Array,
    replications: int,
    rng: np.random.Generator,
    advance: Callable[[int], None],
) -> tuple[Array, float]:
    """Each part's p-value under the null, and the share of the series tried that were no use."""
    reached, drawn = np.zeros(statistics.size), np.zeros(statistics.size)
    seeds, tried, failures = rng.integers(2**63, size=replications), 0, 0

    def reaches(waiting: Array, seed: int) -> Array | None:
        if (x := null.simulate(np.random.default_rng(seed))) is None:
            return None
        ratios = Ratios(x, law, guess)
        if not math.isfinite(ratios.full.loss):
            return None
        return np.array(
            [waiting[k] and ratios.statistic(k, own) >= own for k, own in enumerate(statistics)]
        )

    while tried < replications and (reached < _ENOUGH).any():
        batch = seeds[tried : tried + _BATCH]
        for outcome in map_threads(partial(reaches, reached < _ENOUGH), batch):
            if outcome is None:
                failures += 1
            else:
                counted = reached < _ENOUGH
                reached, drawn = reached + counted * outcome, drawn + counted
        tried += batch.size
        advance(batch.size)
    extra = reached < _ENOUGH
    return (reached + extra) / (drawn + extra), failures / tried
