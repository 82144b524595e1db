from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from bayes_tvarch.processes import collect_garbage_seldom

collect_garbage_seldom()
matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Real series and exports, which may not be redistributed with the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data are not part of the project, and ../shared/data is absent")
    return folder


@pytest.fixture(scope="session")
def sp500():
    """Demeaned percent log returns of the series that `arch` ships."""
    from arch.data import sp500

    returns = 100 * np.log(sp500.load()["Adj Close"]).diff().dropna()
    return returns - returns.mean()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
