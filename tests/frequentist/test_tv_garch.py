"""The process and the penalised fit, against literal formulas and known truths."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayes_tvarch as bt
import frequentist as fq
from frequentist.curves.model.moving_model import PARTS, MovingModel
from frequentist.curves.model.specification import checked
from frequentist.curves.penalised import PenalisedLikelihood

pytestmark = pytest.mark.filterwarnings("ignore::frequentist.IdentificationWarning")
N, LAW = 5000, fq.StudentT(7)
U = np.arange(1, N + 1) / N
MOVING = fq.TvGARCH(
    lambda u: np.exp(np.sin(2 * np.pi * u)), 0.96, lambda u: 0.03 + 0.2 * u, lambda u: 0.8 * u
)


def literal_variances(parts, x, start):
    # Before the sample, the square is at its mean, and has no sign.
    values, sign, short = [], 0.0, start / parts[0, 0]
    square = short
    for (level, persistence, reaction, asymmetry), value in zip(parts, x, strict=True):
        news = (1 - asymmetry * sign) * square
        short = 1 - persistence + reaction * news + (persistence - reaction) * short
        values.append(level * short)
        square, sign = value**2 / level, np.sign(value)
    return np.array(values)


@pytest.fixture(scope="module")
def x():
    values = MOVING.simulate(N, innovations=LAW, seed=0)
    return pd.Series(values, pd.bdate_range("2000-01-03", periods=N))


@pytest.fixture(scope="module")
def fit(x):
    return fq.tvgarch(x)


def test_the_process_follows_its_equation():
    z = np.random.default_rng(0).standard_normal(N)
    x, variance = MOVING.simulate_with_variance(N, innovations=z)
    parts = MOVING.coefficients(U)
    np.testing.assert_allclose(variance, literal_variances(parts, x, parts[0, 0]))
    np.testing.assert_allclose(x, z * np.sqrt(variance))


def test_the_process_contains_tvarch():
    arch, z = (
        fq.TvARCH(lambda u: 1 + u, lambda u: 0.6 - 0.4 * u),
        LAW.sample(N, np.random.default_rng(0)),
    )
    x, variance = fq.TvGARCH.from_tvarch(arch).simulate_with_variance(N, innovations=z)
    a0, a1 = arch.coefficients(U).T
    np.testing.assert_allclose(variance[1:], a0[1:] + a1[1:] * x[:-1] ** 2, rtol=2 / N)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ((0, 0.9, 0.1), "level"),
        ((1, 1.0, 0.1), "persistence"),
        ((1, 0.5, lambda u: u), "reaction.*u = 0.51"),
        ((1, 0.9, 0.1, -1.1), "asymmetry"),
    ],
)
def test_a_part_outside_its_space_is_refused(parts, cause):
    with pytest.raises(ValueError, match=cause):
        fq.TvGARCH(*parts)


@given(st.lists(st.floats(-30, 30), min_size=4, max_size=4))
def test_any_latent_values_give_parts_in_their_space(latent):
    level, persistence, reaction, asymmetry = MovingModel.of().at_latent(np.array(latent))
    assert level > 0 and 0 <= reaction <= persistence * (1 + 1e-15) and abs(asymmetry) <= 1


def test_the_variances_and_the_likelihood_are_those_of_the_curves(fit, x):
    variance = literal_variances(fit.params.to_numpy(), x, np.mean(x.iloc[:50] ** 2))
    np.testing.assert_allclose(fit.conditional_variance, variance)
    nu = fit.innovations.df
    density = stats.t.logpdf(x, nu, scale=np.sqrt(variance * (nu - 2) / nu))
    assert fit.loglikelihood == pytest.approx(density.sum(), abs=1e-6)


def test_the_gradient_of_the_penalised_loss(x):
    objective = PenalisedLikelihood(*checked(x, None, "t", "zero", (), smooth=3)[1:])
    point = objective.constant_fit()
    objective.set_variances(objective.variances + 0.1)
    point = objective.descend(point).point * 1.05
    point[0] += 1.5  # far enough for the anchor to pull
    steps = 1e-6 * np.eye(point.size)
    slopes = [
        (objective.loss(point + step) - objective.loss(point - step)) / 2e-6 for step in steps
    ]
    objective.loss(point)
    np.testing.assert_allclose(objective.expected()[0], slopes, rtol=1e-5, atol=1e-4)


def test_moving_parts_are_recovered_and_covered():
    truth, rng = MOVING.coefficients(U), np.random.default_rng(0)
    fits = [fq.tvgarch(MOVING.simulate(N, innovations=LAW, seed=rng)) for _ in range(20)]
    assert all(fit.converged for fit in fits)
    errors = np.sqrt(np.mean([(fit.params - truth) ** 2 for fit in fits], axis=(0, 1)))
    assert (errors < truth.std(axis=0))[[0, 2, 3]].all()  # better than the best constant
    bands = [fit.band() for fit in fits]
    covered = np.mean([(b.lower <= truth) & (truth <= b.upper) for b in bands], axis=(0, 1))
    assert (covered > 0.95 - 3 * (0.95 * 0.05 / 20) ** 0.5).all()


def test_bands_are_nested(fit):
    band, whole = fit.band(), fit.band(simultaneous=True)
    limits = [whole.lower, band.lower, fit.params, band.upper, whole.upper]
    assert (np.diff(limits, axis=0) >= 0).all()


def test_with_no_part_moving_it_is_gjr():
    x = fq.TvGARCH(2, 0.95, 0.1, 0.5).simulate(20_000, innovations=LAW, seed=0)
    fit, gjr = fq.tvgarch(x, moving=[]), fq.gjr(x, innovations="t")
    assert fit.flat.all() and (fit.params.nunique() == 1).all()
    gaps = (fit.garch_params.iloc[0].to_numpy() - gjr.params.iloc[:4]) / gjr.std_err.iloc[:4]
    assert gaps.abs().max() < 0.5  # what the weak prior and the start value may move


def test_only_the_parts_asked_for_move(x):
    fit = fq.tvgarch(x, moving="reaction")
    assert list(fit.params.columns[fit.params.nunique() > 1]) == ["reaction"]


@pytest.mark.parametrize("innovations", ["normal", "skewt"])
def test_forecasts_match_simulated_futures(innovations):
    x = fq.TvGARCH(lambda u: 1 + u, 0.9, 0.1, 0.6).simulate(
        3000, innovations=fq.SkewStudentT(9, -0.4), seed=0
    )
    fit, paths = fq.tvgarch(x, innovations=innovations), 100_000
    level, persistence, reaction, asymmetry = fit.params.iloc[-1]
    last = fit.conditional_variance.iloc[-1] / level
    short, z, rng = np.full(paths, last), x[-1] / np.sqrt(level * last), np.random.default_rng(0)
    # The normal likelihood makes no claim about the law, so its forecasts use the residuals.
    law = fq.Resampled(fit.std_resid) if innovations == "normal" else fit.innovations
    for expected in fit.forecast(15):
        news = (1 - asymmetry * np.sign(z)) * z**2
        short = 1 - persistence + (reaction * news + persistence - reaction) * short
        assert abs(expected / level - short.mean()) < 4 * short.std() / paths**0.5 + 1e-9
        z = law.sample(paths, rng)


def test_familiar_units(fit):
    shown = fit.familiar_params(252)
    np.testing.assert_allclose(shown["volatility"] ** 2, 252 * fit.params["level"])
    np.testing.assert_allclose(fit.params["persistence"] ** shown["half_life"], 0.5)


def test_parts_that_the_data_cannot_identify_are_flagged(fit):
    with pytest.warns(fq.IdentificationWarning, match="cannot identify the"):
        noise = fq.tvgarch(np.random.default_rng(0).standard_normal(500))
    assert not noise.identified[["persistence", "asymmetry"]].any()
    assert fit.identified[["level", "reaction"]].all()


def test_the_level_stays_finite_when_the_persistence_is_one():
    x = fq.GARCHProcess(0.01, 0.1, 0.9).simulate(N, seed=0)
    local = pd.Series(x**2).rolling(1500, center=True, min_periods=1).mean()
    assert (fq.tvgarch(x).params["level"] / local).between(1 / 5, 5).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"moving": ["level", "beta"]}, "moving.*beta"), ({"innovations": "cauchy"}, "innovations")],
)
def test_an_unknown_name_is_refused(x, options, cause):
    with pytest.raises(ValueError, match=cause):
        fq.tvgarch(x, **options)


def test_it_takes_part_in_comparisons_and_experiments(fit, x):
    comparison = bt.compare_bands({"all": fit, "level": fq.tvgarch(x, moving=[])})
    assert len(comparison.plot(truth=MOVING)) == 4 and len(comparison.disagreements)
    with pytest.raises(ValueError, match="time-varying GARCH"):
        bt.compare_bands({"GARCH": fit, "ARCH": fq.anre(x)})
    options = {"methods": ["penalised likelihood"], "innovations": {"t": LAW}, "workers": 1}
    result = bt.coverage_experiment(MOVING, [2000], replications=20, seed=0, **options)
    inside = result.table.query("region == 'inside'")
    assert list(inside["coefficient"]) == list(PARTS)
    assert (inside["coverage"] > 0.95 - 4 * (0.95 * 0.05 / 20) ** 0.5).all()
