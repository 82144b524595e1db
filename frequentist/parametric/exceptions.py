"""The doubts that are particular to GARCH-type models."""

from frequentist.core.exceptions import TvarchWarning


class PersistenceWarning(TvarchWarning):
    """The fitted persistence is 1 or more, so the variance has no long-run level."""


class InvertibilityWarning(TvarchWarning):
    """An EGARCH filter does not forget its start, so its volatilities mean little."""


class BoundaryWarning(TvarchWarning):
    """The estimate lies on a constraint, where normal standard errors do not apply."""


class InfiniteVarianceWarning(TvarchWarning):
    """An expected variance is infinite, though its quantiles exist."""
