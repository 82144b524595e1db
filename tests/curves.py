import numpy as np

from bayes_tvarch.experiments.designs import DESIGNS

TEST_CURVE, CONSTANT = DESIGNS["test curve"], DESIGNS["constant"]


def assert_mean_near(draws, expected, slack=0.0):
    """The mean of independent draws is within four Monte Carlo errors of `expected`."""
    draws = np.asarray(draws, dtype=float)
    error = draws.std(axis=0, ddof=1) / np.sqrt(len(draws))
    assert np.all(np.abs(draws.mean(axis=0) - expected) <= 4 * error + slack), draws.mean(axis=0)
