"""One warning class for each kind of doubt."""

import sys
import warnings


class TvarchWarning(UserWarning):
    """Base class of every warning that this package gives."""


class DataWarning(TvarchWarning):
    """The input is usable, but does not look like ordinary returns."""


class ConvergenceWarning(TvarchWarning):
    """An optimiser or a sampler did not reach a trustworthy answer."""


class IdentificationWarning(TvarchWarning):
    """The data say too little about a parameter for the usual errors to apply."""


class PersistenceWarning(TvarchWarning):
    """The fitted persistence is 1 or more, so the variance has no long-run level."""


class InvertibilityWarning(TvarchWarning):
    """An EGARCH filter does not forget its start, so its volatilities mean little."""


class BoundaryWarning(TvarchWarning):
    """The estimate lies on a constraint, where normal standard errors do not apply."""


class InfiniteVarianceWarning(TvarchWarning):
    """An expected variance is infinite, though its quantiles exist."""


class HorizonWarning(TvarchWarning):
    """A monitor has watched more returns than its chance of a false alarm was set for."""


def warn(message: str, category: type[Warning]) -> None:
    """Give a warning that points at the first line outside this package."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _OURS:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


_OURS = ("frequentist", "bayes_tvarch", "functools")
