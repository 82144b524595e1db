"""The search ends at the optimum, and spends little on corners and on starts that cannot win."""

import numpy as np
import pytest

import frequentist as fq
from frequentist.core.numerics.newton import Region, minimise

pytestmark = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")


class Creased:
    """½|v − centre|² + |normal · v|, with a Hessian that knows nothing of the crease."""

    n, normal, calls = 100, np.array([0.6, -0.8, 0.0]), 0

    def __init__(self, centre):
        self.centre = centre

    def loss(self, point):
        self.point, self.calls = point, self.calls + 1
        return 0.5 * np.sum((point - self.centre) ** 2) + 0.1 * abs(self.normal @ point)

    def observed(self):
        side = 0.1 if self.normal @ self.point >= 0 else -0.1
        return self.point - self.centre + side * self.normal, np.eye(3)

    expected = observed


@pytest.mark.parametrize("height", [-0.09, 0.0, 0.05, 0.3])
def test_a_search_follows_a_corner_to_its_lowest_point(height):
    along = np.array([0.8, 0.6, -1.0])
    objective = Creased(along + height * Creased.normal)
    region = Region(np.array([-9.0, -9.0, 0.0]), np.full(3, 9.0))
    found = minimise(objective, np.array([0.7, 0.5, 0.01]), region)
    # Across the crease the solution is the soft threshold, and the last coordinate is on its bound.
    exact = [0.8, 0.6, 0.0] + np.sign(height) * max(abs(height) - 0.1, 0) * Creased.normal
    assert found.converged and objective.calls <= 6
    np.testing.assert_allclose(found.point, exact, atol=1e-9)


@pytest.mark.parametrize("law", ["normal", "t"])
@pytest.mark.parametrize(("news", "size", "suffices"), [(0.15, 18, True), (0.02, 60, False)])
def test_an_outlier_calls_for_more_starts_if_it_rivals_the_clustering(
    monkeypatch, law, news, size, suffices
):
    process = fq.GARCHProcess(0.01, news, 0.99 - news, innovations=fq.StudentT(8))
    x = np.array(process.simulate(5000, seed=0))
    x[np.abs(x).argmax() + 1] = size * x.std()
    search, starts = fq.GARCH.search, []
    monkeypatch.setattr(fq.GARCH, "search", lambda *given: starts.append(1) or search(*given))
    fit = fq.garch(x, innovations=law)
    assert (len(starts) == 1) == suffices
    monkeypatch.setattr(fq.GARCH, "one_start_suffices", False)
    assert fit.loglikelihood == pytest.approx(fq.garch(x, innovations=law).loglikelihood, abs=1e-6)
