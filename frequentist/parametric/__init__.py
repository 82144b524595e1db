"""GARCH, AGARCH, EGARCH and CCC-GARCH by quasi-maximum likelihood.

The compiled entry points are in `frequentist.parametric.kernels`.
"""

from frequentist.parametric.ccc.fit import CCCFit, ccc_garch
from frequentist.parametric.ccc.process import CCCProcess
from frequentist.parametric.egarch_fit import EGARCHFit
from frequentist.parametric.egarch_process import EGARCHProcess
from frequentist.parametric.exceptions import (
    BoundaryWarning,
    InfiniteVarianceWarning,
    InvertibilityWarning,
    PersistenceWarning,
)
from frequentist.parametric.figures import plot_invertible_region
from frequentist.parametric.fit import GARCHFit
from frequentist.parametric.process import GARCHProcess
from frequentist.parametric.univariate import agarch, egarch, garch

__all__ = [
    "BoundaryWarning",
    "CCCFit",
    "CCCProcess",
    "EGARCHFit",
    "EGARCHProcess",
    "GARCHFit",
    "GARCHProcess",
    "InfiniteVarianceWarning",
    "InvertibilityWarning",
    "PersistenceWarning",
    "agarch",
    "ccc_garch",
    "egarch",
    "garch",
    "plot_invertible_region",
]
