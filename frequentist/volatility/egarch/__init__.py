"""EGARCH: the model, the constraint that keeps it invertible, and the search under it."""

from frequentist.volatility.egarch.model import EGARCH as EGARCH
