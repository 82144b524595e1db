"""The regressors R = (1, X²ₜ₋₁, …, X²ₜ₋ₚ), and the names of their coefficients."""

import numpy as np

from frequentist.core.types import Array

MAX_ORDER = 100


def coefficient_names(p: int) -> list[str]:
    """a0 .. ap."""
    return [f"a{j}" for j in range(p + 1)]


def regressors(squares: Array, p: int, presample: float | None = None) -> Array:
    """R for every t, as columns of a (p + 1, n) array.

    Lags before the sample are `presample`, by default the mean of the first few squares.
    """
    rows = np.empty((p + 1, squares.size))
    rows[0] = 1.0
    for lag in range(1, p + 1):
        rows[lag, :lag] = squares[: p + 20].mean() if presample is None else presample
        rows[lag, lag:] = squares[:-lag]
    return rows


def units(p: int, variance: float) -> Array:
    """What each coefficient is multiplied by when X² is: only a0 has a unit."""
    return np.append(variance, np.ones(p))


def rescaled_time(n: int) -> Array:
    """u = (t + 1) / n for each position t."""
    return np.arange(1, n + 1) / n
