import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from sizes import FULL, size

from bayes_tvarch.processes import collect_garbage_seldom

collect_garbage_seldom()
matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=size(12, 25),
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
if "PYTEST_XDIST_WORKER" in os.environ:
    # ArviZ writes a file on its first import of the day, and fails if another worker does so too.
    with suppress(FileNotFoundError):
        import arviz  # noqa: F401

# Workers take whole files in order, so they end together if the slow ones come first.
SLOW_FILES = (
    "test_command.py",
    "test_notebooks.py",
    "test_docs.py",
    "test_layout.py",
    "test_conventions.py",
    "test_garch.py",
    "test_densities.py",
    "test_tv_garch.py",
    "test_perturbation_model.py",
    "test_compilation.py",
    "test_results.py",
)


def pytest_collection_modifyitems(config, items):
    long = set() if FULL else {item for item in items if item.get_closest_marker("long")}
    config.hook.pytest_deselected(items=list(long))
    kept = (item for item in items if item not in long)
    items[:] = sorted(kept, key=lambda item: item.path.name not in SLOW_FILES)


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


@pytest.fixture(scope="module")
def short_chains():
    """At the quick size, a posterior takes one short run, for code that cannot ask for one."""
    from bayes_tvarch import Sampler

    def attempts(*arguments, usual=Sampler.attempts, **defaults):
        first = usual(*arguments, **defaults)[0]
        return [replace(first, chains=2, draws=min(first.draws, 200), tune=min(first.tune, 200))]

    with pytest.MonkeyPatch.context() as patch:
        if not FULL:
            patch.setattr(Sampler, "attempts", staticmethod(attempts))
        yield


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
