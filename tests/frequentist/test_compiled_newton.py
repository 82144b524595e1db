"""The Newton method of the compiled fits, against SciPy."""

import numpy as np
import pytest
from scipy import optimize

from frequentist.core.numerics import compiled_newton as newton


def search(derivatives, start, lower, upper, summed=0):
    point, trial, progress = np.array(start, float), np.array(start, float), np.empty(3)
    newton.begin(progress)
    status = newton.RUNNING
    while status == newton.RUNNING:
        given = *derivatives(trial), np.array(lower, float), np.array(upper, float)
        status = newton.advance(point, trial, progress, *given, 1e-10, summed)
    return point, status


@pytest.mark.parametrize("summed", [0, 3])
@pytest.mark.parametrize("seed", range(5))
def test_it_finds_scipy_s_minimum_under_bounds_and_a_limit_on_a_sum(seed, summed):
    rng = np.random.default_rng(seed)
    rows = np.vstack([np.ones(400), rng.exponential(size=(3, 400))])
    squares = [0.5, 0.8, 0, 0.9] @ rows * rng.standard_normal(400) ** 2

    def derivatives(theta):
        variance = theta @ rows
        ratio, relative = squares / variance, rows / variance
        curvatures = np.array([relative * own @ relative.T for own in (2 * ratio - 1, 1)])
        return np.sum(np.log(variance) + ratio), relative @ (1 - ratio), curvatures

    # This far above the squares, the Hessian is not definite.
    start, lower, upper = [30, 0.3, 0.3, 0.3], [1e-6, 0, 0, 0], [np.inf, 1, 1, 1]
    assert np.linalg.eigvalsh(derivatives(np.array(start))[2][0])[0] < 0
    ours, status = search(derivatives, start, lower, upper, summed)
    theirs = optimize.minimize(
        lambda theta: derivatives(theta)[0] / 400,
        [1, 0.3, 0.3, 0.3],
        method="SLSQP",
        bounds=optimize.Bounds(lower, upper),
        constraints=[optimize.LinearConstraint([0, 1, 1, 1], ub=1 if summed else 3)],
        tol=1e-14,
    )
    assert status == newton.CONVERGED and (ours[1:].sum() > 1 + 1e-12) == (not summed)
    np.testing.assert_allclose(ours, theirs.x, atol=1e-4)


@pytest.mark.parametrize(
    ("loss", "curvature", "status"),
    [
        (lambda x: np.nan, 1.0, newton.STALLED),
        (lambda x: -x, 1.0, newton.STALLED),  # the gradient points the wrong way
        (lambda x: x, 1.0, newton.STALLED),  # there is no minimum
        (lambda x: x, -1.0, newton.INDEFINITE),
    ],
)
def test_a_search_that_cannot_succeed_ends_and_says_why(loss, curvature, status):
    def derivatives(point):
        return loss(point[0]), np.ones(1), np.full((1, 1, 1), curvature)

    point, found = search(derivatives, [0], [-np.inf], [np.inf])
    assert found == status and not loss(point[0]) > 0
