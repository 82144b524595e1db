"""Volatility models with constant parameters: the public fits, their results and their processes.

Functions on plain arrays are in `frequentist.parametric.kernels`.
"""

from frequentist.core.exceptions import (
    BoundaryWarning,
    InfiniteVarianceWarning,
    InvertibilityWarning,
    PersistenceWarning,
)
from frequentist.parametric.ccc.fit import CCCFit, ccc_garch
from frequentist.parametric.ccc.process import CCCProcess
from frequentist.parametric.fitting import fit_volatility
from frequentist.parametric.processes.base import VolatilityProcess
from frequentist.parametric.processes.egarch import EGARCHProcess
from frequentist.parametric.processes.garch import GARCHProcess
from frequentist.parametric.results.egarch import EGARCHFit
from frequentist.parametric.results.figures import plot_invertible_region
from frequentist.parametric.results.fit import GARCHFit
from frequentist.parametric.univariate import (
    agarch,
    aparch,
    component_garch,
    egarch,
    garch,
    gjr,
    mf2_garch,
)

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
    "VolatilityProcess",
    "agarch",
    "aparch",
    "ccc_garch",
    "component_garch",
    "egarch",
    "fit_volatility",
    "garch",
    "gjr",
    "mf2_garch",
    "plot_invertible_region",
]
