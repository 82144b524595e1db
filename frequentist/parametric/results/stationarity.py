"""The test of strict stationarity of Francq and Zakoïan (2012)."""

import math

import numpy as np
import pandas as pd
from scipy import special

from frequentist.core.numerics.newton import Region, minimise
from frequentist.core.types import Array
from frequentist.distributions import Normal
from frequentist.engine.likelihood import Likelihood
from frequentist.engine.model import VolatilityModel
from frequentist.engine.specification import specification_of
from frequentist.mean import ZERO
from frequentist.volatility.linear import LinearModel

_FIRST_RETURNS = 10


def stationarity_test(model: VolatilityModel, theta: Array, resid: Array) -> pd.Series:
    """See `GARCHFit.stationarity_test`."""
    if not isinstance(model, LinearModel) or max(model.p, model.q) > 1:
        raise ValueError(
            f"the stationarity test is for GARCH, GJR, AGARCH or APARCH of order (1,1), "
            f"not {model.name}"
        )
    # A fit starts from the mean square, which an explosion would fill. This one starts early.
    x = resid / math.sqrt(np.mean(resid[resid != 0][:_FIRST_RETURNS] ** 2))
    likelihood = Likelihood(x, specification_of(model, Normal, ZERO), {}, {}, None, 1.0)
    region = Region(*np.array(model.coef_bounds, dtype=float).T.copy())
    starts = [[0.1, *theta[1:]], model.from_weights(0.1, [0.2], [0.7] * model.q, 0.0)]
    ends = (minimise(likelihood, np.array(model.to_coef(own), float), region) for own in starts)
    likelihood.loss(point := min(ends, key=lambda end: end.loss).point)
    carried = model.carry(np.array(model.to_theta(point.tolist())), x * likelihood.inverse_sd)
    logs = np.log(np.maximum(carried, 1e-12))
    error = max(logs.std() / math.sqrt(x.size), 1e-12)
    statistic = logs.mean() / error
    found = {
        "lyapunov_exponent": logs.mean(),
        "std_err": error,
        "statistic": statistic,
        "pvalue_stationary": special.ndtr(-statistic),
        "pvalue_nonstationary": special.ndtr(statistic),
    }
    return pd.Series(found, name="stationarity")
