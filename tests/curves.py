import numpy as np

import frequentist as fq

TEST_CURVE = fq.TvARCH(
    lambda u: 1 + 0.5 * np.sin(2 * np.pi * u), lambda u: 0.3 + 0.2 * np.cos(2 * np.pi * u)
)
CONSTANT = fq.TvARCH(1, 0.3)


def assert_mean_near(draws, expected, slack=0.0):
    """The mean of independent draws is within four Monte Carlo errors of `expected`."""
    draws = np.asarray(draws, dtype=float)
    error = draws.std(axis=0, ddof=1) / np.sqrt(len(draws))
    assert np.all(np.abs(draws.mean(axis=0) - expected) <= 4 * error + slack), draws.mean(axis=0)
