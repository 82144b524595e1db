"""Page's cumulative sum (CUSUM) of the surprises under a fitted GARCH, and its threshold."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from frequentist.core.bootstrap import bootstrap
from frequentist.core.numerics.jit import exact
from frequentist.core.progress import progress_bar
from frequentist.core.types import Array
from frequentist.distributions import StudentT
from frequentist.distributions.resampled import FittedResiduals
from frequentist.engine.paths import Path
from frequentist.parametric import kernels
from frequentist.volatility import GARCH

# The score is that of Student's t with these degrees of freedom, whatever the law. It is bounded,
# so one return can take the sum only a small part of the way to its threshold.
_DF = 6.0
# What is taken from each score, in standard deviations. A rise of twice this is seen soonest.
ALLOWANCE = 0.2
_MODEL, _FITTED = GARCH(), kernels.Model(kernels.GARCH, student=True)
_constants, _terms = StudentT.constants, StudentT.terms


@dataclass(frozen=True)
class InControlModel:
    """GARCH(1,1) as a history showed it, with the mean and the sd of its scores there."""

    theta: tuple[float, float, float]
    centre: float
    spread: float

    @classmethod
    def of(cls, x: Array, warm: Array = kernels.COLD) -> tuple["InControlModel", Array, Array]:
        """The model, the parameters of its fit, and the n + 1 variances along the history."""
        params = kernels.estimate(_FITTED, x, warm)[0]
        variance = _MODEL.filter(params[1:4], x, float(np.mean(x * x))).variance
        scores = _scores(x, variance[:-1])
        model = cls(tuple(params[1:4].tolist()), float(scores.mean()), float(scores.std()))
        return model, params, variance

    def watch(self, x: Array, variance: float, total: float) -> tuple[Array, float]:
        """The sum after each return and the next variance, from those before the first return."""
        coef = np.array(self.theta)[:, None]
        path = Path.of(_MODEL.compiled, coef, x, variance, 1).variance
        steps = (_scores(x, path[:-1]) - self.centre) / self.spread - ALLOWANCE
        return _cumulate(steps, total), float(path[-1])


def threshold(
    x: Array, horizon: int, level: float, replications: int, rng: Generator, progress: bool | None
) -> float:
    """The height that the sum passes within the horizon with the chance `level`.

    Each draw simulates a history and its future from the fitted model, and fits the history anew.
    The height is infinite if too many draws fail.
    """
    _, params, variance = InControlModel.of(x)
    z = x / np.sqrt(variance[:-1])
    # The residuals keep their size, which Student's likelihood does not set to one.
    law, size = FittedResiduals(z), math.sqrt(np.mean(z * z))

    def peak(innovations: Array, _: Array) -> float:
        series = _MODEL.simulate(params[1:4], innovations, variance[0]).resid
        with np.errstate(all="ignore"):
            model, _, own = InControlModel.of(series[: x.size], params)
            return float(model.watch(series[x.size :], own[-1], 0.0)[0].max())

    innovations = (size * law.sample(x.size + horizon, rng) for _ in range(replications))
    with progress_bar("Monitor", replications, progress) as advance:
        draws = bootstrap(peak, innovations, replications, advance=advance)
    peaks = np.sort(draws.complete[:, 0])
    above = int(level * (peaks.size + 1) + 1e-9)
    return float(peaks[-above]) if above and not draws.doubtful else math.inf


@exact
def _scores(x: Array, variance: Array) -> Array:
    """The score for the log of the scale, plus one. It is what the normal law's Z² becomes."""
    scores, constants = np.empty(x.size), _constants((1 / _DF,))
    for t in range(x.size):
        z = x[t] / math.sqrt(variance[t])
        scores[t] = z * _terms(z, constants)[1]
    return scores


@exact
def _cumulate(steps: Array, total: float) -> Array:
    sums = np.empty(steps.size)
    for t in range(steps.size):
        sums[t] = total = max(total + steps[t], 0.0)
    return sums
