"""Tests of standardised residuals."""

import numpy as np
import pandas as pd
from scipy import special

from frequentist.core.checks import as_integer, as_returns, as_series
from frequentist.core.types import Array


def residual_tests(z: Array, lags: int) -> pd.DataFrame:
    """Statistics and p-values, which make no allowance for the estimation of the parameters."""
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.stats.stattools import jarque_bera
    from statsmodels.tsa.tsatools import add_trend, lagmat

    z = as_returns(as_series(z, name="std_resid"), min_length=10, name="std_resid").values
    lags = as_integer(lags, "lags", 1, (z.size - 2) // 2)
    # Engle and Ng (1993): do the sign and size of one residual predict the square of the next?
    falls = z[:-1] < 0
    design = np.column_stack([np.ones(falls.size), falls, falls * z[:-1], ~falls * z[:-1]])
    sign_bias = OLS(z[1:] ** 2, design).fit()
    # `het_arch` is this regression, but its return type differs between versions of statsmodels.
    past, present = lagmat(z**2, lags, trim="both", original="sep")
    explained = OLS(present, add_trend(past, "c")).fit().rsquared * len(present)
    rows = {
        "Ljung-Box": (*acorr_ljungbox(z, [lags]).iloc[0], "autocorrelation"),
        "Ljung-Box, squares": (*acorr_ljungbox(z**2, [lags]).iloc[0], "clustering left over"),
        "ARCH-LM": (explained, special.chdtrc(lags, explained), "clustering left over"),
        "Sign bias": (sign_bias.fvalue, sign_bias.f_pvalue, "asymmetry left over"),
        "Jarque-Bera": (*jarque_bera(z)[:2], "skew or heavy tails"),
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "pvalue", "detects"])
