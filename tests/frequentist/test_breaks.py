"""Breaks are found and dated, smooth curves and clustering give none, and fits jump at them."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sizes import size

import bayes_tvarch as bt
import frequentist as fq
from frequentist.breaks.spectrum import OneMoreStep, Spectra

DAYS = pd.bdate_range("2000-01-03", periods=4000)
TWICE = fq.TvARCH(lambda u: np.where((u > 0.3) & (u <= 0.7), 5.0, 1.0), 0.2)
X = pd.Series(TWICE.simulate(4000, seed=0), DAYS)


@pytest.fixture(scope="module")
def found():
    return fq.find_breaks(X, seed=0)


@pytest.mark.parametrize("known", [[], [40]])
def test_the_bayes_factor_is_that_of_two_normal_mixtures(known):
    spectra = Spectra(X.to_numpy()[1000:1320], 20, np.zeros(320))
    for name in ("precisions", "log_prior", "norms"):
        setattr(spectra, name, getattr(spectra, name)[::60])
    test, variances = OneMoreStep(spectra, known), 1 / spectra.precisions
    chances = spectra.log_prior + np.log(variances).sum(axis=1) / 2

    def log_density(places):
        steps = spectra.steps[places]
        laws = (stats.multivariate_normal(cov=np.diag(v) + steps.T @ steps) for v in variances)
        return special.logsumexp(chances + [law.logpdf(spectra.waves) for law in laws])

    for k in (3, 30):
        expected = log_density([*known, test.allowed[k]]) - log_density(known)
        assert test.evidence(spectra.waves)[0][k] == pytest.approx(expected, abs=1e-6)


def test_two_breaks_are_found_dated_and_measured(found):
    assert np.abs(np.subtract(found.positions, [1200, 2800])).max() < 40
    assert list(found.table["label"]) == list(DAYS[found.positions])
    assert (found.table["first"] <= found.table["label"]).all()
    np.testing.assert_allclose(found.table["variance_ratio"], [5, 0.2], rtol=0.4)
    halted = np.insert(X.to_numpy(), 100, np.zeros(50))
    with pytest.warns(fq.DataWarning):
        assert fq.find_breaks(halted, seed=0).positions == [at + 50 for at in found.positions]


def test_smooth_curves_and_clustering_seldom_give_one():
    """At a true 5%, more than the limit have a chance of at most 0.3%."""
    garch, series = fq.GARCHProcess(0.05, 0.08, 0.9, innovations=fq.StudentT(6)), []
    for seed, kind in enumerate(["smooth", "falling", "wiggly"] * size(2, 10)):
        series += [
            p.simulate(3000, seed=seed) for p in (garch, bt.random_design(kind, seed=seed).process)
        ]
    limit = stats.binom.ppf(0.997, len(series), 0.05)
    assert sum(bool(fq.find_breaks(x, seed=0).positions) for x in series) <= limit


@pytest.mark.parametrize(
    "breaks", [[1200, 2800], DAYS[[2800, 1200]].as_unit("ns"), ["2004-08-09", "2010-09-25"]]
)
def test_the_kernel_qmle_fits_each_stretch_by_itself(breaks):
    fit = fq.kernel_qmle(X, bandwidth=0.2, breaks=breaks)
    middle = fq.kernel_qmle(X.iloc[1200:2800], bandwidth=0.5)
    assert fit.breaks == [1200, 2800]
    pd.testing.assert_frame_equal(fit.params.iloc[1200:2800], middle.params)
    pd.testing.assert_frame_equal(fit.band().upper.iloc[1200:2800], middle.band().upper, rtol=0.05)


def test_automatic_breaks_are_those_of_find_breaks(found):
    assert fq.kernel_qmle(X, breaks="auto").breaks == found.positions


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"breaks": [5]}, "a stretch of 5"),
        ({"breaks": [5000]}, "a stretch of 0"),
        ({"breaks": [0.5]}, "breaks must be"),
        ({"breaks": "yes"}, "breaks must be"),
        ({"breaks": "auto", "one_sided": True}, "cannot be combined"),
    ],
)
def test_bad_breaks_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        fq.kernel_qmle(X, **options)


def test_random_designs_are_what_their_kinds_say():
    u = np.linspace(0.001, 1, 1000)
    for seed in range(5):
        a0 = bt.random_design("falling", seed=seed).process.coefficients(u)[:, 0]
        assert a0[0] / a0[-1] == pytest.approx(10, rel=0.01)
        design = bt.random_design("jumps", innovations="skewt", seed=seed)
        steps = np.abs(np.diff(np.log(design.process.coefficients(u)[:, 0]))) > 0.6
        np.testing.assert_allclose(u[1:][steps], design.jumps, atol=0.001)
        assert isinstance(design.innovations, fq.SkewStudentT)


JUMPING = {
    "tvgarch": (fq.tvgarch, "level"),
    "fit_tvgarch": (partial(bt.fit_tvgarch, method="laplace", correct=False, seed=0), "level"),
    "fit_tvarch": (partial(bt.fit_tvarch, method="laplace", correct=False, seed=0), "a0"),
    "fit_tvarch by NUTS": (partial(bt.fit_tvarch, draws=200, seed=0), "a0"),
}


@pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")
@pytest.mark.parametrize("name", JUMPING)
def test_curves_jump_at_the_breaks_and_nowhere_else(name):
    """One return of the 1,200 before a break says little, so the jump has an error of about 12%."""
    method, part = JUMPING[name]
    halted = np.insert(X.to_numpy(), 100, np.zeros(50))
    fit = method(halted, breaks=[1250, 2850])
    assert fit.breaks == [1250, 2850]
    assert "Breaks" in str(fit.summary())
    band = fit.band(simultaneous=True)
    for curve in (fit.params[part], band.lower[part], band.upper[part]):
        steps = np.diff(np.log(curve))
        np.testing.assert_allclose(steps[[1249, 2849]], np.log([5, 0.2]), atol=0.6)
        assert np.abs(np.delete(steps, [1249, 2849])).max() < 0.02


def test_a_reaction_that_jumps_at_a_known_date_and_a_part_that_may_not():
    process = fq.TvGARCH(1, 0.95, lambda u: np.where(u <= 0.5, 0.05, 0.25), 0.5)
    fit = fq.tvgarch(process.simulate(8000, seed=0), moving="reaction", breaks=[4000])
    np.testing.assert_allclose(fit.params["reaction"][[3999, 4000]], [0.05, 0.25], rtol=0.35)
    assert fit.params["level"].nunique() == 1


def test_a_simultaneous_band_allows_for_an_estimated_date(found):
    known, estimated = (
        fq.kernel_qmle(X, bandwidth=0.3, breaks=own).band(simultaneous=True)
        for own in (found.positions, found)
    )
    assert (estimated.width >= known.width).all(axis=None)
    first, last = found.table.loc[0, ["first_position", "last_position"]]
    assert (estimated.lower["a0"].iloc[first:last] < 1).all()
    assert (estimated.upper["a0"].iloc[first:last] > 5).all()
    assert (estimated.width == known.width).all(axis=1).mean() > 0.5
