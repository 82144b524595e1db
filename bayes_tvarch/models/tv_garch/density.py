"""The posterior under the default priors, as one compiled function.

It is the density of `TvGARCHModel.build`, and spares a sampler PyTensor's slow compilation. A point
holds the variables of that model without bounds: each part's typical value, amplitude and
cutoff, the modes, and for Student's t the log of ν − 3.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from bayes_tvarch.models.sampling import Density
from bayes_tvarch.models.tv_garch.likelihood import latent_kernel
from frequentist.core.numerics.jit import jit
from frequentist.core.types import Array
from frequentist.distributions import Distribution, Normal, StudentT
from frequentist.tv_garch import prior
from frequentist.tv_garch.model import PARTS
from frequentist.tv_garch.prior import KNOTS, MODES

LAWS = (Normal, StudentT)
# The typical latent values are sampled in these steps from those of the first fit.
STEP = 0.25
_SIZE = len(PARTS)
_MODES, _SHAPE = 3 * _SIZE, (3 + MODES) * _SIZE
_ARGUMENTS = "first_means", "scales", "precisions", "pulls"


def density_of(law: type[Distribution], data: Mapping[str, Array]) -> Density:
    """For one of `LAWS`, and the `data` of a model."""
    kernel, given = _kernel(law), (*(data[name] for name in _ARGUMENTS), prior.modes())
    series = data["scaled_returns"], data["start"], data["local_levels"]

    def variables(point: Array) -> dict[str, Array]:
        latent, amplitude, cutoff, *_ = _curves(point, *given)
        found = {"latent": latent, "amplitude": np.abs(amplitude), "cutoff": cutoff}
        return found | ({"nu": np.array(prior.LEAST_NU + math.exp(point[-1]))} if law.names else {})

    start = np.r_[np.zeros(_SHAPE), [1.5] * len(law.names)]
    start[_SIZE : 2 * _SIZE] = 0.5
    return Density(lambda point: kernel(point, *given, *series), start, variables)


@jit
def _curves(
    point: Array, first: Array, scales: Array, precisions: Array, pulls: Array, modes: Array
) -> tuple[Array, ...]:
    """The latent curves, amplitudes and cutoffs; and for each mode its damping, sd and spread."""
    latent, amplitude, cutoff = np.empty((_SIZE, KNOTS)), np.empty(_SIZE), np.empty(_SIZE)
    power, sd, spread = np.empty((_SIZE, MODES)), np.empty((_SIZE, MODES)), np.empty((_SIZE, MODES))
    for part in range(_SIZE):
        amplitude[part] = scales[part] * point[_SIZE + part]
        cutoff[part] = prior.CUTOFF_MEDIAN * math.exp(prior.CUTOFF_SPREAD * point[2 * _SIZE + part])
        total = 0.0
        for k in range(MODES):
            power[part, k] = 1 / (1 + ((k + 1) / cutoff[part]) ** prior.ROLL_OFF)
            total += power[part, k]
        latent[part].fill(first[part] + STEP * point[part])
        for k in range(MODES):
            sd[part, k] = amplitude[part] * math.sqrt(power[part, k] / total)
            spread[part, k] = math.sqrt(1 + sd[part, k] ** 2 * precisions[part, k])
            ratio = sd[part, k] / spread[part, k]
            weight = ratio * (point[_MODES + part * MODES + k] + ratio * pulls[part, k])
            for knot in range(KNOTS):
                latent[part, knot] += weight * modes[k, knot]
    return latent, amplitude, cutoff, power, sd, spread


_strain = jit(prior.strain, cache=False)


@cache
def _kernel(law: type[Distribution]) -> Any:
    loglikelihood, size = latent_kernel(law), len(law.names)

    def kernel(
        point: Array,
        first: Array,
        scales: Array,
        precisions: Array,
        pulls: Array,
        modes: Array,
        x: Array,
        start: Array,
        local: Array,
    ) -> tuple[float, Array]:
        latent, _, _, power, sd, spread = _curves(point, first, scales, precisions, pulls, modes)
        nu, gradient = prior.LEAST_NU + math.exp(point[-1]), np.zeros(point.size)
        value, by_latent, by_shape = loglikelihood(latent, np.full(size, 1 / nu), x, start)
        total = value.item()
        if size:
            total += math.log(nu - 2) - 0.1 * nu + point[-1]
            gradient[-1] = 1 + (1 / (nu - 2) - 0.1 - by_shape[0] / nu**2) * (nu - prior.LEAST_NU)
        for knot in range(KNOTS):
            strain = _strain(latent[0, knot], local[knot])
            total -= strain * strain / 2
            by_latent[0, knot] -= prior.STIFFNESS * strain
        return total + _prior(
            point, first, pulls, modes, power, sd, spread, by_latent, gradient
        ), gradient

    return jit(kernel, name=f"density_{law.__name__}")


@jit
def _prior(
    point: Array,
    first: Array,
    pulls: Array,
    modes: Array,
    power: Array,
    sd: Array,
    spread: Array,
    by_latent: Array,
    gradient: Array,
) -> float:
    """The log prior of the curves. Its gradient, and that through `by_latent`, go to `gradient`."""
    total = 0.0
    for part in range(_SIZE):
        at_amplitude, at_cutoff, mean_sd = _SIZE + part, 2 * _SIZE + part, prior.MEAN_SDS[part]
        gap = (first[part] + STEP * point[part] - prior.MEAN_CENTRES[part]) / mean_sd
        total -= (gap * gap + point[at_amplitude] ** 2 + point[at_cutoff] ** 2) / 2
        gradient[part] = STEP * (by_latent[part].sum() - gap / mean_sd)
        by_amplitude = by_damping = kept = 0.0
        for k in range(MODES):
            at, slope = _MODES + part * MODES + k, 0.0
            for knot in range(KNOTS):
                slope += by_latent[part, knot] * modes[k, knot]
            shift, left = sd[part, k] * pulls[part, k] / spread[part, k], spread[part, k] ** -2
            z = (point[at] + shift) / spread[part, k]
            total -= z * z / 2 + math.log(spread[part, k])
            by_z = slope * sd[part, k] - z
            gradient[at] = by_z / spread[part, k]
            by_log_sd = by_z * (shift * left / spread[part, k] - z * (1 - left))
            by_log_sd += slope * sd[part, k] * z - (1 - left)
            by_amplitude += by_log_sd
            by_damping += by_log_sd * (1 - power[part, k])
            kept += power[part, k] * (1 - power[part, k])
        by_damping -= by_amplitude * kept / power[part].sum()
        gradient[at_amplitude] = by_amplitude / point[at_amplitude] - point[at_amplitude]
        gradient[at_cutoff] = (
            prior.CUTOFF_SPREAD * prior.ROLL_OFF / 2 * by_damping - point[at_cutoff]
        )
    return total
