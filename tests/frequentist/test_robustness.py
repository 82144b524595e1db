"""The movement test under other models, laws and samples."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import frequentist as fq

QUICK = {"seed": 0, "replications": 79, "max_replications": 79}
pytestmark = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")


@pytest.fixture(scope="module")
def x():
    process = fq.TvGARCH(lambda u: 30**u, 0.8, 0.1, 0.3)
    values = process.simulate(1200, innovations=fq.StudentT(5), seed=0)
    return pd.Series(values, pd.bdate_range("2001-01-01", periods=1200))


@pytest.fixture(scope="module")
def found(x):
    return fq.robustness(x, **QUICK)


def test_each_row_is_the_movement_test_of_its_variant(x, found):
    for name, series, options in (
        ("GJR", x, {}),
        ("GJR (GED)", x, {"innovations": "ged"}),
        ("second half", x[600:], {}),
        ("without the 5 most extreme returns", x.drop(found.extreme.index), {}),
    ):
        test = fq.movement_test(series, **QUICK, **options)
        np.testing.assert_allclose(found.table.loc[name], test.table["pvalue_holm"], rtol=1e-6)


def test_a_law_that_fits_clearly_worse_and_the_halves_decide_nothing(found):
    assert found.aic_gap["GJR"] == 0 and found.aic_gap["GJR (normal)"] > 10
    assert {"GJR (normal)", "first half", "second half"}.isdisjoint(found.deciding)
    assert {"GJR", "GJR (skewed t)", "APARCH"} <= set(found.deciding)


def test_a_finding_is_firm_only_if_every_deciding_variant_has_it(found):
    assert found.verdicts.loc["APARCH", "level"] == "borderline" and not found.firm
    assert "borderline in" in found.where("level") and found.mc_error.loc["APARCH", "level"] > 0
    verdicts = found.verdicts.assign(level="moved")
    verdicts.loc["first half", "level"] = "no evidence"
    assert replace(found, verdicts=verdicts.copy()).firm == ["level"]
    for verdict, grade in (("borderline", "nearly firm"), ("failed", "not firm")):
        verdicts.loc["APARCH", "level"] = verdict
        gaps = found.aic_gap.mask(found.aic_gap.index == "APARCH")
        assert replace(found, verdicts=verdicts, aic_gap=gaps).grade("level") == grade
    verdicts.loc[["APARCH", "GJR (skewed t)"], "level"] = "no evidence"
    shaky = replace(found, verdicts=verdicts)
    assert not shaky.firm and "not found in GJR (skewed t) or APARCH." in shaky.summary()


def test_breaks_go_with_the_half_that_holds_them_and_short_series_have_no_halves(x):
    jump = x / np.sqrt(30 ** np.linspace(0, 1, x.size)) * np.where(np.arange(x.size) < 900, 1, 6)
    table = fq.robustness(jump, breaks=[jump.index[900]], **QUICK).table
    assert table.notna().all(axis=None) and table.loc["second half", "level"] > 0.01
    assert "first half" not in fq.robustness(x[:400], **QUICK).table.index


def test_the_largest_of_many_capped_returns_is_left_out(x):
    y = x[:400].copy()
    y.iloc[50:400:45], y.iloc[275] = -40, -400
    assert -400 in fq.robustness(y, level=0.5, replications=7, seed=0).extreme.to_numpy()


def test_a_model_that_lacks_a_part_leaves_it_blank(x):
    other = fq.robustness(x[:500], model=fq.GARCH(), **QUICK)
    assert np.isnan(other.table.loc["GARCH", "asymmetry"]) and other.table.loc["GJR"].notna().all()
    assert "asymmetry" in other.summary() and other.plot() is not None
