"""Limits around tvARCH coefficients, inside their parameter space."""

import numpy as np

from frequentist.core.types import Array

# The lower limit of a0 is at least this share of its estimate, as zero is outside the space.
_LEAST_A0 = 1e-3


def normal_limits(estimate: Array, std_err: Array, critical: float) -> tuple[Array, Array, Array]:
    """estimate ± critical · std_err, cut at the edge of the parameter space."""
    return _inside(estimate, estimate - critical * std_err, estimate + critical * std_err)


def skewed_limits(
    estimate: Array, std_err: Array, critical: float | Array, offset: Array
) -> tuple[Array, Array, Array]:
    """Normal limits for log(coefficient + offset), cut at the edge of the parameter space.

    The error of an ARCH coefficient grows with its size, so symmetric limits end too low. An
    offset of at least one standard error keeps the upper limit finite near zero.
    """
    offset = np.maximum(offset, std_err)
    with np.errstate(invalid="ignore"):
        factor = np.exp(critical * std_err / (estimate + offset))
        lower, upper = (estimate + offset) / factor - offset, (estimate + offset) * factor - offset
    unbounded = np.isinf(std_err)
    return _inside(estimate, np.where(unbounded, 0, lower), np.where(unbounded, np.inf, upper))


def _inside(estimate: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    lower = np.clip(lower, 0, estimate)
    lower[:, 0] = np.maximum(lower[:, 0], _LEAST_A0 * estimate[:, 0])
    return estimate, lower, np.maximum(upper, estimate)
