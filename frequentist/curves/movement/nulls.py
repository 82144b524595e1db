"""The fixed models that a series is set against, and the test's fit to a series from one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from frequentist.core.series.capping import capped
from frequentist.core.types import Array
from frequentist.curves.movement.ratios import Ratios
from frequentist.curves.movement.regimes import Regimes
from frequentist.distributions import Normal, Resampled, StudentT
from frequentist.engine.estimation import maximise
from frequentist.engine.model import VolatilityModel
from frequentist.engine.specification import Sample, specification_of
from frequentist.mean import ZERO
from frequentist.volatility import MF2GARCH, ComponentGARCH

BURN_IN, _WILD = 500, 1e8


@dataclass(frozen=True, eq=False)
class FixedModel:
    """A fitted model, for residuals of a size near one. `score` is as in `Regimes`."""

    model: VolatilityModel
    theta: Array
    residuals: Resampled
    score: float = math.nan

    @classmethod
    def typical(cls, ratios: Ratios) -> "FixedModel":
        """The tested model, with each part held at the value that it moves around."""
        objective, point = ratios.objective, ratios.full.point
        theta = objective.model.at_latent(point[objective.specification.typical])
        return cls(objective.model, np.array(theta), Resampled(objective.standardised(point)[0]))

    @classmethod
    def fit(cls, model: VolatilityModel, x: Array) -> "FixedModel":
        """Under Student's law, as `Regimes` is, so that heavy tails favour neither.

        That law lets the variance collapse on many zeros, and the normal one then takes its place.
        """
        sample = Sample.of(x)
        for law in (StudentT, Normal):
            optimum = maximise(specification := specification_of(model, law, ZERO), sample)
            variance = specification.filter(optimum.params, sample).variance[:-1]
            if variance.max() < _WILD * variance.min():
                break
        residuals = Resampled(x / variance**0.5)
        score = optimum.loglikelihood - optimum.params.size
        return cls(model, optimum.params[: len(model.names)], residuals, score)

    @property
    def name(self) -> str:
        return self.model.name

    def path(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """n returns and their variances."""
        path = self.model.simulate(self.theta, self.residuals.sample(n, rng), 1.0)
        return path.resid, path.variance[:-1]


Null = FixedModel | Regimes


def slow_models(ratios: Ratios) -> list[Null]:
    """The better of two models with long memory, and that with regimes if it is better still.

    They are fitted to what the level's breaks and terms leave, and ranked by Akaike's criterion.
    """
    x = ratios.unexplained()
    x /= math.sqrt(np.mean(x * x))
    fits = (FixedModel.fit(model, x) for model in (ComponentGARCH(), MF2GARCH()))
    memory, regimes = max(fits, key=lambda fit: fit.score), Regimes.fit(x)
    return [memory, regimes] if regimes.score > memory.score else [memory]


class Refit:
    """The fit of `ratios` on series from a null. Those have no mean, so none is fitted."""

    def __init__(self, ratios: Ratios, null: Null) -> None:
        objective, self._null, self._n = ratios.objective, null, ratios.objective.n
        own = replace(objective.specification, model=objective.model, mean=ZERO, regressors=())
        self._own, means = own, slice(own.owners.size, objective.owners.size)
        self._start: tuple[Array, ...] = (np.delete(ratios.constant, means),)
        # The fit of one such series is a start that halves the work on the others.
        if (first := self(np.random.default_rng(0))) is not None:
            self._start = first.constant, first.objective.information(first.constant)

    def __call__(self, rng: np.random.Generator, like: Null | None = None) -> Ratios | None:
        """From the null, or from a model `like` it. None if the series explodes or dies out."""
        path = (like or self._null).path(BURN_IN + self._n, rng)
        x, variance = (own[BURN_IN:] for own in path)
        if not 0 < variance.max() < _WILD * variance.min() < math.inf:
            return None
        drawn = Ratios(Sample.of(capped(x, self._own.cap)), self._own, *self._start)
        return drawn if math.isfinite(drawn.full.loss) else None
