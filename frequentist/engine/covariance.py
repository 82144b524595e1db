"""Covariances of a quasi-likelihood estimate, also where its information is singular."""

import math
from dataclasses import dataclass

import numpy as np

from frequentist.core.exceptions import IdentificationWarning, warn
from frequentist.core.numerics.linalg import invert
from frequentist.core.types import Array

KINDS = ("sandwich", "hessian", "opg")


@dataclass(frozen=True, eq=False)
class Information:
    """The loss's Hessian, the summed outer products of the scores, and what lies on a bound."""

    hessian: Array
    outer: Array
    on_bound: Array

    def covariance(self, kind: str) -> Array:
        """One of `KINDS`, with NaN for a parameter that the data do not determine.

        An optimum on a bound need not have a definite Hessian. The parameters on bounds are then
        held fixed, which leaves errors for the others.
        """
        matrix = self.outer if kind == "opg" else self.hessian
        inverse = np.zeros(matrix.shape)
        if invert(matrix, inverse):
            return inverse.dot(self.outer).dot(inverse) if kind == "sandwich" else inverse
        free = np.ix_(~self.on_bound, ~self.on_bound)
        covariance = np.full(matrix.shape, math.nan)
        if self.on_bound.any() and not self.on_bound.all():
            held = Information(self.hessian[free], self.outer[free], self.on_bound[~self.on_bound])
            covariance[free] = held.covariance(kind)
        else:
            warn(
                "the likelihood is flat or not concave at the estimate, so it has no standard "
                "errors; they are NaN",
                IdentificationWarning,
            )
        return covariance
