import numpy as np
import pytest
from curves import CONSTANT, TEST_CURVE, assert_mean_near
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sizes import size

import bayes_tvarch as bt
import frequentist as fq

INSIDE = slice(1000, 4500)
TRUTH = TEST_CURVE.coefficients(np.arange(1, 5001) / 5000)


def covered(band):
    return ((band.lower <= TRUTH) & (band.upper >= TRUTH))[INSIDE]


@given(
    st.sampled_from([fq.anre, fq.kernel_qmle]),
    st.integers(0, 2),
    st.sampled_from(["undersmoothed", "plugin"]),
    st.integers(0, 1000),
)
def test_bands_are_nested_and_in_the_parameter_space(estimator, p, method, seed):
    x = fq.TvARCH(1, lambda u: 0.6 * u).simulate(500, innovations=fq.StudentT(3), seed=seed)
    fit = estimator(x, p)
    narrow, wide, whole = (
        fit.band(level, simultaneous=simultaneous, method=method)
        for level, simultaneous in ((0.5, False), (0.95, False), (0.95, True))
    )
    chain = [
        whole.lower,
        wide.lower,
        narrow.lower,
        wide.estimate,
        narrow.upper,
        wide.upper,
        whole.upper,
    ]
    assert np.all(np.diff(chain, axis=0) >= 0)
    assert (whole.lower >= 0).all(axis=None) and (whole.lower["a0"] > 0).all()


def test_plugin_intervals_of_anre_fail_as_published():
    series = (TEST_CURVE.simulate(5000, seed=seed) for seed in range(60))
    fits = (fq.anre(x, step=0.016, scale=1.0, start=[0, 0]) for x in series)
    # The reference values have two digits and a Monte Carlo error of their own.
    assert_mean_near([covered(f.band(method="plugin")).mean() for f in fits], [0.88, 0.63], 0.03)


def test_default_bands_cover():
    series = [TEST_CURVE.simulate(5000, seed=seed) for seed in range(size(25, 60))]
    fits = [fq.kernel_qmle(x, bandwidth=0.3) for x in series]
    assert_mean_near([covered(fit.band()).mean() for fit in fits], 0.95)
    assert_mean_near([covered(fq.anre(x).band()).mean() for x in series], 0.94, 0.02)
    misses = sum(not covered(fit.band(simultaneous=True)).all(axis=None) for fit in fits)
    assert misses <= stats.binom.ppf(0.999, len(fits), 0.05)


def test_comparison_measures_width_overlap_and_dates(sp500):
    base = fq.kernel_qmle(sp500, 0, bandwidth=0.1).band()
    shift = base.width * 0
    shift.iloc[100:150] = 10 * base.width.iloc[100:150]
    wider = (base.estimate + shift, base.lower + shift, base.upper + base.width + shift)
    other = fq.Band(*wider, 0.95, False, "moved", base.startup)
    comparison = bt.compare_bands({"base": base, "other": other})
    share = 50 / len(sp500)
    assert comparison.table.iloc[0].tolist() == pytest.approx([0.5, 1 - share, share])
    assert comparison.disagreements[["from", "to"]].astype(object).values.tolist() == [
        list(sp500.index[[100, 149]])
    ]
    assert [text.get_text() for text in comparison.plot().get_legend().texts] == ["base", "other"]


def test_comparison_refuses_fits_of_different_series():
    x = CONSTANT.simulate(300, seed=0)
    with pytest.raises(ValueError, match="differ in their dates"):
        bt.compare_bands({"a": fq.anre(x), "b": fq.anre(x[1:])})


def test_comparison_draws_the_true_curves():
    process = fq.TvARCH(lambda u: 1 + u, 0.3)
    comparison = bt.compare_bands({"ANRE": fq.anre(process.simulate(300, seed=0))})
    a0, a1 = (panel.lines[-1].get_ydata() for panel in comparison.plot(truth=process))
    np.testing.assert_allclose(a0, 1 + np.arange(1, 301) / 300)
    np.testing.assert_allclose(a1, 0.3)
    with pytest.raises(ValueError, match="order 1"):
        comparison.plot(truth=fq.TvARCH(1))
