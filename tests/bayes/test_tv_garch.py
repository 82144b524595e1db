"""The posterior of time-varying GARCH."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sizes import size

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.models.compat import group, pm, xr
from bayes_tvarch.models.curves.posterior import _probability_moving

pytestmark = [pytest.mark.pymc, pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")]
N = 2500
PROCESS = fq.TvGARCH(9, 0.93, lambda u: 0.02 * 20**u, 0.3)
X = pd.Series(
    PROCESS.simulate(N, innovations=fq.StudentT(7), seed=0), pd.bdate_range("2000-01-03", periods=N)
)
SHORT_RUN = {"draws": 300, "tune": 200, "chains": 2, "seed": 0}


@pytest.fixture(scope="module")
def posterior():
    return bt.fit_tvgarch(X, **SHORT_RUN)


def test_it_finds_the_part_that_moves(posterior):
    assert posterior.probability_moving["reaction"] > 0.95
    assert posterior.probability_moving.idxmax() == "reaction"
    band, whole = posterior.band(), posterior.band(simultaneous=True)
    assert band.upper["reaction"].iloc[300] < band.lower["reaction"].iloc[-300]
    assert (whole.width > band.width).all(axis=None)
    overlap = bt.compare_bands({"fit": fq.tvgarch(X), "posterior": posterior}).table["overlap"]
    assert overlap.min() > 0.7


def test_the_probability_of_movement_matches_a_case_with_a_closed_form():
    """One normal observation of the amplitude times a standard normal mode."""
    rng = np.random.default_rng(0)
    before, observed = np.abs(rng.standard_normal((200_000, 4))), np.array([0.0, 0.6, 0.9, 3.0])
    likelihood = stats.norm.pdf(observed, scale=np.hypot(before, 0.3))
    after = np.column_stack(
        [rng.choice(a, 50_000, p=w / w.sum()) for a, w in zip(before.T, likelihood.T, strict=True)]
    )
    moving, flat = likelihood.mean(axis=0), stats.norm.pdf(observed, scale=0.3)
    np.testing.assert_allclose(
        _probability_moving(after, before), moving / (moving + flat), atol=0.02
    )


def test_forecasts_and_saved_draws(posterior, tmp_path):
    ahead = posterior.forecast(5, seed=0)
    assert fq.tvgarch(X).forecast(5).between(ahead["lower"], ahead["upper"]).all()
    posterior.save(tmp_path / "draws.nc")
    with xr.open_datatree(tmp_path / "draws.nc") as tree:
        saved = tree["posterior"]["reaction"]
        np.testing.assert_array_equal(saved, group(posterior.idata, "posterior")["reaction"])
        assert saved["curve_date"][-1] == X.index[-1].to_datetime64()


def test_parts_that_may_not_move_stay_flat():
    posterior = bt.fit_tvgarch(X[:600], moving="level", **SHORT_RUN)
    assert list(posterior.probability_moving > 0) == [True, False, False, False]
    assert list(posterior.band(simultaneous=True).upper.nunique() > 1) == [
        True,
        False,
        False,
        False,
    ]


def test_the_users_priors_are_used():
    priors = {
        "asymmetry_typical": pm.Uniform.dist(-0.62, -0.6),
        "asymmetry_amplitude": pm.HalfNormal.dist(1e-3),
        "nu": pm.Uniform.dist(20, 21),
    }
    run = {"draws": 30, "tune": 60, "chains": 1, "seed": 0, "backend": size("pymc", "nutpie")}
    posterior = bt.fit_tvgarch(X[:300], priors=priors, **run)
    assert posterior.params["asymmetry"].between(-0.63, -0.59).all()
    assert posterior.draws("nu").min() > 20
    reasons = bt.compare_bands({"fit": fq.tvgarch(X[:300]), "posterior": posterior}).reasons
    assert ", because of the prior (" in reasons["asymmetry"]


@pytest.mark.parametrize(
    ("name", "options"),
    [("beta", {}), ("nu", {"innovations": "normal"}), ("level_cutoff", {"moving": "reaction"})],
)
def test_a_prior_that_the_model_does_not_use_is_refused(name, options):
    with pytest.raises(ValueError, match=name):
        bt.tvgarch_model(X, priors={name: pm.HalfNormal.dist(1)}, **options)


@pytest.mark.parametrize(("failures", "runs", "draws"), [(0, 1, 20), (1, 2, 40), (2, 3, 100)])
def test_it_draws_only_as_much_as_the_diagnostics_need(monkeypatch, failures, runs, draws):
    judged = []

    def diagnose(posterior, sample_stats):
        judged.append(posterior["nu"].to_numpy())
        return bt.Diagnostics(2.0 if len(judged) <= failures else 1.0, 1000, 0)

    monkeypatch.setattr("bayes_tvarch.models.curves.posterior._DRAWS", 40)
    monkeypatch.setattr(bt.Diagnostics, "of", diagnose)
    idata = bt.fit_tvgarch(X[:300], seed=0).idata
    assert len(judged) == runs
    for name in ("posterior", "sample_stats"):
        np.testing.assert_array_equal(group(idata, name)["draw"], np.arange(draws))
    np.testing.assert_array_equal(group(idata, "posterior")["nu"], judged[-1])
    if failures:  # the second half is added to the first, and is no copy of it
        np.testing.assert_array_equal(judged[1][:, :20], judged[0])
        assert not np.isin(judged[1][:, 20:], judged[0]).any()


def test_the_draws_feed_the_pymc_model(posterior):
    model = bt.tvgarch_model(X)
    with model.copy() as extended:
        pm.Deterministic("again", extended["reaction"] + 0 * extended["nu"], dims="curve_date")
    few = posterior.idata.isel(draw=slice(3))
    options = {"model": extended, "progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}
    found = pm.sample_posterior_predictive(few, var_names=["again"], **options)
    expected = group(few, "posterior")["reaction"]
    np.testing.assert_allclose(group(found, "posterior_predictive")["again"], expected, rtol=1e-9)
    assert {rv.name for rv in model.free_RVs} <= set(group(few, "posterior"))
    assert len(pm.do(model, {"cutoff_raw": np.zeros(4)}).free_RVs) == len(model.free_RVs) - 1


def test_so_do_those_of_the_laplace_method_with_any_model_law_and_mean():
    options = {"model": fq.APARCH(), "innovations": "skewt", "moving": ["level"]}
    options["mean"] = fq.ARMA(1, 0, np.cos(np.arange(N)))
    posterior = bt.fit_tvgarch(X + 1, method="laplace", correct=False, seed=0, **options)
    model, draws = bt.tvgarch_model(X + 1, **options), group(posterior.idata, "posterior")
    names = ["level", "reaction", "delta", "mu", "ar[1]", "mu[x0]", "nu", "lambda"]
    first = draws[[rv.name for rv in model.free_RVs]].isel(draw=slice(3))
    found = pm.compute_deterministics(
        first,
        var_names=names,
        model=model,
        progressbar=False,
        compile_kwargs={"mode": "FAST_COMPILE"},
    )
    for name in names:
        np.testing.assert_allclose(found[name], draws[name][:, :3], rtol=1e-8)
    # Weights that the model holds at zero keep their prior.
    assert stats.kstest(posterior.draws("modes_raw")[:, 2].ravel(), "norm").pvalue > 1e-3
    fit = fq.tvgarch(X + 1, **options)
    for name, value in fit.constants.items():
        assert abs(posterior.constants[name] - value) < posterior.draws(name).std(), name
    assert abs(posterior.constants["mu"] - 1) < 4 * posterior.draws("mu").std()
