import numpy as np
import pytest
from curves import TEST_CURVE
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from sizes import size

import frequentist as fq
from frequentist.tvarch.local.kernels import Kernel
from frequentist.tvarch.local.smoother import Smoother
from frequentist.tvarch.local.tuning import FOLDS, fold_masks

X = TEST_CURVE.simulate(1500, seed=0)
SHAPES = {
    "epanechnikov": lambda v: 1 - 4 * v**2,
    "uniform": np.ones_like,
    "triangular": lambda v: 1 - 2 * np.abs(v),
}


def scipy_fit(x, p, centre, bandwidth, kernel="epanechnikov", degree=0, one_sided=False):
    """The estimate and its sandwich errors, straight from the definition."""
    t = np.arange(p, len(x))
    v = (t - centre) / (bandwidth * len(x) * (1 + one_sided))
    inside = (v >= -0.5) & (v <= (0 if one_sided else 0.5))
    t, v = t[inside], v[inside]
    weights, squares = SHAPES[kernel](v), x[t] ** 2
    rows = np.column_stack([np.ones(t.size)] + [x[t - j] ** 2 for j in range(1, p + 1)])
    rows = np.hstack([rows, rows * v[:, None]]) if degree else rows

    def loss(a):
        variance = np.maximum(rows @ a, 1e-9)
        slope = (weights * (1 - squares / variance) / variance) @ rows
        return weights @ (np.log(variance) + squares / variance), slope

    bounds = [(1e-8, None)] + [(0, None)] * p + [(None, None)] * (p + 1) * degree
    first = np.r_[1, np.full(p, 0.2), np.zeros((p + 1) * degree)]
    a = minimize(loss, first, jac=True, bounds=bounds, options={"ftol": 1e-15, "gtol": 1e-9}).x
    scaled = rows / (rows @ a)[:, None]
    bread = np.linalg.inv(scaled.T * weights @ scaled)
    meat = scaled.T * (weights * (squares / (rows @ a) - 1)) ** 2 @ scaled
    return a[: p + 1], np.sqrt(np.diag(bread @ meat @ bread))[: p + 1]


@pytest.mark.parametrize("kernel", SHAPES)
@pytest.mark.parametrize("p", [0, 1, 3])
def test_local_constant_fit_equals_scipy_at_the_ends_and_inside(kernel, p):
    fit = fq.kernel_qmle(X, p, bandwidth=0.3, kernel=kernel, degree=0)
    for t in (0, 1499, 7, 333, 750, 1201):
        params, errors = scipy_fit(X, p, t, 0.3, kernel)
        allowed = 1e-3 if t in (0, 1499) else 0.05  # the ends are never interpolated
        assert np.all(np.abs(fit.params.iloc[t] - params) <= allowed * errors)
        np.testing.assert_allclose(fit.std_err.iloc[t], errors, rtol=0.03)
    assert fit.converged


def test_local_linear_fit_equals_scipy():
    x = fq.TvARCH(lambda u: 1 + u, lambda u: 0.5 - 0.2 * u).simulate(4000, seed=1)
    fit = fq.kernel_qmle(x, bandwidth=0.8, degree=1)
    for t in (0, 1234, 3999):
        params, errors = scipy_fit(x, 1, t, 0.8, degree=1)
        assert np.all(np.abs(fit.params.iloc[t] - params) <= 0.05 * errors)
        np.testing.assert_allclose(fit.std_err.iloc[t], errors, rtol=0.01)


def test_one_sided_fit_equals_scipy():
    fit = fq.kernel_qmle(X, bandwidth=0.3, one_sided=True)
    for t in (200, 777, 1499):
        params, _ = scipy_fit(X, 1, t, 0.3, one_sided=True)
        np.testing.assert_allclose(fit.params.iloc[t], params, atol=1e-4)


@given(st.integers(30, 599), st.integers(0, 2), st.integers(0, 1))
def test_one_sided_fit_does_not_look_ahead(cut, p, degree):
    x = X[:600]
    first, second = (
        fq.kernel_qmle(y, p, bandwidth=0.4, degree=degree, one_sided=True)
        for y in (x, np.r_[x[:cut], 3 * x[cut:][::-1]])
    )
    np.testing.assert_array_equal(first.params[:cut], second.params[:cut])
    np.testing.assert_array_equal(*(f.conditional_variance[: cut + 1] for f in (first, second)))


def test_a_coefficient_at_zero_is_exactly_zero_and_has_a_band():
    fit = fq.kernel_qmle(fq.TvARCH(1, 0).simulate(3000, seed=2), bandwidth=0.2, degree=0)
    zero, band = fit.at_boundary["a1"], fit.band()
    assert 0.2 < zero.mean() < 0.9 and fit.converged
    assert (band.lower["a1"][zero] == 0).mean() > 0.95 and (band.upper["a1"] > 0).all()


@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("kernel", ["epanechnikov", "gaussian", "triweight"])
def test_interpolation_adds_under_a_twentieth_of_a_standard_error(kernel, degree):
    x = TEST_CURVE.simulate(20_000, innovations=fq.StudentT(6), seed=3)
    smoother, times = Smoother(1, 2000, Kernel(kernel), degree), np.arange(3, 20_000, 23)
    exact = smoother.fit_at(smoother.sample(x), times)
    assert np.max(np.abs(smoother.path(x).params[times] - exact.params) / exact.sandwich) < 0.05


@pytest.mark.parametrize("p", [0, 1, 4])
def test_no_fitted_term_contains_a_held_out_return(p):
    times_held = np.zeros(500)
    for fold in range(FOLDS):
        held, usable = fold_masks(500, p, fold)
        times_held += held
        assert not any(held[t - p : t + 1].any() for t in np.flatnonzero(usable))
    assert (times_held[p:] == 1).all()


def test_cross_validation_follows_the_speed_of_the_curve():
    slow, fast = (
        fq.kernel_qmle(
            fq.TvARCH(lambda u, k=k: 1 + 0.7 * np.sin(k * u), 0.2).simulate(5000, seed=4)
        )
        for k in (2, 40)
    )
    assert fast.bandwidth < 0.15 < 0.3 < slow.bandwidth


def test_kernel_constants():
    assert Kernel("epanechnikov").moments()[0] == pytest.approx(1.2)
    assert Kernel("epanechnikov").moments()[1] == pytest.approx(0.05)
    assert Kernel("uniform").moments()[1] == pytest.approx(1 / 12)


@pytest.mark.parametrize("bad", [{"bandwidth": 0.001}, {"kernel": "box"}, {"degree": 2}])
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} "):
        fq.kernel_qmle(X, **bad)


@pytest.mark.parametrize("a", size([(1, 0.3)], [(1,), (1, 0.3), (1, 0.25, 0.2)]))
def test_the_order_is_mostly_found(a):
    orders = [fq.kernel_qmle(fq.TvARCH(*a).simulate(3000, seed=s), "auto").p for s in range(6)]
    assert orders.count(len(a) - 1) >= 4


def test_a_local_bandwidth_narrows_at_a_peak_and_estimates_it_better():
    process = fq.TvARCH(lambda u: 1 + 3 * np.exp(-(((u - 0.5) / 0.03) ** 2)), 0.3)
    truth, gains = process.coefficients(np.arange(1, 5001) / 5000)[:, 0], []
    for seed in range(8):
        x = process.simulate(5000, seed=seed)
        local, fixed = fq.kernel_qmle(x, bandwidth="local"), fq.kernel_qmle(x)
        assert local.local_bandwidth[2500] < local.local_bandwidth[500] / 3
        errors = [np.mean(np.log(fit.params["a0"] / truth) ** 2) for fit in (fixed, local)]
        gains.append(errors[0] - errors[1])
    assert np.mean(gains) > 2 * np.std(gains) / 8**0.5


def test_forecasts_tend_to_the_variance_of_the_last_estimate():
    x = fq.TvARCH(lambda u: 1 + u, 0.3).simulate(2000, seed=0)
    fit = fq.kernel_qmle(x, bandwidth=0.5)
    (a0, a1), forecast = fit.params.iloc[-1], fit.forecast(60)
    np.testing.assert_allclose(forecast[[1, 60]], [a0 + a1 * x[-1] ** 2, a0 / (1 - a1)])
