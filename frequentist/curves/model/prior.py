"""The prior of the modes' weights, which penalties and posteriors share.

A weight has the prior N(0, sd²). The squares of a curve's sds sum to its *amplitude* squared, which
is the variance of the movement over time. They fall steeply beyond its *cutoff*.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from frequentist.core.types import Array

# A mode's variance falls with this power of its cycles, as under a third-difference penalty. A
# gentler fall half shrinks many modes, which widens bands.
ROLL_OFF = 6
# A part's cutoff, in modes, is log-normal with this median and this standard deviation of its log.
CUTOFF_MEDIAN, CUTOFF_SPREAD = 3.0, 0.5
# Nearer 2, the variance lies in tails that no sample shows, and the level inflates with it.
LEAST_NU = 3.0


def mode_sds(
    amplitude: Any, cutoff: Any, cycles: Array, fastest: Any = np.inf, xp: Any = np
) -> Any:
    """Along a new last axis. `xp` is NumPy or `pytensor.tensor`.

    Modes beyond `fastest` are damped whatever the cutoff is. One of infinitely many `cycles`, such
    as a step, is no part of the amplitude, and gets zero.
    """
    damping, smooth = cutoff**-ROLL_OFF + fastest**-ROLL_OFF, np.isfinite(cycles)
    power = 1 / (1 + np.where(smooth, cycles, 0) ** ROLL_OFF * damping[..., None])
    shares = xp.sqrt(power / (power * smooth).sum(axis=-1, keepdims=True)) * smooth
    return amplitude[..., None] * shares


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The loss near a point, without the prior of the weights: ½ cᵀ·precision·c − linear·c."""

    precision: Array
    linear: Array

    def marginal(self, weights: slice, own: slice, variances: Array) -> tuple["Quadratic", Array]:
        """That of the weights `own`, with all else integrated out under its prior.

        `variances` are those of all the `weights`. It also returns the covariance of the other
        coordinates given the own ones, with zeros in the places of those.
        """
        size = len(self.linear)
        added, others = np.zeros(size), np.ones(size, bool)
        added[weights], others[own] = 1 / np.maximum(variances.ravel(), 1e-12), False
        rest, block = np.zeros((size, size)), np.ix_(others, others)
        rest[block] = np.linalg.inv((self.precision + np.diag(added + 1e-9))[block])
        carried = self.precision[own] @ rest
        precision = self.precision[own, own] - carried @ self.precision[:, own]
        return Quadratic(precision, self.linear[own] - carried @ self.linear), rest

    def evidence(self, sds: Array) -> Array:
        """For each row of prior sds of the first weights, the log Bayes factor against none."""
        size = sds.shape[-1]
        # Bordered by the linear term, the Cholesky factor holds the whitened mean in its last row.
        matrix = np.zeros((len(sds), size + 1, size + 1))
        matrix[:, :-1, :-1] = sds[:, :, None] * self.precision[:size, :size] * sds[:, None, :]
        matrix[:, -1, :-1], matrix[:, -1, -1] = sds * self.linear[:size], 1e300
        root = np.linalg.cholesky(matrix + np.eye(size + 1))
        sizes = np.log(np.diagonal(root, 0, 1, 2)[:, :-1]).sum(axis=1)
        return (root[:, -1, :-1] ** 2).sum(axis=1) / 2 - sizes
