"""The reasons why bands differ, on cases that are built so that the cause is known."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.models.compat import pm

pytestmark = [pytest.mark.pymc, pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")]
LAPLACE = {"method": "laplace", "seed": 0}
ARCH = fq.TvARCH(lambda u: 1 + 0.5 * np.sin(2 * np.pi * u), 0.3)
SWINGING = fq.TvGARCH(lambda u: np.exp(1.5 * np.sin(2 * np.pi * u)), 0.8, 0.15).simulate(
    3000, seed=0
)


def main_cause(first, second, curve):
    """It does not depend on the order of the two, and accounts for most of the difference."""
    found = []
    for fits in ({"first": first, "second": second}, {"second": second, "first": first}):
        comparison = bt.compare_bands(fits)
        causes = comparison.causes.query("coefficient == @curve")
        found.append(causes.groupby("cause")["share"].sum().idxmax())
        assert f", because of {found[-1]} (" in comparison.reasons[curve]
    assert found[0] == found[1]
    return found[0]


def test_a_part_held_flat_and_the_part_that_stands_in_for_it():
    free, fixed = fq.tvgarch(SWINGING), fq.tvgarch(SWINGING, moving=[])
    assert main_cause(free, fixed, "level") == "a part held flat"
    assert main_cause(free, fixed, "persistence") == "two parts that trade off"
    assert "same level" in bt.compare_bands({"a": free, "b": fixed}).reasons["persistence"]


def test_a_boundary():
    """Rises lower the variance, which asks of GJR an asymmetry above its limit of 1."""
    x = fq.EGARCHProcess(omega=-0.06, beta=0.97, gamma=-0.15, delta=0.08).simulate(4000, seed=0)
    fit, posterior = fq.tvgarch(x), bt.fit_tvgarch(x, **LAPLACE)
    assert main_cause(fit, posterior, "asymmetry") == "a boundary"


def test_the_allowance_for_bias():
    """Nothing moves, and the fit's narrower band agrees with the posterior's."""
    x = fq.TvGARCH(1, 0.95, 0.08).simulate(3000, seed=0)
    fit, posterior = fq.tvgarch(x), bt.fit_tvgarch(x, **LAPLACE)
    assert (
        "level" not in bt.compare_bands({"a": fit.band(method="penalised"), "b": posterior}).reasons
    )
    assert main_cause(fit, posterior, "level") == "smoothing bias"


def test_smoothing_over_a_jump():
    x = fq.TvGARCH(lambda u: np.where(u < 0.5, 1, 25), 0.5, 0.1).simulate(3000, seed=0)
    fits = (fq.tvgarch(x, moving="level", breaks=breaks) for breaks in (None, [1500]))
    assert main_cause(*fits, "level") == "smoothing bias"


def test_a_normal_posterior_of_heavy_tails():
    x = fq.TvGARCH(1, 0.7, 0.2).simulate(3000, innovations=fq.StudentT(3.5), seed=0)
    options = {"moving": [], "innovations": "normal", "cap": None}
    fit, posterior = fq.tvgarch(x, **options), bt.fit_tvgarch(x, **options, **LAPLACE)
    assert main_cause(fit, posterior, "level") == "heavy tails"


def test_other_models():
    assert (
        main_cause(
            *(fq.tvgarch(SWINGING, model=fq.EGARCH(), moving=own) for own in ("level", [])), "level"
        )
        == "a part held flat"
    )
    fits = (fq.tvgarch(SWINGING, model=model) for model in (fq.GJR(), fq.EGARCH()))
    assert main_cause(*fits, "reaction") == "the choice of model"


def test_windows_of_different_lengths():
    x = ARCH.simulate(4000, seed=0)
    smooth = fq.kernel_qmle(x, bandwidth=0.8)
    for rough in (fq.kernel_qmle(x, bandwidth=0.1), fq.anre(x, step=0.01)):
        assert main_cause(rough, smooth, "a0") == "smoothing bias"


def test_heavy_tails_set_the_kernel_qmle_apart_from_the_posterior():
    """The windows are alike, so under normal tails the bands agree."""

    def fits(law):
        x = ARCH.simulate(4000, innovations=law, seed=0)
        return fq.kernel_qmle(x, bandwidth=0.7), bt.fit_tvarch(x, **LAPLACE)

    assert main_cause(*fits(fq.StudentT(3.5)), "a0") == "heavy tails"
    assert "a0" not in bt.compare_bands(dict(enumerate(fits(fq.Normal())))).reasons


def with_band(fit, change):
    """The same fit, but with its band's estimate and limits passed through `change`."""

    class Changed(type(fit)):
        def band(self, *arguments, **options):
            band = super().band(*arguments, **options)
            names = ("estimate", "lower", "upper")
            return replace(band, **{name: change(getattr(band, name), band) for name in names})

    return Changed(**{own.name: getattr(fit, own.name) for own in fields(fit)})


def test_arch_coefficients_that_trade_off():
    """One fit has a1 too high, and the a0 that is best with it."""
    x = fq.TvARCH(1, 0.3).simulate(4000, seed=0)
    fit = fq.kernel_qmle(x, bandwidth=2)
    a0, a1 = fit.params.mean()

    def loss(intercept):
        variance = intercept + (a1 + 0.3) * x[:-1] ** 2
        return np.sum(np.log(variance) + x[1:] ** 2 / variance)

    shift = [optimize.minimize_scalar(loss, bounds=(0.1, 2)).x - a0, 0.3]
    shifted = with_band(fit, lambda frame, _: frame + shift)
    assert main_cause(fit, shifted, "a0") == "two parts that trade off"


def test_a_band_that_is_cut_off_at_zero():
    fit = fq.kernel_qmle(fq.TvARCH(1, 0.3).simulate(4000, seed=0), bandwidth=2)
    lowered = with_band(
        fit,
        lambda frame, band: frame.assign(a1=(0.8 * (frame - band.estimate)["a1"]).clip(lower=0)),
    )
    causes = bt.compare_bands({"free": fit, "cut": lowered}).causes
    assert list(causes.query("sign == 'twofold'")["cause"]) == ["a boundary"]


@pytest.mark.long
def test_the_prior_of_a_spline():
    x, run = fq.TvARCH(1, 0.1).simulate(300, seed=0), {"draws": 30, "tune": 60, "chains": 1}
    priors = {"lag_level": pm.Uniform.dist(0.8, 0.82), "lag_amplitude": pm.HalfNormal.dist(1e-3)}
    posterior = bt.fit_tvarch(x, priors=priors, backend="pymc", seed=0, **run)
    assert main_cause(fq.kernel_qmle(x, bandwidth=2), posterior, "a1") == "the prior"


def test_flags_count_the_dates_and_bare_bands_get_no_cause():
    band = fq.kernel_qmle(ARCH.simulate(1000, seed=0), bandwidth=0.5).band()
    estimate, upper = band.estimate.copy(), band.upper.copy()
    estimate.loc[:299, "a0"] = upper.loc[:299, "a0"] = upper["a0"] + 0.1 * band.width["a0"]
    upper.loc[:199, "a1"] += 1.1 * band.width["a1"]
    comparison = bt.compare_bands(
        {"old": band, "new": replace(band, estimate=estimate, upper=upper)}
    )
    assert comparison.flags.values.tolist() == [[0.3, 0, True], [0, 0.2, True]]
    assert comparison.disagreements.empty and comparison.causes.empty
    assert "new's estimate lies outside the old's band on 30%" in comparison.reasons["a0"]
    assert "twice as wide as the old's on 20% of the dates; no cause" in comparison.summary()
    assert bt.compare_bands({"old": band, "same": band}).reasons.empty


def test_a_difference_that_no_cause_accounts_for_is_called_so():
    fit = fq.tvgarch(SWINGING)
    tampered = replace(fit, params=fit.params.assign(asymmetry=-0.9))
    reasons = bt.compare_bands({"fit": fit, "tampered": tampered}).reasons
    assert list(reasons.index) == ["asymmetry"]
    assert reasons["asymmetry"].endswith("no computed cause accounts for that.")


def test_the_plot_draws_both_bands():
    fits = {"free": fq.tvgarch(SWINGING), "fixed": fq.tvgarch(SWINGING, moving=[])}
    for panel in bt.compare_bands(fits).plot():
        assert [bool(area.get_paths()) for area in panel.collections] == [True, True]


@pytest.mark.parametrize(
    ("fit", "changed"),
    [
        (fq.tvgarch, {"moving": []}),
        (lambda x, bandwidth=0.1: fq.kernel_qmle(x, bandwidth=bandwidth), {"bandwidth": 0.8}),
    ],
    ids=["tvgarch", "kernel"],
)
@settings(max_examples=2, deadline=None)
@given(unit=st.floats(1e-4, 1e4))
def test_causes_do_not_depend_on_the_unit_a_halt_or_an_append(fit, changed, unit):
    x = pd.Series(SWINGING[:1500])
    halted = unit * pd.Series(np.insert(SWINGING[:1500], 700, np.zeros(30)))
    plain = bt.compare_bands({"a": fit(x), "b": fit(x, **changed)}).causes
    fits = {"a": fit(halted), "b": fit(halted, **changed)}
    other = bt.compare_bands({name: own.append(unit) for name, own in fits.items()}).causes
    assert len(plain)
    pd.testing.assert_frame_equal(plain, other, atol=0.03)
