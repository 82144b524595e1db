"""What the paper does to a block before it tests it: an ADF test, then an ARMA filter."""

import math
from inspect import signature

import numpy as np

from frequentist.core.types import Array
from frequentist.suptest.fitting.sample import Sample
from frequentist.suptest.hypothesis import Hypothesis

_ORDERS = ((1, 0), (0, 1), (2, 0), (1, 1))


def adf_pvalue(x: Array) -> float:
    """The p-value of a unit root in `x`, or NaN where its regression would be singular."""
    from statsmodels.tsa.stattools import adfuller

    lags = int((x.size - 1) ** (1 / 3))
    if _is_degenerate(x, lags + 2):
        return math.nan
    # From version 0.15, statsmodels warns unless the kind of result is asked for.
    as_tuple = {"result_object": False} if "result_object" in signature(adfuller).parameters else {}
    return float(adfuller(x / np.abs(x).max(), maxlag=lags, autolag=None, **as_tuple)[1])


def arma_filter(x: Array, hypothesis: Hypothesis) -> tuple[Array, tuple[int, int]]:
    """Residuals about the mean and the ARMA model with the lowest BIC, if any; and its order.

    The mean and the BIC weigh each return by its GARCH precision. Otherwise a few returns of an
    explosive period decide both, and the filter puts into the rest what it should take out.
    """
    from scipy.signal import lfilter
    from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen

    sample = Sample(x - np.median(x), hypothesis.p, hypothesis.q, hypothesis.grid)
    weights = 1 / sample.variance(sample.whole.theta[0])
    centred = sample.x - np.average(sample.x, weights=weights)
    resid = {(0, 0): centred}

    def bic(order: tuple[int, int]) -> float:
        misfit = np.average(resid[order] ** 2, weights=weights)
        return x.size * math.log(misfit) + sum(order) * math.log(x.size)

    # The estimator begins with an autoregression on about (log n)² lags.
    for order in () if _is_degenerate(centred, int(math.log(x.size) ** 2) + 2) else _ORDERS:
        try:
            fit = hannan_rissanen(centred, *order, demean=False, unbiased=False)[0]
        except (ValueError, np.linalg.LinAlgError):
            continue  # this order cannot be fitted, so it is no candidate
        if fit.is_stationary and fit.is_invertible:
            resid[order] = lfilter(fit.ar_poly.coef, fit.ma_poly.coef, centred)
    best = min(resid, key=bic)
    return resid[best] * sample.scale, best


def _is_degenerate(x: Array, lags: int) -> bool:
    """Whether `lags` successive values are collinear, as in a stale or a periodic series."""
    lagged = np.lib.stride_tricks.sliding_window_view(x, lags)
    return bool(np.linalg.matrix_rank(lagged - lagged.mean(axis=0), rtol=1e-9) < lags)
