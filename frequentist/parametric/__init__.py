"""Volatility models with constant parameters: the public fits, their results and their processes.

Functions on plain arrays are in `frequentist.parametric.kernels`.
"""

# ruff: noqa: F401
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
