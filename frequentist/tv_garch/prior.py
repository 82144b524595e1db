"""The basis of the latent curves, and the prior that the penalty and the posterior share.

A latent curve is a mean plus a combination of *modes*: a straight line, and then curves that bend
ever more often. Its *amplitude* is the standard deviation of that movement over time, and modes
beyond its *cutoff* are damped.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from frequentist.core.types import Array

MODES, KNOTS = 12, 129
# For each part: the centre and the standard deviation of its latent mean. The level's centre is
# relative to `reference_level`. The persistence is then 0.95, and the reaction 0.1.
MEAN_CENTRES, MEAN_SDS = np.array([0.2, 3.0, -2.3, 0.0]), np.array([0.8, 1.5, 1.0, 1.0])
# A part is flat with chance one half. Otherwise its amplitude is half-normal with this scale.
AMPLITUDE_SCALES = np.array([0.7, 0.7, 0.45, 0.5])
# At a break, the latent value of each moving part takes a normal step with this standard deviation.
STEP_SDS = np.array([1.5, 0.7, 0.6, 0.5])
# The cutoff, in modes, is log-normal with this median and this standard deviation of its log.
CUTOFF_MEDIAN, CUTOFF_SPREAD = 3.0, 0.5
ROLL_OFF = 6
# Nearer 2, the variance lies in tails that no sample shows, and the level inflates with it.
LEAST_NU = 3.0
# As the persistence nears 1, the data no longer tell the level. So it is held near the mean square
# of the returns around it: freely within this factor, and ever more firmly beyond.
WINDOW, _FREE_FACTOR, STIFFNESS = 1500, 4.0, 5.0
_FIRST_RETURNS = 50


@cache
def modes() -> Array:
    """A row per mode and a column per knot, each of mean zero and mean square one.

    They are the eigenvectors of a penalty on second differences, so nothing pins their ends.
    """
    differences = np.diff(np.eye(KNOTS), 2, axis=0)
    rows = np.linalg.eigh(differences.T @ differences)[1].T[1 : MODES + 1]
    rows[0] = np.linspace(-1, 1, KNOTS)
    return rows / np.sqrt(np.mean(rows**2, axis=1, keepdims=True)) * np.sign(rows[:, -1:])


def mode_shares(cutoff: Any, xp: Any = np) -> Any:
    """Each mode's standard deviation over the amplitude, along a new last axis."""
    power = 1 / (1 + (np.arange(1, MODES + 1) / cutoff[..., None]) ** ROLL_OFF)
    return xp.sqrt(power / power.sum(axis=-1, keepdims=True))


def local_log_levels(x: Array, middles: Array, least: Any, most: Any) -> Array:
    """The log mean square of the `WINDOW` returns around each middle, within these limits."""
    totals = np.cumsum(np.append(0, x * x))
    first, stop = np.maximum(middles - WINDOW // 2, least), np.minimum(middles + WINDOW // 2, most)
    # A window of zeros still needs a logarithm.
    return np.log(
        np.maximum((totals[stop] - totals[first]) / (stop - first), 1e-6 * totals[-1] / x.size)
    )


def reference_level(x: Array) -> float:
    """The variance that the prior refers to: the geometric mean of the local mean squares."""
    overall, middles = float(np.mean(x * x)), np.linspace(0, x.size - 1, KNOTS).round().astype(int)
    return overall * math.exp(local_log_levels(x / math.sqrt(overall), middles, 0, x.size).mean())


def start_variance(x: Array) -> float:
    """The variance before the sample: from the first returns, since the level may move."""
    return max(float(np.mean(x[:_FIRST_RETURNS] ** 2)), 1e-3 * reference_level(x))


def strain(log_level: Any, local: Any) -> Any:
    """At each knot, a number whose square over 2 is the penalty on a level far from `local`."""
    gap, free = log_level - local, math.log(_FREE_FACTOR)
    return STIFFNESS * ((gap - free) * (gap > free) + (gap + free) * (gap < -free))
