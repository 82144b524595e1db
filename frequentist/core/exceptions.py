"""One warning class for each kind of doubt."""

import sys
import warnings


class TvarchWarning(UserWarning):
    """Base class of every warning that this package gives.

    Examples
    --------
    >>> import frequentist as fq, warnings
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> with warnings.catch_warnings(action="ignore", category=fq.TvarchWarning):
    ...     fit = fq.garch(x[:40])
    """


class DataWarning(TvarchWarning):
    """The input is usable, but does not look like ordinary returns.

    Examples
    --------
    >>> import frequentist as fq, numpy as np, warnings
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = fq.garch(np.append(x, np.zeros(20)))
    >>> fq.DataWarning in [warning.category for warning in caught]
    True
    """


class ConvergenceWarning(TvarchWarning):
    """An optimiser or a sampler did not reach a trustworthy answer.

    Examples
    --------
    >>> import frequentist as fq, warnings
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> with warnings.catch_warnings(action="error", category=fq.ConvergenceWarning):
    ...     fq.garch(x).converged
    True
    """


class IdentificationWarning(TvarchWarning):
    """The data say too little about a parameter for the usual errors to apply.

    Examples
    --------
    >>> import frequentist as fq, warnings
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = fq.garch(x[:40])
    >>> fq.IdentificationWarning in [warning.category for warning in caught]
    True
    """


class PersistenceWarning(TvarchWarning):
    """The fitted persistence is 1 or more, so the variance has no long-run level.

    Examples
    --------
    >>> import frequentist as fq, warnings
    >>> x = fq.GARCHProcess(0.1, 0.9, 0.3).simulate(3000, seed=0)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = fq.garch(x)
    >>> fq.PersistenceWarning in [warning.category for warning in caught]
    True
    """


class InvertibilityWarning(TvarchWarning):
    """An EGARCH filter does not forget its start, so its volatilities mean little.

    Examples
    --------
    >>> import frequentist as fq, warnings
    >>> x = fq.EGARCHProcess(-0.2, 0.9, -0.1, 0.2).simulate(1000, seed=0)
    >>> with warnings.catch_warnings(action="error", category=fq.InvertibilityWarning):
    ...     bool(fq.egarch(x, invertible=False).contracts)
    True
    """


class BoundaryWarning(TvarchWarning):
    """The estimate lies on a constraint, where normal standard errors do not apply.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq, warnings
    >>> x = bt.example("sp500").returns
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = fq.egarch(x).std_err
    >>> fq.BoundaryWarning in [warning.category for warning in caught]
    True
    """


class InfiniteVarianceWarning(TvarchWarning):
    """An expected variance is infinite, though its quantiles exist.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq, warnings
    >>> fit = fq.egarch(bt.example("sp500").returns, innovations="t")
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = fit.forecast(2)
    >>> fq.InfiniteVarianceWarning in [warning.category for warning in caught]
    True
    """


class HorizonWarning(TvarchWarning):
    """A monitor has watched more returns than its chance of a false alarm was set for.

    Examples
    --------
    >>> import frequentist as fq, warnings
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = fq.Monitor(x, horizon=10, replications=19, seed=0).update(x[:11])
    >>> fq.HorizonWarning in [warning.category for warning in caught]
    True
    """


def warn(message: str, category: type[Warning]) -> None:
    """Give a warning that points at the first line outside this package."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _OURS:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


_OURS = ("frequentist", "bayes_tvarch", "functools")
