"""The density of the spline model below its hyperparameters, with its gradient, in O(n).

`SplineModel.plain` states the same model in PyTensor, and a test holds the two equal. Written
here it compiles in a fraction of the time, and samples several times as fast.
"""

import math

import numpy as np

from bayes_tvarch.models.compiled_op import CompiledOp
from frequentist.core.numerics.elementary import dot, log
from frequentist.core.numerics.jit import exact, vectorised
from frequentist.core.types import Array
from frequentist.distributions.squares import summed_loss

# A lag coefficient is a softplus of this width: linear in its spline above it, positive below.
SOFTNESS = 0.05
# Above a curve's frequency the prior variance of a mode falls with this power of its cycles, as
# under a third-difference penalty. A gentler fall half shrinks many modes, which widens bands.
ROLL_OFF = 6
_SMALLEST_VARIANCE = 1e-280


@exact
def _density(
    levels: Array,
    amplitudes: Array,
    frequencies: Array,
    modes: Array,
    nu: Array,
    cycles: Array,
    shapes: Array,
    design: Array,
    edges: Array,
    squares: Array,
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """log p(x, modes | the rest), and its gradients in the first five arguments."""
    spline, steepness, sd, spread, power = _unfold(
        levels, amplitudes, frequencies, modes, cycles, shapes, squares.size
    )
    value, by_spline, by_nu = _loglik(spline, nu.item(), design, edges, squares)
    size, count = modes.shape
    by_level, by_amplitude, by_frequency = np.zeros(size), np.zeros(size), np.zeros(size)
    by_mode, by_latent = np.empty(modes.shape), np.empty(spline.shape[1])
    for j in range(size):
        for i in range(by_latent.size):
            by_latent[i] = by_spline[j, i] * steepness[j, i]
            by_level[j] += by_latent[i]
        by_level[j] /= levels[j] if j == 0 else -math.expm1(-levels[j] / SOFTNESS)
        mean_power = 0.0
        for k in range(count):
            mean_power += power[j, k] * (sd[j, k] / amplitudes[j]) ** 2
        for k in range(count):
            pull, z = dot(by_latent, shapes[k]) * sd[j, k], modes[j, k] / spread[j, k]
            value -= 0.5 * z * z + log(math.sqrt(2 * math.pi) * spread[j, k])
            by_mode[j, k] = (pull - z) / spread[j, k]
            prior_share = 1 / spread[j, k] ** 2
            by_log_sd = pull * z * prior_share + (z * z - 1) * (1 - prior_share)
            by_amplitude[j] += by_log_sd / amplitudes[j]
            by_frequency[j] += by_log_sd * (mean_power - power[j, k])
        by_frequency[j] *= ROLL_OFF / (2 * frequencies[j])
    return np.array(value), by_level, by_amplitude, by_frequency, by_mode, np.array(by_nu)


@exact
def _unfold(
    levels: Array,
    amplitudes: Array,
    frequencies: Array,
    modes: Array,
    cycles: Array,
    shapes: Array,
    n: int,
) -> tuple[Array, Array, Array, Array, Array]:
    """The spline coefficients and their slopes in the latent ones, then what led to them."""
    size, count = modes.shape
    sd, spread, power = np.empty(modes.shape), np.empty(modes.shape), np.empty(modes.shape)
    spline, steepness = np.zeros((size, count + 1)), np.empty((size, count + 1))
    for j in range(size):
        total, latent = 0.0, spline[j]
        for k in range(count):
            power[j, k] = 1 / (1 + (cycles[k] / frequencies[j]) ** ROLL_OFF)
            total += power[j, k]
        for k in range(count):
            sd[j, k] = amplitudes[j] * math.sqrt(power[j, k] / total)
            spread[j, k] = math.sqrt(1 + (sd[j, k] / resolution(n)) ** 2)
            weight, shape = modes[j, k] * sd[j, k] / spread[j, k], shapes[k]
            for i in range(count + 1):
                latent[i] += weight * shape[i]
        shift = levels[j] / SOFTNESS + math.log(-math.expm1(-levels[j] / SOFTNESS))
        for i in range(count + 1):
            if j == 0:
                spline[j, i] = steepness[j, i] = levels[0] * math.exp(latent[i])
            else:
                argument = shift + latent[i] / SOFTNESS
                small = math.exp(-abs(argument))
                spline[j, i] = SOFTNESS * (max(argument, 0.0) + math.log1p(small))
                steepness[j, i] = (1.0 if argument > 0 else small) / (1 + small)
    return spline, steepness, sd, spread, power


@exact
def resolution(n: int) -> float:
    """Roughly the standard error with which n returns alone would measure a mode."""
    return 2 / math.sqrt(n)


def spline_coefficients(
    levels: Array, amplitudes: Array, frequencies: Array, modes: Array, data: dict[str, Array]
) -> Array:
    """Unit-free spline coefficients for draws along the first axis of each argument."""
    draws = zip(levels, amplitudes, frequencies, modes, strict=True)
    fixed = (data["cycles"], data["shapes"], data["squares"].size)
    return np.array([_unfold(*draw, *fixed)[0] for draw in draws])


@vectorised
def _loglik(
    spline: Array, df: float, design: Array, edges: Array, squares: Array
) -> tuple[float, Array, float]:
    """The log-likelihood and its gradients in `spline` and `df`; df = inf is the normal law.

    `design[j, m, t]` is regressor j times the m-th basis function over t, and segment k covers
    the times from `edges[k]` to `edges[k + 1]`.
    """
    size = spline.shape[0]
    gradient, variance = np.zeros(spline.shape), np.full(squares.size, _SMALLEST_VARIANCE)
    for k in range(edges.size - 1):
        for j in range(size):
            c0, c1, c2, c3 = spline[j, k], spline[j, k + 1], spline[j, k + 2], spline[j, k + 3]
            # Unsigned indices spare the check for negative ones, which would stop vectorisation.
            for t in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
                variance[t] += c0 * design[j, 0, t] + c1 * design[j, 1, t]
                variance[t] += c2 * design[j, 2, t] + c3 * design[j, 3, t]
    score = np.empty(squares.size)
    loss, by_df = summed_loss(variance, squares, df, score)
    for k in range(edges.size - 1):
        for j in range(size):
            g0 = g1 = g2 = g3 = 0.0
            for t in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
                g0, g1 = g0 + score[t] * design[j, 0, t], g1 + score[t] * design[j, 1, t]
                g2, g3 = g2 + score[t] * design[j, 2, t], g3 + score[t] * design[j, 3, t]
            for m, part in enumerate((g0, g1, g2, g3)):
                gradient[j, k + m] -= part
    return -loss if math.isfinite(loss) else -math.inf, gradient, -by_df


class SplineDensity(CompiledOp):
    """See `_density`."""

    kernel = staticmethod(_density)
    differentiable = 5
