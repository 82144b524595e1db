"""Fixed models, and how often their series seem to move as much as ours."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from frequentist.core.bootstrap import Draws, bootstrap, streams
from frequentist.core.types import Array
from frequentist.curves.movement.ratios import Ratios
from frequentist.distributions import Distribution, Resampled
from frequentist.engine.estimation import maximise
from frequentist.engine.model import VolatilityModel
from frequentist.engine.specification import Sample, specification_of
from frequentist.mean import ZERO
from frequentist.volatility import MF2GARCH, ComponentGARCH

_BURN_IN, _WILD = 500, 1e8


@dataclass(frozen=True, eq=False)
class FixedModel:
    """A fitted model, for residuals of a size near one."""

    model: VolatilityModel
    theta: Array
    residuals: Resampled

    @classmethod
    def typical(cls, ratios: Ratios) -> "FixedModel":
        """The tested model, with each part held at the value that it moves around."""
        objective, point = ratios.objective, ratios.full.point
        theta = objective.model.at_latent(point[objective.specification.typical])
        return cls(objective.model, np.array(theta), Resampled(objective.standardised(point)[0]))

    @classmethod
    def slow(cls, resid: Array, law: type[Distribution]) -> "FixedModel":
        """Component GARCH or MF2-GARCH, whichever has the better Akaike criterion."""
        sample, fits = Sample.of(resid / math.sqrt(np.mean(resid * resid))), []
        for model in (ComponentGARCH(), MF2GARCH()):
            specification = specification_of(model, law, ZERO)
            optimum, size = maximise(specification, sample), len(model.names)
            variance = specification.filter(optimum.params, sample).variance[:-1]
            null = cls(model, optimum.params[:size], Resampled(sample.x / variance**0.5))
            fits.append((optimum.loglikelihood - size, null))
        return max(fits, key=lambda fit: fit[0])[1]

    def simulate(self, n: int, rng: np.random.Generator) -> Array | None:
        """A series like the fitted one, or None if it explodes or dies out."""
        path = self.model.simulate(self.theta, self.residuals.sample(_BURN_IN + n, rng), 1.0)
        variance = path.variance[_BURN_IN:]
        usable = 0 < variance.max() < _WILD * variance.min() < math.inf
        return path.resid[_BURN_IN:] if usable else None

    def draws(
        self,
        ratios: Ratios,
        statistic: Callable[[Ratios, int], float],
        observed: Array,
        replications: int,
        level: float,
        rng: np.random.Generator,
        advance: Callable[[int], None],
    ) -> Draws:
        """The bootstrap of each part's `statistic`. Its series have no mean, so none is fitted."""
        objective = ratios.objective
        own = replace(objective.specification, model=objective.model, mean=ZERO, regressors=())
        guess = np.delete(ratios.constant, slice(own.owners.size, objective.owners.size))

        def draw(rng: np.random.Generator, waiting: Array) -> Array | None:
            if (x := self.simulate(objective.n, rng)) is None:
                return None
            if not math.isfinite((drawn := Ratios(Sample.of(x), own, guess)).full.loss):
                return None
            return np.array([statistic(drawn, k) if w else np.nan for k, w in enumerate(waiting)])

        sources = streams(rng, replications)
        return bootstrap(draw, sources, replications, observed, level=level, advance=advance)


def calibrated(ratios: Ratios, pvalues: Array, *settings: Any) -> Draws:
    """Set p-values from the limit against those of series with constant parts (Beran 1988).

    Such a p-value depends much less on the model's other parts than the statistic does.
    """
    null = FixedModel.typical(ratios)
    return null.draws(ratios, lambda r, k: -r.pvalue(k, r.statistic(k)), -pvalues, *settings)
