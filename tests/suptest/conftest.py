import numpy as np
import pandas as pd
import pytest

from frequentist.parametric import GARCHProcess


@pytest.fixture(scope="session")
def calm():
    """GARCH(1,1) with constant, well identified parameters."""
    x = GARCHProcess(0.3, 0.3, 0.55).simulate(900, seed=0)
    x.flags.writeable = False
    return x


@pytest.fixture(scope="session")
def episode():
    """Persistence 0.7, but 1.3 in positions 600 to 839, on business days."""
    x, variance = np.random.default_rng(0).standard_normal(1200), 1.0
    for t in range(1, x.size):
        variance = 0.3 + (0.8 if 600 <= t < 840 else 0.2) * x[t - 1] ** 2 + 0.5 * variance
        x[t] *= np.sqrt(variance)
    return pd.Series(x, index=pd.bdate_range("2001-01-01", periods=x.size))
