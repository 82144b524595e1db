"""The posterior under the default priors and a normal or Student law, as compiled functions.

The latent vector is that of the penalised likelihood, but for Student's t it ends with the log of
ν − 3. The loops here are a specialisation of the engine's, and four times as fast. A test holds the
density equal to that of `TvGARCHModel.build`, which runs on the engine.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_tvarch.models.curves.density import CurveDensity, whitened_density
from bayes_tvarch.models.curves.prior import Smoothness
from bayes_tvarch.models.inference.density import Variables
from bayes_tvarch.models.priors import LEAST_NU, log_prior_of_nu
from bayes_tvarch.models.tv_garch.likelihood import parts_at, pull_back, segment
from bayes_tvarch.models.tv_garch.model import TRUST, TvGARCHModel
from frequentist.core.numerics.elementary import dot
from frequentist.core.numerics.jit import jit, vectorised
from frequentist.core.types import Array
from frequentist.distributions import Normal, StudentT
from frequentist.distributions.squares import summed_loss
from frequentist.tv_garch import prior
from frequentist.tv_garch.model import PARTS

LAWS = (Normal, StudentT)
_SIZE = len(PARTS)
_strain = jit(prior.strain, cache=False)


@vectorised
def _loglikelihood(
    parts: Array, df: float, squares: Array, signs: Array, start: float, positions: Array
) -> tuple[float, Array, float]:
    """With its slopes in the parts at the knots, and in `df`. `signs` are of the returns before."""
    n, one = squares.size, np.uint64(1)
    work, slopes = np.empty((7, n + 1)), np.zeros(parts.shape)
    # Entry t + 1 of these is for time t; that of `memory` is for the step to time t.
    scaled, short, memory, level, variance, score, adjoint = (
        work[0], work[1], work[2], work[3], work[4], work[5], work[6],
    )  # fmt: skip
    scaled[0], short[0] = 0.0, start / parts[0, 0]
    for k in range(positions.size - 1):
        first, stop, rate, offset = segment(k, positions)
        l0, p0, r0, a0 = parts[0, k], parts[1, k], parts[2, k], parts[3, k]
        l1, p1 = parts[0, k + 1] - l0, parts[1, k + 1] - p0
        r1, a1 = parts[2, k + 1] - r0, parts[3, k + 1] - a0
        for t in range(first, stop):
            level[t] = l0 + l1 * (np.int32(t) * rate - offset)
            scaled[t + one] = squares[t] / level[t]
        for t in range(first, stop):
            u = np.int32(t) * rate - offset
            news = (1 - (a0 + a1 * u) * signs[t]) * scaled[t]
            short[t + one] = 1 - p0 - p1 * u + (r0 + r1 * u) * news
            memory[t] = p0 - r0 + (p1 - r1) * u
    carried = short[0]
    for t in range(np.uint64(n)):
        short[t + one] = carried = short[t + one] + memory[t] * carried
        variance[t] = level[t] * carried
    loss, by_df = summed_loss(variance[:n], squares, df, score)
    carried = memory[n] = adjoint[n] = 0.0
    for back in range(np.uint64(n)):
        at = np.uint64(n) - one - back
        adjoint[at] = carried = memory[at + one] * carried - score[at] * level[at]
    for k in range(positions.size - 1):
        first, stop, rate, offset = segment(k, positions)
        r0, a0 = parts[2, k], parts[3, k]
        r1, a1 = parts[2, k + 1] - r0, parts[3, k + 1] - a0
        p = pu = r = ru = a = au = 0.0
        for t in range(first, stop):
            u = np.int32(t) * rate - offset
            tilt, weight = 1 - (a0 + a1 * u) * signs[t], adjoint[t] * (r0 + r1 * u)
            by_p, by_r = adjoint[t] * (short[t] - 1), adjoint[t] * (tilt * scaled[t] - short[t])
            by_a = -weight * signs[t] * scaled[t]
            p, pu, r, ru = p + by_p, pu + by_p * u, r + by_r, ru + by_r * u
            a, au = a + by_a, au + by_a * u
            variance[t] = weight * tilt * scaled[t]  # what the square before adds, in logs
        for row, (whole, later) in enumerate(((p, pu), (r, ru), (a, au))):
            slopes[row + 1, k] += whole - later
            slopes[row + 1, k + 1] += later
    variance[n] = 0.0
    slopes[0, 0] = -adjoint[0] * memory[0] * short[0] / parts[0, 0]
    for k in range(positions.size - 1):
        first, stop, rate, offset = segment(k, positions)
        whole = later = 0.0
        for t in range(first, stop):
            by_level = -score[t] * short[t + one] - variance[t + one] / level[t]
            whole, later = whole + by_level, later + by_level * (np.int32(t) * rate - offset)
        slopes[0, k] += whole - later
        slopes[0, k + 1] += later
    return -loss if math.isfinite(loss) else -math.inf, slopes, -by_df


@vectorised
def _at_knots(latent: Array, modes: Array) -> Array:
    count, knots = modes.shape
    curves = np.empty((_SIZE, knots))
    for part in range(_SIZE):
        curves[part].fill(latent[part])
        for k in range(count):
            weight = latent[_SIZE + part * count + k]
            for knot in range(knots):
                curves[part, knot] += weight * modes[k, knot]
    return curves


@jit
def _evaluate(
    latent: Array, modes: Array, squares: Array, signs: Array, start: Array, knots: Array
) -> tuple[float, Array]:
    """`knots` has a row of their positions, and one of the local log levels."""
    curves, gradient = _at_knots(latent, modes), np.zeros(latent.size)
    parts, student = parts_at(curves), latent.size > _SIZE * (1 + len(modes))
    nu = LEAST_NU + math.exp(latent[-1]) if student else math.inf
    value, slopes, by_nu = _loglikelihood(parts, nu, squares[0], signs[0], start[0, 0], knots[0])
    slopes = pull_back(curves, parts, slopes)
    if student:
        log_prior, gradient[-1] = log_prior_of_nu(latent[-1], by_nu)
        value += log_prior
    for knot in range(knots.shape[1]):
        strain = _strain(curves[0, knot], knots[1, knot])
        value -= strain * strain / 2
        slopes[0, knot] -= prior.STIFFNESS * strain
    for part in range(_SIZE):
        gap = (latent[part] - prior.MEAN_CENTRES[part]) / prior.MEAN_SDS[part]
        value, gradient[part] = value - gap * gap / 2, -gap / prior.MEAN_SDS[part]
        for knot in range(knots.shape[1]):
            gradient[part] += slopes[part, knot]
        for k in range(len(modes)):
            gradient[_SIZE + part * len(modes) + k] = dot(slopes[part], modes[k])
    return value, gradient


@dataclass(frozen=True, eq=False)
class PartsModel:
    """The `CurveModel` of time-varying GARCH."""

    model: TvGARCHModel

    @cached_property
    def cycles(self) -> Array:
        return np.r_[[np.inf] * len(self.model.knots.breaks), 1 : prior.MODES + 1]

    @property
    def smoothness(self) -> list[Smoothness]:
        cutoff = prior.CUTOFF_MEDIAN, prior.CUTOFF_SPREAD
        sizes = zip(self.model.data["scales"], self.model.data["steps"], strict=True)
        return [Smoothness(scale, 0.0, *cutoff, step=step) for scale, step in sizes]

    @cached_property
    def data(self) -> tuple[Array, ...]:
        """What `_evaluate` takes after the latent vector."""
        given, x = self.model.data, self.model.data["scaled_returns"]
        signs, knots = np.append(0.0, np.sign(x[:-1])), self.model.knots
        arrays = knots.modes, x * x, signs, given["start"], [knots.positions, given["local_levels"]]
        return tuple(np.array(own, ndmin=2) for own in arrays)

    @property
    def guess(self) -> Array:
        point, stop = self.model.first_fit[1], _SIZE * (1 + self.cycles.size)
        return np.r_[point[:stop], np.log(np.clip(1 / point[stop:] - LEAST_NU, 0.3, 30))]

    def evaluate(self, latent: Array) -> tuple[float, Array]:
        return _evaluate(latent, *self.data)

    def information(self, latent: Array) -> Array:
        stop = _SIZE * (1 + self.cycles.size)
        objective, excess = self.model.first_fit[0], np.exp(latent[stop:])
        objective.dispersion, shape = 1.0, 1 / (LEAST_NU + excess)
        slopes = np.r_[np.ones(stop), -excess * shape**2]
        information = slopes[:, None] * objective.quadratic(np.r_[latent[:stop], shape]).precision
        return information * slopes + np.diag(np.r_[np.zeros(stop), 0.1 * excess + 0.3])


class PartsDensity(CurveDensity):
    """Its variables are the curves, the amplitudes and cutoffs, and ν."""

    kernel = staticmethod(whitened_density(_evaluate, "parts"))
    # The level and the persistence stand in for each other along a bent ridge, and the
    # approximation knows only one end of it.
    trust, correlated = TRUST, False

    def __init__(self, model: TvGARCHModel) -> None:
        curves = PartsModel(model)
        super().__init__(curves, curves.data)
        self._parts = model

    def _named(self, latent: Array, amplitudes: Array, cutoffs: Array) -> Variables:
        modes = self._parts.knots.modes
        weights = latent[:, _SIZE : _SIZE * (1 + len(modes))].reshape(-1, _SIZE, len(modes))
        curves = self._parts.curves(latent.T[:_SIZE, :, None] + np.moveaxis(weights, 1, 0) @ modes)
        found: Variables = {part: (("curve_date",), curve) for part, curve in curves.items()}
        found |= {"amplitude": (("part",), amplitudes), "cutoff": (("part",), cutoffs)}
        return found | {
            name: ((), LEAST_NU + np.exp(latent[:, -1])) for name in self._parts.law.names
        }
